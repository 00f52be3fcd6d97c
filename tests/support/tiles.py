"""Fetches and decodes map tiles from their specifications, and places points through PROJ."""

import http.client
import io
import json
import struct
import types

import numpy as np
from osgeo import gdal, osr
from PIL import Image
from scipy import ndimage

from support import rasters


def get(server, path, method="GET", **headers):
    """Returns the response, with its bytes as `body`. Headers are like accept_encoding="gzip"."""
    connection = http.client.HTTPConnection(server.http, timeout=120)
    connection.request(method, path, headers={
        name.replace("_", "-"): value for name, value in headers.items()})
    response = connection.getresponse()
    response.body = response.read()
    connection.close()
    return response


def fetch(server, path, **headers):
    response = get(server, path, **headers)
    assert response.status == 200, response.body
    return response.body


def metadata(server, name, file="layer.json"):
    return json.loads(fetch(server, f"/terrain/{name}/{file}"))


def mesh_error(zoom):
    """What CesiumJS assumes of a level, in metres."""
    return 77067.34 / 2 ** zoom


def mesh_tile_at(zoom, longitude, latitude):
    size = 180 / 2 ** zoom
    return zoom, int((longitude + 180) / size), int((latitude + 90) / size)


def mesh_tile(server, name, zoom, x, y):
    data = io.BytesIO(fetch(server, f"/terrain/{name}/{zoom}/{x}/{y}.terrain",
                            accept="application/vnd.quantized-mesh;extensions=octvertexnormals"))

    def array(kind, count):
        return np.frombuffer(data.read(np.dtype(kind).itemsize * int(count)), kind).astype(int)

    header = struct.unpack("<3d2f4d3d", data.read(88))
    count, = array("<u4", 1)
    u, v, h = (np.cumsum((z >> 1) ^ -(z & 1)) for z in array("<u2", 3 * count).reshape(3, -1))
    index = "<u4" if count > 65536 else "<u2"
    data.read(-data.tell() % np.dtype(index).itemsize)
    codes = array(index, 3 * array("<u4", 1)[0])
    highest = np.cumsum(codes == 0) - (codes == 0)
    edges = [array(index, array("<u4", 1)[0]) for _ in range(4)]
    assert struct.unpack("<BI", data.read(5)) == (1, 2 * count)
    a, b = array("u1", 2 * count).reshape(-1, 2).T / 127.5 - 1
    c = 1 - abs(a) - abs(b)
    normals = np.c_[np.where(c < 0, np.copysign(1 - abs(b), a), a),
                    np.where(c < 0, np.copysign(1 - abs(a), b), b), c]
    assert not data.read()
    size = 180 / 2 ** zoom
    return types.SimpleNamespace(
        u=u, v=v, heights=header[3] + h / 32767 * (header[4] - header[3]),
        longitudes=(x + u / 32767) * size - 180, latitudes=(y + v / 32767) * size - 90,
        triangles=(highest - codes).reshape(-1, 3), sphere=np.array(header[5:9]),
        edges=dict(zip(("west", "south", "east", "north"), edges)),
        normals=normals / np.linalg.norm(normals, axis=1)[:, None])


def raster_tile_at(zoom, longitude, latitude):
    down = 0.5 - np.arcsinh(np.tan(np.radians(latitude))) / (2 * np.pi)
    return zoom, int((longitude + 180) / 360 * 2 ** zoom), int(down * 2 ** zoom)


def decode_png(data, encoding="terrarium"):
    image = Image.open(io.BytesIO(data))
    assert (image.mode, image.size, image.info) == ("RGB", (256, 256), {})
    code = np.asarray(image) @ [65536, 256, 1]
    return code / 256 - 32768 if encoding == "terrarium" else code / 10 - 10000


def raster_tile(server, name, zoom, x, y, encoding="terrarium"):
    """Returns the longitudes, latitudes and heights of the pixels."""
    down, across = (np.mgrid[:256, :256] + 0.5) / 256
    latitudes = np.degrees(np.arctan(np.sinh(np.pi * (1 - 2 * (y + down) / 2 ** zoom))))
    return ((x + across) / 2 ** zoom * 360 - 180, latitudes,
            decode_png(fetch(server, f"/terrain/{name}/{encoding}/{zoom}/{x}/{y}.png"), encoding))


def convert(source, target, *coordinates):
    transformation = osr.CoordinateTransformation(*map(rasters.make_crs, (source, target)))
    coordinates = np.broadcast_arrays(*coordinates)
    points = transformation.TransformPoints(np.reshape(coordinates, (len(coordinates), -1)).T)
    return np.array(points).T.reshape(3, *coordinates[0].shape)


def geoid(longitudes, latitudes):
    heights = convert("+proj=longlat +datum=WGS84 +geoidgrids=egm96_15.gtx", "EPSG:4979",
                      longitudes, latitudes, 0.0)[2]
    assert heights.any(), "PROJ did not find EGM96"
    return heights


def cell_places(path, columns, rows):
    """The longitudes and latitudes of positions in a raster, where samples are at whole numbers."""
    dataset = gdal.Open(str(path))
    t = dataset.GetGeoTransform()
    columns, rows = np.add(columns, 0.5), np.add(rows, 0.5)
    return convert(dataset.GetProjection(), "EPSG:4326", t[0] + columns * t[1] + rows * t[2],
                   t[3] + columns * t[4] + rows * t[5])[:2]


def source_heights(path, longitudes, latitudes):
    """A raster's heights through scipy's cubic spline; NaN near and past its edge."""
    dataset = gdal.Open(str(path))
    x, y, _ = convert("EPSG:4326", dataset.GetProjection(), longitudes, latitudes)
    t = gdal.InvGeoTransform(dataset.GetGeoTransform())
    rows, columns = t[3] + x * t[4] + y * t[5] - 0.5, t[0] + x * t[1] + y * t[2] - 0.5
    inside = (np.minimum(rows, columns) > 4) & (rows < dataset.RasterYSize - 5) & (
        columns < dataset.RasterXSize - 5)
    values = ndimage.map_coordinates(rasters.heights(path), [rows, columns], mode="nearest")
    return np.where(inside, values, np.nan)


def waves(rows, columns):
    """Smooth enough that any good interpolation agrees within a centimetre."""
    y, x = np.mgrid[:rows, :columns]
    return (500 + 80 * np.sin(x / 40) * np.cos(y / 31) + 9 * np.sin((x + y) / 11)).astype("f")
