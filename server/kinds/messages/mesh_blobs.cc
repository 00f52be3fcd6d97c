#include "server/kinds/messages/mesh_blobs.h"

#include <bit>
#include <utility>

#include "kernels/base/status.h"
#include "server/base/parallel.h"
#include "server/geometry/wavelet/packing.h"

namespace batten {
namespace {

// Part of the format.
constexpr size_t kRowsInBlob = 1 << 16;

// Neighbouring rows are alike, so a number is stored as its change from the one above. For doubles
// that is the bits that differ, which keeps the low ones zero where they came from floats. For
// indices it is the difference, with its sign in the lowest bit.
uint64_t Change(double above, double number) {
  return std::bit_cast<uint64_t>(above) ^ std::bit_cast<uint64_t>(number);
}
double Changed(double above, uint64_t change) {
  return std::bit_cast<double>(std::bit_cast<uint64_t>(above) ^ change);
}

uint64_t Change(uint32_t above, uint32_t number) {
  const uint32_t difference = number - above;
  return difference << 1 ^ (0 - (difference >> 31));
}
uint32_t Changed(uint32_t above, uint64_t change) {
  return above + static_cast<uint32_t>(change >> 1 ^ (0 - (change & 1)));
}

// Bytes of the same column and significance go together, where Zstandard finds them alike.
template <typename T>
absl::StatusOr<std::string> EncodeRows(std::span<const T> numbers, size_t columns) {
  const size_t rows = numbers.size() / columns;
  std::string planes(numbers.size_bytes(), '\0');
  for (size_t column = 0; column < columns; ++column) {
    char* out = &planes[column * sizeof(T) * rows];
    T above{};
    for (size_t row = 0; row < rows; ++row) {
      const uint64_t change = Change(above, numbers[row * columns + column]);
      above = numbers[row * columns + column];
      for (size_t byte = 0; byte < sizeof(T); ++byte)
        out[byte * rows + row] = static_cast<char>(change >> 8 * byte);
    }
  }
  return wavelet::PackBytes(planes);
}

template <typename T>
absl::Status DecodeRows(std::string_view blob, size_t columns, std::span<T> numbers) {
  ASSIGN_OR_RETURN(const std::string planes, wavelet::UnpackBytes(blob, numbers.size_bytes()));
  if (planes.size() != numbers.size_bytes()) return DataLoss("a part of the mesh is too short");
  const size_t rows = numbers.size() / columns;
  for (size_t column = 0; column < columns; ++column) {
    const char* in = &planes[column * sizeof(T) * rows];
    T above{};
    for (size_t row = 0; row < rows; ++row) {
      uint64_t change = 0;
      for (size_t byte = 0; byte < sizeof(T); ++byte)
        change |= uint64_t{static_cast<uint8_t>(in[byte * rows + row])} << 8 * byte;
      above = numbers[row * columns + column] = Changed(above, change);
    }
  }
  return absl::OkStatus();
}

// Calls visit(numbers, columns) for the blob with this index among those after the first.
template <typename SomeMesh, typename Visit>
auto VisitRows(SomeMesh& mesh, size_t index, Visit visit) {
  const size_t for_each_array = (mesh.vertex_count() + kRowsInBlob - 1) / kRowsInBlob;
  const auto rows_of = [&](auto& numbers, size_t columns, size_t blob) {
    const auto rest = std::span(numbers).subspan(blob * kRowsInBlob * columns);
    return visit(rest.first(std::min(rest.size(), kRowsInBlob * columns)), columns);
  };
  size_t array = index / for_each_array;
  const size_t vectors = mesh.normals.empty() ? 1 : 2;
  if (array < vectors)
    return rows_of(array == 0 ? mesh.positions : mesh.normals, 3, index % for_each_array);
  array -= vectors;
  if (array < mesh.values.size())
    return rows_of(mesh.values[array].numbers, 1, index % for_each_array);
  return rows_of(mesh.triangles, 3, index - (vectors + mesh.values.size()) * for_each_array);
}

size_t CountBlobs(const v1::TriangleMeshSummary& summary) {
  const auto blobs_for = [](size_t rows) { return (rows + kRowsInBlob - 1) / kRowsInBlob; };
  const size_t arrays = (summary.has_normals() ? 2 : 1) + summary.values().size();
  return 1 + arrays * blobs_for(summary.vertices()) + blobs_for(summary.triangles());
}

class MeshBlobs final : public Blobs {
 public:
  explicit MeshBlobs(std::shared_ptr<const SummarisedMesh> source) : source_(std::move(source)) {}

  size_t count() const override { return CountBlobs(source_->summary); }

  absl::StatusOr<std::string> Read(size_t index) const override {
    if (index == 0) return source_->summary.SerializeAsString();
    return VisitRows(source_->mesh, index - 1,
                     [](auto numbers, size_t columns) { return EncodeRows(numbers, columns); });
  }

 private:
  std::shared_ptr<const SummarisedMesh> source_;
};

}  // namespace

std::shared_ptr<const Blobs> PackMesh(std::shared_ptr<const SummarisedMesh> mesh) {
  return std::make_shared<MeshBlobs>(std::move(mesh));
}

absl::StatusOr<SummarisedMesh> UnpackMesh(const Blobs& blobs, Job& job) {
  SummarisedMesh read;
  TriangleMesh& mesh = read.mesh;
  v1::TriangleMeshSummary& summary = read.summary;
  ASSIGN_OR_RETURN(const std::string first, blobs.count() > 0 ? blobs.Read(0) : "");
  if (!summary.ParseFromString(first) || summary.vertices() < 1 || summary.triangles() < 1 ||
      !CheckMeshSize(summary.vertices(), summary.triangles(),
                     (summary.has_normals() ? 6 : 3) + summary.values().size())
           .ok() ||
      CountBlobs(summary) != blobs.count()) {
    return DataLoss("the mesh's summary is damaged");
  }
  mesh.positions.resize(3 * summary.vertices());
  if (summary.has_normals()) mesh.normals.resize(mesh.positions.size());
  for (const v1::VertexValues& values : summary.values())
    mesh.values.push_back({values.name(), static_cast<SampleType>(values.type()),
                           std::vector<double>(summary.vertices())});
  mesh.triangles.resize(3 * summary.triangles());
  RETURN_IF_ERROR(ParallelFor(blobs.count() - 1, [&](size_t index) -> absl::Status {
    RETURN_IF_ERROR(job.Check());
    ASSIGN_OR_RETURN(const std::string blob, blobs.Read(index + 1));
    return VisitRows(mesh, index, [&](auto numbers, size_t columns) {
      return DecodeRows(blob, columns, numbers);
    });
  }));
  if (const absl::Status status = Validate(mesh); !status.ok())
    return DataLoss("the mesh is damaged: %s", status.message());
  return read;
}

}  // namespace batten
