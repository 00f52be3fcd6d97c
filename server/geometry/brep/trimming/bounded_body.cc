#include "server/geometry/brep/trimming/bounded_body.h"

#include <map>

#include "kernels/base/job.h"
#include "server/base/parallel.h"
#include "server/geometry/brep/trimming/circuits.h"
#include "server/geometry/brep/trimming/projection.h"
#include "server/geometry/brep/trimming/seams.h"
#include "server/geometry/core/disjoint_sets.h"

namespace batten::brep {
namespace {

constexpr size_t kEdgesInBatch = 128;
constexpr size_t kFacesInBatch = 8;
// Of the body's size: an edge that is shorter is a point.
constexpr double kLeastLength = 1e-12;
// An edge that is further from its face than both these shares, of the face's size and the body's,
// does not belong to it as it was read.
constexpr double kMostGapInFace = 0.02;
constexpr double kMostGapInBody = 1e-3;
// Some systems let one vertex stand for the ends of edges that stop well short of it.
constexpr double kVertexLeniency = 10;
// Of an edge's length: a pole that is nearer to its end counts as there.
constexpr double kEndShare = 2e-3;

class Trimmer {
 public:
  explicit Trimmer(BoundedBody body) : body_(std::move(body)), joined_(body_.vertices.size()) {}

  absl::StatusOr<Definition> Run() {
    RETURN_IF_ERROR(FindCourses());
    draft_.faces.resize(body_.faces.size());
    RETURN_IF_ERROR(ForEachFace([&](int face) { return Survey(face); }));
    DivideAtPoles();
    NoteUsers();
    needs_seams_.resize(body_.faces.size());
    RETURN_IF_ERROR(ForEachFace([&](int face) { return ProjectLoops(face); }));
    for (int face = 0; face < std::ssize(body_.faces); ++face) {
      if (needs_seams_[face] != 0) RETURN_IF_ERROR(About(face, AddSeams(draft_, face)));
    }
    RETURN_IF_ERROR(ForEachFace([&](int face) {
      Draft::Face& own = draft_.faces[face];
      if (own.circuits.empty()) return absl::UnimplementedError("it has no border");
      return Arrange(own.surface(), own.circuits);
    }));
    Definition model = Finish();
    RETURN_IF_ERROR(CheckShells(model));
    return model;
  }

 private:
  absl::Status About(int face, const absl::Status& status) const {
    return status.ok() ? status
                       : Within(absl::StrFormat("face #%d: ", body_.faces[face].label), status);
  }

  template <typename Work>
  absl::Status ForEachFace(Work work) {
    return ParallelBatches(body_.faces.size(), kFacesInBatch, [&](size_t first, size_t end) {
      for (auto face = static_cast<int>(first); std::cmp_less(face, end); ++face)
        RETURN_IF_ERROR(About(face, work(face)));
      return absl::OkStatus();
    });
  }

  // NOLINTBEGIN(bugprone-unchecked-optional-access): FindCourses sets them all.
  const Course& course(int edge) const { return courses_[edge].value(); }
  Course& course(int edge) { return courses_[edge].value(); }
  // NOLINTEND(bugprone-unchecked-optional-access)

  absl::Status FindCourses() {
    courses_.resize(body_.edges.size());
    RETURN_IF_ERROR(ParallelBatches(courses_.size(), kEdgesInBatch, [&](size_t first, size_t end) {
      for (size_t i = first; i < end; ++i) {
        const SpaceEdge& edge = body_.edges[i];
        ASSIGN_OR_RETURN(courses_[i],
                         Course::Of(edge, body_.vertices[edge.start], body_.vertices[edge.end]));
      }
      return absl::OkStatus();
    }));
    Eigen::AlignedBox3d box;
    for (const Vec3& vertex : body_.vertices) box.extend(vertex);
    if (!box.isEmpty()) size_ = box.diagonal().norm();
    for (int i = 0; i < std::ssize(courses_); ++i) {
      const SpaceEdge& edge = body_.edges[i];
      size_ = std::max(size_, course(i).length / 4);
      draft_.edges.push_back({edge.start, edge.end, course(i).gap});
    }
    draft_.vertex_count = static_cast<int>(body_.vertices.size());
    return absl::OkStatus();
  }

  bool IsPoint(int edge) const { return course(edge).length <= kLeastLength * size_; }

  absl::Status Survey(int face) {
    BoundedFace& given = body_.faces[face];
    std::vector<Vec3> border;
    for (std::vector<EdgeUse>& loop : given.loops) {
      // Loops of the parameter plane have the face on their left as seen against Su x Sv.
      if (given.face.reversed) {
        std::ranges::reverse(loop);
        for (EdgeUse& use : loop) use.reversed = !use.reversed;
      }
      for (size_t i = 0; i < loop.size(); ++i) {
        const EdgeUse& next = loop[(i + 1) % loop.size()];
        if (EndOf(loop[i], true) != EndOf(next, false))
          return absl::UnimplementedError("a loop's edges do not share their vertices");
        for (const double fraction : {0.0, 0.3, 0.65, 1.0})
          border.push_back(course(loop[i].edge).PointAt(fraction));
      }
      std::erase_if(loop, [&](const EdgeUse& use) { return IsPoint(use.edge); });
    }
    std::erase_if(given.loops, [](const auto& loop) { return loop.empty(); });
    draft_.faces[face].inverse.emplace(given.face.surface, border);
    return absl::OkStatus();
  }

  int EndOf(const EdgeUse& use, bool last) const {
    return last != use.reversed ? body_.edges[use.edge].end : body_.edges[use.edge].start;
  }

  // A trim cannot pass through a pole, since one parameter jumps there.
  void DivideAtPoles() {
    std::map<int, std::vector<double>> cuts;
    for (size_t face = 0; face < body_.faces.size(); ++face) {
      const SurfaceInverse& surface = draft_.faces[face].surface();
      for (const Pole& pole : surface.poles()) {
        for (const std::vector<EdgeUse>& loop : body_.faces[face].loops) {
          for (const EdgeUse& use : loop) {
            if (const auto t = Passage(course(use.edge), surface, pole))
              cuts[use.edge].push_back(*t);
          }
        }
      }
    }
    // For each edge that is cut: its further parts, in order.
    std::map<int, std::vector<int>> parts;
    for (auto& [edge, values] : cuts) {
      const Course whole = course(edge);
      std::ranges::sort(values, {}, [&](double t) { return std::abs(t - whole.from); });
      int last = edge;
      for (const double t : values) {
        if (std::abs(t - course(last).from) < kEndShare * whole.range().length()) continue;
        Course rest = course(last);
        rest.from = course(last).to = t;
        courses_.emplace_back(std::move(rest));
        draft_.edges.push_back({draft_.AddVertex(), draft_.edges[last].end, whole.gap});
        draft_.edges[last].end = draft_.edges.back().start;
        parts[edge].push_back(last = static_cast<int>(courses_.size()) - 1);
      }
    }
    if (!parts.empty()) InsertParts(parts);
  }

  // The parameter at which a course passes through a pole between its ends.
  static std::optional<double> Passage(const Course& course, const SurfaceInverse& surface,
                                       const Pole& pole) {
    const double to_ends =
        std::min((course.PointAt(0) - pole.point).norm(), (course.PointAt(1) - pole.point).norm());
    if (to_ends > course.length) return std::nullopt;
    const double t = course.NearestTo(pole.point);
    const double share = (t - course.from) / (course.to - course.from);
    const double radius =
        std::min(PoleRadius(surface, pole, course.gap), kEndShare * course.length);
    if (share < kEndShare || share > 1 - kEndShare ||
        (course.curve.PointAt(t) - pole.point).norm() > radius)
      return std::nullopt;
    return t;
  }

  void InsertParts(const std::map<int, std::vector<int>>& parts) {
    for (BoundedFace& face : body_.faces) {
      for (std::vector<EdgeUse>& loop : face.loops) {
        for (const EdgeUse& use : std::exchange(loop, {})) {
          const auto first = std::ssize(loop);
          loop.push_back(use);
          if (const auto found = parts.find(use.edge); found != parts.end()) {
            for (const int part : found->second) loop.push_back({part, use.reversed});
          }
          if (use.reversed) std::reverse(loop.begin() + first, loop.end());
        }
      }
    }
  }

  void NoteUsers() {
    draft_.users.resize(draft_.edges.size());
    for (int face = 0; face < std::ssize(body_.faces); ++face) {
      for (const std::vector<EdgeUse>& loop : body_.faces[face].loops) {
        for (const EdgeUse& use : loop) {
          auto& users = draft_.users[use.edge];
          if (users.empty() || users.back() != face) users.push_back(face);
        }
      }
    }
    for (int edge = 0; edge < std::ssize(body_.edges); ++edge) {
      if (IsPoint(edge)) joined_.Join(body_.edges[edge].start, body_.edges[edge].end);
    }
  }

  absl::Status ProjectLoops(int face) {
    Draft::Face& own = draft_.faces[face];
    SurfaceInverse& surface = own.surface();
    const double widest =
        std::max({kMostGapInFace * surface.size(), kMostGapInBody * size_, body_.usual_gap});
    for (const std::vector<EdgeUse>& loop : body_.faces[face].loops) {
      Circuit& circuit = own.circuits.emplace_back();
      circuit.sides.reserve(loop.size());
      for (const EdgeUse& use : loop) {
        Pace(1000);
        ASSIGN_OR_RETURN(Side side, Project(course(use.edge), surface));
        if (const double gap = side.gap + course(use.edge).gap / kVertexLeniency; !(gap <= widest))
          return Error(absl::StatusCode::kUnimplemented,
                       "an edge is %.3g from its surface or vertex", gap);
        side.trim.edge = use.edge;
        side.trim.reversed = use.reversed;
        circuit.sides.push_back(std::move(side));
      }
      Chain(surface, circuit);
    }
    needs_seams_[face] = NeedsSeams(own) ? 1 : 0;
    return absl::OkStatus();
  }

  Definition Finish() {
    Definition model{.shells = std::move(body_.shells)};
    std::vector<int> numbers(draft_.edges.size(), -1);
    const auto vertex = [&](int own) {
      return std::cmp_less(own, body_.vertices.size()) ? joined_.Find(own) : own;
    };
    model.faces.reserve(body_.faces.size());
    for (size_t face = 0; face < body_.faces.size(); ++face) {
      Face& made = model.faces.emplace_back(std::move(body_.faces[face].face));
      for (Circuit& circuit : draft_.faces[face].circuits) {
        Loop& loop = made.loops.emplace_back();
        loop.reserve(circuit.sides.size());
        for (Side& side : circuit.sides) {
          int& number = numbers[side.trim.edge];
          if (number < 0) {
            const Edge& edge = draft_.edges[side.trim.edge];
            number = static_cast<int>(model.edges.size());
            model.edges.push_back({vertex(edge.start), vertex(edge.end), edge.tolerance});
          }
          side.trim.edge = number;
          model.edges[number].tolerance = std::max(model.edges[number].tolerance, side.gap);
          loop.push_back(std::move(side.trim));
        }
      }
      draft_.faces[face] = {};
    }
    return model;
  }

  // In a closed shell whose faces agree, each edge is run as often one way as the other.
  absl::Status CheckShells(Definition& model) const {
    std::vector<int> uses(model.edges.size());
    std::vector<int> balances(model.edges.size());
    const auto for_each_trim = [&](const auto& visit) {
      for (int face = 0; face < std::ssize(model.faces); ++face) {
        for (const Loop& loop : model.faces[face].loops) {
          for (const Trim& trim : loop) visit(face, trim);
        }
      }
    };
    for_each_trim([&](int face, const Trim& trim) {
      ++uses[trim.edge];
      balances[trim.edge] += trim.reversed == model.faces[face].reversed ? 1 : -1;
    });
    absl::Status status;
    for_each_trim([&](int face, const Trim& trim) {
      if (!status.ok() || balances[trim.edge] == 0) return;
      if (uses[trim.edge] % 2 == 0) {
        status = About(
            face, absl::UnimplementedError("it disagrees with a neighbour on which side is out"));
      } else if (model.shells[model.faces[face].shell].solid) {
        status = About(face, absl::UnimplementedError("its solid is not closed"));
      }
    });
    return status;
  }

  BoundedBody body_;
  DisjointSets joined_;
  std::vector<std::optional<Course>> courses_;
  double size_ = 0;
  Draft draft_;
  std::vector<uint8_t> needs_seams_;
};

}  // namespace

absl::StatusOr<Definition> TrimFaces(BoundedBody body) { return Trimmer(std::move(body)).Run(); }

}  // namespace batten::brep
