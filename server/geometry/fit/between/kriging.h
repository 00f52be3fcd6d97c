#ifndef SERVER_GEOMETRY_FIT_BETWEEN_KRIGING_H_
#define SERVER_GEOMETRY_FIT_BETWEEN_KRIGING_H_

#include <Eigen/Cholesky>
#include <array>
#include <cmath>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "kernels/base/job.h"
#include "server/geometry/core/space_view.h"

namespace batten::fit {

// The likeliest function through scattered values, if they come from a Gaussian process. How smooth
// that is, how fast it varies in each direction and how noisy the values are is all learnt from
// them, by maximum likelihood, so the result does not depend on units.
class Kriging {
 public:
  // Distinct places with one or two coordinates, each from 0 to 1. Of more than `most`, an even
  // choice is used. Has no value if they are too few, or all the values are the same.
  static absl::StatusOr<std::optional<Kriging>> Learn(std::span<const Vec3> places,
                                                      std::span<const double> values, int axes,
                                                      size_t most, Job& job);

  absl::StatusOr<std::vector<double>> At(std::span<const Vec3> places, Job& job) const;
  // The standard deviation of the function at one place. It takes the square of the values' count.
  double Deviation(const Vec3& place) const;

  // Whether the function has second derivatives. If not, it has steps, creases or rough ground.
  bool smooth() const { return model_.kernel >= Kernel::kMatern52; }
  // How many times as fast it varies along the first axis as along the second.
  double anisotropy() const { return std::exp(model_.settings[0] - model_.settings[1]); }
  // For each value: its size less what the others predict. Empty if not all were used.
  const std::vector<double>& misses() const { return misses_; }
  // The standard deviation of the noise.
  double noise() const { return std::sqrt(std::exp(model_.settings[3]) * variance_); }

 private:
  // From rough to smooth.
  enum class Kernel : uint8_t { kMatern12, kMatern32, kMatern52, kInverseMultiquadric };

  struct Model {
    Kernel kernel = Kernel::kMatern32;
    // The logarithms of the rates along both axes, their shear, and the logarithm of the noise's
    // share of the variance.
    std::array<double, 4> settings{};
    // For each axis: the logarithm of how much faster it varies at the start than at the end.
    std::array<double, 2> warps{};

    Eigen::ArrayX2d Scaled(std::span<const Vec3> places) const;
    Eigen::ArrayXd Correlations(const Eigen::Ref<const Eigen::ArrayX2d>& scaled,
                                const Eigen::Array2d& from) const;
    // The lower half.
    Eigen::MatrixXd Matrix(std::span<const Vec3> places) const;
    // Twice the negative logarithm of the likelihood, less a constant.
    double Cost(std::span<const Vec3> places, const Eigen::VectorXd& values) const;
  };

  // The likeliest model of each kind.
  static absl::StatusOr<std::vector<Model>> Candidates(std::span<const Vec3> places,
                                                       const Eigen::VectorXd& values, int axes,
                                                       const std::array<double, 2>& warps,
                                                       Job& job);

  Model model_;
  Eigen::ArrayX2d centres_;
  Eigen::LLT<Eigen::MatrixXd> factor_;
  Eigen::VectorXd coefficients_;
  double variance_ = 0;
  double mean_ = 0;

  std::vector<double> misses_;
};

// The indices of up to `most` places, each as far as can be from those before it.
std::vector<int> FarthestFirst(std::span<const Vec3> places, size_t most);

}  // namespace batten::fit

#endif  // SERVER_GEOMETRY_FIT_BETWEEN_KRIGING_H_
