#ifndef SERVER_GEOMETRY_BLENDING_LOCAL_H_
#define SERVER_GEOMETRY_BLENDING_LOCAL_H_

#include <optional>
#include <span>
#include <vector>

#include "absl/container/inlined_vector.h"
#include "server/base/digest.h"
#include "server/geometry/core/motion.h"
#include "server/geometry/core/patch.h"
#include "server/geometry/core/tensor_array.h"

namespace batten {

inline constexpr int kMaxLocalDegree = 15;

// The small curve, patch or volume that belongs to one knot or vertex. LocalFunction in
// blending.proto explains the fields.
struct Local {
  absl::InlinedVector<int, 3> degrees;
  // For an arc: its point, velocity and acceleration at the knot.
  std::vector<double> control_points;
  std::vector<double> weights;
  std::vector<double> local_weights;
  double weight = 1;
  // Set for an arc, whose degree counts as 2.
  std::optional<double> arc_rate;

  bool operator==(const Local& other) const = default;

  // Control points along each axis.
  std::vector<size_t> counts() const;
  // What control point i's coordinates are multiplied by in homogeneous form.
  double WeightOf(size_t i) const {
    return weight * (weights.empty() ? 1 : weights[i]) *
           (local_weights.empty() ? 1 : local_weights[i]);
  }
};

// Checks the numbers of a local whose degrees call for `points` control points.
absl::Status ValidateNumbers(const Local& local, size_t points, int dimension);

// The circle that touches a curve most closely, run at the curve's speed there. `jet` holds the
// curve's point and first two derivatives. Returns InvalidArgument if the speed is 0.
absl::StatusOr<Local> OsculatingArc(std::span<const double> jet);

// The same arc, described at `step` further along.
Local AdvancedArc(const Local& arc, double step);

// The control points as (wx, wy, wz, w, local weight). An arc's derivatives have no weight.
TensorArray HomogeneousNet(const Local& local, int dimension);
// The same into an array whose memory can be used again.
void HomogeneousNet(const Local& local, int dimension, TensorArray& net);

// Applies a linear map along one axis of a Bezier local's net.
void MapNet(Local& local, int dimension, size_t axis, const Eigen::MatrixXd& matrix);

// A box that holds the local, or for an arc its points up to `reach` from the knot.
void ExtendBound(const Local& local, int dimension, double reach, Box& box);

void Move(Local& local, int dimension, const Motion& motion, const Eigen::Vector3d& own_centre);

void AddTo(Digest& digest, const Local& local);

}  // namespace batten

#endif  // SERVER_GEOMETRY_BLENDING_LOCAL_H_
