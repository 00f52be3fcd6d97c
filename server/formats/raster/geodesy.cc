#include "server/formats/raster/geodesy.h"

#include <algorithm>
#include <cmath>
#include <mutex>
#include <vector>

#include "kernels/base/bytes.h"
#include "kernels/base/lru_cache.h"
#include "kernels/base/status.h"
#include "server/base/file.h"
#include "server/formats/raster/gdal_support.h"

namespace batten::formats {
namespace {

using Transformation = std::unique_ptr<OGRCoordinateTransformation>;

// A transformation serves one thread at a time, so each call borrows a copy.
class TransformationPool {
 public:
  explicit TransformationPool(Transformation original) : original_(std::move(original)) {}

  void Apply(std::span<double> points) const {
    const GdalScope gdal;
    Transformation own = Borrow();
    const size_t count = points.size() / 2;
    std::vector<double> x(count);
    std::vector<double> y(count);
    std::vector<int> succeeded(count);
    for (size_t i = 0; i < count; ++i) {
      x[i] = points[2 * i];
      y[i] = points[2 * i + 1];
    }
    if (own) own->Transform(static_cast<int>(count), x.data(), y.data(), nullptr, succeeded.data());
    for (size_t i = 0; i < count; ++i) {
      const bool sound = succeeded[i] != 0 && std::isfinite(x[i] + y[i]);
      points[2 * i] = sound ? x[i] : NAN;
      points[2 * i + 1] = sound ? y[i] : NAN;
    }
    const std::scoped_lock lock(mutex_);
    if (own) idle_.push_back(std::move(own));
  }

 private:
  Transformation Borrow() const {
    const std::scoped_lock lock(mutex_);
    if (idle_.empty()) return Transformation(original_->Clone());
    Transformation borrowed = std::move(idle_.back());
    idle_.pop_back();
    return borrowed;
  }

  Transformation original_;
  mutable std::mutex mutex_;
  mutable std::vector<Transformation> idle_;
};

class GdalProjection final : public map::Projection {
 public:
  GdalProjection(Transformation forward, Transformation inverse)
      : forward_(std::move(forward)), inverse_(std::move(inverse)) {}

  void Forward(std::span<double> points) const override { forward_.Apply(points); }
  void Inverse(std::span<double> points) const override { inverse_.Apply(points); }

 private:
  TransformationPool forward_;
  TransformationPool inverse_;
};

template <typename T>
T ReadBigEndian(ByteReader& reader) {
  auto bytes = reader.Fixed<std::array<char, sizeof(T)>>();
  std::ranges::reverse(bytes);
  return std::bit_cast<T>(bytes);
}

// NOAA's GTX: the south-west corner, the steps, the rows and columns, then floats from the south.
absl::StatusOr<std::shared_ptr<const map::Geoid>> ReadGeoid() {
  const GdalScope gdal;
  const CPLStringList folders(OSRGetPROJSearchPaths());
  for (int i = 0; i < folders.size(); ++i) {
    const absl::StatusOr<File> file =
        File::OpenForReading(std::filesystem::path(folders[i]) / "egm96_15.gtx");
    if (!file.ok()) continue;
    ASSIGN_OR_RETURN(const std::string bytes, file->Read(0, file->size()));
    ByteReader reader(bytes);
    constexpr int kColumns = 1440;
    constexpr int kRows = 721;
    std::array<double, 6> header;
    for (size_t k = 0; k < header.size(); ++k)
      header[k] = k < 4 ? ReadBigEndian<double>(reader) : ReadBigEndian<int32_t>(reader);
    std::vector<float> heights(size_t{kColumns} * kRows);
    for (float& height : heights) height = ReadBigEndian<float>(reader);
    if (reader.ok() && header == std::array<double, 6>{-90, -180, 0.25, 0.25, kRows, kColumns}) {
      return std::make_shared<const map::Geoid>(kColumns, std::move(heights));
    }
  }
  return absl::InternalError("the server lacks PROJ's geoid file egm96_15.gtx; install proj-data");
}

}  // namespace

absl::StatusOr<std::shared_ptr<const map::Projection>> OpenProjection(const std::string& crs) {
  // Finding a transformation takes milliseconds. Never destroyed, since PROJ may be gone by then.
  static auto* const known = new LruCache<std::string, map::Projection>(256);
  if (auto found = known->Find(crs)) return found;
  const GdalScope gdal;
  ASSIGN_OR_RETURN(OGRSpatialReference own, ParseCrs(crs));
  ASSIGN_OR_RETURN(const OGRSpatialReference globe, ParseCrs("EPSG:4326"));
  own.DemoteTo2D(nullptr);
  Transformation forward(OGRCreateCoordinateTransformation(&globe, &own));
  Transformation inverse(OGRCreateCoordinateTransformation(&own, &globe));
  if (!forward || !inverse) {
    return absl::FailedPreconditionError(
        "its CRS has no place on the Earth; import it again with one that has");
  }
  auto projection = std::make_shared<const GdalProjection>(std::move(forward), std::move(inverse));
  known->Insert(crs, projection, 1);
  return projection;
}

absl::StatusOr<std::shared_ptr<const map::Geoid>> OpenGeoid() {
  static const absl::StatusOr<std::shared_ptr<const map::Geoid>> geoid = ReadGeoid();
  return geoid;
}

}  // namespace batten::formats
