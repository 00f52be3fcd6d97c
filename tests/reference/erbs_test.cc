// The values in erbs.json, and the figures of Lakså's thesis. Patches are evaluated on the host and
// on the device.

#include <cmath>
#include <complex>
#include <numbers>

#include "server/geometry/blending/hermite.h"
#include "server/geometry/blending/triangles.h"
#include "server/geometry/fit/conversion.h"
#include "tests/reference/reference.h"
#include "tests/support/blends.h"

namespace batten::test {
namespace {

using nlohmann::json;

constexpr double kTolerance = 1e-10;

const json& Erbs() {
  static const json values = ReadReference("erbs.json");
  return values;
}

BFunctionSpec IntrinsicSet(const json& name) {
  const json& set = Erbs().at("intrinsic_sets").at(name.get<std::string>());
  return {.alpha = set.at("alpha"),
          .beta = set.at("beta"),
          .gamma = set.at("gamma"),
          .lambda = set.at("lambda")};
}

// The file's knots have one more at each end.
BlendingAxis AxisOf(const json& knots, const json& closed, const json& set) {
  const std::vector<double> all = Flatten(knots);
  return {{all.begin() + 1, all.end() - 1}, closed, IntrinsicSet(set)};
}

std::vector<BlendingAxis> AxesOf(const json& test) {
  if (test.contains("set")) return {AxisOf(test.at("knots"), test.at("closed"), test.at("set"))};
  std::vector<BlendingAxis> axes(test.at("sets").size());
  for (size_t i = 0; i < axes.size(); ++i)
    axes[i] = AxisOf(test.at("knots")[i], test.at("closed")[i], test.at("sets")[i]);
  return axes;
}

Local BezierOf(const json& entry) {
  const std::vector<size_t> shape = ShapeOf(entry.at("control"));
  Local local{.control_points = Flatten(entry.at("control"))};
  for (size_t i = 0; i + 1 < shape.size(); ++i)
    local.degrees.push_back(static_cast<int>(shape[i]) - 1);
  if (!entry.contains("matrix") || entry.at("matrix").is_null()) return local;
  const std::vector<double> numbers = Flatten(entry.at("matrix"));
  const Eigen::Map<const RowMatrix> matrix(numbers.data(), 3, 4);
  Move(local, 3, {matrix.leftCols(3), matrix.col(3)}, Eigen::Vector3d::Zero());
  return local;
}

BlendingDefinition DefinitionOf(const json& test) {
  std::vector<BlendingAxis> axes = AxesOf(test);
  const size_t parameters = axes.size();
  if (test.contains("locals")) {
    BlendingDefinition definition{axes};
    for (const json& row : test.at("locals")) {
      for (const json& entry : parameters == 1 ? json::array({row}) : row) {
        definition.locals.push_back(BezierOf(entry));
        definition.dimension = static_cast<int>(ShapeOf(entry.at("control")).back());
      }
    }
    return definition;
  }
  const std::vector<size_t> shape = ShapeOf(test.at("jets"));
  const std::vector<double> numbers = Flatten(test.at("jets"));
  if (test.value("kind", "") == "arc")
    return Must(FromArcs(axes[0], static_cast<int>(shape.back()), numbers));
  if (parameters == 1) {
    // Degrees may differ, so each local is taken from a curve that has its jet at every knot.
    BlendingDefinition definition{axes, static_cast<int>(shape.back())};
    for (const json& jet : test.at("jets")) {
      const TensorArray jets{{shape[0] * jet.size()}, shape.back(), Flatten(json(shape[0], jet))};
      definition.locals.push_back(FromJets(axes, jets).locals[definition.locals.size()]);
    }
    return definition;
  }
  TensorArray jets{{}, shape.back(), numbers};
  for (size_t i = 0; i < parameters; ++i) jets.counts.push_back(shape[i] * shape[parameters + i]);
  const double* next = numbers.data();
  ForEachIndex(std::span(shape).first(parameters), [&](const GridIndex& knot) {
    ForEachIndex(std::span(shape).subspan(parameters, parameters), [&](GridIndex index) {
      for (size_t i = 0; i < parameters; ++i) index[i] += knot[i] * shape[parameters + i];
      for (size_t k = 0; k < jets.width; ++k) jets.at(index)[k] = *next++;
    });
  });
  return FromJets(std::move(axes), std::move(jets));
}

void ExpectCurve(const Patch& curve, const json& samples) {
  ASSERT_FALSE(samples.empty());
  for (const json& sample : samples) {
    for (Compute* compute : {&Host(), &Device()}) {
      ExpectMatch(RowsAt(curve, Flatten(sample.at("t")),
                         static_cast<int>(sample.at("d").size()) - 1, *compute),
                  sample.at("d"), kTolerance);
    }
  }
}

TEST(ReferenceTest, ErbsBasis) {
  for (const auto& [name, set] : Erbs().at("intrinsic_sets").items()) {
    SCOPED_TRACE(name);
    const auto function = Must(MakeBFunction(IntrinsicSet(name)));
    EXPECT_NEAR(function->Evaluate(set.at("lambda"), 1)[1], set.at("S"), 1e-13);
    for (const json& row : Erbs().at("basis").at(name)) {
      ExpectMatch(function->Evaluate(row[0], static_cast<int>(row.size()) - 2),
                  json(row.begin() + 1, row.end()), kTolerance);
      EXPECT_NEAR(function->Evaluate(row[0], 0)[0], row[1], 6e-13);
      for (const double precision : {1e-4, 1e-8, 1e-12, 2e-15})
        EXPECT_NEAR(IntegrateBFunction(IntrinsicSet(name), row[0], precision), row[1], precision);
    }
  }
}

TEST(ReferenceTest, ErbsTableErrsAsPublished) {
  const auto function = Must(MakeBFunction({}));
  double largest = 0;
  for (int i = 0; i <= 4096; ++i) {
    largest = std::max(largest, std::abs(function->Evaluate(i / 4096.0, 0)[0] -
                                         IntegrateBFunction({}, i / 4096.0, 1e-15)));
  }
  EXPECT_NEAR(largest, 3.7e-13, 0.1e-13);
  EXPECT_NEAR(function->table_error(), 3.7e-13, 0.1e-13);
}

TEST(ReferenceTest, ErbsCurves) {
  ASSERT_FALSE(Erbs().at("curves").empty());
  for (const json& test : Erbs().at("curves")) {
    SCOPED_TRACE(test.at("name"));
    const auto curve = Make(DefinitionOf(test));
    for (size_t i = 0; test.contains("expected_control") && i < test.at("expected_control").size();
         ++i) {
      ExpectMatch(curve->definition().locals[i].control_points, test.at("expected_control")[i],
                  kTolerance);
    }
    ExpectCurve(*curve, test.at("samples"));
  }
}

TEST(ReferenceTest, Nuerbs) {
  const json& test = Erbs().at("nuerbs");
  for (const std::string form : {"general", "local", "global", "full"}) {
    SCOPED_TRACE(form);
    BlendingDefinition definition = DefinitionOf(test);
    for (size_t i = 0; i < definition.locals.size(); ++i) {
      const json& entry = test.at("locals")[i];
      Local& local = definition.locals[i];
      local.weight = entry.at("W");
      if (form == "local" || form == "full") local.local_weights = Flatten(entry.at("theta"));
      if (form == "global" || form == "full")
        local.weights = Flatten(entry.at(form == "full" ? "mu" : "theta"));
    }
    ExpectCurve(*Make(definition), test.at(form));
  }
}

TEST(ReferenceTest, ErbsSurfaces) {
  ASSERT_FALSE(Erbs().at("surfaces").empty());
  for (const json& test : Erbs().at("surfaces")) {
    SCOPED_TRACE(test.at("name"));
    const auto surface = Make(DefinitionOf(test));
    if (test.contains("expected_control_00"))
      ExpectMatch(surface->definition().locals[0].control_points, test.at("expected_control_00"),
                  kTolerance);
    const size_t dimension = surface->dimension();
    for (const json& sample : test.at("samples")) {
      const json& expected = sample.at("d");
      for (Compute* compute : {&Host(), &Device()}) {
        const std::vector<double> row =
            RowsAt(*surface, Flatten(sample.at("uv")),
                   static_cast<int>(expected.size() + expected[0].size()) - 2, *compute);
        ForEachIndex(std::array{expected.size(), expected[0].size()}, [&](const GridIndex& orders) {
          const size_t total = orders[0] + orders[1];
          ExpectMatch(
              std::span(row).subspan((total * (total + 1) / 2 + orders[1]) * dimension, dimension),
              expected[orders[0]][orders[1]], kTolerance);
        });
      }
    }
  }
}

TEST(ReferenceTest, ErbsVolume) {
  const json& test = Erbs().at("volume");
  const auto volume = Make(DefinitionOf(test));
  for (const json& sample : test.at("samples")) {
    for (Compute* compute : {&Host(), &Device()}) {
      const std::vector<double> row = RowsAt(*volume, Flatten(sample.at("uvw")), 3, *compute);
      ExpectMatch(std::array{row[0], row[1], row[2], row[3], row[14]}, sample.at("d"), kTolerance);
    }
  }
}

// The torus's derivatives up to order 3 along two directions in its parameters.
std::vector<double> TorusJet(const json& test, const json& at, const json& next, const json& last) {
  using Complex = std::complex<double>;
  const double major = test.at("R");
  const double minor = test.at("r");
  std::vector<double> row;
  for (int total = 0; total <= 3; ++total) {
    for (int second = 0; second <= total; ++second) {
      // The derivative of exp(i (m a + n b)).
      const auto wave = [&](int m, int n) {
        const auto phase = [&](const json& point) {
          return m * point[0].get<double>() + n * point[1].get<double>();
        };
        Complex value = std::polar(1.0, phase(at));
        for (int k = 0; k < total; ++k)
          value *= Complex(0, phase(k < second ? last : next) - phase(at));
        return value;
      };
      const Complex plan = major * wave(1, 0) + minor / 2 * (wave(1, 1) + wave(1, -1));
      row.insert(row.end(), {plan.real(), plan.imag(), minor * wave(0, 1).imag()});
    }
  }
  return row;
}

TriangleVertex VertexOf(const json& test, uint32_t k) {
  if (test.at("kind") == "hermite") {
    const json& corners = test.at("corners");
    const Local local =
        TaylorTriangle(3, TorusJet(test, corners[k], corners[(k + 1) % 3], corners[(k + 2) % 3]));
    ExpectMatch(local.control_points, test.at("expected_control")[k], kTolerance);
    return {local};
  }
  const json& entry = test.at("locals")[k];
  if (test.at("kind") == "bezier")
    return {{{entry.at("degree").get<int>()}, Flatten(entry.at("control"))}};
  const std::vector<double> corners = Flatten(entry.at("corners"));
  return {BezierOf(entry),
          {corners[0], corners[1]},
          {(k + 1) % 3, (k + 2) % 3},
          {corners.begin() + 2, corners.end()}};
}

TEST(ReferenceTest, ErbsTriangles) {
  ASSERT_FALSE(Erbs().at("triangles").empty());
  for (const json& test : Erbs().at("triangles")) {
    SCOPED_TRACE(test.at("name"));
    const auto make = [&](std::vector<TriangleVertex> vertices) {
      return Must(BlendingTriangles::Create(
                      {IntrinsicSet(test.at("set")), std::move(vertices), {0, 1, 2}}))
          ->patches()[0];
    };
    const auto triangle = make({VertexOf(test, 0), VertexOf(test, 1), VertexOf(test, 2)});
    // Constant locals on the three axes give the weights themselves.
    const auto weights = make({{{{0}, {1, 0, 0}}}, {{{0}, {0, 1, 0}}}, {{{0}, {0, 0, 1}}}});
    for (const json& sample : test.at("samples")) {
      const std::vector<double> at = {sample.at("uvw")[1], sample.at("uvw")[2]};
      ExpectMatch(RowsAt(*weights, at), sample.at("weights"), kTolerance);
      for (Compute* compute : {&Host(), &Device()})
        ExpectMatch(RowsAt(*triangle, at, 2, *compute), sample.at("d"), kTolerance);
    }
  }
}

// cos(7 t / 4) (cos t, sin t).
class Rose final : public Patch {
 public:
  std::span<const ParameterAxis> axes() const override { return {&axis_, 1}; }
  int dimension() const override { return 2; }
  Box Bound(const Box& /*region*/) const override { return {{{-1, 1}, {-1, 1}}}; }
  absl::StatusOr<Buffer> EvaluateGrid(Compute& compute, GridValues grid, int order) const override {
    return EvaluatePoints(compute, grid[0], order);
  }
  absl::StatusOr<Buffer> EvaluatePoints(Compute& compute, std::span<const double> points,
                                        int order) const override {
    std::vector<double> rows;
    for (const double t : points) {
      for (int k = 0; k <= order; ++k) {
        const auto wave = [&](double rate) {
          return std::polar(std::pow(rate, k) / 2, k * std::numbers::pi / 2);
        };
        const std::complex<double> value = wave(2.75) * std::polar(1.0, 2.75 * t) +
                                           std::conj(wave(0.75) * std::polar(1.0, 0.75 * t));
        rows.insert(rows.end(), {value.real(), value.imag()});
      }
    }
    return compute.Copy<double>(rows);
  }

 private:
  ParameterAxis axis_{.breaks = {0, 8 * std::numbers::pi}, .periodic = true};
};

TEST(ReferenceTest, RoseErrsAsPublished) {
  const Rose rose;
  std::vector<double> along(20'000);
  for (size_t i = 0; i < along.size(); ++i)
    along[i] = rose.domain()[0].At(static_cast<double>(i) / 20'000);
  const std::vector<double> exact = RowsAt(rose, along);
  for (const auto& [degree, arcs, published] :
       {std::tuple{1, false, 0.091}, std::tuple{2, false, 0.0091}, std::tuple{2, true, 0.0205}}) {
    const Converted<Blending> copy =
        Must(ToBlending(Host(), rose, {.degree = degree, .knots = 56, .arcs = arcs}, Patient()));
    ASSERT_EQ(copy.spline->definition().locals.size(), 56U);
    const std::vector<double> points = RowsAt(*copy.spline, along);
    double largest = 0;
    for (size_t i = 0; i < points.size(); i += 2)
      largest = std::max(largest, std::hypot(points[i] - exact[i], points[i + 1] - exact[i + 1]));
    EXPECT_NEAR(largest, published, 0.01 * published);
    EXPECT_GE(copy.max_error, largest);
    EXPECT_LE(copy.max_error, 1.03 * largest);
  }
}

}  // namespace
}  // namespace batten::test
