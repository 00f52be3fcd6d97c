#include "server/operations/query/graph_measures.h"

#include "server/base/parallel.h"
#include "server/geometry/core/quadrature.h"
#include "server/geometry/query/compare/difference.h"
#include "server/geometry/query/measure/extrema.h"
#include "server/operations/methods/inputs.h"

namespace batten::operations {
namespace {

void TakeExtremum(const query::Extremum& found, int patch, int parameters, double sign,
                  v1::GraphPoint& point) {
  if (std::isnan(found.value) ||
      (!point.at().empty() && sign * found.value <= sign * point.value()))
    return;
  point.set_value(found.value);
  point.set_patch(patch);
  point.mutable_at()->Assign(found.at.begin(), found.at.begin() + parameters);
}

absl::Status AddRoots(Compute& compute, const query::Figure& graphs, v1::Measures& measures) {
  for (int patch = 0; patch < std::ssize(graphs.patches); ++patch) {
    const Interval range = graphs.patches[patch]->Bound(graphs.patches[patch]->domain())[0];
    if (range.min == 0 && range.max == 0) {
      measures.add_assumptions(
          absl::StrFormat("patch %d is 0 throughout, so its roots are not listed", patch));
      continue;
    }
    if (!range.Contains(0)) continue;
    ASSIGN_OR_RETURN(const std::vector<double> roots,
                     query::RootsOf(compute, *graphs.patches[patch]));
    for (const double root : roots) {
      v1::GraphPoint& point = *measures.add_roots();
      point.add_at(root);
      point.set_patch(patch);
    }
  }
  return absl::OkStatus();
}

// By a Gauss rule of `extra` more nodes than a polynomial of its degree needs.
absl::StatusOr<double> IntegralOfField(Compute& compute, const Patch& field, int extra) {
  Knots lines(3);
  std::array<Eigen::VectorXd, 3> weights;
  for (int axis = 0; axis < 3; ++axis) {
    const std::vector<double>& breaks = field.axes()[axis].breaks;
    const std::vector<QuadratureNode> nodes =
        GaussLegendre(field.axes()[axis].degree / 2 + 1 + extra);
    weights[axis].resize((std::ssize(breaks) - 1) * std::ssize(nodes));
    for (size_t i = 1; i < breaks.size(); ++i) {
      for (const auto& [at, weight] : nodes) {
        weights[axis][std::ssize(lines[axis])] = weight * (breaks[i] - breaks[i - 1]);
        lines[axis].push_back(std::lerp(breaks[i - 1], breaks[i], at));
      }
    }
  }
  Eigen::VectorXd slices(weights[0].size());
  RETURN_IF_ERROR(ParallelFor(lines[0].size(), [&](size_t i) -> absl::Status {
    ASSIGN_OR_RETURN(const Buffer rows,
                     EvaluateWhole(compute, field, {{lines[0][i]}, lines[1], lines[2]}, 0));
    slices[static_cast<Eigen::Index>(i)] = weights[2].dot(
        Eigen::MatrixXd::Map(rows.as<double>().data(), weights[2].size(), weights[1].size()) *
        weights[1]);
    return absl::OkStatus();
  }));
  return weights[0].dot(slices);
}

}  // namespace

bool IsOfGraphs(const query::Figure& figure) {
  return !figure.patches.empty() && std::ranges::all_of(figure.patches, [&](const auto& patch) {
    return patch->dimension() == 1 && patch->parameters() == figure.patches[0]->parameters();
  });
}

absl::Status AddExtremaAndRoots(Compute& compute, const query::Figure& graphs,
                                v1::Measures& measures, Job& job) {
  job.Report("searching", 0);
  for (int id = 0; id < std::ssize(graphs.patches); ++id) {
    const std::shared_ptr<const Patch> patch =
        graphs.ground() != nullptr ? query::HeightsOf(graphs) : graphs.patches[id];
    Box region = patch->domain();
    Knots lattice;
    if (graphs.cells) {
      region = {patch->Reach(0), patch->Reach(1)};
      ASSIGN_OR_RETURN(lattice, query::LatticeOf(graphs, region));
    }
    ASSIGN_OR_RETURN(const query::Extrema extrema,
                     query::FindExtrema(compute, *patch, region, lattice));
    TakeExtremum(extrema[0][0], id, patch->parameters(), -1, *measures.mutable_min());
    TakeExtremum(extrema[0][1], id, patch->parameters(), 1, *measures.mutable_max());
  }
  return graphs.patches[0]->parameters() == 1 ? AddRoots(compute, graphs, measures)
                                              : absl::OkStatus();
}

absl::Status AddFieldIntegral(Compute& compute, const Patches& fields, double tolerance,
                              v1::Measures& measures) {
  constexpr int kMostExtraNodes = 32;
  for (const auto& field : fields) {
    ASSIGN_OR_RETURN(double integral, IntegralOfField(compute, *field, 0));
    const std::optional<PolynomialForm> form = field->Polynomials();
    double error = 0;
    for (int extra = 2; extra <= kMostExtraNodes && (!form || form->denominator); extra *= 2) {
      ASSIGN_OR_RETURN(const double finer, IntegralOfField(compute, *field, extra));
      error = std::abs(finer - std::exchange(integral, finer));
      if (error <= tolerance * std::abs(integral)) break;
    }
    measures.set_integral(measures.integral() + integral);
    measures.set_integral_error(measures.integral_error() + error);
  }
  return absl::OkStatus();
}

absl::Status MeasureGround(Compute& compute, const query::Figure& ground, double tolerance,
                           v1::Measures& measures, Job& job) {
  const std::shared_ptr<const Patch> heights = query::HeightsOf(ground);
  Box box = {heights->Reach(0), heights->Reach(1)};
  ASSIGN_OR_RETURN(const Knots lattice, query::LatticeOf(ground, box));
  ASSIGN_OR_RETURN(const query::GroundSums sums,
                   query::SumGround(compute, *heights, lattice, {}, true, tolerance, job));
  if (!(sums.area > 0)) return absl::FailedPreconditionError("the model has no data");
  measures.set_area(sums.area);
  measures.set_area_error(sums.area_error);
  measures.set_plan_area(sums.plan);
  measures.set_integral(sums.above - sums.below);
  measures.set_integral_error(2 * sums.volume_error);
  measures.set_volume_reason("it is an open surface; its integral is the volume above height 0");
  SetPoint(sums.moments / sums.area, *measures.mutable_centroid());
  RETURN_IF_ERROR(AddExtremaAndRoots(compute, ground, measures, job));
  box[2] = {measures.min().value(), measures.max().value()};
  SetBounds(query::ToBox3(box), measures);
  return absl::OkStatus();
}

void SetBounds(const Box3& box, v1::Measures& measures) {
  for (int k = 0; k < 3 && !box.isEmpty(); ++k)
    SetInterval({box.min()[k] + 0.0, box.max()[k] + 0.0}, *measures.add_bounds());
}

}  // namespace batten::operations
