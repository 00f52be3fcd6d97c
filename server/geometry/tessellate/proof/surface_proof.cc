// Why the bound holds.
//
// Comparing each triangle with the surface at the same weights would be simpler. But uneven
// parameters slide those points apart along the surface, often by many times the true distance. So
// each side of the mesh gets a path in the parameters, which is free to bend and which both its
// triangles share. On the border, the path is the border. A triangle's three paths form a loop, and
// its region is what that winds around. Let S be the surface, and let d bound all of these:
//
//   (1) the distance from S to each triangle, over its region;
//   (2) the distance from S to each side, over its path;
//   (3) the distance from S to each vertex, at its parameters.
//
// Face to mesh. Inner paths are run once each way, so the loops add up to the border. The border
// winds around every point of the face, so some loop does too, and (1) applies. The regions may
// overlap or fold; nothing here needs them to tile the face.
//
// Mesh to face. Project S onto the plane of a triangle, and take a point x of the triangle. Move
// each point of the loop's image straight to its nearest point on its side, and the loop's corners
// to the vertices. That leaves the triangle's own outline, which winds once around x. So either the
// image passed over x on the way, and x is within d of the loop by (2) and (3). Or the image winds
// around x as well. Then some point of the region projects onto x, and is within d of it by (1).
//
// That point of S must belong to the face. It does if there are no trims, since the domain is
// convex and paths stay in it. Otherwise the loops' winding numbers sum to zero outside the face,
// so a region can reach there only where some ear turns clockwise. Around such ears, SpillGauge
// finds the parts that lie outside, and measures the points x that rely on them against the border
// instead.

#include "server/geometry/tessellate/proof/surface_proof.h"

#include <functional>
#include <utility>

#include "kernels/base/status.h"
#include "server/base/parallel.h"
#include "server/geometry/tessellate/criteria.h"
#include "server/geometry/tessellate/proof/ears.h"
#include "server/geometry/tessellate/proof/spill.h"

namespace batten::mesh {
namespace {

constexpr size_t kRoutesInTask = 512;
constexpr size_t kTrianglesInTask = 1024;

std::array<int, 2> EndsOf(int from, int to) { return {std::min(from, to), std::max(from, to)}; }

bool TurnsClockwise(const ParameterTriangle& ear) { return TurnOf(ear) < 0; }

}  // namespace

double WeighSamples(double sampled, double bound, double tolerance) {
  if (bound <= tolerance) return bound;
  const double excess = (kAtlasShare + kPrecisionShare) / kFineProof * tolerance;
  return std::clamp(sampled, bound - excess, bound);
}

std::vector<Vec2> PlainNodes(const ProofVertex& from, const ProofVertex& to) {
  std::vector<Vec2> nodes;
  for (const auto& [pole, other] : {std::pair(&from, &to), std::pair(&to, &from)}) {
    if (pole->collapsed_axis < 0) continue;
    nodes.push_back(pole->at);
    nodes.back()[pole->collapsed_axis] = other->at[pole->collapsed_axis];
  }
  return nodes;
}

SurfaceProof::SurfaceProof(Compute& compute, Atlas atlas, std::vector<BorderSide> border,
                           bool trimmed, double enough)
    : compute_(compute),
      atlas_(std::move(atlas)),
      border_(std::move(border)),
      trimmed_(trimmed),
      enough_(enough) {
  for (int i = 0; i < std::ssize(border_); ++i) {
    const BorderSide& side = border_[i];
    if (side.from == side.to) continue;
    Route& route = routes_[RouteOf(side.from, side.to)];
    if (route.border_sides++ == 0) route.first_side = i;
  }
}

int SurfaceProof::RouteOf(int from, int to) {
  const std::array ends = EndsOf(from, to);
  const auto [entry, added] = route_indices_.try_emplace(ends, routes_.size());
  if (added) routes_.push_back({ends});
  return entry->second;
}

absl::Status SurfaceProof::TraceNewRoutes(size_t first, Job& job) {
  // Paths keep a little further in, or the ears beside them would be hard to tell from the limit.
  const double enough = enough_ - 2 * kPrecisionShare * atlas_.distance();
  return ParallelBatches(routes_.size() - first, kRoutesInTask, [&](size_t begin, size_t end) {
    std::vector<Vec2> nodes;
    for (Route& route : std::span(routes_).subspan(first + begin, end - begin)) {
      const ProofVertex& from = vertices_[route.ends[0]];
      const ProofVertex& to = vertices_[route.ends[1]];
      const bool on_border = route.first_side >= 0;
      nodes = {from.at};
      std::ranges::copy(on_border ? border_[route.first_side].nodes : PlainNodes(from, to),
                        std::back_inserter(nodes));
      if (on_border && border_[route.first_side].from != route.ends[0])
        std::reverse(nodes.begin() + 1, nodes.end());
      nodes.push_back(to.at);
      route.path =
          (on_border ? FollowPath : SteerPath)(atlas_, nodes, from.point, to.point, enough);
      RETURN_IF_ERROR(route.path.nodes.size() > 16 ? job.Check() : absl::OkStatus());
    }
    return job.Check();
  });
}

void SurfaceProof::Append(int route, int from, std::vector<Vec2>& loop) const {
  const std::vector<Vec2>& nodes = routes_[route].path.nodes;
  loop.push_back(vertices_[from].at);
  if (from == routes_[route].ends[0]) {
    loop.insert(loop.end(), nodes.begin(), nodes.end());
  } else {
    loop.insert(loop.end(), nodes.rbegin(), nodes.rend());
  }
}

void SurfaceProof::RegionOf(size_t triangle, Region& region) const {
  region.loop.clear();
  for (int k = 0; k < 3; ++k) {
    region.target[k] = vertices_[triangles_[triangle][k]].point;
    Append(triangle_routes_[triangle][k], triangles_[triangle][k], region.loop);
  }
}

SurfaceProof::Region SurfaceProof::RegionOf(const BorderSide& side) {
  const Vec3& end = vertices_[side.to].point;
  Region region{{vertices_[side.from].at}, {vertices_[side.from].point, end, end}};
  region.loop.insert(region.loop.end(), side.nodes.begin(), side.nodes.end());
  if (side.from != side.to) Append(RouteOf(side.from, side.to), side.to, region.loop);
  return region;
}

absl::Status SurfaceProof::JudgeTriangles(std::span<const int> fresh, Job& job) {
  return ParallelBatches(fresh.size(), kTrianglesInTask, [&](size_t begin, size_t end) {
    std::vector<kernels::Claim> claims;
    std::vector<int> owners;
    Region region;
    std::vector<ParameterTriangle> ears;
    for (const int triangle : fresh.subspan(begin, end - begin)) {
      RegionOf(triangle, region);
      ears.clear();
      CutEars(region.loop, ears);
      records_[triangle] = {.folds = std::ranges::any_of(ears, TurnsClockwise)};
      for (const ParameterTriangle& ear : ears)
        claims.push_back(atlas_.ClaimOf(ear, region.target, enough_));
      owners.resize(claims.size(), triangle);
      RETURN_IF_ERROR(ears.size() > 16 ? job.Check() : absl::OkStatus());
    }
    const absl::StatusOr<Buffer> verdicts = atlas_.table().Judge(compute_, claims);
    RETURN_IF_ERROR(verdicts.status());
    for (size_t i = 0; i < claims.size(); ++i)
      KeepWorse(records_[owners[i]].verdict, verdicts->as<kernels::Verdict>()[i]);
    return job.Check();
  });
}

BorderLine SurfaceProof::DrawBorder() const {
  std::vector<BorderLine::Segment> segments;
  for (const BorderSide& side : border_) {
    // A loop that runs the wrong way in the file runs as its triangles do.
    const auto route = route_indices_.find(EndsOf(side.from, side.to));
    const int balance = route == route_indices_.end() ? 0 : routes_[route->second].balance;
    const int sign = balance * (side.to - side.from) < 0 ? -1 : 1;
    Vec2 last = vertices_[side.from].at;
    for (const Vec2& node : side.nodes)
      segments.push_back({{std::exchange(last, node), node}, sign});
    segments.push_back({{last, vertices_[side.to].at}, sign});
  }
  return {atlas_, std::move(segments)};
}

absl::StatusOr<double> SurfaceProof::BoundSpills(std::span<const Region> strips, double enough,
                                                 Job& job) const {
  std::vector<ParameterTriangle> ears;
  Region region;
  for (const Region& strip : strips) CutEars(strip.loop, ears);
  for (size_t triangle = 0; triangle < triangles_.size(); ++triangle) {
    if (!records_[triangle].folds) continue;
    RETURN_IF_ERROR(job.Check());
    RegionOf(triangle, region);
    CutEars(region.loop, ears);
  }
  std::erase_if(ears, std::not_fn(TurnsClockwise));
  if (ears.empty()) return 0;

  const BorderLine border = DrawBorder();
  std::vector<Box3> boxes;
  for (const ParameterTriangle& ear : ears) {
    RETURN_IF_ERROR(job.Check());
    if (MaySpill(border, ear)) boxes.push_back(BoxAround(ear));
  }
  if (boxes.empty()) return 0;

  const BoxTree spills(boxes);
  SpillGauge gauge(atlas_, border, enough, job);
  const auto add = [&](const ParameterTriangle& part, int side) {
    return spills.AnyMeets(BoxAround(part)) ? gauge.Add(part, region.target, side)
                                            : absl::OkStatus();
  };
  // A strip's segment is near the border by (2), so only triangles can be far from the face.
  for (size_t triangle = 0; triangle < triangles_.size(); ++triangle) {
    RegionOf(triangle, region);
    if (!spills.AnyMeets(BoxAround(region.loop))) continue;
    ears.clear();
    CutEars(region.loop, ears);
    for (const ParameterTriangle& ear : ears) RETURN_IF_ERROR(add(ear, -1));
    for (int k = 0; k < 3; ++k) {
      const int route = triangle_routes_[triangle][k];
      if (routes_[route].first_side >= 0) continue;
      std::vector<Vec2> nodes;
      Append(route, triangles_[triangle][k], nodes);
      nodes.push_back(vertices_[triangles_[triangle][(k + 1) % 3]].at);
      for (size_t i = 1; i < nodes.size(); ++i)
        RETURN_IF_ERROR(add({nodes[i - 1], nodes[i], nodes[i]}, k));
    }
  }
  return gauge.bound();
}

absl::StatusOr<SurfaceProof::Outcome> SurfaceProof::Prove(
    std::span<const ProofVertex> vertices, std::span<const std::array<int, 3>> triangles,
    Job& job) {
  const size_t traced = offsets_.empty() ? 0 : routes_.size();
  for (ProofVertex vertex : vertices.subspan(vertices_.size())) {
    // Rounding may have put it past the atlas. Any parameters will do, since (3) is measured.
    vertex.at = atlas_.Clamp(vertex.at);
    offsets_.push_back(atlas_.BoundDistance(vertex.at, vertex.point));
    vertices_.push_back(vertex);
  }
  route_indices_.reserve(3 * triangles.size() / 2 + border_.size());
  triangles_.resize(triangles.size(), {-1, -1, -1});
  triangle_routes_.resize(triangles.size());
  records_.resize(triangles.size());
  std::vector<int> fresh;
  for (int i = 0; i < std::ssize(triangles); ++i) {
    if (std::exchange(triangles_[i], triangles[i]) == triangles[i]) continue;
    fresh.push_back(i);
    for (int k = 0; k < 3; ++k)
      triangle_routes_[i][k] = RouteOf(triangles[i][k], triangles[i][(k + 1) % 3]);
  }
  for (Route& route : routes_) route.balance = 0;
  for (size_t i = 0; i < triangles.size(); ++i) {
    for (int k = 0; k < 3; ++k) {
      const int step = triangles[i][(k + 1) % 3] - triangles[i][k];
      routes_[triangle_routes_[i][k]].balance += std::clamp(step, -1, 1);
    }
  }
  if (std::ranges::any_of(routes_, [](const Route& route) {
        return std::abs(route.balance) != route.border_sides % 2;
      })) {
    return absl::UnimplementedError("its triangles do not span its trim loops");
  }
  RETURN_IF_ERROR(TraceNewRoutes(traced, job));
  RETURN_IF_ERROR(JudgeTriangles(fresh, job));

  // What no refinement changes.
  Outcome outcome;
  std::vector<Region> strips;
  for (int i = 0; i < std::ssize(border_); ++i) {
    const BorderSide& side = border_[i];
    outcome.bound = std::max(outcome.bound, offsets_[side.from]);
    if (side.from != side.to) {
      const Route& route = routes_[RouteOf(side.from, side.to)];
      outcome.bound = std::max(outcome.bound, route.path.verdict.bound);
      if (route.first_side == i) continue;
    }
    const Region& strip = strips.emplace_back(RegionOf(side));
    std::vector<ParameterTriangle> parts;
    CutEars(strip.loop, parts);
    for (size_t k = 1; k < strip.loop.size(); ++k)
      parts.push_back({strip.loop[k - 1], strip.loop[k], strip.loop[k]});
    for (const ParameterTriangle& part : parts)
      outcome.bound = std::max(outcome.bound, atlas_.Judge(part, strip.target, enough_).bound);
  }

  for (int i = 0; i < std::ssize(triangles); ++i) {
    kernels::Verdict worst = records_[i].verdict;
    double fixed = 0;
    for (int k = 0; k < 3; ++k) {
      const Route& route = routes_[triangle_routes_[i][k]];
      KeepWorse(worst, route.path.verdict);
      fixed = std::max(
          {fixed, offsets_[triangles[i][k]], route.first_side >= 0 ? route.path.verdict.bound : 0});
    }
    outcome.bound = std::max({outcome.bound, worst.bound, fixed});
    if (worst.bound >
        std::max(enough_, fixed + (kAtlasShare + kPrecisionShare) * atlas_.distance()))
      outcome.failures.push_back({i, worst.bound, Vec2(worst.at.data())});
  }
  if (trimmed_) {
    ASSIGN_OR_RETURN(const double spill,
                     BoundSpills(strips, std::max(enough_, outcome.bound), job));
    outcome.bound = std::max(outcome.bound, spill);
  }
  return outcome;
}

}  // namespace batten::mesh
