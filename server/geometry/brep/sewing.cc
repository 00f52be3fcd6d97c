#include "server/geometry/brep/sewing.h"

#include <tuple>
#include <utility>

#include "server/base/parallel.h"
#include "server/geometry/brep/edge_profile.h"
#include "server/geometry/brep/shells.h"
#include "server/geometry/core/box_tree.h"
#include "server/geometry/core/disjoint_sets.h"
#include "server/geometry/core/nearest_point.h"

namespace batten::brep {
namespace {

// Of the diagonal: the least default, and the most that one poor edge raises the others' to.
constexpr double kDefaultShare = 1e-4;
constexpr double kBorrowedShare = 1e-3;
// A trim that turns by more than about 30 degrees has a corner.
constexpr double kCornerCosine = 0.86;
// Close pairs are settled first, so that a narrow face is not bridged by its neighbours.
constexpr std::array kRounds = {1e-3, 0.03, 0.25, 1.0};

// A stretch of an open edge, which runs with it.
struct Piece {
  // At each end: the curve's parameter, the point and the vertex.
  std::array<double, 2> t{};
  std::array<Vec3, 2> points;
  std::array<int, 2> vertices{};
  // Once it is sewn: the new edge, whether it runs against that, and its stations.
  int edge = -1;
  bool opposed = false;
  std::vector<double> stations;

  bool free() const { return edge < 0; }
  Interval range() const { return {std::min(t[0], t[1]), std::max(t[0], t[1])}; }
  double At(double fraction) const { return std::lerp(t[0], t[1], fraction); }
};

struct OpenEdge {
  Use use;
  int part = 0;
  double stated = 0;
  double tolerance = 0;
  std::vector<std::pair<double, Vec3>> samples;
  Eigen::AlignedBox3d box;
  std::vector<int> neighbours;
  std::vector<Piece> pieces;
};

struct Match {
  double distance = 0;
  // Edges, and their pieces.
  std::array<int, 2> edges{};
  std::array<size_t, 2> pieces{};
  bool opposed = false;
};

class Sewer {
 public:
  Sewer(Definition& model, const Geometry& geometry, int vertices)
      : model_(model), geometry_(geometry), vertices_(vertices) {}

  // Returns whether anything was sewn.
  absl::StatusOr<bool> Run(std::optional<double> tolerance, Job& job) {
    RETURN_IF_ERROR(FindOpenEdges(job));
    SetTolerances(tolerance);
    for (OpenEdge& open : open_) CutAtCorners(open);
    RETURN_IF_ERROR(FindNeighbours(job));
    const size_t before = model_.edges.size();
    for (const double share : kRounds) {
      RETURN_IF_ERROR(Pair(share, job));
      RETURN_IF_ERROR(CutAtEnds(share, job));
      RETURN_IF_ERROR(Pair(share, job));
    }
    if (model_.edges.size() == before) return false;
    Rewrite();
    return true;
  }

 private:
  absl::Status FindOpenEdges(Job& job) {
    for (const Use& use : geometry_.uses()) {
      if (geometry_.UsesOfEdge(use.trim->edge).size() == 1)
        open_.push_back({use, model_.PartOf(use.face), model_.edges[use.trim->edge].tolerance});
    }
    return ParallelFor(open_.size(), [&](size_t i) {
      OpenEdge& open = open_[i];
      const Trim& trim = *open.use.trim;
      double sag = 0;
      for (const Probe& probe : EdgeProfile::Of(model_, geometry_, trim.edge).probes) {
        open.samples.emplace_back(trim.ParameterAt(probe.fraction), probe.point);
        open.box.extend(probe.point);
        sag = std::max<double>(sag, probe.root_sag * probe.root_sag);
      }
      open.box = Widened(open.box, sag);
      open.pieces.push_back({{trim.stations.front(), trim.stations.back()},
                             {open.samples.front().second, open.samples.back().second},
                             {model_.edges[trim.edge].start, model_.edges[trim.edge].end}});
      return open.box.sizes().allFinite()
                 ? job.Check()
                 : InvalidArgument("faces[%d] leaves the range of numbers", open.use.face);
    });
  }

  void SetTolerances(std::optional<double> tolerance) {
    std::vector<Eigen::AlignedBox3d> boxes(model_.parts.size());
    std::vector<double> stated(model_.parts.size());
    for (const OpenEdge& open : open_) {
      boxes[open.part].extend(open.box);
      stated[open.part] = std::max(stated[open.part], open.stated);
    }
    for (OpenEdge& open : open_) {
      const double diagonal = boxes[open.part].diagonal().norm();
      open.tolerance = tolerance.value_or(
          std::max({kDefaultShare * diagonal, 2 * open.stated,
                    std::min(2 * stated[open.part], kBorrowedShare * diagonal)}));
      open.box = Widened(open.box, open.tolerance);
    }
  }

  // Part by part, since parts are never sewn to each other but often lie about the same origin.
  absl::Status FindNeighbours(Job& job) {
    std::ranges::stable_sort(open_, {}, &OpenEdge::part);
    std::vector<Box3> boxes;
    for (int first = 0, end = 0; first < std::ssize(open_); first = end) {
      boxes.clear();
      for (; end < std::ssize(open_) && open_[end].part == open_[first].part; ++end)
        boxes.push_back(open_[end].box);
      const BoxTree tree(boxes);
      for (int i = first; i < end; ++i) {
        RETURN_IF_ERROR(job.Check());
        for (const int other : tree.Meeting(open_[i].box)) {
          if (first + other != i) open_[i].neighbours.push_back(first + other);
        }
      }
    }
    return absl::OkStatus();
  }

  double Reach(const OpenEdge& open, int other) const {
    return std::max(open.tolerance, open_[other].tolerance);
  }

  TrimPoint Project(const OpenEdge& open, const Piece& piece, const Vec3& target) const {
    const Interval range = piece.range();
    const RoughFoot rough = NearestOnPolyline(
        open.samples.size(), [&](size_t i) -> const auto& { return open.samples[i]; }, range,
        target);
    const TrimPoint found =
        geometry_.Approach(open.use, geometry_.Follow(open.use, rough.t), target, 2 * rough.step);
    return range.Contains(found.t) ? found : geometry_.Follow(open.use, range.Clamp(found.t));
  }

  // Sets the distance and direction of a match, and returns whether it holds.
  bool Compare(double tolerance, Match& match) const {
    const auto edge = [&](int side) -> const OpenEdge& { return open_[match.edges[side]]; };
    const auto piece = [&](int side) -> const Piece& {
      return edge(side).pieces[match.pieces[side]];
    };
    const auto ends_apart = [&](bool opposed) {
      return std::max((piece(0).points[0] - piece(1).points[opposed ? 1 : 0]).norm(),
                      (piece(0).points[1] - piece(1).points[opposed ? 0 : 1]).norm());
    };
    if (std::min(ends_apart(false), ends_apart(true)) > 2 * tolerance) return false;
    double length = 0;
    double advance = 0;
    for (const int side : {0, 1}) {
      Vec3 last = piece(side).points[0];
      for (int k = 1; k < 8; ++k) {
        const TrimPoint own = geometry_.Follow(edge(side).use, piece(side).At(k / 8.0));
        const TrimPoint other = Project(edge(1 - side), piece(1 - side), own.point);
        match.distance = std::max(match.distance, (other.point - own.point).norm());
        if (match.distance > tolerance) return false;
        length += (own.point - std::exchange(last, own.point)).norm() / 2;
        advance += own.tangent.normalized().dot(other.tangent.normalized());
        // A face meets itself only across a seam.
        const int face = edge(0).use.face;
        if (k == 4 && face == edge(1).use.face &&
            (geometry_.PointAt(face, (own.at + other.at) / 2) - own.point).norm() < 2 * tolerance)
          return false;
      }
    }
    match.opposed = advance * (piece(0).t[1] - piece(0).t[0]) * (piece(1).t[1] - piece(1).t[0]) < 0;
    const double ends = ends_apart(match.opposed);
    match.distance += ends / 2;
    return ends <= 2 * tolerance && ends < length;
  }

  absl::Status Pair(double share, Job& job) {
    std::vector<std::vector<Match>> found(open_.size());
    RETURN_IF_ERROR(ParallelFor(open_.size(), [&](size_t index) {
      const OpenEdge& open = open_[index];
      for (size_t i = 0; i < open.pieces.size(); ++i) {
        if (!open.pieces[i].free()) continue;
        for (const int other : open.neighbours) {
          for (size_t k = 0; std::cmp_greater(other, index) && k < open_[other].pieces.size();
               ++k) {
            Match match{0, {static_cast<int>(index), other}, {i, k}};
            if (open_[other].pieces[k].free() && Compare(share * Reach(open, other), match))
              found[index].push_back(match);
          }
        }
      }
      return job.Check();
    }));
    std::vector<Match> matches;
    for (const std::vector<Match>& some : found)
      matches.insert(matches.end(), some.begin(), some.end());
    std::ranges::stable_sort(matches, {}, &Match::distance);
    for (const Match& match : matches) Join(match);
    return absl::OkStatus();
  }

  void Join(const Match& match) {
    OpenEdge& leader = open_[match.edges[0]];
    OpenEdge& follower = open_[match.edges[1]];
    Piece& first = leader.pieces[match.pieces[0]];
    Piece& second = follower.pieces[match.pieces[1]];
    if (!first.free() || !second.free()) return;
    first.edge = second.edge = static_cast<int>(model_.edges.size());
    model_.edges.push_back(
        {first.vertices[0], first.vertices[1], std::max(leader.stated, follower.stated)});
    second.opposed = match.opposed;
    const int start = match.opposed ? 1 : 0;
    vertices_.Join(first.vertices[0], second.vertices[start]);
    vertices_.Join(first.vertices[1], second.vertices[1 - start]);
    const double end = second.t[1 - start];
    const int steps = std::clamp(static_cast<int>(leader.samples.size()), 16, 128);
    second.stations = {second.t[start]};
    for (int k = 1; k < steps; ++k) {
      const Vec3 point = geometry_.Follow(leader.use, first.At(1.0 * k / steps)).point;
      const auto [low, high] = std::minmax(second.stations.back(), end);
      second.stations.push_back(std::clamp(Project(follower, second, point).t, low, high));
    }
    second.stations.push_back(end);
  }

  void Split(OpenEdge& open, std::vector<Piece>::iterator piece, const TrimPoint& at) {
    Piece front = *piece;
    front.t[1] = piece->t[0] = at.t;
    front.points[1] = piece->points[0] = at.point;
    front.vertices[1] = piece->vertices[0] = vertices_.Add();
    open.pieces.insert(piece, std::move(front));
  }

  void CutAt(OpenEdge& open, const Vec3& point, double tolerance) {
    if (open.box.exteriorDistance(point) > tolerance) return;
    for (auto piece = open.pieces.begin(); piece != open.pieces.end(); ++piece) {
      if (!piece->free() || (piece->points[0] - point).norm() <= 2 * tolerance ||
          (piece->points[1] - point).norm() <= 2 * tolerance)
        continue;
      const TrimPoint found = Project(open, *piece, point);
      if ((found.point - point).norm() > tolerance || found.t == piece->t[0] ||
          found.t == piece->t[1])
        continue;
      Split(open, piece, found);
      return;
    }
  }

  // One trim may run round several sides of a face, each with another neighbour.
  void CutAtCorners(OpenEdge& open) {
    const Trim& trim = *open.use.trim;
    if (trim.curve.nurbs.axes.empty()) return;
    const NurbsAxis& axis = trim.curve.nurbs.axes[0];
    const double step = 1e-9 * open.pieces[0].range().length();
    for (size_t i = 0; i + axis.degree <= axis.knots.size(); ++i) {
      const double knot = axis.knots[i];
      if (knot != axis.knots[i + axis.degree - 1]) continue;
      // Knots rise, so what is left to cut is at one end.
      const auto piece =
          open.pieces[0].t[0] < open.pieces[0].t[1] ? open.pieces.end() - 1 : open.pieces.begin();
      if (!piece->range().Contains(knot - 1e3 * step) ||
          !piece->range().Contains(knot + 1e3 * step))
        continue;
      const auto tangent = [&](double t) {
        return geometry_.Follow(open.use, t).tangent.normalized().eval();
      };
      const TrimPoint corner = geometry_.Follow(open.use, knot);
      if (tangent(knot - step).dot(tangent(knot + step)) < kCornerCosine &&
          std::min((corner.point - piece->points[0]).norm(),
                   (corner.point - piece->points[1]).norm()) > 2 * open.tolerance)
        Split(open, piece, corner);
    }
  }

  absl::Status CutAtEnds(double share, Job& job) {
    for (OpenEdge& open : open_) {
      RETURN_IF_ERROR(job.Check());
      if (std::ranges::none_of(open.pieces, &Piece::free)) continue;
      for (const int other : open.neighbours) {
        for (const Piece& piece : open_[other].pieces) {
          for (size_t end = 0; piece.free() && end < 2; ++end)
            CutAt(open, piece.points[end], share * Reach(open, other));
        }
      }
    }
    return absl::OkStatus();
  }

  // The trims that replace an open edge's, in the order of its loop.
  Loop TrimsOf(OpenEdge& open) {
    const Trim& old = *open.use.trim;
    Loop trims;
    for (Piece& piece : open.pieces) {
      if (piece.free()) {
        piece.edge = static_cast<int>(model_.edges.size());
        model_.edges.push_back({piece.vertices[0], piece.vertices[1], open.stated});
        const Vec3 middle = geometry_.Follow(open.use, piece.At(0.5)).point;
        // What is left of a gap between longer edges closes with them.
        if ((middle - piece.points[0]).norm() + (middle - piece.points[1]).norm() <= open.tolerance)
          vertices_.Join(piece.vertices[0], piece.vertices[1]);
      }
      if (piece.stations.empty()) piece.stations = {piece.t[0], piece.t[1]};
      trims.push_back(
          {piece.edge, old.reversed != piece.opposed, old.curve, std::move(piece.stations)});
    }
    if (old.reversed) std::ranges::reverse(trims);
    return trims;
  }

  void Rewrite() {
    std::vector<Loop> replacements(model_.edges.size());
    for (OpenEdge& open : open_) replacements[open.use.trim->edge] = TrimsOf(open);
    std::vector<int> numbers(model_.edges.size(), -1);
    std::vector<Edge> used;
    for (Face& face : model_.faces) {
      for (Loop& loop : face.loops) {
        for (Trim& trim : std::exchange(loop, {})) {
          if (replacements[trim.edge].empty())
            loop.push_back(std::move(trim));
          else
            std::ranges::move(replacements[trim.edge], std::back_inserter(loop));
        }
        for (Trim& trim : loop) {
          const Edge& edge = model_.edges[trim.edge];
          if (numbers[trim.edge] < 0) {
            numbers[trim.edge] = static_cast<int>(used.size());
            used.push_back({vertices_.Find(edge.start), vertices_.Find(edge.end), edge.tolerance});
          }
          trim.edge = numbers[trim.edge];
        }
      }
    }
    model_.edges = std::move(used);
  }

  Definition& model_;
  const Geometry& geometry_;
  DisjointSets vertices_;
  std::vector<OpenEdge> open_;
};

}  // namespace

absl::Status CheckSewTolerance(std::optional<double> tolerance) {
  if (!tolerance || Interval{0, kLargest}.Contains(*tolerance)) return absl::OkStatus();
  return InvalidArgument("sew_tolerance is %g; it must be finite, from 0", *tolerance);
}

absl::Status Sew(Definition& model, std::optional<double> tolerance, Job& job) {
  RETURN_IF_ERROR(CheckSewTolerance(tolerance));
  ASSIGN_OR_RETURN(const int vertices, Normalize(model));
  if (tolerance == 0) return TurnSolidsOutward(model);
  ASSIGN_OR_RETURN(const Geometry geometry, Geometry::Create(model));
  std::vector<bool> open_shells(model.shells.size());
  for (const Use& use : geometry.uses()) {
    if (geometry.UsesOfEdge(use.trim->edge).size() == 1)
      open_shells[model.faces[use.face].shell] = true;
  }
  job.Report("sewing", 0);
  ASSIGN_OR_RETURN(const bool sewn, Sewer(model, geometry, vertices).Run(tolerance, job));
  if (sewn) RETURN_IF_ERROR(RebuildShells(model, open_shells));
  return TurnSolidsOutward(model);
}

}  // namespace batten::brep
