"""Rasters through GDAL, as an oracle."""

import numpy as np
from osgeo import gdal, gdal_array, osr

gdal.UseExceptions()
gdal.PushErrorHandler("CPLQuietErrorHandler")

UTM = (500000, 10, 0, 4100000, 0, -10)


def hills(rows, columns, dtype="float32"):
    y, x = np.mgrid[:rows, :columns]
    noise = np.random.default_rng(1).normal(0, 0.5, (rows, columns))
    return (120 + 80 * np.sin(x / 40) * np.cos(y / 31) + 9 * np.sin((x + y) / 5) + noise).astype(
        dtype)


def write(path, *bands, driver="GTiff", transform=UTM, crs="EPSG:32611", nodata=None,
          prepare=None, options=()):
    """`prepare` may change the data set before it is written."""
    kind = gdal_array.NumericTypeCodeToGDALTypeCode(bands[0].dtype)
    source = gdal.GetDriverByName("MEM").Create("", *bands[0].shape[::-1], len(bands), kind)
    if transform:
        source.SetGeoTransform(transform)
    if crs:
        source.SetSpatialRef(make_crs(crs))
    for number, band in enumerate(bands, 1):
        source.GetRasterBand(number).WriteArray(band)
        if nodata is not None:
            source.GetRasterBand(number).SetNoDataValue(nodata)
    if prepare:
        prepare(source)
    gdal.GetDriverByName(driver).CreateCopy(str(path), source, options=list(options))
    return path


def make_crs(text):
    crs = osr.SpatialReference()
    crs.SetFromUserInput(text)
    crs.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return crs


def heights(path, band=1):
    """With scale and offset applied, and NaN where there is no data."""
    dataset = gdal.Open(str(path))
    band = dataset.GetRasterBand(band)
    values = band.ReadAsArray().astype(float) * (band.GetScale() or 1) + (band.GetOffset() or 0)
    return np.where(band.GetMaskBand().ReadAsArray() > 0, values, np.nan)


def check_copy(source, copy, bound):
    """Requires the same grid, type, CRS and nodata. Returns the errors at the cells with data."""
    before, after = gdal.Open(str(source)), gdal.Open(str(copy))
    np.testing.assert_allclose(after.GetGeoTransform(), before.GetGeoTransform(), 1e-14, 1e-12)
    bands = before.GetRasterBand(1), after.GetRasterBand(1)
    assert bands[0].DataType == bands[1].DataType
    np.testing.assert_equal(*(np.float32(band.GetNoDataValue()) for band in bands))
    if before.GetSpatialRef():
        assert after.GetSpatialRef().ExportToProj4() == before.GetSpatialRef().ExportToProj4()
    expected, actual = heights(source), heights(copy)
    np.testing.assert_array_equal(np.isnan(actual), np.isnan(expected))
    errors = abs(actual - expected)[~np.isnan(expected)]
    assert errors.max() <= bound
    return errors
