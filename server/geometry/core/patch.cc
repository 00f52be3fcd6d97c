#include "server/geometry/core/patch.h"

#include <cmath>

#include "kernels/base/vectorised.h"
#include "server/geometry/core/net_series.h"

namespace batten {
namespace {

bool IsGraph(const Patch& patch) { return patch.dimension() == 1 && patch.parameters() < 3; }

}  // namespace

BATTEN_VECTORISED Interval RangeOf(std::span<const double> values) {
  Doubles highest = Doubles{} - INFINITY;
  Doubles lowest_negated = highest;
  size_t i = 0;
  for (; i + kDoubleLanes <= values.size(); i += kDoubleLanes) {
    highest = Larger(highest, LoadDoubles(&values[i]));
    lowest_negated = Larger(lowest_negated, -LoadDoubles(&values[i]));
  }
  Interval range{-Largest(lowest_negated), Largest(highest)};
  for (; i < values.size(); ++i) range.Extend(values[i]);
  return range;
}

Box Patch::domain() const {
  Box box;
  for (int axis = 0; axis < parameters(); ++axis) box[axis] = axes()[axis].domain();
  return box;
}

absl::StatusOr<std::vector<Enclosure>> Patch::Enclose(Compute& compute, std::span<const Box> boxes,
                                                      const std::array<int, 3>& order) const {
  const std::optional<PolynomialForm> form = Polynomials();
  if (!form || form->denominator)
    return absl::UnimplementedError("no bound is known for its formula");
  return EncloseBySamples(compute, *this, form->degrees, boxes, order);
}

bool Patch::Admit(int axis, bool clamp, double& value) const {
  const Interval reach = Reach(axis);
  if (reach.Contains(value)) return true;
  if (!std::isfinite(value)) return false;
  if (axes()[axis].periodic) {
    const double offset = std::fmod(value - reach.min, reach.length());
    if (!std::isfinite(offset)) return false;
    value = reach.Clamp(offset < 0 ? reach.max + offset : reach.min + offset);
    return true;
  }
  // A caller's own arithmetic may land a few roundings past an end.
  const double slack = 4e-16 * std::max(std::abs(reach.min), std::abs(reach.max));
  if (!clamp && std::abs(reach.Clamp(value) - value) > slack) return false;
  value = reach.Clamp(value);
  return true;
}

std::span<const ParameterAxis> TriangularPatch::axes() const {
  static const std::vector<ParameterAxis> unit(2, {.breaks = {0, 1}, .degree = 6});
  return unit;
}

absl::StatusOr<Buffer> TriangularPatch::EvaluateGrid(Compute& compute, GridValues grid,
                                                     int order) const {
  return EvaluatePoints(compute, GridParameters(*this, grid), order);
}

std::array<int, 3> DegreesOf(const Patch& patch) {
  std::array<int, 3> degrees{};
  std::ranges::transform(patch.axes(), degrees.begin(), &ParameterAxis::degree);
  return degrees;
}

std::vector<double> GridParameters(const Patch& patch, GridValues grid) {
  std::vector<double> points = kernels::GridPoints(grid);
  for (size_t i = 0; patch.triangular() && i < points.size(); i += 2)
    points[i + 1] *= 1 - points[i];
  return points;
}

void ClampToTriangle(double& u, double& v) {
  if (u + v <= 1) return;
  v = std::clamp((1 - u + v) / 2, 0.0, 1.0);
  u = 1 - v;
}

Box BoundInSpace(const Patches& patches) {
  Box all;
  for (const auto& patch : patches) {
    const Box domain = patch->domain();
    const Box bound = patch->Bound(domain);
    const int first = IsGraph(*patch) ? patch->parameters() : 0;
    for (int k = 0; k < 3; ++k) {
      if (k < first) {
        all[k].Extend(domain[k]);
      } else {
        all[k].Extend(k - first < patch->dimension() ? bound[k - first] : Interval{0, 0});
      }
    }
  }
  return all;
}

std::string ParameterNames(const Patch& patch) {
  return {IsGraph(patch) ? "xy" : "uvw", static_cast<size_t>(patch.parameters())};
}

std::string CoordinateNames(const Patch& patch) {
  if (patch.dimension() == 1) return {"yzf"[patch.parameters() - 1]};
  return {"xyz", static_cast<size_t>(patch.dimension())};
}

}  // namespace batten
