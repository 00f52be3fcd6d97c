#include "server/formats/mesh/glb_file.h"

#include <meshoptimizer.h>

#include <cstring>
#include <utility>

#include "absl/strings/escaping.h"
#include "kernels/base/bytes.h"
#include "server/formats/json.h"
#include "server/formats/mesh/gltf.h"
#include "server/geometry/core/triangle_mesh.h"

namespace batten::formats {
namespace {

using nlohmann::json;

// The JSON of a scene with a million nodes takes about a third of this.
constexpr uint64_t kMaxGlbJsonBytes = uint64_t{512} << 20;
// As much as an uncompressed file can hold.
constexpr uint64_t kMaxDecodedBytes = uint64_t{4} << 30;
// glTF's limit for the step between elements is 252, and the compression's is 256.
constexpr uint64_t kMaxStride = 256;

template <typename T>
void Widen(const char* first, size_t stride, size_t width, std::vector<double>& numbers) {
  for (size_t element = 0; element * width < numbers.size(); ++element) {
    for (size_t k = 0; k < width; ++k) {
      T value;
      std::memcpy(&value, first + element * stride + k * sizeof(T), sizeof(T));
      numbers[element * width + k] = value;
    }
  }
}

struct ComponentType {
  int code;
  size_t bytes;
  // The value that stands for 1 in a normalized accessor.
  double largest;
  void (*widen)(const char*, size_t, size_t, std::vector<double>&);
};

constexpr std::array<ComponentType, 6> kComponentTypes = {
    {{gltf::kByte, 1, 127, Widen<int8_t>},
     {gltf::kUnsignedByte, 1, 255, Widen<uint8_t>},
     {gltf::kShort, 2, 32767, Widen<int16_t>},
     {gltf::kUnsignedShort, 2, 65535, Widen<uint16_t>},
     {gltf::kUnsignedInt, 4, 1, Widen<uint32_t>},
     {gltf::kFloat, 4, 1, Widen<float>}}};

absl::StatusOr<const ComponentType*> ComponentOf(const json& object) {
  ASSIGN_OR_RETURN(const uint64_t code, WholeNumber(object, "componentType"));
  for (const ComponentType& type : kComponentTypes) {
    if (std::cmp_equal(type.code, code)) return &type;
  }
  return InvalidArgument("componentType %d is unknown", code);
}

}  // namespace

absl::StatusOr<uint64_t> WholeNumber(const json& object, const char* name,
                                     std::optional<uint64_t> usual) {
  const auto found = object.find(name);
  if (found == object.end() && usual) return *usual;
  if (found == object.end()) return InvalidArgument("%s is missing", name);
  // JSON does not tell 3 from 3.0. The limit keeps sums and products of these from overflowing.
  if (!found->is_number() || !Holds(SampleType::kUint32, found->get<double>()))
    return InvalidArgument("%s is not a whole number from 0", name);
  return found->get<uint64_t>();
}

absl::StatusOr<GlbFile> GlbFile::Open(const MeshInput& input) {
  // The magic, the version and the length; then the first chunk's length and type.
  constexpr uint64_t kJsonStart = 20;
  ASSIGN_OR_RETURN(const std::string start, input.Read(0, kJsonStart));
  ByteReader header(start);
  if (header.Bytes(4) != "glTF")
    return InvalidArgument("it does not start with \"glTF\", so it is not binary glTF");
  const auto version = header.Fixed<uint32_t>();
  const auto length = header.Fixed<uint32_t>();
  const auto json_size = header.Fixed<uint32_t>();
  const std::string_view type = header.Bytes(4);
  if (header.ok() && version != 2)
    return InvalidArgument("it is glTF %d; only version 2 is read", version);
  if (!header.ok() || length > input.size() || kJsonStart + json_size > input.size())
    return InvalidArgument("it is cut off, at byte %d", input.size());
  if (type != "JSON") return InvalidArgument("its first chunk is not JSON");
  if (json_size > kMaxGlbJsonBytes)
    return TooLarge("its JSON has %d bytes; the limit is %d", json_size, kMaxGlbJsonBytes);
  GlbFile file(input);
  ASSIGN_OR_RETURN(std::string text, input.Read(kJsonStart, json_size));
  // Some programs pad it with zeros instead of spaces.
  text.erase(text.find_last_not_of('\0') + 1);
  ASSIGN_OR_RETURN(file.root_, Within("its first chunk: ", ParseJson(text)));
  if (!file.root_->is_object()) return InvalidArgument("its JSON is not an object");
  ASSIGN_OR_RETURN(const std::string next, input.Read(kJsonStart + json_size, 8));
  ByteReader chunk(next);
  const auto size = chunk.Fixed<uint32_t>();
  if (chunk.Bytes(3) == "BIN" && next.size() == 8) {
    file.binary_start_ = kJsonStart + json_size + 8;
    file.binary_size_ = std::min<uint64_t>(size, input.size() - file.binary_start_);
  }
  return file;
}

absl::StatusOr<const json*> GlbFile::Entry(const char* list, const json& index) const {
  const auto found = root_->find(list);
  const size_t count = found != root_->end() && found->is_array() ? found->size() : 0;
  if (!index.is_number() || !Holds(SampleType::kUint32, index.get<double>()) ||
      index.get<size_t>() >= count)
    return InvalidArgument("%s[%s] does not exist", list, index.is_number() ? index.dump() : "?");
  const json& entry = (*found)[index.get<size_t>()];
  if (!entry.is_object()) return InvalidArgument("%s[%s] is not an object", list, index.dump());
  return &entry;
}

absl::StatusOr<std::string> GlbFile::ReadRange(const json& range, uint64_t offset, uint64_t count) {
  ASSIGN_OR_RETURN(const json* buffer, Entry("buffers", range.value("buffer", json())));
  ASSIGN_OR_RETURN(const uint64_t start, WholeNumber(range, "byteOffset", 0));
  ASSIGN_OR_RETURN(const uint64_t length, WholeNumber(range, "byteLength"));
  if (offset + count > length)
    return InvalidArgument("it needs %d bytes of a buffer view that has %d", offset + count,
                           length);
  const auto check_within = [&](uint64_t size) {
    return start + length <= size
               ? absl::OkStatus()
               : InvalidArgument("its buffer view ends at byte %d of a buffer that has %d",
                                 start + length, size);
  };
  if (!buffer->contains("uri")) {
    RETURN_IF_ERROR(check_within(buffer == &root_->at("buffers")[0] ? binary_size_ : 0));
    return input_->Read(binary_start_ + start + offset, count);
  }
  const auto [bytes, added] = decoded_.try_emplace(buffer);
  const auto& uri = buffer->at("uri").get_ref<const std::string&>();
  if (!uri.starts_with("data:"))
    return InvalidArgument("its data is in another file, %s; save it as one GLB", Quoted(uri));
  if (added && !absl::Base64Unescape(uri.substr(uri.find(',') + 1), &bytes->second))
    return InvalidArgument("its buffer's data URI is not base64");
  RETURN_IF_ERROR(check_within(bytes->second.size()));
  return bytes->second.substr(start + offset, count);
}

absl::StatusOr<const std::string*> GlbFile::Decompressed(const json& coding) {
  if (const auto known = decoded_.find(&coding); known != decoded_.end()) return &known->second;
  ASSIGN_OR_RETURN(const uint64_t count, WholeNumber(coding, "count"));
  ASSIGN_OR_RETURN(const uint64_t stride, WholeNumber(coding, "byteStride"));
  ASSIGN_OR_RETURN(const uint64_t length, WholeNumber(coding, "byteLength"));
  const std::string mode = coding.value("mode", "");
  const std::string filter = coding.value("filter", "NONE");
  // The library asserts these rather than checking them.
  const bool indices = (mode == "INDICES" || (mode == "TRIANGLES" && count % 3 == 0)) &&
                       (stride == 2 || stride == 4) && filter == "NONE";
  const bool attributes =
      mode == "ATTRIBUTES" && stride > 0 && stride <= kMaxStride && stride % 4 == 0 &&
      (filter == "NONE" || filter == "EXPONENTIAL" || (filter == "OCTAHEDRAL" && stride <= 8) ||
       (filter == "QUATERNION" && stride == 8));
  // At best the codec takes two bits for sixteen equal bytes.
  constexpr uint64_t kBestRatio = 64;
  if ((!indices && !attributes) || count * stride > kBestRatio * length)
    return InvalidArgument("its %s has a mode, filter, stride and count that do not go together",
                           gltf::kCompression);
  decoded_bytes_ += count * stride;
  if (decoded_bytes_ > kMaxDecodedBytes)
    return TooLarge("its data unpacks to over %d bytes", kMaxDecodedBytes);
  ASSIGN_OR_RETURN(const std::string coded, ReadRange(coding, 0, length));
  std::string bytes(count * stride, '\0');
  auto decode = meshopt_decodeVertexBuffer;
  if (mode == "TRIANGLES") decode = meshopt_decodeIndexBuffer;
  if (mode == "INDICES") decode = meshopt_decodeIndexSequence;
  if (decode(bytes.data(), count, stride, reinterpret_cast<const unsigned char*>(coded.data()),
             coded.size()) != 0)
    return InvalidArgument("its compressed data is damaged, or of a newer version of %s",
                           gltf::kCompression);
  if (filter == "EXPONENTIAL") meshopt_decodeFilterExp(bytes.data(), count, stride);
  if (filter == "OCTAHEDRAL") meshopt_decodeFilterOct(bytes.data(), count, stride);
  if (filter == "QUATERNION") meshopt_decodeFilterQuat(bytes.data(), count, stride);
  return &decoded_.emplace(&coding, std::move(bytes)).first->second;
}

absl::StatusOr<std::vector<double>> GlbFile::ReadNumbers(const json& place, int component,
                                                         size_t count, size_t width) {
  const ComponentType& type = *std::ranges::find(kComponentTypes, component, &ComponentType::code);
  ASSIGN_OR_RETURN(const json* view, Entry("bufferViews", place.value("bufferView", json())));
  ASSIGN_OR_RETURN(const uint64_t offset, WholeNumber(place, "byteOffset", 0));
  ASSIGN_OR_RETURN(uint64_t stride, WholeNumber(*view, "byteStride", 0));
  const size_t element_bytes = width * type.bytes;
  if (stride == 0) stride = element_bytes;
  if (stride < element_bytes || stride > kMaxStride)
    return InvalidArgument("byteStride is %d, for elements of %d bytes", stride, element_bytes);
  const uint64_t length = count == 0 ? 0 : (count - 1) * stride + element_bytes;
  std::string bytes;
  if (const json::json_pointer coding(std::string("/extensions/") + gltf::kCompression);
      view->contains(coding)) {
    ASSIGN_OR_RETURN(const std::string* whole, Decompressed(view->at(coding)));
    if (offset + length > whole->size())
      return InvalidArgument("it needs %d bytes of a buffer view that has %d", offset + length,
                             whole->size());
    bytes = whole->substr(offset, length);
  } else {
    ASSIGN_OR_RETURN(bytes, ReadRange(*view, offset, length));
  }
  std::vector<double> numbers(count * width);
  type.widen(bytes.data(), stride, width, numbers);
  return numbers;
}

absl::StatusOr<GlbArray> GlbFile::ReadAccessor(const json& accessor) {
  constexpr std::array<std::string_view, 4> kTypes = {"SCALAR", "VEC2", "VEC3", "VEC4"};
  const std::string shape = accessor.value("type", "");
  const size_t width = std::ranges::find(kTypes, shape) - kTypes.begin() + 1;
  if (width > kTypes.size())
    return InvalidArgument("type is %s; it must be SCALAR or a VEC", Quoted(shape));
  ASSIGN_OR_RETURN(const ComponentType* type, ComponentOf(accessor));
  ASSIGN_OR_RETURN(const uint64_t count, WholeNumber(accessor, "count"));
  RETURN_IF_ERROR(CheckMeshSize(count, 0));
  GlbArray array{width, type->code, accessor.value("normalized", false) ? type->largest : 1};
  if (accessor.contains("bufferView")) {
    ASSIGN_OR_RETURN(array.numbers, ReadNumbers(accessor, type->code, count, width));
  } else if (count > input_->size()) {
    return InvalidArgument("it has %d elements, and no bufferView", count);
  }
  array.numbers.resize(count * width);
  if (!accessor.contains("sparse")) return array;

  // Some elements are replaced.
  const json& sparse = accessor.at("sparse");
  ASSIGN_OR_RETURN(const uint64_t changes, Within("sparse.", WholeNumber(sparse, "count")));
  if (changes > count)
    return InvalidArgument("sparse.count is %d, for %d elements", changes, count);
  ASSIGN_OR_RETURN(const ComponentType* index_type,
                   Within("sparse.indices.", ComponentOf(sparse.at("indices"))));
  ASSIGN_OR_RETURN(const std::vector<double> places,
                   ReadNumbers(sparse.at("indices"), index_type->code, changes, 1));
  ASSIGN_OR_RETURN(const std::vector<double> values,
                   ReadNumbers(sparse.at("values"), type->code, changes, width));
  for (size_t i = 0; i < changes; ++i) {
    if (!Holds(SampleType::kUint32, places[i]) || places[i] >= static_cast<double>(count))
      return InvalidArgument("sparse.indices names element %.10g of %d", places[i], count);
    std::copy_n(&values[i * width], width, &array.numbers[static_cast<size_t>(places[i]) * width]);
  }
  return array;
}

absl::StatusOr<GlbArray> GlbFile::Read(const json& accessor_index) {
  RETURN_IF_ERROR(input_->job().Check());
  ASSIGN_OR_RETURN(const json* accessor, Entry("accessors", accessor_index));
  return Within(absl::StrFormat("accessors[%s]: ", accessor_index.dump()), ReadAccessor(*accessor));
}

}  // namespace batten::formats
