// The values in fitting.json.

#include <map>

#include "server/geometry/fit/approximation.h"
#include "server/geometry/fit/least_squares.h"
#include "server/geometry/formula/expression.h"
#include "tests/reference/reference.h"
#include "tests/support/blends.h"
#include "tests/support/shapes.h"

namespace batten::test {
namespace {

using nlohmann::json;

RowMatrix MatrixOf(const json& rows) {
  const std::vector<double> numbers = Flatten(rows);
  return Eigen::Map<const RowMatrix>(numbers.data(), std::ssize(rows),
                                     std::ssize(numbers) / std::ssize(rows));
}

// One case of the file.
class FittingCase {
 public:
  explicit FittingCase(const json& test)
      : kind_(test.at("kind")),
        input_(test.at("input")),
        expected_(test.at("expected")),
        tolerance_(test.at("abs_tol")) {
    for (const std::string suffix : {"", "_u", "_v"}) {
      if (!input_.contains("params" + suffix)) continue;
      const int degree = suffix.empty() ? input_.at("degree") : input_.at("degrees")[lines_.size()];
      lines_.push_back(Flatten(input_.at("params" + suffix)));
      axes_.push_back({degree, Flatten(input_.value("knots" + suffix, json::array()))});
    }
    if (lines_.empty()) return;
    samples_.parameter_count = static_cast<int>(lines_.size());
    samples_.parameters =
        kernels::GridPoints(std::vector<std::span<const double>>(lines_.begin(), lines_.end()));
    samples_.values = Flatten(input_.at(input_.contains("points") ? "points" : "values"));
    samples_.dimension =
        static_cast<int>(samples_.values.size() * lines_.size() / samples_.parameters.size());
    samples_.weights = Flatten(input_.value("weights", json::array()));
  }

  void Run() {
    if (kind_ == "parameterization") {
      CheckParameters();
    } else if (kind_.starts_with("interpolate")) {
      CheckInterpolation();
    } else if (kind_.starts_with("fit_rational")) {
      CheckRational();
    } else if (kind_ == "plot_function") {
      CheckPlot();
    } else {
      CheckApproximation();
    }
    EXPECT_EQ(checked_, expected_.size()) << "an expected entry was not compared";
  }

 private:
  // Compares an entry, if the case has it.
  void Expect(const std::string& key, std::span<const double> actual) {
    if (!expected_.contains(key)) return;
    SCOPED_TRACE(key);
    ExpectNear(actual, expected_.at(key));
    ++checked_;
  }
  void Expect(const std::string& key, double actual) { Expect(key, {&actual, 1}); }

  void ExpectNear(std::span<const double> actual, const json& expected) const {
    const std::vector<double> numbers = Flatten(expected);
    ASSERT_EQ(actual.size(), numbers.size());
    for (size_t i = 0; i < numbers.size(); ++i)
      ASSERT_NEAR(actual[i], numbers[i], tolerance_) << "at " << i;
  }

  bool Refused(const absl::Status& status) {
    if (!expected_.contains("error")) return false;
    EXPECT_TRUE(Rejects(status, "singular"));
    ++checked_;
    return true;
  }

  RowMatrix Errors(const NurbsDefinition& spline) const {
    return (MatrixOf(RowsAt(*Make(spline), samples_.parameters)) - MatrixOf(samples_.values))
        .reshaped<Eigen::RowMajor>(samples_.count(), samples_.dimension);
  }
  double Rms(const NurbsDefinition& spline) const {
    return std::sqrt(Errors(spline).rowwise().squaredNorm().mean());
  }
  NurbsDefinition With(std::vector<double> control) const {
    return {axes_, samples_.dimension, std::move(control)};
  }

  void CheckParameters() {
    using enum Parameterization;
    const std::map<std::string, Parameterization> methods = {{"uniform", kUniform},
                                                             {"chord", kChordLength},
                                                             {"centripetal", kCentripetal},
                                                             {"angular", kAngular},
                                                             {"area", kArea}};
    const RowMatrix plain = MatrixOf(input_.at("points"));
    const RowMatrix affine = fit::InAffineMetric(plain);
    const Eigen::VectorXd chords =
        (affine.bottomRows(affine.rows() - 1) - affine.topRows(affine.rows() - 1)).rowwise().norm();
    Expect("affine_chord_lengths", {chords.data(), chords.data() + chords.size()});
    for (const std::string metric : {"euclidean", "affine"}) {
      for (const auto& [name, parameters] : expected_.at(metric).items())
        ExpectNear(fit::Parameterize(metric == "affine" ? affine : plain, methods.at(name)),
                   parameters);
      ++checked_;
    }
  }

  void CheckInterpolation() {
    using enum EndCondition;
    const std::map<std::string, EndCondition> ends = {
        {"clamped", kClamped},     {"bessel", kBessel},
        {"natural", kNatural},     {"quadratic", kQuadratic},
        {"not_a_knot", kNotAKnot}, {"closed", kClosed},
        {"multiple", kMultiple},   {"none (given knots)", kAutomatic}};
    const auto spline = Interpolate(Must(ArrangeOnGrid(samples_, lines_)), lines_,
                                    {axes_[0].degree, ends.at(input_.at("end_condition")),
                                     Flatten(input_.value("left_derivatives", json::array())),
                                     Flatten(input_.value("right_derivatives", json::array()))});
    if (Refused(spline.status())) return;
    Must(spline.status());
    for (const char* key : {"knots", "knots_u"}) Expect(key, spline->axes.front().knots);
    Expect("knots_v", spline->axes.back().knots);
    for (const char* key : {"control_points", "control_values"})
      Expect(key, spline->control_points);
    Expect("values", RowsAt(*Make(*spline), Flatten(input_.at("eval_at"))));
  }

  void CheckApproximation() {
    const auto squares = SolveExactly(samples_, axes_, Patient());
    if (Refused(squares.status())) return;
    for (const char* key : {"control_points", "l2_control_values"}) Expect(key, Must(squares));
    Expect("rms", Rms(With(*squares)));
    const auto errors = [&](Norm norm) {
      return Errors(With(Must(SolveInNorm(samples_, axes_, norm, Patient())))).cwiseAbs().eval();
    };
    const Eigen::RowVectorXd sums = errors(Norm::kSum).colwise().sum();
    const Eigen::RowVectorXd largest = errors(Norm::kLargest).colwise().maxCoeff();
    Expect("l1_objective", sums[0]);
    Expect("linf_objective", largest[0]);
    Expect("objective_per_coordinate",
           {(kind_ == "fit_l1" ? sums : largest).data(), static_cast<size_t>(sums.size())});
  }

  void CheckRational() {
    const Eigen::MatrixXd misfit = Must(WeightMisfit(samples_, axes_));
    const Eigen::MatrixXd square = misfit.transpose() * misfit;
    Expect("M", {square.data(), square.data() + square.size()});
    const std::string method = input_.value("weight_method", "svd or nnls");
    const std::vector<double> weights =
        method == "svd" ? fit::FreeWeights(misfit) : fit::PositiveWeights(misfit);
    if (method == "svd or nnls") ExpectNear(fit::FreeWeights(misfit), expected_.at("weights"));
    const NurbsDefinition spline = Must(SolveWithWeights(samples_, axes_, weights, Patient()));
    Expect("weights", weights);
    Expect("control_points", spline.control_points);
    Expect("rms", Rms(spline));
    Expect("integral_rms", Rms(With(Must(SolveExactly(samples_, axes_, Patient())))));
  }

  void CheckPlot() {
    const Interval domain{input_.at("domain")[0], input_.at("domain")[1]};
    const auto function =
        Must(MakeExpressionPatch(Host(), {input_.at("function").get<std::string>()}, {domain}));
    const auto evenly = [&](int count) {
      std::vector<double> values(count);
      for (int i = 0; i < count; ++i) values[i] = domain.At(i / (count - 1.0));
      return values;
    };
    const std::vector<double> at = evenly(input_.at("uniform_samples"));
    const std::vector<double> values = RowsAt(*function, at);
    std::vector<double> points;
    for (size_t i = 0; i < at.size(); ++i) points.insert(points.end(), {at[i], values[i]});
    const std::vector<double> breaks = evenly(input_.at("uniform_segments").get<int>() + 1);
    const Fit fit = Must(FitCurve(Host(), points, 2,
                                  {.degree = input_.at("degree").get<int>(),
                                   .nurbs = {.knots = {{breaks.begin() + 1, breaks.end() - 1}}}},
                                  Patient()));
    const auto heights = [](const std::vector<double>& pairs) -> Eigen::VectorXd {
      return MatrixOf(pairs).reshaped(2, pairs.size() / 2).row(1);
    };
    const Eigen::VectorXd control = heights(fit.spline->definition().control_points);
    Expect("knots", fit.spline->definition().axes[0].knots);
    Expect("control_values", {control.data(), control.data() + control.size()});
    Expect("max_error_on_2001_uniform_points",
           (heights(RowsAt(*fit.spline, evenly(2001))) - MatrixOf(RowsAt(*function, evenly(2001))))
               .cwiseAbs()
               .maxCoeff());
  }

  std::string kind_;
  const json& input_;
  const json& expected_;
  double tolerance_;
  std::vector<std::vector<double>> lines_;
  std::vector<NurbsAxis> axes_;
  fit::Samples samples_;
  size_t checked_ = 0;
};

TEST(ReferenceTest, Fitting) {
  const json cases = ReadReference("fitting.json").at("cases");
  ASSERT_FALSE(cases.empty());
  for (const json& test : cases) {
    SCOPED_TRACE(test.at("id"));
    EXPECT_NO_THROW(FittingCase(test).Run());
  }
}

}  // namespace
}  // namespace batten::test
