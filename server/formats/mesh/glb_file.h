#ifndef SERVER_FORMATS_MESH_GLB_FILE_H_
#define SERVER_FORMATS_MESH_GLB_FILE_H_

#include <map>
#include <nlohmann/json.hpp>
#include <optional>
#include <string>
#include <vector>

#include "server/formats/json.h"
#include "server/formats/mesh/mesh_input.h"

namespace batten::formats {

// One accessor's elements.
struct GlbArray {
  size_t width = 0;
  // Its componentType.
  int component = 0;
  // If not 1, the numbers are integers that stand for their share of this.
  double full_scale = 1;
  std::vector<double> numbers;

  size_t count() const { return numbers.size() / width; }
  double At(size_t element, size_t k) const {
    const double number = numbers[element * width + k];
    // A signed type has one more negative value than it has positive ones.
    return full_scale == 1 ? number : std::max(number / full_scale, -1.0);
  }
};

// The JSON and the arrays of a binary glTF 2.0 file. It never opens a URI that the file names.
// Methods throw nlohmann::json::exception for a property of the wrong type.
class GlbFile {
 public:
  // The input must outlive the result.
  static absl::StatusOr<GlbFile> Open(const MeshInput& input);

  const nlohmann::json& root() const { return *root_; }

  // An entry of a list at the top level, such as "nodes", by an index from the file.
  absl::StatusOr<const nlohmann::json*> Entry(const char* list, const nlohmann::json& index) const;

  // Errors name the accessor.
  absl::StatusOr<GlbArray> Read(const nlohmann::json& accessor_index);

 private:
  explicit GlbFile(const MeshInput& input) : input_(&input) {}

  absl::StatusOr<GlbArray> ReadAccessor(const nlohmann::json& accessor);
  // `place` has a bufferView, and perhaps a byteOffset.
  absl::StatusOr<std::vector<double>> ReadNumbers(const nlohmann::json& place, int component,
                                                  size_t count, size_t width);
  // `range` has a buffer, a byteLength, and perhaps a byteOffset. Returns a part of that.
  absl::StatusOr<std::string> ReadRange(const nlohmann::json& range, uint64_t offset,
                                        uint64_t count);
  absl::StatusOr<const std::string*> Decompressed(const nlohmann::json& coding);

  const MeshInput* input_;
  JsonDocument root_;
  // Of the binary chunk.
  uint64_t binary_start_ = 0;
  uint64_t binary_size_ = 0;
  // Buffers from data URIs, and compressed views, by the JSON that describes them.
  std::map<const nlohmann::json*, std::string> decoded_;
  uint64_t decoded_bytes_ = 0;
};

// A property that must be a whole number from 0; `usual` if it is absent.
absl::StatusOr<uint64_t> WholeNumber(const nlohmann::json& object, const char* name,
                                     std::optional<uint64_t> usual = std::nullopt);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_MESH_GLB_FILE_H_
