#include "server/geometry/brep/geometry.h"

#include <utility>

#include "server/geometry/core/nearest_point.h"

namespace batten::brep {
namespace {

// Of numbers in the table: 1 GiB.
constexpr size_t kMaxTableSize = size_t{1} << 27;
constexpr size_t kMostKnots = 2000;

kernels::Padded Pad(const Vec3& vector) { return {vector.x(), vector.y(), vector.z(), 0}; }

// About the room that a shape takes in a table.
size_t MostNumbers(const Shape& shape) {
  size_t count = shape.kind == ShapeKind::kLine ? 12 : 20;
  for (const NurbsAxis& axis : shape.nurbs.axes) count += 8 + axis.knots.size() * (axis.degree + 4);
  count += shape.nurbs.control_points.size() / std::max(shape.nurbs.dimension, 1) * 4;
  return shape.profile.empty() ? count : count + MostNumbers(shape.profile[0]);
}

}  // namespace

kernels::ShapeId AddShape(const Shape& shape, kernels::ShapeTable::Builder& builder) {
  if (!shape.is_spline()) {
    const kernels::ShapeId id = builder.AddAnalytic(
        shape.kind, {Pad(shape.origin), Pad(shape.x), Pad(shape.y), Pad(shape.z)},
        {shape.a, shape.b});
    if (shape.is_swept()) AddShape(shape.profile[0], builder);
    return id;
  }
  const NurbsDefinition open = Unwrapped(shape.nurbs);
  std::vector<kernels::ShapeTable::Builder::Basis> bases;
  bases.reserve(open.axes.size());
  for (const NurbsAxis& axis : open.axes) bases.push_back({axis.degree, axis.knots});
  return builder.AddSpline(bases, HomogeneousPoints(open));
}

absl::StatusOr<Geometry> Geometry::Create(const Definition& definition) {
  Geometry geometry;
  kernels::ShapeTable::Builder builder;
  size_t numbers = builder.size();
  size_t uses = 0;
  for (const Face& face : definition.faces) {
    numbers += MostNumbers(face.surface);
    for (const Loop& loop : face.loops) {
      uses += loop.size();
      for (const Trim& trim : loop) numbers += MostNumbers(trim.curve);
    }
  }
  // Growing would need the room twice over.
  builder.Reserve(std::min(numbers, kMaxTableSize));
  geometry.uses_.reserve(uses);
  geometry.edge_uses_.resize(definition.edges.size());
  for (const Face& face : definition.faces) {
    const auto index = static_cast<int>(geometry.surfaces_.size());
    geometry.surfaces_.push_back(AddShape(face.surface, builder));
    geometry.first_uses_.push_back(static_cast<int>(geometry.uses_.size()));
    for (const Loop& loop : face.loops) {
      for (const Trim& trim : loop) {
        geometry.edge_uses_[trim.edge].push_back(static_cast<int>(geometry.uses_.size()));
        geometry.uses_.push_back({index, &trim, AddShape(trim.curve, builder)});
        if (builder.size() > kMaxTableSize)
          return TooLarge("faces: their curves and surfaces would take over 1 GiB");
      }
    }
  }
  geometry.first_uses_.push_back(static_cast<int>(geometry.uses_.size()));
  geometry.table_ = kernels::ShapeTable(std::move(builder));
  return geometry;
}

Jet Geometry::Evaluate(int face, const Vec2& at, bool second) const {
  const auto rows = table_.Surface(surfaces_[face], at.x(), at.y(), second);
  Jet jet;
  size_t row = 0;
  for (Vec3* member : {&jet.point, &jet.du, &jet.dv, &jet.duu, &jet.duv, &jet.dvv})
    *member = Vec3(rows[row++].data());
  return jet;
}

Vec2 Geometry::ParametersAt(const Use& use, double t) const {
  return Vec2(table_.Curve(use.curve, t)[0].data());
}

TrimPoint Geometry::Follow(const Use& use, double t) const {
  const auto curve = table_.Curve(use.curve, t);
  const Vec2 at(curve[0].data());
  const Jet jet = Evaluate(use.face, at);
  return {t, at, jet.point, jet.du * curve[1][0] + jet.dv * curve[1][1], jet.du.cross(jet.dv)};
}

TrimPoint Geometry::Approach(const Use& use, TrimPoint start, const Vec3& target,
                             double reach) const {
  const Interval range = use.trim->range();
  // Only the distance matters, and this finds it to 0.05%.
  const FootRules rules{
      .range = {Interval{range.Clamp(start.t - reach), range.Clamp(start.t + reach)}},
      .reach = {range.length(), 1},
      .settle = 0.03,
      .most_evaluations = 12};
  FootSearch search(target, {start.t, 0}, rules);
  for (TrimPoint trial = start;; trial = Follow(use, search.next().x())) {
    const bool goes_on = search.Advance(trial.point, trial.tangent);
    if (search.foot().at.x() == trial.t) start = trial;
    if (!goes_on) return start;
  }
}

std::vector<double> Geometry::Landmarks(const Use& use) const {
  const Interval range = use.trim->range();
  std::vector<double> knots = table_.KnotsBetween(use.curve, 0, range.min, range.max, kMostKnots);
  knots.push_back(range.max);
  const bool straight = use.trim->curve.kind == ShapeKind::kLine;
  const int pieces = straight ? 1 : std::max(2, static_cast<int>(8 / knots.size()));
  std::vector<double> marks = {range.min};
  Vec2 from = ParametersAt(use, range.min);
  for (const double knot : knots) {
    const Interval span{marks.back(), knot};
    for (int piece = 1; piece <= pieces; ++piece) {
      const Interval step{marks.back(), span.At(static_cast<double>(piece) / pieces)};
      const Vec2 to = ParametersAt(use, step.max);
      const auto first = std::ssize(marks);
      for (int axis = 0; axis < 2 && marks.size() < 8 * kMostKnots; ++axis) {
        // A trim that runs along a knot line crosses it only by rounding.
        if (std::abs(to[axis] - from[axis]) < 1e-9 * (to - from).norm()) continue;
        double last = std::min(from[axis], to[axis]);
        for (const double line : table_.KnotsBetween(surfaces_[use.face], axis, last,
                                                     std::max(from[axis], to[axis]), kMostKnots)) {
          marks.push_back(step.At((line - from[axis]) / (to[axis] - from[axis])));
          if (straight)
            marks.push_back(step.At(((line + last) / 2 - from[axis]) / (to[axis] - from[axis])));
          last = line;
        }
      }
      std::sort(marks.begin() + first, marks.end());
      marks.push_back(step.max);
      from = to;
    }
  }
  if (use.trim->stations.front() > use.trim->stations.back()) std::ranges::reverse(marks);
  return marks;
}

}  // namespace batten::brep
