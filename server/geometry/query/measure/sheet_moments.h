#ifndef SERVER_GEOMETRY_QUERY_MEASURE_SHEET_MOMENTS_H_
#define SERVER_GEOMETRY_QUERY_MEASURE_SHEET_MOMENTS_H_

#include <vector>

#include "server/geometry/query/measure/moments.h"

namespace batten::query {

// Over a curve or surface, as MomentsOfFace. `box` is extended by the points that were sampled.
absl::StatusOr<Moments> MomentsOfSheet(const Figure& figure, const Sheet& sheet, const Ball& ball,
                                       double tolerance, Box3& box);

// A curve by its length.
class ArcLength {
 public:
  // `tolerance` is a share of the length. The sheet must outlive the result.
  static absl::StatusOr<ArcLength> Of(const Sheet& curve, const Ball& ball, double tolerance);

  double length() const { return lengths_.back(); }
  // The parameter at which the curve has this length.
  absl::StatusOr<double> ParameterAt(double length) const;

 private:
  explicit ArcLength(const SpaceView& view) : view_(&view) {}

  const SpaceView* view_;
  // Over each stretch between these, one rule of 15 nodes meets the tolerance.
  std::vector<double> parameters_;
  std::vector<double> lengths_;
};

}  // namespace batten::query

#endif  // SERVER_GEOMETRY_QUERY_MEASURE_SHEET_MOMENTS_H_
