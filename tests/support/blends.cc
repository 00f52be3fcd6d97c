#include "tests/support/blends.h"

#include <cmath>

#include "server/geometry/blending/hermite.h"

namespace batten::test {
namespace {

std::vector<double> RandomNumbers(Random& random, size_t count, double low, double high) {
  std::vector<double> numbers(count);
  for (double& number : numbers) number = random.Real(low, high);
  return numbers;
}

}  // namespace

BFunctionSpec RandomFunction(Random& random, bool smooth) {
  BFunctionSpec spec{static_cast<BFunctionSpec::Kind>(random.Integer(0, 3))};
  if (spec.has_order()) spec.order = random.Integer(0, 4);
  if (spec.kind == BFunctionSpec::Kind::kExpoRational && random.Chance(0.6)) {
    spec.gamma = smooth ? 2 * random.Integer(0, 1) + 1 : random.Real(0.5, 3);
    spec.beta = random.Integer(1, 6) / 2.0;
    spec.lambda = random.Integer(3, 7) / 10.0;
  }
  return spec;
}

BlendingDefinition RandomBlending(Random& random, int parameters, int dimension,
                                  bool local_weights) {
  BlendingDefinition definition{.dimension = dimension};
  for (int i = 0; i < parameters; ++i) {
    BlendingAxis axis{{random.Real(-2, 2)}, random.Chance(0.4), RandomFunction(random)};
    for (int spans = random.Integer(1, 5 - parameters); spans > 0; --spans)
      axis.knots.push_back(axis.knots.back() + random.Real(0.5, 2));
    definition.axes.push_back(std::move(axis));
  }
  const bool weighted = random.Chance(0.5);
  local_weights = local_weights && random.Chance(0.3);
  definition.locals.resize(Product(definition.slot_counts()));
  for (Local& local : definition.locals) {
    if (parameters == 1 && random.Chance(0.3)) {
      local = Must(OsculatingArc(RandomNumbers(random, size_t{3} * dimension, 0.2, 1)));
    } else {
      for (int i = 0; i < parameters; ++i)
        local.degrees.push_back(random.Integer(1, parameters == 3 ? 2 : 3));
      const size_t points = Product(local.counts());
      local.control_points = RandomNumbers(random, points * dimension, -1, 1);
      if (weighted && random.Chance(0.5)) local.weights = RandomNumbers(random, points, 0.5, 2);
      if (local_weights && random.Chance(0.7))
        local.local_weights = RandomNumbers(random, points, 0.5, 2);
    }
    if (weighted) local.weight = random.Real(0.5, 2);
  }
  return definition;
}

BlendingDefinition RollingSheet(int knots) {
  BlendingAxis axis;
  std::vector<double> rows;
  for (int i = 0; i < knots; ++i) axis.knots.push_back(i / (knots - 1.0));
  for (const double u : axis.knots) {
    for (const double v : axis.knots) {
      const double z = 0.1 * std::sin(5 * u) * std::cos(4 * v);
      const double by_u = 0.5 * std::cos(5 * u) * std::cos(4 * v);
      const double by_v = -0.4 * std::sin(5 * u) * std::sin(4 * v);
      const double by_both = -2 * std::cos(5 * u) * std::sin(4 * v);
      rows.insert(rows.end(),
                  {u, v, z, 1, 0, by_u, 0, 1, by_v, 0, 0, -25 * z, 0, 0, by_both, 0, 0, -16 * z});
    }
  }
  return FromJets({axis, axis}, JetsFromRows(std::vector<size_t>(2, knots), 3, rows, 2, 2));
}

std::vector<double> RandomParameters(Random& random, const Patch& patch, int count) {
  std::vector<double> parameters;
  for (int i = 0; i < count; ++i) {
    for (const ParameterAxis& axis : patch.axes())
      parameters.push_back(axis.domain().At(random.Real(0, 1)));
    if (patch.triangular()) parameters.back() *= 1 - parameters.end()[-2];
  }
  return parameters;
}

std::vector<double> RowsAt(const Patch& patch, std::span<const double> parameters, int order,
                           Compute& compute) {
  const Buffer rows = Must(patch.EvaluatePoints(compute, parameters, order));
  return {rows.as<double>().begin(), rows.as<double>().end()};
}

double Mismatch(std::span<const double> a, std::span<const double> b) {
  if (a.size() != b.size() || a.empty()) return INFINITY;
  double difference = 0;
  double size = 1;
  for (size_t i = 0; i < a.size(); ++i) {
    if (!std::isfinite(a[i] - b[i])) return INFINITY;
    difference = std::max(difference, std::abs(a[i] - b[i]));
    size = std::max(size, std::abs(b[i]));
  }
  return difference / size;
}

std::pair<std::vector<double>, std::vector<uint32_t>> Octahedron() {
  return {{1, 0, 0, 0, 1, 0, -1, 0, 0, 0, -1, 0, 0, 0, 1, 0, 0, -1},
          {0, 1, 4, 1, 2, 4, 2, 3, 4, 3, 0, 4, 1, 0, 5, 2, 1, 5, 3, 2, 5, 0, 3, 5}};
}

}  // namespace batten::test
