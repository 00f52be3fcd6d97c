#include "server/mesh/tessellator.h"

#include <cmath>
#include <numbers>
#include <utility>

#include "kernels/base/status.h"
#include "server/mesh/mesh_pass.h"

namespace batten {
namespace {

using mesh::Criteria;
using mesh::Layout;
using mesh::MeshPass;

constexpr double kDefaultToleranceShare = 1e-3;
// Smaller distances, relative to the coordinates, drown in the rounding of doubles.
constexpr double kLeastToleranceShare = 1e-12;
constexpr int kMaxBudgetPasses = 16;

// The number of triangles falls about as fast as `factor` grows.
Criteria Loosened(const Criteria& criteria, double factor) {
  return {criteria.distance * factor, criteria.angle * std::sqrt(factor),
          criteria.least_length * factor};
}

class PatchTessellator final : public Tessellator {
 public:
  PatchTessellator(std::unique_ptr<Layout> layout, const TessellationOptions& options)
      : layout_(std::move(layout)),
        options_(options),
        tolerance_(options.tolerance.value_or(kDefaultToleranceShare * layout_->diagonal())) {}

  absl::Status Start(Job& job) {
    if (!(layout_->diagonal() > kLeastToleranceShare * layout_->magnitude())) {
      return InvalidArgument("the model is a single point, so there is nothing to tessellate");
    }
    RETURN_IF_ERROR(CheckRounding(tolerance_, options_.rounding));
    Criteria criteria{.distance = tolerance_ - options_.rounding};
    if (options_.angle_tolerance)
      criteria.angle = *options_.angle_tolerance * std::numbers::pi / 180;
    criteria.least_length = std::min(criteria.distance, 1e-3 * layout_->diagonal()) / 100;
    const double estimate = layout_->EstimateTriangles(criteria);
    const int64_t budget = std::min(options_.max_triangles, kMaxTriangles);
    if (budget == 0 && estimate > kMaxTriangles) {
      return TooLarge(
          "tolerance: the mesh would need about %.2g triangles, and the limit is %d; loosen the "
          "tolerance, or set max_triangles",
          estimate, kMaxTriangles);
    }
    const double least = kLeastToleranceShare * layout_->magnitude();
    if (budget == 0 && tolerance_ < least) {
      return InvalidArgument(
          "tolerance is %g; at this model's coordinates doubles need at least %g", tolerance_,
          least);
    }
    if (budget == 0) {
      RETURN_IF_ERROR(layout_->Connect(criteria, job));
      pass_ = std::make_unique<MeshPass>(*layout_, criteria, kMaxTriangles);
      return absl::OkStatus();
    }
    // Tolerances that are far out of reach are not worth a pass.
    const double factor =
        std::max({1.0, estimate / static_cast<double>(4 * budget), least / criteria.distance});
    criteria = Loosened(criteria, factor);
    RETURN_IF_ERROR(layout_->Connect(criteria, job));
    return MeshWithin(budget, criteria, job);
  }

  bool done() const override { return pass_->done() && held_.empty(); }

  absl::StatusOr<std::vector<Mesh>> Next(Job& job) override {
    if (!held_.empty()) return std::exchange(held_, {});
    absl::StatusOr<std::vector<Mesh>> meshes = pass_->Next(job);
    if (!absl::IsResourceExhausted(meshes.status())) return meshes;
    return TooLarge("%s (the limit is %d); loosen the tolerance, or set max_triangles",
                    meshes.status().message(), kMaxTriangles);
  }

  TessellationSummary Summary() const override {
    TessellationSummary summary = pass_->reached();
    summary.tolerance = tolerance_;
    summary.max_error += options_.rounding;
    const bool near = summary.max_error <= tolerance_;
    const bool smooth = summary.max_angle <= options_.angle_tolerance.value_or(INFINITY);
    summary.tolerance_met = near && smooth;
    if (summary.tolerance_met) return summary;
    if (loosened_) {
      summary.warnings.push_back(absl::StrFormat(
          "the tolerances were loosened to keep within %d triangles", options_.max_triangles));
    } else if (!near) {
      summary.warnings.emplace_back(
          "the distance tolerance was missed where the parameters cannot be divided any further");
    } else {
      summary.warnings.emplace_back(
          "the angle tolerance was missed at a cusp or fold, where the normal has no limit");
    }
    return summary;
  }

 private:
  // Searches for the tightest criteria whose mesh fits the budget, and holds that mesh.
  absl::Status MeshWithin(int64_t budget, const Criteria& wanted, Job& job) {
    // A pass may overrun, so that its count says how much to loosen.
    const int64_t overrun = std::min(4 * budget + 1000, kMaxTriangles);
    Interval factors{0, INFINITY};  // The first is known to need too many, the second to fit.
    double factor = 1;
    for (int attempt = 0; attempt < kMaxBudgetPasses || !pass_; ++attempt) {
      auto pass = std::make_unique<MeshPass>(*layout_, Loosened(wanted, factor), overrun);
      std::vector<Mesh> meshes;
      absl::Status status;
      while (status.ok() && !pass->done()) {
        absl::StatusOr<std::vector<Mesh>> some = pass->Next(job);
        status = some.status();
        if (some.ok()) std::ranges::move(*some, std::back_inserter(meshes));
      }
      if (!absl::IsResourceExhausted(status)) RETURN_IF_ERROR(status);
      const int64_t count =
          status.ok() ? pass->reached().triangles + pass->reached().segments : 4 * overrun;
      const double share = static_cast<double>(count) / static_cast<double>(budget);
      if (share <= 1) {
        pass_ = std::move(pass);
        held_ = std::move(meshes);
        factors.max = factor;
        if (factor == 1 || share > 0.95) break;
      } else if (factor * wanted.distance > 2 * layout_->diagonal() &&
                 (!wanted.has_angle() || factor * wanted.angle * wanted.angle > 16)) {
        return InvalidArgument("max_triangles is %d, but this model's patches need at least %d",
                               budget, std::min(count, overrun));
      } else {
        factors.min = factor;
      }
      if (factors.max < 1.02 * factors.min) break;
      factor = pass_ ? std::sqrt(factors.min * factors.max) : factor * std::max(share * 1.03, 1.25);
    }
    loosened_ = Loosened(wanted, factors.max).distance > tolerance_ - options_.rounding;
    return absl::OkStatus();
  }

  std::unique_ptr<Layout> layout_;
  TessellationOptions options_;
  double tolerance_;
  std::unique_ptr<MeshPass> pass_;
  std::vector<Mesh> held_;
  bool loosened_ = false;
};

}  // namespace

absl::Status Validate(const TessellationOptions& options) {
  if (options.tolerance && !(*options.tolerance > 0 && std::isfinite(*options.tolerance))) {
    return InvalidArgument("tolerance is %g; it must be positive and finite", *options.tolerance);
  }
  if (options.angle_tolerance && !Interval{0.1, 90}.Contains(*options.angle_tolerance)) {
    return InvalidArgument("angle_tolerance is %g; it must be from 0.1 to 90 degrees",
                           *options.angle_tolerance);
  }
  if (options.max_triangles < 0) {
    return InvalidArgument("max_triangles is %d; it must not be negative", options.max_triangles);
  }
  return absl::OkStatus();
}

absl::Status CheckRounding(double tolerance, double rounding) {
  if (rounding <= tolerance / 2) return absl::OkStatus();
  return InvalidArgument(
      "tolerance is %g, but this output's 32-bit numbers alone move points by %g; use one with "
      "64-bit numbers, such as PLY or OBJ",
      tolerance, rounding);
}

absl::StatusOr<std::unique_ptr<Tessellator>> Tessellator::Create(Compute& compute, Patches patches,
                                                                 const TessellationOptions& options,
                                                                 Job& job) {
  RETURN_IF_ERROR(Validate(options));
  ASSIGN_OR_RETURN(std::unique_ptr<Layout> layout, Layout::Create(compute, std::move(patches)));
  auto tessellator = std::make_unique<PatchTessellator>(std::move(layout), options);
  RETURN_IF_ERROR(tessellator->Start(job));
  return tessellator;
}

absl::StatusOr<std::vector<Mesh>> Tessellator::Rest(Job& job) {
  std::vector<Mesh> all;
  while (!done()) {
    ASSIGN_OR_RETURN(std::vector<Mesh> some, Next(job));
    std::ranges::move(some, std::back_inserter(all));
  }
  return all;
}

}  // namespace batten
