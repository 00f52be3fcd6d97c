// The limits on the numbers in a model, whatever its family.

#ifndef SERVER_GEOMETRY_CORE_NUMBERS_H_
#define SERVER_GEOMETRY_CORE_NUMBERS_H_

#include <cmath>
#include <optional>
#include <span>
#include <string_view>

#include "kernels/base/status.h"

namespace batten {

// The most control points in one model.
inline constexpr size_t kMaxControlPoints = size_t{1} << 22;

// Magnitudes are limited so that products of a few of them cannot overflow or vanish.
inline constexpr double kLargest = 1e50;
inline constexpr double kSmallest = 1e-50;

inline absl::Status CheckFinite(const char* field, std::span<const double> values) {
  for (size_t i = 0; i < values.size(); ++i) {
    if (!(std::abs(values[i]) <= kLargest)) {
      return InvalidArgument("%s[%d] is %g; it must be a finite number within +-%g", field, i,
                             values[i], kLargest);
    }
  }
  return absl::OkStatus();
}

inline absl::Status CheckWeight(std::string_view field, double weight) {
  if (weight >= kSmallest && weight <= kLargest) return absl::OkStatus();
  return InvalidArgument("%s is %g; it must be positive and finite (%g to %g)", field, weight,
                         kSmallest, kLargest);
}

// There must be one for each of the points, or none.
inline absl::Status CheckWeights(const char* field, std::span<const double> weights,
                                 size_t points) {
  if (!weights.empty() && weights.size() != points) {
    return InvalidArgument("%s has %d numbers for %d control points; give one each, or none", field,
                           weights.size(), points);
  }
  for (size_t i = 0; i < weights.size(); ++i) {
    if (!(weights[i] >= kSmallest && weights[i] <= kLargest))
      return CheckWeight(absl::StrFormat("%s[%d]", field, i), weights[i]);
  }
  return absl::OkStatus();
}

inline absl::Status CheckShape(size_t axes, int dimension) {
  if (axes < 1 || axes > 3)
    return InvalidArgument("axes has %d entries; a curve has 1, a surface 2 and a volume 3", axes);
  if (dimension < 1 || dimension > 3)
    return InvalidArgument("dimension is %d; it must be 1, 2 or 3", dimension);
  return absl::OkStatus();
}

inline absl::Status CheckTolerance(std::optional<double> tolerance) {
  if (!tolerance || (*tolerance > 0 && std::isfinite(*tolerance))) return absl::OkStatus();
  return InvalidArgument("tolerance is %g; it must be positive and finite", *tolerance);
}

}  // namespace batten

#endif  // SERVER_GEOMETRY_CORE_NUMBERS_H_
