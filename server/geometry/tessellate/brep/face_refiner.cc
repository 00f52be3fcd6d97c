#include "server/geometry/tessellate/brep/face_refiner.h"

#include <numeric>
#include <utility>

#include "server/geometry/tessellate/flip_rule.h"
#include "server/geometry/tessellate/lattice_delaunay.h"

namespace batten::mesh {
namespace {

constexpr int kMostRounds = 200;
// A new point this near a side, as a weight, goes on it.
constexpr double kSnap = 0.12;
// A triangle that is almost a line on the chart may look fine in space, but cannot be split.
constexpr double kLeastShare = 1e-4;
// Of the way to the middle of the face, for a normal where the surface has none.
constexpr double kNudge = 1e-6;

}  // namespace

FaceRefiner::FaceRefiner(const brep::Brep& model, int face, const Criteria& criteria,
                         Outline outline)
    : model_(model),
      face_(face),
      profile_(model.faces()[face]),
      criteria_(CriteriaOf(model, face, criteria)),
      least_cosine_(std::cos(criteria.angle)),
      chart_(profile_),
      widest_(profile_.widest),
      outline_(std::move(outline)) {
  vertices_.reserve(outline_.points.size());
  // Points that only the sliver has are not on the chart.
  outline_.places.resize(outline_.points.size());
  for (size_t i = 0; i < outline_.points.size(); ++i)
    Complete(vertices_.emplace_back(Vertex{outline_.points[i], outline_.places[i]}), true);
  if (outline_.mesh.triangles) triangles_ = *std::move(outline_.mesh.triangles);
  done_ = triangles_.triangle_count() == 0 || (is_flat() && !criteria_.limits_shapes());
  if (done_) return;
  for (const PolygonSide& side : outline_.sides)
    widest_ = widest_.cwiseMax(1.01 * Step(vertices_[side.from], vertices_[side.to]).cwiseAbs());
  unfoldings_ = 20 + std::ssize(vertices_);
  FlipAll();
  FenceClusters();
}

size_t FaceRefiner::triangle_count() const {
  return triangles_.triangle_count() + outline_.sliver.size();
}

double FaceRefiner::error() const {
  return std::max(outline_.sliver_error, errors_.empty() ? 0 : std::ranges::max(errors_));
}

void FaceRefiner::Complete(Vertex& vertex, bool on_border) const {
  const brep::Shape& surface = model_.definition().faces[face_].surface;
  if (is_flat() && !criteria_.limits_shapes()) {
    vertex.normal = surface.x.cross(surface.y);
    return;
  }
  Jet jet = model_.geometry().Evaluate(face_, vertex.at, /*second=*/true);
  if (!on_border) vertex.point = jet.point;
  const Vec3 offset = vertex.point - jet.point;
  Vec3 normal = jet.du.cross(jet.dv);
  const double usual = profile_.speeds.prod();
  for (int step = 0; step < 4 && !(normal.squaredNorm() > 1e-14 * usual * usual); ++step) {
    const double nudge = kNudge * std::pow(30, step);
    jet = model_.geometry().Evaluate(
        face_, vertex.at + nudge * (profile_.parameters.center() - vertex.at), /*second=*/true);
    normal = jet.du.cross(jet.dv);
  }
  vertex.normal = normal.squaredNorm() > 0 ? normal.normalized() : Vec3::UnitZ();
  vertex.height = offset.dot(vertex.normal);
  vertex.gap = on_border ? offset.norm() : 0;
  vertex.metric = ErrorMetric(jet, vertex.normal, criteria_, profile_.bounds.diagonal().norm());
  if (criteria_.limits_shapes()) vertex.metric = ShapeMetric(jet, vertex.metric);
  if (vertex.is_pole || !vertex.metric.allFinite()) vertex.metric.setZero();
}

bool FaceRefiner::is_flat() const {
  return model_.definition().faces[face_].surface.kind == brep::ShapeKind::kPlane;
}

Vec3 FaceRefiner::ShapeMetric(const Jet& jet, const Vec3& of_error) const {
  Vec3 of_length(jet.du.squaredNorm(), jet.du.dot(jet.dv), jet.dv.squaredNorm());
  if (criteria_.least_corner > 0) return of_length;
  return of_error + of_length / (criteria_.longest_side * criteria_.longest_side);
}

Vec3 FaceRefiner::NormalFrom(const Vertex& vertex, const Vec2& other) const {
  if (!vertex.is_pole) return vertex.normal;
  const int axis = chart_.collapsed_axis();
  Vec2 at = vertex.at + 1e-4 * (other - vertex.at);
  at[axis] = other[axis];
  const Jet jet = model_.geometry().Evaluate(face_, at);
  const Vec3 normal = jet.du.cross(jet.dv);
  return normal.squaredNorm() > 0 ? normal.normalized() : vertex.normal;
}

Vec2 FaceRefiner::Step(const Vertex& a, const Vertex& b) const {
  Vec2 step = b.at - a.at;
  if (a.is_pole || b.is_pole) step[chart_.collapsed_axis()] = 0;
  return step;
}

double FaceRefiner::Cosine(const Vertex& a, const Vertex& b) const {
  const double cosine = NormalFrom(a, b.at).dot(NormalFrom(b, a.at));
  return cosine < least_cosine_ && profile_.HasCreaseBetween(a.at, b.at) ? 1 : cosine;
}

// The cosine of the angle between a triangle and the surface. Where that says nothing, as on a
// triangle that is no wider than the gaps or spans a large turn, it is 1.
double FaceRefiner::Alignment(const Vertex& a, const Vertex& b, const Vertex& c) const {
  Vec3 normal = Vec3::Zero();
  int count = 0;
  for (const Vertex* corner : {&a, &b, &c}) {
    if (corner->is_pole) continue;
    normal += corner->normal;
    ++count;
  }
  if (normal.squaredNorm() <= 0.6 * count * count) return 1;
  const Vec3 area = (b.point - a.point).cross(c.point - a.point);
  const double longest =
      std::max({(b.point - a.point).squaredNorm(), (c.point - b.point).squaredNorm(),
                (a.point - c.point).squaredNorm()});
  // A triangle without area counts as standing on edge.
  const double noise = 1e-12 * longest * longest;
  return area.dot(normal) /
         std::sqrt((area.squaredNorm() + noise) * normal.squaredNorm() + kSmallest);
}

double FaceRefiner::LimitOf(int triangle) const {
  double limit = criteria_.distance;
  for (const int corner : triangles_.corners(triangle))
    limit = std::max(limit, vertices_[corner].allowance);
  return limit / kernels::kGaugeMargin;
}

// The ends of an inner edge, then the corners on its left and right.
std::array<const FaceRefiner::Vertex*, 4> FaceRefiner::Quadrilateral(int edge) const {
  return {&vertices_[triangles_.From(edge)], &vertices_[triangles_.To(edge)],
          &vertices_[triangles_.Apex(edge)], &vertices_[triangles_.Apex(triangles_.Twin(edge))]};
}

std::array<double, 2> FaceRefiner::Shares(int edge) const {
  const auto [a, b, c, d] = Quadrilateral(edge);
  if (std::ranges::any_of(fences_,
                          [&, c = c, d = d](const Fence& fence) { return fence.Parts(*c, *d); }))
    return {0, -1};
  const int64_t left = Turn(a->place, b->place, c->place);
  const int64_t whole = left + Turn(b->place, a->place, d->place);
  const int64_t first = Turn(a->place, d->place, c->place);
  const double scale = 1 / static_cast<double>(whole);
  return {static_cast<double>(std::min(left, whole - left)) * scale,
          static_cast<double>(std::min(first, whole - first)) * scale};
}

bool FaceRefiner::ShouldFlip(int edge) const {
  if (triangles_.Twin(edge) == Triangulation::kBorder) return false;
  if (const auto [now, flipped] = Shares(edge); std::min(now, flipped) < kLeastShare)
    return flipped > now;
  const auto [a, b, c, d] = Quadrilateral(edge);
  if (a->is_pole || b->is_pole || c->is_pole || d->is_pole) {
    const auto load = [&](const Vertex& p, const Vertex& q) {
      const Vec2 step = Step(p, q);
      return std::max(MetricDot(p.metric, step, step), MetricDot(q.metric, step, step));
    };
    if (!(load(*c, *d) < 0.999 * load(*a, *b))) return false;
  } else if (!BreaksDelaunay(a->metric + b->metric + c->metric + d->metric, a->at, b->at, c->at,
                             d->at)) {
    return false;
  }
  const double after = std::min(Alignment(*a, *d, *c), Alignment(*d, *b, *c));
  return after >= kLeastAlignment || after > std::min(Alignment(*a, *b, *c), Alignment(*b, *a, *d));
}

// Lawson's flips. The metric varies, so they might go round in circles without a limit.
void FaceRefiner::FlipAll() {
  std::vector<int> changed;
  for (int sweep = 0; sweep < 100; ++sweep) {
    triangles_.TakeChanged(changed);
    if (changed.empty()) return;
    for (const int triangle : changed) {
      for (int edge = 3 * triangle; edge < 3 * triangle + 3; ++edge) {
        if ((sweep > 0 || triangles_.Twin(edge) > edge) && ShouldFlip(edge)) triangles_.Flip(edge);
      }
    }
  }
}

bool FaceRefiner::Unfold(int triangle) {
  const auto [i, j, k] = triangles_.corners(triangle);
  const double alignment = Alignment(vertices_[i], vertices_[j], vertices_[k]);
  if (alignment >= kLeastAlignment || unfoldings_ <= 0) return false;
  int longest = -1;
  double length = 0;
  for (int edge = 3 * triangle; edge < 3 * triangle + 3; ++edge) {
    if (triangles_.Twin(edge) == Triangulation::kBorder) continue;
    const auto [a, b, c, d] = Quadrilateral(edge);
    if (Shares(edge)[1] >= kLeastShare && Cosine(*c, *d) >= least_cosine_ &&
        std::min(Alignment(*a, *d, *c), Alignment(*d, *b, *c)) >= kLeastAlignment) {
      triangles_.Flip(edge);
      --unfoldings_;
      return true;
    }
    if (const double own = (b->point - a->point).norm(); own > length)
      std::tie(longest, length) = std::pair(edge % 3, own);
  }
  const Vec3& point = vertices_[i].point;
  const double area = (vertices_[j].point - point).cross(vertices_[k].point - point).norm();
  const double gap = std::max({vertices_[i].gap, vertices_[j].gap, vertices_[k].gap});
  if (length < 4 * criteria_.least_length || area < 4 * gap * length) return false;
  --unfoldings_;
  splits_.push_back({triangle, 1, (Vec3::Ones() - Vec3::Unit((longest + 2) % 3)) / 2});
  return true;
}

// For a side that is too long, turns too far, or could come round to its own start.
bool FaceRefiner::SplitForShape(int triangle) {
  int worst = -1;
  double most = 0;
  for (int edge = 3 * triangle; edge < 3 * triangle + 3; ++edge) {
    if (triangles_.Twin(edge) == Triangulation::kBorder) continue;
    const Vertex& a = vertices_[triangles_.From(edge)];
    const Vertex& b = vertices_[triangles_.To(edge)];
    const double width = Step(a, b).cwiseAbs().cwiseQuotient(widest_).maxCoeff();
    double excess = width > 1 ? 2 + width : 0;
    if (criteria_.limits_shapes() && (b.point - a.point).norm() > criteria_.longest_side)
      excess = std::max(excess, 2 + (b.point - a.point).norm() / criteria_.longest_side);
    if ((b.point - a.point).squaredNorm() > 4 * criteria_.least_length * criteria_.least_length)
      excess = std::max(excess, least_cosine_ - Cosine(a, b));
    if (excess > most) std::tie(worst, most) = std::pair(edge % 3, excess);
  }
  if (worst < 0) return false;
  splits_.push_back(
      {triangle, 1 + most / (1 - least_cosine_), (Vec3::Ones() - Vec3::Unit((worst + 2) % 3)) / 2});
  return true;
}

kernels::TriangleQuery FaceRefiner::QueryFor(int triangle) const {
  kernels::TriangleQuery query{static_cast<double>(model_.geometry().surface(face_)),
                               LimitOf(triangle)};
  const std::array<int, 3> corners = triangles_.corners(triangle);
  const int axis = chart_.collapsed_axis();
  for (int k = 0; k < 3; ++k) {
    const Vertex& vertex = vertices_[corners[k]];
    kernels::TriangleQuery::Corner& corner = query.corners[k];
    corner = {{vertex.point.x(), vertex.point.y(), vertex.point.z()},
              vertex.height,
              {vertex.at.x(), vertex.at.y()},
              {1, 1}};
    if (axis < 0) continue;
    corner.weights[axis] = vertex.is_pole ? 0 : chart_.WidthAt(vertex.at);
    if (vertex.is_pole) {
      corner.at[axis] =
          (vertices_[corners[(k + 1) % 3]].at + vertices_[corners[(k + 2) % 3]].at)[axis] / 2;
    }
  }
  return query;
}

void FaceRefiner::Ask(std::vector<kernels::TriangleQuery>& queries) {
  std::vector<int> changed = triangles_.TakeChanged();
  if (rounds_++ == 0) {
    changed.resize(triangles_.triangle_count());
    std::iota(changed.begin(), changed.end(), 0);
  }
  // The last round only measures.
  const bool last = rounds_ >= kMostRounds;
  asked_ = std::exchange(waiting_, {});
  for (const int triangle : changed) {
    if (last || !(triangles_.changed(triangle) || SplitForShape(triangle) || Unfold(triangle)))
      asked_.push_back(triangle);
  }
  if (criteria_.least_corner > 0 && !last)
    std::ranges::copy_if(asked_, std::back_inserter(sharp_),
                         [&](int triangle) { return IsSharp(triangle); });
  if (is_flat()) asked_.clear();
  for (const int triangle : asked_) queries.push_back(QueryFor(triangle));
}

void FaceRefiner::Refine(std::span<const kernels::TriangleReading>& readings) {
  errors_.resize(triangles_.triangle_count());
  const size_t for_shape = splits_.size();
  for (size_t i = 0; i < asked_.size(); ++i) {
    const auto& [distance, place] = readings[i];
    errors_[asked_[i]] = distance * kernels::kGaugeMargin;
    if (const double limit = LimitOf(asked_[i]); distance > limit)
      splits_.push_back(
          {asked_[i], distance / limit, {1 - place[0] - place[1], place[0], place[1]}});
  }
  readings = readings.subspan(asked_.size());
  for (size_t i = 0; i < for_shape; ++i) waiting_.push_back(splits_[i].triangle);
  if (rounds_ < kMostRounds) {
    std::ranges::sort(splits_, [](const Split& p, const Split& q) {
      return std::pair(-p.urgency, p.triangle) < std::pair(-q.urgency, q.triangle);
    });
    for (const Split& split : splits_) {
      if (!triangles_.changed(split.triangle)) Insert(split);
    }
    for (const int triangle : std::exchange(sharp_, {})) {
      if (!triangles_.changed(triangle)) Blunt(triangle);
    }
  }
  splits_.clear();
  std::erase_if(waiting_, [&](int triangle) { return triangles_.changed(triangle); });
  done_ = rounds_ >= kMostRounds || (waiting_.empty() && !triangles_.any_changed());
}

void FaceRefiner::Insert(const Split& split) {
  const int triangle = split.triangle;
  const std::array<int, 3> corners = triangles_.corners(triangle);
  Vec3 weights = split.weights.cwiseMax(0);
  int least = 0;
  const bool near_side = weights.minCoeff(&least) < kSnap;
  const int side = 3 * triangle + (least + 1) % 3;
  const bool on_side = near_side && triangles_.Twin(side) != Triangulation::kBorder;
  if (near_side && !on_side) {
    // Points beside the border cannot mend an error that is the border's own.
    const Vec3& from = vertices_[triangles_.From(side)].point;
    const Vec3& to = vertices_[triangles_.To(side)].point;
    if (DistanceToSegment(vertices_[corners[least]].point, from, to) < criteria_.distance / 2 ||
        (weights[least] < 0.01 && split.urgency < 1.02))
      return;
  }
  weights = weights.cwiseMax(on_side ? 0.05 : 2 * kSnap * (near_side ? 1 : 0));
  if (on_side) weights[least] = 0;
  Vec2 exact = Vec2::Zero();
  double longest = 0;
  for (int k = 0; k < 3; ++k) {
    exact += weights[k] / weights.sum() * Chart::Exact(vertices_[corners[k]].place);
    longest = std::max(
        longest, (vertices_[corners[k]].point - vertices_[corners[(k + 1) % 3]].point).norm());
  }
  // Only a narrow feature can stand tall over a tiny triangle.
  if (longest < criteria_.least_length && rounds_ > 3 && fences_.empty()) return;
  if (!InsertAt(Chart::Round(exact), side, on_side, /*may_flip=*/true) && !fences_.empty())
    SplitAnyLongSide(triangle, longest);
}

bool FaceRefiner::InsertAt(const LatticePoint& place, int edge, bool on_edge, bool may_flip) {
  Vertex vertex{{.identity = -1 - std::ssize(vertices_)}, place};
  const auto faces = [&](int own) {
    return Turn(vertices_[triangles_.From(own)].place, vertices_[triangles_.To(own)].place,
                vertex.place) > 0;
  };
  const auto faces_others = [&](int own) {
    return faces(Triangulation::Next(own)) && faces(Triangulation::Previous(own));
  };
  if (!faces_others(edge) || !(on_edge ? faces_others(triangles_.Twin(edge)) : faces(edge)))
    return false;
  vertex.at = chart_.ParametersAt(vertex.place);
  Complete(vertex, false);
  if (!vertex.point.allFinite()) return false;
  const auto index = static_cast<int>(vertices_.size());
  vertices_.push_back(vertex);
  const auto should_flip = [&](int own) { return may_flip && ShouldFlip(own); };
  if (on_edge) {
    triangles_.SplitEdge(edge, index, should_flip);
  } else {
    triangles_.SplitTriangle(edge / 3, index, should_flip);
  }
  return true;
}

std::vector<ProofVertex> FaceRefiner::ProofVertices() const {
  std::vector<ProofVertex> vertices;
  vertices.reserve(vertices_.size());
  for (const Vertex& vertex : vertices_)
    vertices.push_back({vertex.at, vertex.point, vertex.is_pole ? chart_.collapsed_axis() : -1});
  return vertices;
}

std::vector<std::array<int, 3>> FaceRefiner::Triangles() const {
  std::vector<std::array<int, 3>> triangles(triangles_.triangle_count());
  for (int i = 0; i < std::ssize(triangles); ++i) triangles[i] = triangles_.corners(i);
  triangles.insert(triangles.end(), outline_.sliver.begin(), outline_.sliver.end());
  return triangles;
}

std::vector<SurfaceProof::Failure> FaceRefiner::Mendable(
    std::vector<SurfaceProof::Failure> failures) const {
  if (is_flat()) return {};
  std::erase_if(failures, [&](const SurfaceProof::Failure& failure) {
    if (failure.triangle >= triangles_.triangle_count()) return true;
    const double allowance = LimitOf(failure.triangle) * kernels::kGaugeMargin;
    return allowance > criteria_.tolerance() && failure.bound * kProvedShare <= allowance;
  });
  return failures;
}

void FaceRefiner::Mend(std::span<const SurfaceProof::Failure> failures) {
  for (const auto& [triangle, bound, at] : failures) {
    if (triangles_.changed(triangle)) continue;
    const LatticePoint place = chart_.Place(at, /*is_pole=*/false);
    const std::array<int, 3> corners = triangles_.corners(triangle);
    Vec3 weights;
    for (int k = 0; k < 3; ++k) {
      weights[k] = static_cast<double>(std::max<int64_t>(
          Turn(vertices_[corners[(k + 1) % 3]].place, vertices_[corners[(k + 2) % 3]].place, place),
          1));
    }
    Insert({triangle, bound / criteria_.distance, weights / weights.sum()});
  }
  // The last round only measures, and the new triangles need one.
  rounds_ = std::min(rounds_, kMostRounds - 1);
  done_ = !triangles_.any_changed();
}

FaceRefiner::Result FaceRefiner::Finish() const {
  Result result{.mesh = {.patch = face_}, .error = error()};
  Mesh& mesh = result.mesh;
  const bool reversed = model_.definition().faces[face_].reversed;
  mesh.positions.reserve(3 * vertices_.size());
  mesh.normals.reserve(3 * vertices_.size());
  mesh.parameters.reserve(2 * vertices_.size());
  mesh.indices.reserve(3 * triangle_count());
  const auto add = [&](const Vec3& point, const Vec3& normal, const Vec2& at) {
    for (int k = 0; k < 3; ++k) {
      mesh.positions.push_back(point[k]);
      mesh.normals.push_back(reversed ? -normal[k] : normal[k]);
    }
    mesh.parameters.insert(mesh.parameters.end(), {at.x(), at.y()});
    return static_cast<int>(mesh.vertex_count()) - 1;
  };
  std::vector<int> numbers(vertices_.size(), -1);
  double cosine = 1;
  const auto emit = [&](std::array<int, 3> corners) {
    if (reversed) std::swap(corners[1], corners[2]);
    const auto corner = [&](int k) -> const Vertex& { return vertices_[corners[k % 3]]; };
    for (int k = 0; k < 3; ++k) {
      if (corner(k).identity == corner(k + 1).identity) return;
    }
    for (int k = 0; k < 3; ++k) {
      const Vertex& vertex = corner(k);
      int& number = numbers[corners[k]];
      if (vertex.is_pole) {
        const Vec2 towards = (corner(k + 1).at + corner(k + 2).at) / 2;
        Vec2 at = vertex.at;
        at[chart_.collapsed_axis()] = towards[chart_.collapsed_axis()];
        number = add(vertex.point, NormalFrom(vertex, towards), at);
      } else if (number < 0) {
        number = add(vertex.point, vertex.normal, vertex.at);
      }
      mesh.indices.push_back(number);
      cosine = std::min(cosine, Cosine(vertex, corner(k + 1)));
    }
  };
  for (int triangle = 0; triangle < triangles_.triangle_count(); ++triangle)
    emit(triangles_.corners(triangle));
  for (const std::array<int, 3>& corners : outline_.sliver) emit(corners);
  result.angle = std::acos(std::max(cosine, -1.0));
  return result;
}

}  // namespace batten::mesh
