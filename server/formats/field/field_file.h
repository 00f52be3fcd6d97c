#ifndef SERVER_FORMATS_FIELD_FIELD_FILE_H_
#define SERVER_FORMATS_FIELD_FIELD_FILE_H_

#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "server/geometry/methods/implicit/scalar_field.h"

namespace batten::formats {

// What the user says of a field's file; see FieldOptions in field.proto.
struct FieldChoices {
  std::vector<double> spacing;
  std::vector<double> origin;
  std::string units;
  std::vector<int> shape;
  std::string type;
  bool z_fastest = false;
  std::string variable;
};

struct FieldFile {
  // Valid.
  GridFrame frame;
  // With z varying fastest. They may not be finite.
  std::vector<double> samples;
  std::string units;
  std::vector<std::string> assumptions;
  // Whether the file gave the spacing.
  bool is_placed = false;
};

// Sets what is given of a frame. Returns InvalidArgument for the wrong count of numbers.
absl::Status PlaceFrame(std::span<const double> origin, std::span<const double> spacing,
                        GridFrame& frame);

// Reads NumPy's .npy or NetCDF, by the file's ending, or else raw data.
absl::StatusOr<FieldFile> ReadField(const std::filesystem::path& path, const FieldChoices& choices);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_FIELD_FIELD_FILE_H_
