// The nested uniform B-spline bases of a dyadic spline.

#ifndef SERVER_GEOMETRY_DYADIC_SPACE_H_
#define SERVER_GEOMETRY_DYADIC_SPACE_H_

#include <vector>

#include "server/geometry/core/patch.h"
#include "server/geometry/dyadic/field.h"
#include "server/geometry/wavelet/dyadic_filters.h"

namespace batten::dyadic {

inline constexpr int kMaxDegree = 15;
inline constexpr int kMaxLevel = 40;
inline constexpr int64_t kMaxSpans = 1 << 20;

struct Axis {
  int degree = 3;
  // Cells at level 0.
  int64_t spans = 1;
  bool periodic = false;
  Interval domain{0, 1};
  // Of the filters that compact and expand its details. Default: the usual one for the degree.
  std::optional<int> filter_width;

  // B-spline i starts this many cells before cell i.
  int lead() const { return (degree + 1) / 2; }
  int width() const { return filter_width.value_or(wavelet::DyadicFilters::UsualWidth(degree)); }
  const wavelet::DyadicFilters& filters() const {
    return wavelet::DyadicFilters::Get(degree, width());
  }
};

// Layer 0 has the axes' own spans, and each further layer doubles the cells along one axis, in
// turn. Level l is complete at layer l times the number of axes.
//
// An open axis has every B-spline that reaches into its domain, so its indices start below 0. Boxes
// of indices and of parameters may run past the ends of a periodic axis.
struct Space {
  std::vector<Axis> axes;
  int dimension = 3;

  int parameters() const { return static_cast<int>(axes.size()); }
  Box domain() const;

  int LevelOf(int layer) const { return (layer + parameters() - 1) / parameters(); }
  int LayerOf(int level) const { return level * parameters(); }
  // Requires a layer above 0.
  int DoubledBy(int layer) const { return (layer - 1) % parameters(); }
  // kMaxLevel, or less if doubles could not tell its knots apart.
  int DeepestLevel() const;

  int64_t Cells(int layer, int axis) const {
    return axes[axis].spans << ((layer + parameters() - 1 - axis) / parameters());
  }
  double CellSize(int layer, int axis) const {
    return axes[axis].domain.length() / static_cast<double>(Cells(layer, axis));
  }
  // The start of a cell. Layers agree to the bit on the knots that they share.
  double Knot(int layer, int axis, int64_t cell) const;
  // The domain's upper end belongs to the last cell.
  int64_t CellAt(int layer, int axis, double parameter) const;

  IndexBox CellsOver(int layer, const Box& region) const;
  // The B-splines that are not zero on some cells, and the reverse.
  IndexBox FunctionsOn(IndexBox cells) const;
  IndexBox CellsUnder(int layer, IndexBox functions) const;
  IndexBox FunctionsOver(int layer, const Box& region) const {
    return FunctionsOn(CellsOver(layer, region));
  }
  // The parameters at which some B-splines are not zero.
  Box Support(int layer, const IndexBox& functions) const;
  // The point of the domain where a B-spline is largest.
  std::array<double, 3> Peak(int layer, const Index& function) const;
  // The B-splines of the layer before that subdivide into these.
  IndexBox Parents(int layer, IndexBox functions) const;

  Lattice CellLattice(int layer) const;
  Lattice FunctionLattice(int layer) const;
  // Along the axis that the layer doubles, there is a detail for every two cells, and one for each
  // outer B-spline of an open end; see analysis.cc.
  Lattice DetailLattice(int layer) const;
};

// Errors name the field at fault, as in "axes[1].degree".
absl::Status Validate(const Space& space);

// InvalidArgument, naming `field`, unless the space has the level.
absl::Status CheckLevel(const Space& space, const char* field, double level);

}  // namespace batten::dyadic

#endif  // SERVER_GEOMETRY_DYADIC_SPACE_H_
