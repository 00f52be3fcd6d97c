#include "server/formats/field/netcdf_grid.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "kernels/base/job.h"
#include "kernels/base/status.h"
#include "server/base/file.h"
#include "server/formats/raster/gdal_support.h"

namespace batten::formats {
namespace {

using NetcdfArray = std::shared_ptr<GDALMDArray>;

// By their places among the array's dimensions.
std::vector<size_t> LongDimensions(const GDALMDArray& array) {
  std::vector<size_t> found;
  for (size_t i = 0; i < array.GetDimensionCount(); ++i) {
    if (array.GetDimensions()[i]->GetSize() > 1) found.push_back(i);
  }
  return found;
}

absl::StatusOr<NetcdfArray> ChooseArray(const GDALGroup& group, const std::string& wanted) {
  std::vector<std::string> names;
  NetcdfArray chosen;
  for (const std::string& name : group.GetMDArrayNames()) {
    NetcdfArray array = group.OpenMDArray(name);
    if (!array || array->GetDataType().GetClass() != GEDTC_NUMERIC ||
        LongDimensions(*array).size() != 3)
      continue;
    names.push_back(Printable(name, 60));
    if (wanted.empty() || name == wanted) chosen = std::move(array);
  }
  if (chosen && (names.size() == 1 || !wanted.empty())) return chosen;
  if (names.empty())
    return InvalidArgument("it has no variable with exactly three dimensions longer than 1");
  return InvalidArgument("set variable to one of its fields: %s", absl::StrJoin(names, ", "));
}

// 0, 1 or 2 for x, y or z, or -1 if the name does not tell.
int AxisNamed(const GDALDimension& dimension) {
  const std::string name = absl::AsciiStrToLower(dimension.GetName());
  const auto is = [&](std::initializer_list<const char*> words) {
    return std::ranges::find(words, name) != words.end();
  };
  if (is({"x", "nx", "lon", "longitude", "easting"}) ||
      dimension.GetType() == GDAL_DIM_TYPE_HORIZONTAL_X)
    return 0;
  if (is({"y", "ny", "lat", "latitude", "northing"}) ||
      dimension.GetType() == GDAL_DIM_TYPE_HORIZONTAL_Y)
    return 1;
  return is({"z", "nz", "depth", "height", "level", "lev"}) ||
                 dimension.GetType() == GDAL_DIM_TYPE_VERTICAL
             ? 2
             : -1;
}

struct NetcdfAxis {
  size_t dimension = 0;
  bool falls = false;
  bool has_coordinates = false;
  std::string units;
};

// Sets the frame along one axis. Given a spacing, the user may take uneven coordinates for even
// ones.
absl::Status PlaceAxis(const GDALDimension& dimension, int axis, bool must_be_even, NetcdfAxis& own,
                       GridFrame& frame) {
  const NetcdfArray variable = dimension.GetIndexingVariable();
  std::vector<double> places(frame.counts[axis]);
  const GUInt64 start = 0;
  const size_t count = places.size();
  if (!variable || variable->GetDimensionCount() != 1 ||
      !variable->Read(&start, &count, nullptr, nullptr, GDALExtendedDataType::Create(GDT_Float64),
                      places.data()))
    return absl::OkStatus();
  const double step = (places.back() - places[0]) / static_cast<double>(count - 1);
  for (size_t i = 0; i < count && must_be_even; ++i) {
    // Coordinates in floats are this uneven.
    if (!(std::abs(places[i] - places[0] - static_cast<double>(i) * step) <
          1e-3 * std::abs(step) + 2e-7 * std::abs(places[i])))
      return InvalidArgument(
          "its coordinates along %s are not evenly spaced; resample it, or give a spacing to "
          "ignore them",
          Quoted(dimension.GetName()));
  }
  own = {own.dimension, step < 0, true, variable->GetUnit()};
  frame.origin[axis] = std::min(places[0], places.back());
  frame.spacing[axis] = std::abs(step);
  return absl::OkStatus();
}

absl::Status ReadSamples(const GDALMDArray& array, const std::array<NetcdfAxis, 3>& axes,
                         const GdalScope& gdal, const std::filesystem::path& path,
                         FieldFile& field) {
  const std::array<int, 3>& counts = field.frame.counts;
  RETURN_IF_ERROR(
      Job::Current().Reserve(16 * static_cast<double>(field.frame.size()), "reading the field"));
  field.samples = implicit::Zeros(field.frame.size());
  // The axes in the file's order, so that each read takes one slab as it is stored.
  std::array<int, 3> order = {0, 1, 2};
  std::ranges::sort(order, {}, [&](int axis) { return axes[axis].dimension; });
  std::vector<GUInt64> starts(array.GetDimensionCount());
  std::vector<size_t> sizes(array.GetDimensionCount(), 1);
  for (const int axis : {order[1], order[2]}) sizes[axes[axis].dimension] = counts[axis];
  bool has_nodata = false;
  const double nodata = array.GetNoDataValueAsDouble(&has_nodata);
  bool has_scale = false;
  const double given_scale = array.GetScale(&has_scale);
  const double scale = has_scale ? given_scale : 1;
  const double offset = array.GetOffset();
  const std::array<size_t, 3> strides = {size_t{1} * counts[1] * counts[2],
                                         static_cast<size_t>(counts[2]), 1};
  const auto place = [&](int rank, int index) {
    const int axis = order[rank];
    return strides[axis] * (axes[axis].falls ? counts[axis] - 1 - index : index);
  };
  std::vector<double> slab(size_t{1} * counts[order[1]] * counts[order[2]]);
  for (int i = 0; i < counts[order[0]]; ++i) {
    Checkpoint();
    starts[axes[order[0]].dimension] = i;
    if (!array.Read(starts.data(), sizes.data(), nullptr, nullptr,
                    GDALExtendedDataType::Create(GDT_Float64), slab.data()) ||
        gdal.failed())
      return InvalidArgument("it is truncated or corrupt: %s", gdal.Reason(path.parent_path()));
    const double* value = slab.data();
    for (int j = 0; j < counts[order[1]]; ++j) {
      for (int k = 0; k < counts[order[2]]; ++k, ++value)
        field.samples[place(0, i) + place(1, j) + place(2, k)] =
            has_nodata && *value == nodata ? NAN : *value * scale + offset;
    }
  }
  return absl::OkStatus();
}

// The library reads zeros past the end of a classic file, whose data is never compressed.
absl::Status CheckLength(const GDALGroup& group, const std::filesystem::path& path) {
  ASSIGN_OR_RETURN(const File file, File::OpenForReading(path));
  ASSIGN_OR_RETURN(const std::string magic, file.Read(0, std::min<uint64_t>(3, file.size())));
  double bytes = 0;
  for (const std::string& name :
       magic == "CDF" ? group.GetMDArrayNames() : std::vector<std::string>()) {
    const NetcdfArray array = group.OpenMDArray(name);
    if (!array || array->GetDataType().GetClass() != GEDTC_NUMERIC) continue;
    // GDAL gives a signed byte two.
    const size_t size = array->GetDataType().GetSize();
    const bool may_be_bytes =
        size == 2 && static_cast<double>(file.size()) <
                         1.5 * static_cast<double>(array->GetTotalElementsCount());
    bytes += static_cast<double>(array->GetTotalElementsCount()) *
             static_cast<double>(may_be_bytes ? 1 : size);
  }
  if (bytes <= static_cast<double>(file.size())) return absl::OkStatus();
  return InvalidArgument("it is truncated: its variables take %.0f bytes, and it has %d", bytes,
                         file.size());
}

}  // namespace

absl::StatusOr<FieldFile> ReadNetcdfGrid(const std::filesystem::path& path,
                                         const FieldChoices& choices) {
  const GdalScope gdal;
  constexpr std::array<const char*, 2> kNetcdf = {"netCDF", nullptr};
  const GDALDatasetUniquePtr dataset(
      GDALDataset::Open(path.c_str(), GDAL_OF_MULTIDIM_RASTER | GDAL_OF_INTERNAL, kNetcdf.data()));
  const std::shared_ptr<GDALGroup> group = dataset ? dataset->GetRootGroup() : nullptr;
  if (!group) return InvalidArgument("it is not a NetCDF file, or is truncated or corrupt");
  ASSIGN_OR_RETURN(const NetcdfArray array, ChooseArray(*group, choices.variable));
  RETURN_IF_ERROR(CheckLength(*group, path));

  // Dimensions that their names do not place take the axes that are left, the last one x.
  const std::vector<size_t> dimensions = LongDimensions(*array);
  std::array<int, 3> owners = {-1, -1, -1};
  std::vector<int> unnamed;
  for (int i = 2; i >= 0; --i) {
    const int axis = AxisNamed(*array->GetDimensions()[dimensions[i]]);
    (axis >= 0 && owners[axis] < 0 ? owners[axis] : unnamed.emplace_back()) = i;
  }
  FieldFile field;
  std::array<NetcdfAxis, 3> axes;
  std::array<std::string, 3> names;
  for (int axis = 0, next = 0; axis < 3; ++axis) {
    axes[axis].dimension = dimensions[owners[axis] >= 0 ? owners[axis] : unnamed[next++]];
    const GDALDimension& dimension = *array->GetDimensions()[axes[axis].dimension];
    field.frame.counts[axis] = static_cast<int>(std::min<GUInt64>(dimension.GetSize(), INT32_MAX));
    names[axis] = Printable(dimension.GetName(), 60);
  }
  RETURN_IF_ERROR(Validate(field.frame));
  for (int axis = 0; axis < 3; ++axis)
    RETURN_IF_ERROR(PlaceAxis(*array->GetDimensions()[axes[axis].dimension], axis,
                              choices.spacing.empty(), axes[axis], field.frame));
  if (names != std::array<std::string, 3>{"x", "y", "z"})
    field.assumptions.push_back(
        absl::StrFormat("x, y and z are its %s, %s and %s", names[0], names[1], names[2]));
  field.is_placed = std::ranges::all_of(axes, &NetcdfAxis::has_coordinates);
  if (choices.spacing.empty() && axes[0].units == axes[1].units && axes[1].units == axes[2].units) {
    field.units = Printable(axes[0].units, 24);
  } else if (choices.spacing.empty()) {
    field.assumptions.push_back(absl::StrFormat(
        "its coordinates, in %s, %s and %s, are lengths in one unit; if not, distances and "
        "curvatures need a spacing",
        Quoted(axes[0].units), Quoted(axes[1].units), Quoted(axes[2].units)));
  }
  RETURN_IF_ERROR(ReadSamples(*array, axes, gdal, path, field));
  return field;
}

}  // namespace batten::formats
