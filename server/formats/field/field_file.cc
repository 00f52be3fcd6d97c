#include "server/formats/field/field_file.h"

#include <algorithm>

#include "server/base/file.h"
#include "server/formats/field/binary_grid.h"
#include "server/formats/field/netcdf_grid.h"
#include "server/formats/named_file.h"

namespace batten::formats {

absl::Status PlaceFrame(std::span<const double> origin, std::span<const double> spacing,
                        GridFrame& frame) {
  if (!origin.empty() && origin.size() != 3)
    return InvalidArgument("origin has %d numbers; it needs three", origin.size());
  if (spacing.size() == 2 || spacing.size() > 3)
    return InvalidArgument("spacing has %d numbers; it needs one, or three", spacing.size());
  std::ranges::copy(origin, frame.origin.begin());
  for (size_t axis = 0; axis < 3 && !spacing.empty(); ++axis)
    frame.spacing[axis] = spacing[axis % spacing.size()];
  return absl::OkStatus();
}

absl::StatusOr<FieldFile> ReadField(const std::filesystem::path& path,
                                    const FieldChoices& choices) {
  const std::string ending = EndingOf(path);
  const bool is_netcdf = ending == ".nc" || ending == ".nc4" || ending == ".cdf";
  if ((is_netcdf || ending == ".npy") &&
      (!choices.shape.empty() || !choices.type.empty() || choices.z_fastest))
    return InvalidArgument("shape, type and z_fastest are for raw data; this file has its own");
  if (!is_netcdf && !choices.variable.empty())
    return InvalidArgument("variable is for NetCDF files");
  ASSIGN_OR_RETURN(const File file, File::OpenForReading(path));
  ASSIGN_OR_RETURN(FieldFile field, is_netcdf ? ReadNetcdfGrid(path, choices)
                                    : ending == ".npy"
                                        ? ReadNpyGrid(file)
                                        : ReadRawGrid(file, path.filename().string(), choices));
  RETURN_IF_ERROR(PlaceFrame(choices.origin, choices.spacing, field.frame));
  RETURN_IF_ERROR(Validate(field.frame));
  if (choices.spacing.empty() && !field.is_placed) field.assumptions.emplace_back("a spacing of 1");
  if (!choices.units.empty()) field.units = choices.units;
  return field;
}

}  // namespace batten::formats
