#include "server/geometry/tessellate/passes.h"

#include <cmath>
#include <utility>

#include "kernels/base/status.h"

namespace batten::mesh {
namespace {

constexpr int kMaxBudgetPasses = 16;

// The number of triangles falls about as fast as `factor` grows.
Criteria Loosened(const Criteria& criteria, double factor) {
  return {criteria.distance * factor,
          criteria.angle * std::sqrt(factor),
          criteria.least_length * factor,
          criteria.proves,
          criteria.longest_side * std::sqrt(factor),
          criteria.least_corner / factor};
}

int64_t BudgetOf(const Goal& goal) { return std::min(goal.options.max_triangles, kMaxTriangles); }

class PassTessellator final : public Tessellator {
 public:
  PassTessellator(const Goal& goal, PassMaker make) : make_(std::move(make)), goal_(goal) {}

  absl::Status Start(Job& job) {
    if (BudgetOf(goal_) > 0) return MeshWithin(BudgetOf(goal_), FirstCriteria(goal_), job);
    pass_ = make_(goal_.criteria, kMaxTriangles);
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
      std::unique_ptr<Pass> pass = make_(Loosened(wanted, factor), overrun);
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
      } else if (factor * wanted.distance > 2 * goal_.diagonal &&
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

  PassMaker make_;
  Goal goal_;
  std::unique_ptr<Pass> pass_;
  std::vector<Mesh> held_;
  bool loosened_ = false;
};

}  // namespace

Criteria FirstCriteria(const Goal& goal) {
  const auto budget = static_cast<double>(BudgetOf(goal));
  if (budget == 0) return goal.criteria;
  // Tolerances that are far out of reach are not worth a pass.
  return Loosened(goal.criteria, std::max({1.0, goal.estimate / (4 * budget),
                                           goal.least_tolerance / goal.criteria.distance}));
}

absl::StatusOr<std::unique_ptr<Tessellator>> RunPasses(const Goal& goal, PassMaker make, Job& job) {
  auto tessellator = std::make_unique<PassTessellator>(goal, std::move(make));
  RETURN_IF_ERROR(tessellator->Start(job));
  return tessellator;
}

}  // namespace batten::mesh
