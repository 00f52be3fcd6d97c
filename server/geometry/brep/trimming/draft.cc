#include "server/geometry/brep/trimming/draft.h"

namespace batten::brep {
namespace {

// Of a trim's range: the least that each part keeps.
constexpr double kLeastPart = 1e-9;

// The parameter at which a trim is nearest to a point, from the fraction where it should be.
double ParameterNear(const SurfaceInverse& surface, const Trim& trim, double fraction,
                     const Vec3& point) {
  const ShapeView curve(trim.curve);
  const Interval range = trim.range();
  const FootRules rules{.range = {Interval{range.At(kLeastPart), range.At(1 - kLeastPart)}},
                        .reach = {range.length(), 1},
                        .negligible = 1e-9 * surface.size()};
  FootSearch search(point, {rules.range[0].Clamp(trim.ParameterAt(fraction)), 0}, rules);
  for (bool goes_on = true; goes_on;) {
    const auto [at, heading] = curve.CurveAt(search.next().x());
    const Jet jet = surface.At(at.head<2>());
    goes_on = search.Advance(jet.point, jet.du * heading.x() + jet.dv * heading.y());
  }
  return search.foot().at.x();
}

// The part of a side between two fractions of its edge, where its curve has the parameters `ends`.
Side PartOf(Side side, const Interval& fractions, const Interval& ends) {
  const Trim whole{.stations = side.trim.stations};
  const Interval range{std::min(ends.min, ends.max), std::max(ends.min, ends.max)};
  std::vector<double>& stations = side.trim.stations;
  for (size_t k = 0; k < stations.size(); ++k)
    stations[k] = range.Clamp(whole.ParameterAt(
        fractions.At(static_cast<double>(k) / static_cast<double>(stations.size() - 1))));
  stations.front() = ends.min;
  stations.back() = ends.max;
  side.Draw();
  return side;
}

}  // namespace

int Draft::AddEdge(const Edge& edge, int face) {
  edges.push_back(edge);
  users.push_back({face});
  return static_cast<int>(edges.size()) - 1;
}

void Draft::Divide(int face, const Side& side, double t) {
  const int edge = side.trim.edge;
  const double fraction = side.trim.FractionAt(t);
  const Vec3 point =
      faces[face].surface().At(ShapeView(side.trim.curve).PointAt(t).head<2>()).point;
  const int vertex = AddVertex();
  const int rest = AddEdge({vertex, edges[edge].end, edges[edge].tolerance}, face);
  edges[edge].end = vertex;
  users[rest] = users[edge];
  for (const int user : users[edge]) {
    for (Circuit& circuit : faces[user].circuits) {
      for (auto each = circuit.sides.begin(); each != circuit.sides.end(); ++each) {
        if (each->trim.edge != edge) continue;
        const std::vector<double>& stations = each->trim.stations;
        const double own = ParameterNear(faces[user].surface(), each->trim, fraction, point);
        std::array parts = {PartOf(*each, {0, fraction}, {stations.front(), own}),
                            PartOf(*each, {fraction, 1}, {own, stations.back()})};
        parts[0].poles[1] = parts[1].poles[0] = nullptr;
        parts[1].trim.edge = rest;
        if (each->trim.reversed) std::swap(parts[0], parts[1]);
        *each = std::move(parts[0]);
        each = circuit.sides.insert(each + 1, std::move(parts[1]));
      }
    }
  }
}

}  // namespace batten::brep
