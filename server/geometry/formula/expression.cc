#include "server/geometry/formula/expression.h"

#include <utility>

#include "server/geometry/core/numbers.h"
#include "server/geometry/formula/formula.h"

namespace batten {
namespace {

// A formula does not say where its features are, so it is taken to have this many spans to sample.
constexpr int kCurveSpans = 256;
constexpr int kSurfaceSpans = 48;

class ExpressionPatch final : public Patch {
 public:
  ExpressionPatch(std::vector<std::string> formulas, const std::vector<Interval>& domain)
      : formulas_(std::move(formulas)) {
    const int spans = domain.size() == 1 ? kCurveSpans : kSurfaceSpans;
    for (const Interval& range : domain) {
      std::vector<double>& breaks = axes_.emplace_back().breaks;
      for (int i = 0; i <= spans; ++i) breaks.push_back(range.At(1.0 * i / spans));
    }
  }

  absl::Status Survey(Compute& compute) {
    std::vector<std::span<const double>> grid(axes_.size());
    for (size_t i = 0; i < grid.size(); ++i) grid[i] = axes_[i].breaks;
    ASSIGN_OR_RETURN(const Buffer rows, EvaluateGrid(compute, grid, 0));
    for (size_t i = 0; i < rows.as<double>().size(); ++i)
      bound_[i % formulas_.size()].Extend(rows.as<double>()[i]);
    return absl::OkStatus();
  }

  std::span<const ParameterAxis> axes() const override { return axes_; }
  int dimension() const override { return static_cast<int>(formulas_.size()); }
  Box Bound(const Box& /*region*/) const override { return bound_; }

  absl::StatusOr<Buffer> EvaluateGrid(Compute& compute, GridValues grid, int order) const override {
    return EvaluatePoints(compute, kernels::GridPoints(grid), order);
  }

  absl::StatusOr<Buffer> EvaluatePoints(Compute& compute, std::span<const double> points,
                                        int order) const override {
    if (order > 0) return absl::UnimplementedError("a formula has no derivatives");
    Buffer rows = compute.Acquire<double>(points.size() / axes_.size() * formulas_.size());
    std::vector<std::string> columns = {"x t u", "y v"};
    columns.resize(axes_.size());
    for (size_t k = 0; k < formulas_.size(); ++k) {
      ASSIGN_OR_RETURN(const std::vector<double> values,
                       EvaluateFormula(formulas_[k], columns, points));
      for (size_t i = 0; i < values.size(); ++i)
        rows.as<double>()[i * formulas_.size() + k] = values[i];
    }
    return rows;
  }

 private:
  std::vector<std::string> formulas_;
  std::vector<ParameterAxis> axes_;
  Box bound_;
};

}  // namespace

absl::StatusOr<std::shared_ptr<const Patch>> MakeExpressionPatch(
    Compute& compute, std::vector<std::string> formulas, const std::vector<Interval>& domain) {
  if (formulas.empty() || formulas.size() > 3 || domain.empty() || domain.size() > 2)
    return InvalidArgument("expressions has %d entries and domain %d; they need 1 to 3, and 1 or 2",
                           formulas.size(), domain.size());
  if (std::ranges::any_of(
          formulas, [](const std::string& formula) { return formula.size() > kMaxFormulaBytes; }))
    return TooLarge("expressions has one of over %d bytes", kMaxFormulaBytes);
  for (const Interval& range : domain) {
    const double magnitude = std::max(std::abs(range.min), std::abs(range.max));
    if (!(range.length() > 1e-9 * magnitude + 1e-30 && magnitude < 1e30))
      return InvalidArgument("domain runs from %g to %g; it must rise by a finite amount",
                             range.min, range.max);
  }
  auto patch = std::make_shared<ExpressionPatch>(std::move(formulas), domain);
  RETURN_IF_ERROR(patch->Survey(compute));
  return patch;
}

}  // namespace batten
