// Places on the Earth, in degrees of WGS 84 longitude and latitude, and heights in metres.

#ifndef SERVER_GEOMETRY_TERRAIN_MAP_GLOBE_H_
#define SERVER_GEOMETRY_TERRAIN_MAP_GLOBE_H_

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <span>
#include <utility>
#include <vector>

#include "server/geometry/core/patch.h"

namespace batten::map {

inline constexpr double kRadian = std::numbers::pi / 180;
inline constexpr double kEquatorRadius = 6378137;
inline constexpr double kPolarRadius = 6356752.314245179;
// Along the equator, and within 1% of it along any meridian.
inline constexpr double kMetresPerDegree = kEquatorRadius * kRadian;

// The same meridian as `longitude`, within half a turn of `near`.
inline double NearestTurn(double longitude, double near) {
  return longitude - 360 * std::round((longitude - near) / 360);
}

// The lengths of a degree of longitude and of latitude on the ellipsoid.
inline std::array<double, 2> DegreeLengths(double latitude) {
  constexpr double kEccentricitySquared = 6.69437999014e-3;
  const double angle = std::clamp(latitude, -89.9999, 89.9999) * kRadian;
  const double squash = 1 - kEccentricitySquared * std::sin(angle) * std::sin(angle);
  const double across = kMetresPerDegree / std::sqrt(squash);
  return {across * std::cos(angle), across * (1 - kEccentricitySquared) / squash};
}

// Longitudes start in [-180, 180), and pass 180 if the box crosses that meridian.
struct GlobeBox {
  Interval longitudes;
  Interval latitudes;

  // Holds every place within so many metres of this box.
  GlobeBox Widened(double metres) const {
    if (metres == 0) return *this;
    const double up = 1.01 * metres / kMetresPerDegree;
    const double furthest = std::max(-latitudes.min, latitudes.max) + up;
    const double across = furthest < 90 ? up / std::cos(furthest * kRadian) : 180;
    GlobeBox wide{{-180, 180},
                  {std::max(latitudes.min - up, -90.0), std::min(latitudes.max + up, 90.0)}};
    if (longitudes.length() + 2 * across >= 360) return wide;
    const double turn = longitudes.min - across < -180 ? 360 : 0;
    wide.longitudes = {longitudes.min - across + turn, longitudes.max + across + turn};
    return wide;
  }

  // The longitudes as one or two ranges within [-180, 180].
  std::vector<Interval> Pieces() const {
    if (longitudes.length() >= 360) return {{-180, 180}};
    if (longitudes.max <= 180) return {longitudes};
    return {{-180, longitudes.max - 360}, {longitudes.min, 180}};
  }
};

// Between (longitude, latitude) and a CRS's (x, y). Thread-safe.
class Projection {
 public:
  Projection() = default;
  Projection(const Projection&) = delete;
  Projection& operator=(const Projection&) = delete;
  virtual ~Projection() = default;

  // Both convert pairs in place, to NaN where they cannot.
  virtual void Forward(std::span<double> points) const = 0;
  virtual void Inverse(std::span<double> points) const = 0;
};

// Puts x and y that have no place on the Earth on a small piece of the equator, so that several
// grids of them can be sampled as one surface.
class NowhereProjection final : public Projection {
 public:
  explicit NowhereProjection(const Box& box)
      : middle_{box[0].At(0.5), box[1].At(0.5)},
        size_(std::max(box[0].length(), box[1].length())) {}

  void Forward(std::span<double> points) const override {
    for (size_t i = 0; i < points.size(); ++i) points[i] = middle_[i % 2] + points[i] * size_;
  }
  void Inverse(std::span<double> points) const override {
    for (size_t i = 0; i < points.size(); ++i) points[i] = (points[i] - middle_[i % 2]) / size_;
  }

 private:
  std::array<double, 2> middle_;
  double size_;
};

// The height of sea level above the ellipsoid. Thread-safe.
class Geoid {
 public:
  Geoid() = default;
  Geoid(const Geoid&) = delete;
  Geoid& operator=(const Geoid&) = delete;
  virtual ~Geoid() = default;

  // At (longitude, latitude) pairs. NaN where it is not known.
  virtual std::vector<double> Heights(std::span<const double> places) const = 0;
};

// On a grid of equal steps from longitude -180 and latitude -90 that goes once round and up to 90.
class WorldGeoid final : public Geoid {
 public:
  WorldGeoid(int columns, std::vector<float> heights)
      : columns_(columns), heights_(std::move(heights)) {}

  std::vector<double> Heights(std::span<const double> places) const override {
    std::vector<double> heights(places.size() / 2);
    for (size_t i = 0; i < heights.size(); ++i) {
      const bool known = std::isfinite(places[2 * i]) && std::abs(places[2 * i + 1]) <= 90;
      heights[i] = known ? At(places[2 * i], places[2 * i + 1]) : NAN;
    }
    return heights;
  }

 private:
  // Bilinear, as PROJ interpolates it.
  double At(double longitude, double latitude) const {
    const double x = (NearestTurn(longitude, 0) + 180) * columns_ / 360;
    const double y = (latitude + 90) * columns_ / 360;
    const int left = std::min(static_cast<int>(x), columns_ - 1);
    const int right = left + 1 < columns_ ? left + 1 : 0;
    const int below = std::min(static_cast<int>(y), columns_ / 2 - 1);
    const auto along = [&](int row) {
      const float* heights = &heights_[static_cast<size_t>(row) * columns_];
      return heights[left] + (x - left) * (heights[right] - heights[left]);
    };
    return along(below) + (y - below) * (along(below + 1) - along(below));
  }

  int columns_;
  std::vector<float> heights_;
};

}  // namespace batten::map

#endif  // SERVER_GEOMETRY_TERRAIN_MAP_GLOBE_H_
