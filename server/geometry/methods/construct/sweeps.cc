#include "server/geometry/methods/construct/sweeps.h"

#include <cmath>
#include <numbers>
#include <utility>

#include "server/geometry/core/differential.h"
#include "server/geometry/core/jacobian.h"
#include "server/geometry/fit/respan.h"

namespace batten::construct {
namespace {

// The points of a view in space, moved along its normal if it is a surface. It has no derivatives.
class MovedPatch final : public Patch {
 public:
  MovedPatch(Compute& compute, const Patch& patch, double distance)
      : view_(compute, patch), distance_(distance) {
    for (ParameterAxis axis : patch.axes()) {
      // The normal has one derivative less than the surface, and turns more often.
      if (distance != 0) axis.degree = std::max(2 * axis.degree, 4);
      axes_.push_back(std::move(axis));
    }
  }

  std::span<const ParameterAxis> axes() const override { return axes_; }
  int dimension() const override { return 3; }
  Box Bound(const Box& /*region*/) const override {
    const double reach = view_.magnitude() + std::abs(distance_);
    return {Interval{-reach, reach}, Interval{-reach, reach}, Interval{-reach, reach}};
  }

  absl::StatusOr<Buffer> EvaluateGrid(Compute& compute, GridValues grid, int order) const override {
    return EvaluatePoints(compute, GridParameters(view_.patch(), grid), order);
  }

  absl::StatusOr<Buffer> EvaluatePoints(Compute& compute, std::span<const double> points,
                                        int order) const override {
    if (order > 0) return absl::UnimplementedError("an offset has no derivatives");
    std::vector<Vec2> places(points.size() / axes_.size());
    for (size_t i = 0; i < places.size(); ++i)
      places[i] = view_.is_curve() ? Vec2(points[i], 0) : Vec2(&points[2 * i]);
    ASSIGN_OR_RETURN(const std::vector<Jet> jets, view_.Evaluate(places, distance_ != 0 ? 1 : 0));
    std::vector<Vec3> normals(places.size(), Vec3::Zero());
    if (distance_ != 0) {
      ASSIGN_OR_RETURN(normals, Normals(view_, places, jets));
    }
    Buffer rows = compute.Acquire<double>(3 * places.size());
    for (size_t i = 0; i < places.size(); ++i)
      Vec3::Map(&rows.as<double>()[3 * i]) = jets[i].point + distance_ * normals[i];
    return rows;
  }

 private:
  SpaceView view_;
  double distance_;
  std::vector<ParameterAxis> axes_;
};

absl::Status CheckSweptSize(double points) {
  if (points <= kMaxControlPoints) return absl::OkStatus();
  return TooLarge("the result would have %.0f control points; the limit is %d", points,
                  kMaxControlPoints);
}

absl::StatusOr<NurbsDefinition> Clamped(const NurbsDefinition& definition) {
  std::vector<NurbsAxis> axes;
  axes.reserve(definition.axes.size());
  for (const NurbsAxis& axis : definition.axes)
    axes.push_back(AxisWith(axis.degree, SmoothnessOf(axis)));
  ASSIGN_OR_RETURN(TensorArray net, Respan(HomogeneousNet(definition), definition.axes, axes));
  if (definition.dimension == 1) {
    // A parameter is the spline whose coefficients are the Greville points.
    Knots sites;
    for (const NurbsAxis& axis : axes) sites.push_back(GrevillePoints(axis));
    ForEachIndex(net.counts, [&](const GridIndex& index) {
      double* point = net.at(index);
      point[axes.size()] = point[0];
      for (size_t axis = 0; axis < axes.size(); ++axis)
        point[axis] = point[3] * sites[axis][index[axis]];
    });
  }
  return FromHomogeneous(std::move(axes), net);
}

// `sections` are homogeneous nets on `axes`: the control points along the new parameter.
NurbsDefinition Stack(std::vector<NurbsAxis> axes, NurbsAxis along,
                      std::span<const TensorArray> sections) {
  TensorArray net{.width = 4};
  for (size_t first = 0; first < sections[0].values.size(); first += 4) {
    Pace();
    for (const TensorArray& section : sections)
      std::copy_n(&section.values[first], 4, std::back_inserter(net.values));
  }
  axes.push_back(std::move(along));
  return FromHomogeneous(std::move(axes), net);
}

NurbsAxis StraightAxis() { return {1, {0, 0, 1, 1}}; }

TensorArray Transformed(TensorArray net, const Eigen::Matrix4d& matrix) {
  for (size_t first = 0; first < net.values.size(); first += 4) {
    auto point = Eigen::Vector4d::Map(&net.values[first]);
    point = (matrix * point).eval();
  }
  return net;
}

absl::Status CheckNoCrease(Compute& compute, const Patch& surface, double most_jump) {
  const SpaceView view(compute, surface);
  for (int axis = 0; axis < 2; ++axis) {
    for (const double crease : surface.axes()[axis].creases) {
      std::vector<Vec2> places;
      for (const double along : DenseLines(surface.axes()[1 - axis])) {
        for (const double at : {std::nextafter(crease, -HUGE_VAL), crease})
          places.push_back(axis == 0 ? Vec2(at, along) : Vec2(along, at));
      }
      ASSIGN_OR_RETURN(const std::vector<Jet> jets, view.Evaluate(places, 1));
      ASSIGN_OR_RETURN(const std::vector<Vec3> normals, Normals(view, places, jets));
      for (size_t i = 0; i < normals.size(); i += 2) {
        if ((normals[i] - normals[i + 1]).norm() > most_jump)
          return InvalidArgument(
              "it has a crease at %c = %g, where its offset would tear; extrude it instead",
              "uv"[axis], crease);
      }
    }
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Converted<Nurbs>> InSpace(Compute& compute, const Patch& patch, double tolerance,
                                         Job& job) {
  Converted<Nurbs> converted;
  const auto* nurbs = dynamic_cast<const Nurbs*>(&patch);
  // The graph of a ratio is of a higher degree than the ratio.
  const bool is_rational_graph = nurbs != nullptr && patch.dimension() == 1 &&
                                 RangeOf(nurbs->definition().weights).length() > 0;
  if (nurbs == nullptr || is_rational_graph) {
    const MovedPatch in_space(compute, patch, 0);
    ASSIGN_OR_RETURN(converted, ToNurbs(compute, in_space, {.tolerance = tolerance}, job));
    nurbs = converted.spline.get();
  }
  ASSIGN_OR_RETURN(NurbsDefinition clamped, Clamped(nurbs->definition()));
  ASSIGN_OR_RETURN(converted.spline, Nurbs::Create(std::move(clamped)));
  return converted;
}

absl::StatusOr<NurbsDefinition> Extrude(const NurbsDefinition& base, const Vec3& vector) {
  if (!vector.allFinite() || vector.isZero(0))
    return InvalidArgument("vector must be finite, and not 0");
  const TensorArray net = HomogeneousNet(base);
  return Stack(
      base.axes, StraightAxis(),
      std::array{net, Transformed(net, Eigen::Affine3d(Eigen::Translation3d(vector)).matrix())});
}

absl::StatusOr<NurbsDefinition> Rule(const NurbsDefinition& a, NurbsDefinition b) {
  if (a.axes.size() != b.axes.size())
    return InvalidArgument("one is a curve and the other a surface");
  std::vector<NurbsAxis> axes;
  double points = 2;
  for (size_t i = 0; i < a.axes.size(); ++i) {
    Smoothness both = SmoothnessOf(a.axes[i]);
    const Interval own{b.axes[i].knots.front(), b.axes[i].knots.back()};
    const Interval domain{a.axes[i].knots.front(), a.axes[i].knots.back()};
    // Knots that differ by rounding are taken as one.
    const double slack = 1e-14 * (domain.length() + std::abs(domain.min));
    for (double& knot : b.axes[i].knots) {
      knot = domain.At((knot - own.min) / own.length());
      const auto near = both.lower_bound(knot - slack);
      if (near != both.end() && near->first <= knot + slack) knot = near->first;
    }
    for (const auto& [knot, continuous] : SmoothnessOf(b.axes[i])) {
      int& least = both.try_emplace(knot, continuous).first->second;
      least = std::min(least, continuous);
    }
    axes.push_back(AxisWith(std::max(a.axes[i].degree, b.axes[i].degree), both));
    points *= static_cast<double>(axes.back().control_count());
  }
  RETURN_IF_ERROR(CheckSweptSize(points));
  ASSIGN_OR_RETURN(TensorArray first, Respan(HomogeneousNet(a), a.axes, axes));
  ASSIGN_OR_RETURN(const TensorArray second, Respan(HomogeneousNet(b), b.axes, axes));
  // Weights of unlike size would crowd the new parameter at one end.
  const double scale = first.values[3] / second.values[3];
  return Stack(
      std::move(axes), StraightAxis(),
      std::array{std::move(first), Transformed(second, scale * Eigen::Matrix4d::Identity())});
}

absl::StatusOr<NurbsDefinition> Revolve(const NurbsDefinition& base, const Vec3& centre,
                                        const Vec3& axis, double degrees) {
  if (!axis.allFinite() || axis.isZero(0) || !centre.allFinite())
    return InvalidArgument("axis and centre must be finite, and axis not 0");
  if (!(std::abs(degrees) <= 360) || degrees == 0)
    return InvalidArgument("angle is %g; it must be within 360 degrees, and not 0", degrees);
  const int arcs = static_cast<int>(std::ceil(std::abs(degrees) / 90));
  const double half_arc = degrees * std::numbers::pi / 360 / arcs;
  const TensorArray net = HomogeneousNet(base);
  RETURN_IF_ERROR(CheckSweptSize((2.0 * arcs + 1) * static_cast<double>(Product(net.counts))));
  const Vec3 unit = axis.stableNormalized();
  const Eigen::Matrix3d onto_axis = unit * unit.transpose();
  std::vector<TensorArray> sections;
  Smoothness joins;
  for (int i = 0; i <= 2 * arcs; ++i) {
    // An arc's middle point has the weight cos(half_arc), and lies further out by its inverse.
    const double weight = i % 2 == 0 ? 1 : std::cos(half_arc);
    const bool is_start = i == 0 || (i == 2 * arcs && std::abs(degrees) == 360);
    Eigen::Affine3d turn = Eigen::Affine3d::Identity();
    if (!is_start) {
      turn.linear() =
          onto_axis +
          (Eigen::AngleAxisd(i * half_arc, unit).toRotationMatrix() - onto_axis) / weight;
      turn.translation() = centre - turn.linear() * centre;
    }
    sections.push_back(Transformed(net, weight * turn.matrix()));
    if (i % 2 == 0) joins[0.5 * i / arcs] = 0;
  }
  return Stack(base.axes, AxisWith(2, joins), sections);
}

absl::StatusOr<Converted<Nurbs>> Offset(Compute& compute, const Patch& surface, double distance,
                                        double tolerance, Job& job) {
  RETURN_IF_ERROR(CheckNoCrease(compute, surface, tolerance / std::abs(distance)));
  ASSIGN_OR_RETURN(Converted<Nurbs> offset, ToNurbs(compute, MovedPatch(compute, surface, distance),
                                                    {.tolerance = tolerance}, job));
  ASSIGN_OR_RETURN(NurbsDefinition clamped, Clamped(offset.spline->definition()));
  ASSIGN_OR_RETURN(offset.spline, Nurbs::Create(std::move(clamped)));
  return offset;
}

}  // namespace batten::construct
