#ifndef SERVER_GEOMETRY_DYADIC_AREA_H_
#define SERVER_GEOMETRY_DYADIC_AREA_H_

#include <array>
#include <vector>

#include "server/geometry/dyadic/space.h"

namespace batten::dyadic {

inline constexpr size_t kMaxAreaCorners = 4096;

using Corner = std::array<double, 2>;

// Part of a domain: all of it, a box, or the inside of a polygon.
class Area {
 public:
  Area() = default;
  // Errors name `ranges` or `polygon`. A polygon must not cross or touch itself.
  static absl::StatusOr<Area> OfRanges(std::span<const Interval> ranges);
  static absl::StatusOr<Area> OfPolygon(std::vector<Corner> corners);

  bool everywhere() const { return parameters_ == 0; }
  int parameters() const { return parameters_; }
  // Requires !everywhere().
  const Box& box() const { return box_; }
  // Empty unless it is a polygon.
  const std::vector<Corner>& corners() const { return corners_; }
  // A box in two parameters as a polygon, or the polygon.
  std::vector<Corner> Outline() const;

  // The B-splines whose support may overlap it, each once.
  IndexBox Functions(const Space& space, int layer) const;

  // For each B-spline, the share of its support that lies in the area, or in its copies along a
  // periodic axis. It does not depend on which others are asked for.
  Block Shares(const Space& space, int layer, const IndexBox& functions) const;

 private:
  struct Overlap {
    double share = 0;
    // Whether no border runs through the box.
    bool uniform = true;
  };

  Overlap OverlapOf(const Box& box) const;
  Overlap OverlapOfCopies(const Space& space, const Box& box) const;
  void Fill(const Space& space, int layer, const IndexBox& part, Block& shares) const;

  int parameters_ = 0;
  Box box_;
  std::vector<Corner> corners_;
};

// InvalidArgument if the area has other parameters than the space, lies outside its domain, or is
// longer than a period. Errors name `area`.
absl::Status CheckArea(const Space& space, const Area& area);

}  // namespace batten::dyadic

#endif  // SERVER_GEOMETRY_DYADIC_AREA_H_
