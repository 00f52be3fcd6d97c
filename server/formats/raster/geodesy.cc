#include "server/formats/raster/geodesy.h"

#include <algorithm>
#include <cmath>
#include <mutex>
#include <vector>

#include <array>
#include <bit>
#include <cstdint>
#include <filesystem>
#include <span>
#include <utility>
#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "kernels/base/bytes.h"
#include "kernels/base/lru_cache.h"
#include "kernels/base/status.h"
#include "server/base/file.h"
#include "server/formats/raster/gdal_support.h"
#include "server/formats/text.h"

namespace batten::formats {
namespace {

using Transformation = std::unique_ptr<OGRCoordinateTransformation>;

// A transformation serves one thread at a time, so each call borrows a copy.
class TransformationPool {
 public:
  explicit TransformationPool(Transformation original) : original_(std::move(original)) {}

  // `heights`, if given, has one for each pair.
  void Apply(std::span<double> points, double* heights = nullptr) const {
    if (points.empty()) return;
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
    if (own) own->Transform(static_cast<int>(count), x.data(), y.data(), heights, succeeded.data());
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

class LevelGeoid final : public map::Geoid {
 public:
  explicit LevelGeoid(double height) : height_(height) {}
  std::vector<double> Heights(std::span<const double> places) const override {
    std::vector<double> heights(places.size() / 2, height_);
    return heights;
  }

 private:
  double height_;
};

class ProjGeoid final : public map::Geoid {
 public:
  explicit ProjGeoid(Transformation shift) : shift_(std::move(shift)) {}
  std::vector<double> Heights(std::span<const double> places) const override {
    std::vector<double> points(places.begin(), places.end());
    std::vector<double> heights(places.size() / 2);
    shift_.Apply(points, heights.data());
    for (size_t i = 0; i < heights.size(); ++i) {
      if (!std::isfinite(points[2 * i] + heights[i])) heights[i] = NAN;
    }
    return heights;
  }

 private:
  TransformationPool shift_;
};

absl::StatusOr<std::shared_ptr<const map::Geoid>> OpenProjGeoid(const std::string& name) {
  const GdalScope gdal;
  // Nothing that could be a path, or more of the pipeline.
  const bool is_plain =
      name.size() < 200 && absl::ascii_isalnum(name[0]) &&
      std::ranges::all_of(
          name, [](char c) { return absl::ascii_isalnum(c) || c == '_' || c == '-' || c == '.'; });
  const CPLStringList folders(OSRGetPROJSearchPaths());
  bool found = false;
  for (int i = 0; is_plain && i < folders.size() && !found; ++i) {
    std::error_code ignored;
    found = std::filesystem::is_regular_file(std::filesystem::path(folders[i]) / name, ignored);
  }
  OGRCoordinateTransformationOptions options;
  options.SetCoordinateOperation(
      absl::StrFormat(
          "+proj=pipeline +step +proj=unitconvert +xy_in=deg +xy_out=rad +step +proj=vgridshift "
          "+grids=%s +multiplier=1 +step +proj=unitconvert +xy_in=rad +xy_out=deg",
          name)
          .c_str(),
      false);
  Transformation shift(found ? OGRCreateCoordinateTransformation(nullptr, nullptr, options)
                             : nullptr);
  if (shift) return std::make_shared<const ProjGeoid>(std::move(shift));
  return Error(absl::StatusCode::kFailedPrecondition,
               "geoid is %s, which is neither a number of metres nor the file name of a geoid grid "
               "among the "
               "server's PROJ data; `projsync` fetches those, such as us_noaa_g2018u0.tif",
               Quoted(name));
}

// What is asked of a CRS again and again.
struct CrsFacts {
  bool on_earth = false;
  // Whether its ellipsoid is that of WGS 84, so that its datum is within about a metre.
  bool modern = false;
};

CrsFacts FactsOf(const std::string& crs) {
  static auto* const known = new LruCache<std::string, CrsFacts>(256);
  if (crs.empty()) return {};
  if (const auto found = known->Find(crs)) return *found;
  const GdalScope gdal;
  CrsFacts facts;
  if (const auto parsed = ParseCrs(crs);
      parsed.ok() && (parsed->IsProjected() != 0 || parsed->IsGeographic() != 0)) {
    facts.on_earth = std::abs(parsed->GetSemiMajor() / map::kEquatorRadius - 1) < 0.01;
    facts.modern = std::abs(parsed->GetSemiMajor() - map::kEquatorRadius) +
                       std::abs(parsed->GetSemiMinor() - map::kPolarRadius) <
                   1;
  }
  known->Insert(crs, std::make_shared<const CrsFacts>(facts), 1);
  return facts;
}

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
      return std::make_shared<const map::WorldGeoid>(kColumns, std::move(heights));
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
  if (!forward || !inverse || !IsOnEarth(crs)) {
    return absl::FailedPreconditionError(
        "its CRS has no place on the Earth; import it again with one that has");
  }
  auto projection = std::make_shared<const GdalProjection>(std::move(forward), std::move(inverse));
  known->Insert(crs, projection, 1);
  return projection;
}

bool IsOnEarth(const std::string& crs) { return FactsOf(crs).on_earth; }

bool HaveSamePlaces(const std::string& first, const std::string& second) {
  if (first == second) return true;
  const GdalScope gdal;
  std::array parsed = {ParseCrs(first), ParseCrs(second)};
  for (absl::StatusOr<OGRSpatialReference>& crs : parsed) {
    if (!crs.ok()) return false;
    crs->DemoteTo2D(nullptr);
  }
  const std::array<const char*, 2> options = {"IGNORE_DATA_AXIS_TO_SRS_AXIS_MAPPING=YES", nullptr};
  return parsed[0]->IsSame(&*parsed[1], options.data()) != 0;
}

bool LiesInCrs(const std::string& crs, double x, double y) {
  const auto projection = OpenProjection(crs);
  if (!projection.ok()) return false;
  std::array place = {x, y};
  (*projection)->Inverse(place);
  return std::abs(place[1]) <= 90;
}

std::optional<std::string> MissingDatumShift(const std::string& crs, double x, double y) {
  if (const CrsFacts facts = FactsOf(crs); !facts.on_earth || facts.modern) return std::nullopt;
  const GdalScope gdal;
  absl::StatusOr<OGRSpatialReference> own = ParseCrs(crs);
  const absl::StatusOr<OGRSpatialReference> globe = ParseCrs("EPSG:4326");
  if (!own.ok() || !globe.ok()) return std::nullopt;
  own->DemoteTo2D(nullptr);
  OGRCoordinateTransformationOptions options;
  options.SetBallparkAllowed(false);
  const Transformation shift(OGRCreateCoordinateTransformation(&*own, &*globe, options));
  if (shift && shift->Transform(1, &x, &y) != 0) return std::nullopt;
  return "no datum shift from its CRS to WGS 84 is known, so none was applied, and on maps it may "
         "lie hundreds "
         "of metres off; give the CRS's code with --crs";
}

void MeasureDistortion(const Box& box, GridInfo& ground) {
  if (ground.geographic || !IsOnEarth(ground.crs)) return;
  if (const auto projection = OpenProjection(ground.crs); projection.ok())
    ground.distortion =
        Distortion::Measure(**projection, box, ground.ground_scale * MetresPerUnit(ground.units));
}

absl::StatusOr<std::shared_ptr<const map::Geoid>> OpenGeoid(const std::string& name) {
  if (name.empty()) {
    static const absl::StatusOr<std::shared_ptr<const map::Geoid>> world = ReadGeoid();
    return world;
  }
  if (const std::optional<double> height = ParseNumber(name)) {
    // The geoid is nowhere over 110 m from the ellipsoid. Local datums may be further.
    if (std::abs(*height) <= 10'000) return std::make_shared<const LevelGeoid>(*height);
    return InvalidArgument("geoid is %s; an offset must be within 10,000 metres", Quoted(name));
  }
  static auto* const known = new LruCache<std::string, map::Geoid>(32);
  if (auto found = known->Find(name)) return found;
  ASSIGN_OR_RETURN(auto geoid, OpenProjGeoid(name));
  known->Insert(name, geoid, 1);
  return geoid;
}

absl::Status CheckGeoid(const GridInfo& ground, double x, double y) {
  if (ground.geoid.empty()) return absl::OkStatus();
  ASSIGN_OR_RETURN(const auto geoid, OpenGeoid(ground.geoid));
  if (!IsOnEarth(ground.crs)) return InvalidArgument("geoid needs a CRS on the Earth");
  ASSIGN_OR_RETURN(const auto projection, OpenProjection(ground.crs));
  std::array place = {x, y};
  projection->Inverse(place);
  if (!std::isnan(geoid->Heights(place)[0])) return absl::OkStatus();
  return InvalidArgument("the geoid %s does not cover longitude %.5f, latitude %.5f",
                         Quoted(ground.geoid), place[0], place[1]);
}

}  // namespace batten::formats
