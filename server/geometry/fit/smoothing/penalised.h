#ifndef SERVER_GEOMETRY_FIT_SMOOTHING_PENALISED_H_
#define SERVER_GEOMETRY_FIT_SMOOTHING_PENALISED_H_

#include <array>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "server/geometry/fit/problem.h"
#include "server/geometry/fit/smoothing/band_matrix.h"

namespace batten::fit {

// How bending is measured.
struct Bending {
  // The lengths that the domain's sides are taken to have.
  std::array<double, 3> sides = {1, 1, 1};
  // Takes every span to be as long as any other instead, so that fine knots may bend sharply.
  bool by_span = false;
};

// The least sum of squared errors and a multiple of the bending energy, which is the integral of
// the squared second derivatives. There may be one to three axes, of which a curve's may be
// periodic.
class PenalisedSystem {
 public:
  struct Smoothed {
    NurbsDefinition spline;
    // The weighted sum of squared errors.
    double squares = 0;
    // How many numbers the result effectively has: the trace of the map from values to their fits.
    double freedom = 0;
  };

  // The axes' domains must hold the samples, and a periodic one have more spans than its degree.
  static absl::StatusOr<PenalisedSystem> Create(const Samples& samples, std::vector<NurbsAxis> axes,
                                                const Bending& bending, Job& job);

  // The multiple at which bending weighs about as much as the errors, over one span.
  double balance() const { return errors_.Trace() / energy_.Trace(); }

  // Has no value if the system is singular, as it is to rounding at extreme multiples.
  absl::StatusOr<std::optional<Smoothed>> Smooth(double multiple, Job& job) const;

  // Least squares, with bending to settle only what the samples leave open or nearly so. The
  // control points, and so the spline, keep to the bounds and direction, which are as in Problem.
  absl::StatusOr<NurbsDefinition> Fit(double multiple, const std::optional<Interval>& bounds,
                                      int direction, Job& job) const;

 private:
  // A function's place among the unknowns, and its value.
  using Term = std::pair<Eigen::Index, double>;

  explicit PenalisedSystem(std::vector<NurbsAxis> axes);

  // The part of an unknown's place that comes from function i of an axis, unwrapped.
  Eigen::Index Offset(size_t axis, Eigen::Index i) const;
  absl::Status AddSamples(const Samples& samples, Job& job);
  void AddEnergy(const Bending& bending);
  NurbsDefinition Definition(const RowMatrix& unknowns) const;

  std::vector<NurbsAxis> axes_;
  std::array<kernels::BasisTable, 3> bases_;
  std::array<Eigen::Index, 3> strides_{};
  BandMatrix errors_;
  BandMatrix energy_;
  // The values are taken about `centre_`, so that large ones cost no digits.
  Eigen::RowVectorXd centre_;
  RowMatrix right_;
  double squares_ = 0;
};

// Replaces values by the nearest, in the weighted sum of squares, that never fall; or with a
// `direction` of -1 that never rise, and with 0 by themselves.
void MakeMonotone(std::span<double> values, int direction, std::span<const double> weights = {});

}  // namespace batten::fit

#endif  // SERVER_GEOMETRY_FIT_SMOOTHING_PENALISED_H_
