#include "server/geometry/query/scene/cad_faces.h"

#include <numbers>
#include "server/geometry/brep/shape_view.h"
#include "server/geometry/core/differential.h"
#include "server/geometry/query/scene/cells.h"
#include "server/geometry/query/scene/scene.h"
#include "server/geometry/query/scene/trims.h"

namespace batten::query {
namespace {

using brep::ShapeKind;

// Of the part's diagonal. A longer leaf that slants has a box that is mostly empty.
constexpr double kLongestLeaf = 0.25;
// Of the same. An edge whose faces agree to this is searched on one of them alone.
constexpr double kTightEdge = 1e-9;
// In radians: an eighth of a turn. Closed forms need cells only for their boxes.
constexpr double kQuadricTurn = 0.8;
constexpr size_t kMostFaceSpans = kMaxControlPoints;

bool HasClosedForms(const brep::Shape& surface, const Interval& v) {
  const double hair = 1e-6;
  switch (surface.kind) {
    case ShapeKind::kPlane:
      return true;
    case ShapeKind::kCylinder:
      return surface.a > 0;
    case ShapeKind::kCone:
      // The equation of a nearly flat one has a double root everywhere.
      return std::abs(std::cos(surface.b)) > 0.05 &&
             surface.a + std::min(v.min * std::sin(surface.b), v.max * std::sin(surface.b)) >
                 -hair * v.length();
    case ShapeKind::kSphere:
      return surface.a > 0 && std::max(-v.min, v.max) < std::numbers::pi / 2 + hair;
    case ShapeKind::kTorus:
      return surface.b > 0 && surface.a > surface.b;
    default:
      return false;
  }
}

class FaceDrafter {
 public:
  FaceDrafter(const brep::Brep& cad, int face, const Shells& shells)
      : cad_(cad),
        geometry_(cad.geometry()),
        face_(face),
        shells_(shells),
        surface_(cad.definition().faces[face].surface),
        shape_(static_cast<double>(geometry_.surface(face))),
        size_(cad.PartOf(face).bounds.diagonal().norm()),
        slack_(SlackOf(cad.PartOf(face).bounds)) {}

  absl::StatusOr<Draft> Write() {
    record_ = draft_.Add(std::array<double, layout::kFaceSize>{
        shape_, static_cast<double>(face_), static_cast<double>(shells_.sides[face_]),
        shells_.InClosed(face_) ? 1.0 : 0.0});
    const brep::Use* use = geometry_.UsesOf(face_).data();
    for (const brep::Loop& loop : cad_.definition().faces[face_].loops) {
      for (const brep::Use* end = use + loop.size(); use != end; ++use) AddTrim(*use);
      trims_.CloseLoop();
    }
    if (!trims_.box().isEmpty() && trims_.box().volume() > 0) {
      trims_.AddTo(record_, draft_);
      RETURN_IF_ERROR(AddCells());
    }
    return std::move(draft_);
  }

 private:
  SceneView view() const { return {geometry_.table(), draft_.data(), slack_}; }

  std::vector<double> MarksOf(const brep::Use& use) const {
    std::vector<double> marks = geometry_.Landmarks(use);
    std::ranges::sort(marks);
    const brep::EdgeProfile& edge = cad_.edges()[use.trim->edge];
    const double parts = std::min(std::ceil(edge.length / (kLongestLeaf * size_)), 64.0);
    if (parts > static_cast<double>(marks.size() - 1))
      return brep::Subdivided(marks, static_cast<int>(parts));
    return marks;
  }

  void AddTrim(const brep::Use& use) {
    const PathRecord path = {0, static_cast<double>(use.curve)};
    const std::vector<Station> stations = SurveyPath(view(), shape_, path, MarksOf(use), slack_);
    const brep::Trim& trim = *use.trim;
    trims_.Add(view(), path, stations,
               trim.reversed != (trim.stations.front() > trim.stations.back()));
    const brep::Use& first = geometry_.uses()[geometry_.UsesOfEdge(trim.edge)[0]];
    if (&first != &use && cad_.edges()[trim.edge].gap <= kTightEdge * size_ &&
        shells_.shell_of[first.face] == shells_.shell_of[face_])
      return;
    AddArcs(path, stations,
            {record_, slack_, kLongestLeaf * size_,
             [&](const Interval& range) { return Around(use, range); }},
            draft_);
  }

  Surroundings Around(const brep::Use& use, const Interval& range) const {
    const int edge = use.trim->edge;
    Interval fractions;
    for (const double t : {range.min, range.max})
      fractions.Extend(std::clamp(use.trim->FractionAt(t), 0.0, 1.0));
    const std::span<const int> uses = geometry_.UsesOfEdge(edge);
    const bool paired = uses.size() == 2 && shells_.InClosed(geometry_.uses()[uses[0]].face) &&
                        shells_.InClosed(geometry_.uses()[uses[1]].face);
    Surroundings around;
    std::array<Vec3, 3> means;
    for (int k = 0; k < 3; ++k) {
      const brep::EdgePoint point = brep::EdgePoint::At(geometry_, edge, fractions.At(0.5 * k));
      around.reach = std::max(around.reach, point.gap);
      means[k].setZero();
      for (size_t i = 0; i < uses.size() && paired; ++i)
        means[k] +=
            shells_.sides[geometry_.uses()[uses[i]].face] * point.uses[i].normal.normalized();
    }
    const std::vector<brep::Probe>& probes = cad_.edges()[edge].probes;
    for (auto probe = std::ranges::lower_bound(probes, fractions.min, {}, &brep::Probe::fraction);
         probe != probes.end(); ++probe) {
      around.reach = std::max<double>(around.reach, probe->gap);
      if (probe->fraction >= fractions.max) break;
    }
    // A gap is measured from the middle between the faces, and at samples.
    around.reach *= 3;
    // The kernel allows for a turn of 30 degrees.
    if (std::ranges::all_of(means, [&](const Vec3& mean) {
          return mean.norm() > 0.5 && mean.normalized().dot(means[1].normalized()) > 0.92;
        }))
      around.outward = means[1].normalized();
    return around;
  }

  // Between these, the surface has one formula and at most one wave.
  std::vector<double> LinesAlong(int axis) const {
    const Interval range{trims_.box().min()[axis], trims_.box().max()[axis]};
    std::vector<double> lines = geometry_.table().KnotsBetween(
        geometry_.surface(face_), axis, range.min, range.max, kMostFaceSpans);
    lines.insert(lines.begin(), range.min);
    lines.push_back(range.max);
    const brep::Shape& spline = surface_.is_swept() ? surface_.profile[0] : surface_;
    const bool on_profile =
        surface_.is_swept() && axis == (surface_.kind == ShapeKind::kRevolution ? 1 : 0);
    if (surface_.is_angular(axis) || (on_profile && spline.kind == ShapeKind::kEllipse))
      return brep::Subdivided(
          lines, static_cast<int>(std::clamp(std::ceil(range.length() / 1.6), 1.0, 1e4)));
    if (!spline.is_spline() || (surface_.is_swept() && !on_profile)) return lines;
    return brep::Subdivided(lines, (spline.nurbs.axes[on_profile ? 0 : axis].degree + 3) / 4);
  }

  // The inner lines along an axis across which the normal jumps, however slightly.
  std::vector<double> CreasesAmong(const std::array<std::vector<double>, 2>& lines,
                                   int axis) const {
    std::vector<double> creases;
    if (!surface_.is_spline() && !surface_.is_swept()) return creases;
    const std::vector<double> across = brep::Subdivided(lines[1 - axis], 2);
    for (size_t i = 1; i + 1 < lines[axis].size(); ++i) {
      Pace(200 * std::ssize(across));
      const double step = 1e-9 * std::min(lines[axis][i] - lines[axis][i - 1],
                                          lines[axis][i + 1] - lines[axis][i]) +
                          4e-16 * std::abs(lines[axis][i]);
      const auto normal = [&](double along, double other) -> Vec3 {
        const Jet jet =
            geometry_.Evaluate(face_, axis == 0 ? Vec2(along, other) : Vec2(other, along));
        return jet.du.cross(jet.dv);
      };
      if (std::ranges::any_of(across, [&](double other) {
            return AngleBetween(normal(lines[axis][i] - step, other),
                                normal(lines[axis][i] + step, other)) > 2e-6;
          }))
        creases.push_back(lines[axis][i]);
    }
    return creases;
  }

  absl::Status AddCells() {
    const std::array lines = {LinesAlong(0), LinesAlong(1)};
    if (lines[0].size() * lines[1].size() > kMostFaceSpans)
      return TooLarge("face %d has %d x %d spans; the limit for a query is %d", face_,
                      lines[0].size(), lines[1].size(), kMostFaceSpans);
    const bool quadric = HasClosedForms(surface_, {lines[1].front(), lines[1].back()});
    CellRules rules{.shape = shape_, .longest = kLongestLeaf * size_, .quadric = quadric};
    if (quadric) rules.samples = 3;
    if (quadric)
      rules.most_turn = surface_.kind == ShapeKind::kTorus ? kQuadricTurn / 2 : kQuadricTurn;
    const std::array creases = {CreasesAmong(lines, 0), CreasesAmong(lines, 1)};
    const BoxTree trims(trims_.Boxes());
    // Trims that run along its border leave a rectangle whole.
    const auto is_cut = [&](const Rectangle& ranges) {
      const auto inner = [&](int axis) {
        return Interval{ranges[axis].At(1e-11), ranges[axis].At(1 - 1e-11)};
      };
      return trims.AnyMeets(ToBox3({inner(0), inner(1), {0, 0}}));
    };
    const auto is_inside = [&](const Rectangle& ranges) {
      return view().InsideTrims(draft_.data() + record_, ranges[0].At(0.5), ranges[1].At(0.5));
    };
    std::vector<CellRecord> cells;
    for (size_t i = 1; i < lines[0].size(); ++i) {
      for (size_t j = 1; j < lines[1].size(); ++j) {
        Pace(200);
        const Rectangle span = {Interval{lines[0][i - 1], lines[0][i]},
                                {lines[1][j - 1], lines[1][j]}};
        if (!is_cut(span) && !is_inside(span)) continue;
        cells.clear();
        CutIntoCells(view(), rules, span, cells);
        for (CellRecord& cell : cells) {
          cell[layout::kCellMarks] = is_cut(RangesOf(cell.data())) ? layout::kTrimmed : 0;
          MarkIfSmooth({creases[0], creases[1]}, cell);
          if (IsTrimmed(cell.data()) || is_inside(RangesOf(cell.data())))
            AddCell(cell, record_, draft_);
        }
      }
    }
    return absl::OkStatus();
  }

  const brep::Brep& cad_;
  const brep::Geometry& geometry_;
  int face_;
  const Shells& shells_;
  const brep::Shape& surface_;
  double shape_;
  double size_;
  double slack_;
  Draft draft_;
  size_t record_ = 0;
  TrimList trims_;
};

}  // namespace

absl::StatusOr<Draft> DraftOfFace(const brep::Brep& cad, int face, const Shells& shells) {
  return FaceDrafter(cad, face, shells).Write();
}

}  // namespace batten::query
