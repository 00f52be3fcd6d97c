#include "server/mesh/tessellator.h"

#include <cmath>
#include <utility>

#include "kernels/base/status.h"
#include "server/mesh/goal.h"
#include "server/mesh/mesh_pass.h"
#include "server/spline/numbers.h"

namespace batten {
namespace {

using mesh::Criteria;
using mesh::Layout;
using mesh::MeshPass;

constexpr int kMaxBudgetPasses = 16;

// The number of triangles falls about as fast as `factor` grows.
Criteria Loosened(const Criteria& criteria, double factor) {
  return {criteria.distance * factor, criteria.angle * std::sqrt(factor),
          criteria.least_length * factor};
}

class PatchTessellator final : public Tessellator {
 public:
  PatchTessellator(std::unique_ptr<Layout> layout, const mesh::Goal& goal)
      : layout_(std::move(layout)), goal_(goal) {}

  absl::Status Start(Job& job) {
    Criteria criteria = goal_.criteria;
    const int64_t budget = std::min(goal_.options.max_triangles, kMaxTriangles);
    if (budget > 0) {
      // Tolerances that are far out of reach are not worth a pass.
      const double estimate = layout_->EstimateTriangles(criteria);
      criteria = Loosened(criteria, std::max({1.0, estimate / static_cast<double>(4 * budget),
                                              goal_.least_tolerance / criteria.distance}));
    }
    ASSIGN_OR_RETURN(std::vector<mesh::Face> faces, layout_->Cut(criteria, goal_.options.by_block));
    RETURN_IF_ERROR(layout_->Connect(std::move(faces), criteria, job));
    if (budget > 0) return MeshWithin(budget, criteria, job);
    pass_ = std::make_unique<MeshPass>(*layout_, criteria, kMaxTriangles);
    return absl::OkStatus();
  }

  bool done() const override { return pass_->done() && held_.empty(); }

  absl::StatusOr<std::vector<Mesh>> Next(Job& job) override {
    if (!held_.empty()) return std::exchange(held_, {});
    absl::StatusOr<std::vector<Mesh>> meshes = pass_->Next(job);
    if (!absl::IsResourceExhausted(meshes.status())) return meshes;
    return TooLarge("%s (the limit is %d); loosen the tolerance, or set max_triangles",
                    meshes.status().message(), kMaxTriangles);
  }

  TessellationSummary Summary() const override { return goal_.Judge(pass_->reached(), loosened_); }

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
    loosened_ = Loosened(wanted, factors.max).distance > goal_.criteria.distance;
    return absl::OkStatus();
  }

  std::unique_ptr<Layout> layout_;
  mesh::Goal goal_;
  std::unique_ptr<MeshPass> pass_;
  std::vector<Mesh> held_;
  bool loosened_ = false;
};

}  // namespace

absl::Status Validate(const TessellationOptions& options) {
  RETURN_IF_ERROR(CheckTolerance(options.tolerance));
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
  RETURN_IF_ERROR(layout->Measure());
  ASSIGN_OR_RETURN(const mesh::Goal goal, mesh::Goal::For(*layout, options));
  auto tessellator = std::make_unique<PatchTessellator>(std::move(layout), goal);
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
