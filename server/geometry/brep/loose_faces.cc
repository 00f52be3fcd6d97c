#include "server/geometry/brep/loose_faces.h"

#include <utility>

#include "server/geometry/brep/face_profile.h"

namespace batten::brep {
namespace {

// Of the face's size.
constexpr double kCollapsedShare = 1e-7;

// Sets each trim's direction so that it starts where the one before ends.
void Chain(const Geometry& geometry, const Use* uses, Loop& loop) {
  if (loop.size() < 2) return;
  const auto end_of = [&](size_t i, bool last) {
    return geometry.ParametersAt(uses[i], loop[i].ParameterAt(last ? 1 : 0));
  };
  const auto to_second = [&](bool last) {
    return std::min((end_of(0, last) - end_of(1, false)).norm(),
                    (end_of(0, last) - end_of(1, true)).norm());
  };
  loop[0].reversed = to_second(false) < to_second(true);
  for (size_t i = 1; i < loop.size(); ++i) {
    const Vec2 reached = end_of(i - 1, !loop[i - 1].reversed);
    loop[i].reversed = (end_of(i, true) - reached).norm() < (end_of(i, false) - reached).norm();
  }
}

// For each loop, whether it has the face on its right.
std::vector<bool> FindBackwardLoops(const std::vector<Ring>& rings) {
  std::vector<double> areas;
  std::ranges::transform(rings, std::back_inserter(areas), AreaOf);
  std::vector<bool> backward;
  for (size_t i = 0; i < rings.size(); ++i) {
    bool hole = false;
    for (size_t k = 0; k < rings.size(); ++k) {
      if (std::abs(areas[k]) <= std::abs(areas[i])) continue;
      // A hole may touch the loop around it.
      int inside = 0;
      for (size_t fifth = 0; fifth < 5; ++fifth)
        inside += Encloses({&rings[k], 1}, rings[i][fifth * rings[i].size() / 5]) ? 1 : 0;
      hole = hole != (inside > 2);
    }
    backward.push_back(hole != (areas[i] < 0));
  }
  return backward;
}

// The size of each trim's box in space.
std::vector<double> ExtentsOf(const Geometry& geometry, int face) {
  std::vector<double> extents;
  for (const Use& use : geometry.UsesOf(face)) {
    Eigen::AlignedBox3d box;
    for (int k = 0; k <= 7; ++k)
      box.extend(geometry.Follow(use, use.trim->ParameterAt(k / 7.0)).point);
    extents.push_back(box.diagonal().norm());
  }
  return extents;
}

}  // namespace

Trim WholeTrim(NurbsDefinition curve) {
  Trim trim{.curve = Shape::Spline(std::move(curve))};
  trim.stations = {trim.curve.domain(0).min, trim.curve.domain(0).max};
  return trim;
}

Loop RectangleLoop(const Interval& u, const Interval& v) {
  const std::array corners = {Vec2(u.min, v.min), Vec2(u.max, v.min), Vec2(u.max, v.max),
                              Vec2(u.min, v.max)};
  Loop loop;
  for (size_t i = 0; i < 4; ++i)
    loop.push_back({.curve = Shape::Segment(corners[i], corners[(i + 1) % 4]), .stations = {0, 1}});
  return loop;
}

Face WholeFace(NurbsDefinition surface) {
  Face face{.surface = Shape::Spline(std::move(surface))};
  face.loops = {RectangleLoop(face.surface.domain(0), face.surface.domain(1))};
  return face;
}

absl::StatusOr<Definition> FromLooseFaces(std::vector<Face> faces, double tolerance) {
  // Until the trims have their own edges, they all use one.
  Definition model{.faces = std::move(faces), .edges = {{}}};
  RETURN_IF_ERROR(Normalize(model).status());
  ASSIGN_OR_RETURN(const Geometry geometry, Geometry::Create(model));
  model.edges.clear();
  for (int index = 0; index < std::ssize(model.faces); ++index) {
    Face& face = model.faces[index];
    if (!face.defect.empty()) continue;
    const Use* uses = geometry.UsesOf(index).data();
    for (Loop& loop : face.loops) Chain(geometry, std::exchange(uses, uses + loop.size()), loop);
    const std::vector<bool> backward = FindBackwardLoops(RingsOf(model, geometry, index));
    const std::vector<double> extents = ExtentsOf(geometry, index);
    const double least = kCollapsedShare * std::ranges::max(extents);
    auto extent = extents.begin();
    for (size_t i = 0; i < face.loops.size(); ++i) {
      Loop kept;
      for (Trim& trim : face.loops[i]) {
        trim.reversed = trim.reversed != backward[i];
        if (*extent++ > least) kept.push_back(std::move(trim));
      }
      if (backward[i]) std::ranges::reverse(kept);
      const auto first = static_cast<int>(model.edges.size());
      for (Trim& trim : kept) {
        const int from = trim.edge = static_cast<int>(model.edges.size());
        const int to = &trim == &kept.back() ? first : from + 1;
        model.edges.push_back({trim.reversed ? to : from, trim.reversed ? from : to, tolerance});
      }
      face.loops[i] = std::move(kept);
    }
    std::erase_if(face.loops, [](const Loop& loop) { return loop.empty(); });
    if (face.loops.empty()) face.defect = "its border is a single point";
  }
  return model;
}

}  // namespace batten::brep
