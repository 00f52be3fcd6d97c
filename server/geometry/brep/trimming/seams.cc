#include "server/geometry/brep/trimming/seams.h"

#include "kernels/base/job.h"
#include "server/geometry/brep/trimming/circuits.h"

namespace batten::brep {
namespace {

// Of a period: a vertex this near to a line is on it.
constexpr double kOnLine = 1e-5;
constexpr size_t kVerticesTried = 8;
constexpr int kLinesTried = 24;
constexpr int kMostSeams = 10'000;

// Where a seam starts or ends.
struct Terminal {
  // If set, the circuit and side mean nothing.
  const Pole* pole = nullptr;
  size_t circuit = 0;
  size_t side = 0;
  // The mark before the place, unless it is the vertex where the loop enters the side.
  std::optional<size_t> mark;
  Vec2 at = Vec2::Zero();
};

struct Seam {
  Terminal from;
  Terminal to;
  int cost = 0;
};

// The parameter that wraps, if the surface is closed along the other too, by a period or two poles.
std::optional<int> ClosedAxis(const SurfaceInverse& surface) {
  for (const int axis : {0, 1}) {
    if (surface.period(axis) > 0 && (surface.period(1 - axis) > 0 ||
                                     std::ranges::count(surface.poles(), axis, &Pole::axis) == 2))
      return axis;
  }
  return std::nullopt;
}

class SeamMaker {
 public:
  SeamMaker(Draft& draft, int face)
      : draft_(draft),
        face_(face),
        surface_(draft.faces[face].surface()),
        circuits_(draft.faces[face].circuits) {}

  absl::Status Run() {
    if (std::ranges::none_of(circuits_, &Circuit::wraps)) RETURN_IF_ERROR(Open());
    for (int count = 0; count < kMostSeams; ++count) {
      const auto first = std::ranges::find_if(circuits_, &Circuit::wraps);
      if (first == circuits_.end()) return absl::OkStatus();
      if (std::abs(first->winding[0]) + std::abs(first->winding[1]) != 1) break;
      axis_ = first->winding[0] != 0 ? 0 : 1;
      inward_ = first->winding[0] - first->winding[1];
      RETURN_IF_ERROR(SewFrom(first - circuits_.begin()));
    }
    return absl::UnimplementedError("its loops wind around its surface in no simple way");
  }

 private:
  double period() const { return surface_.period(axis_); }
  double Height(const Vec2& at) const { return inward_ * at[1 - axis_]; }
  // From the nearest copy of a line.
  double Offset(const Vec2& at, double line) const {
    return std::remainder(at[axis_] - line, period());
  }

  const Pole* PoleAt(bool high) const {
    for (const Pole& pole : surface_.poles()) {
      if (pole.axis == axis_ && pole.high == high) return &pole;
    }
    return nullptr;
  }

  Terminal AtPole(const Pole& pole, double line) const {
    Terminal terminal{&pole};
    terminal.at[axis_] = line;
    terminal.at[1 - axis_] = pole.value;
    return terminal;
  }

  // Evenly spread, at offsets that a design is unlikely to share.
  double Line(int index) const {
    return surface_.domain(axis_).min + period() * std::fmod(0.618034 * index, 1.0);
  }

  // Starts a closed surface off: with a seam from a pole, or with a ring around a torus.
  absl::Status Open() {
    axis_ = ClosedAxis(surface_).value_or(0);
    if (PoleAt(false) != nullptr) return SewFrom(std::nullopt);
    for (int index = 0; index < kLinesTried; ++index) {
      if (const auto found = Crossings(Line(index)); !found || !found->empty()) continue;
      const int vertex = draft_.AddVertex();
      const Vec2 from =
          Line(index) * Vec2::Unit(axis_) + surface_.domain(1 - axis_).min * Vec2::Unit(1 - axis_);
      for (Side& side : NewEdge({vertex, vertex}, from,
                                from + surface_.period(1 - axis_) * Vec2::Unit(1 - axis_)))
        Chain(surface_, circuits_.emplace_back(Circuit{{std::move(side)}}));
      return absl::OkStatus();
    }
    return absl::UnimplementedError("no ring around it passes between its holes");
  }

  // Where the file's edges meet a line. Nothing if one runs along it, or turns so near to it that
  // the marks cannot tell.
  std::optional<std::vector<Terminal>> Crossings(double line) const {
    std::vector<Terminal> found;
    const auto is_on = [&](const Vec2& at) {
      return std::abs(Offset(at, line)) <= kOnLine * period();
    };
    for (size_t circuit = 0; circuit < circuits_.size(); ++circuit) {
      for (size_t index = 0; index < circuits_[circuit].sides.size(); ++index) {
        const Side& side = circuits_[circuit].sides[index];
        if (side.is_added && is_on(side.first()) && is_on(side.marks[1].at)) continue;
        const std::vector<Side::Mark>& marks = side.marks;
        Pace(30 * std::ssize(marks));
        if (is_on(side.first())) {
          if (side.first_pole() != nullptr || !circuits_[circuit].wraps()) return std::nullopt;
          found.push_back({nullptr, circuit, index, std::nullopt, side.first()});
        }
        for (size_t k = 0; k + 1 < marks.size(); ++k) {
          const double step = (marks[k + 1].at - marks[k].at)[axis_];
          const double middle = Offset((marks[k].at + marks[k + 1].at) / 2, line);
          const bool at_end =
              (k == 0 && is_on(marks[k].at)) || (k + 2 == marks.size() && is_on(marks[k + 1].at));
          if (is_on(marks[k].at) && is_on(marks[k + 1].at)) return std::nullopt;
          if (k > 0 && step * (marks[k].at - marks[k - 1].at)[axis_] < 0 &&
              std::abs(Offset(marks[k].at, line)) <
                  std::abs(step) + std::abs((marks[k].at - marks[k - 1].at)[axis_]))
            return std::nullopt;
          if (at_end || !(2 * std::abs(middle) <= std::abs(step) + 1e-12 * period())) continue;
          found.push_back({nullptr, circuit, index, k,
                           marks[k].at + (0.5 - middle / step) * (marks[k + 1].at - marks[k].at)});
        }
      }
    }
    return found;
  }

  // The seam along a line, from where that last leaves a circuit, or from the lower pole, to the
  // first thing that it meets.
  std::optional<Seam> Plan(std::optional<size_t> circuit, double line) const {
    const std::optional<std::vector<Terminal>> crossings = Crossings(line);
    if (!crossings) return std::nullopt;
    std::optional<Terminal> from;
    if (!circuit) from = AtPole(*PoleAt(false), line);
    for (const Terminal& each : *crossings) {
      if (each.circuit == circuit && (!from || Height(each.at) > Height(from->at))) from = each;
    }
    if (!from) return std::nullopt;
    std::optional<Terminal> to;
    if (const Pole* pole = PoleAt(inward_ > 0)) to = AtPole(*pole, line);
    const double around = surface_.period(1 - axis_);
    const double touch = 1e-6 * std::min(surface_.domain(1 - axis_).length(), surface_.size());
    for (Terminal each : *crossings) {
      if (each.circuit == circuit) continue;
      double rise = Height(each.at) - Height(from->at);
      // Both sides of a ring that was added lie on each other, a whole turn apart.
      const double least = circuits_[each.circuit].sides[each.side].is_added ? touch : -touch;
      if (around > 0) rise -= around * std::floor((rise - least) / around);
      if (std::abs(rise) < touch) return std::nullopt;
      each.at[1 - axis_] = from->at[1 - axis_] + inward_ * rise;
      if (rise > 0 && (!to || Height(each.at) < Height(to->at))) to = each;
    }
    if (!to) return std::nullopt;
    int cost = (from->mark ? 1 : 0) + (to->mark ? 1 : 0);
    if (to->pole == nullptr) {
      const int winding = circuits_[to->circuit].winding[axis_];
      if (winding == 0) cost += 4;
      if (winding != 0 && (!circuit || winding != -circuits_[*circuit].winding[axis_]))
        return std::nullopt;
    }
    return Seam{*from, *to, cost};
  }

  absl::Status SewFrom(std::optional<size_t> circuit) {
    std::vector<double> lines;
    for (const Circuit& each : circuits_) {
      for (size_t k = 0; each.wraps() && k < std::min(each.sides.size(), kVerticesTried); ++k)
        lines.push_back(each.sides[k].first()[axis_]);
    }
    for (int index = 0; index < kLinesTried; ++index) lines.push_back(Line(index));
    std::optional<Seam> seam;
    double line = 0;
    for (const double each : lines) {
      const std::optional<Seam> other = Plan(circuit, each);
      if (other && (!seam || other->cost < seam->cost))
        std::tie(seam, line) = std::pair(other, each);
      if (seam && seam->cost == 0) break;
    }
    if (!seam) return absl::UnimplementedError("no seam can close its loops");
    MakeVertex(seam->from, line, seam->to);
    MakeVertex(seam->to, line, seam->from);
    Join(seam->from, seam->to);
    return absl::OkStatus();
  }

  // Divides the terminal's edge on the line, unless it is at a vertex or pole already.
  void MakeVertex(Terminal& terminal, double line, Terminal& other) {
    if (!terminal.mark) return;
    const Side side = circuits_[terminal.circuit].sides[terminal.side];
    const ShapeView curve(side.trim.curve);
    Side::Mark before = side.marks[*terminal.mark];
    Side::Mark after = side.marks[*terminal.mark + 1];
    const double target = terminal.at[axis_] - Offset(terminal.at, line);
    const bool rises = after.at[axis_] > before.at[axis_];
    for (int round = 0; round < 50; ++round) {
      const double t = (before.t + after.t) / 2;
      const Vec2 at = curve.PointAt(t).head<2>();
      ((at[axis_] < target) == rises ? before : after) = {t, at};
    }
    const Vec2 moved = surface_.Beside(before.at, terminal.at);
    const auto [start, start_index] = Locate(terminal);
    const auto [other_start, other_index] = Locate(other);
    draft_.Divide(face_, side, before.t);
    terminal = {nullptr, terminal.circuit, Index(terminal.circuit, start, start_index) + 1,
                std::nullopt, moved};
    if (other.pole != nullptr) return;
    other.side = Index(other.circuit, other_start, other_index);
    // The two sides of an added ring are one edge, which now has a vertex on the line.
    if (other.mark && side.is_added && circuits_[other.circuit].sides[other.side].is_added) {
      other.mark.reset();
      ++other.side;
    }
  }

  int VertexOf(const Side& side) const {
    const Edge& edge = draft_.edges[side.trim.edge];
    return side.trim.reversed ? edge.end : edge.start;
  }

  // A terminal's side by what dividing an edge leaves as it is: the vertex where the side starts,
  // and how many sides start there before it.
  std::pair<int, std::ptrdiff_t> Locate(const Terminal& terminal) const {
    if (terminal.pole != nullptr) return {};
    const std::vector<Side>& sides = circuits_[terminal.circuit].sides;
    const int vertex = VertexOf(sides[terminal.side]);
    return {vertex, std::ranges::count(std::span(sides).first(terminal.side), vertex,
                                       [&](const Side& side) { return VertexOf(side); })};
  }

  size_t Index(size_t circuit, int vertex, std::ptrdiff_t earlier) const {
    const std::vector<Side>& sides = circuits_[circuit].sides;
    return std::ranges::find_if(
               sides,
               [&](const Side& side) { return VertexOf(side) == vertex && earlier-- == 0; }) -
           sides.begin();
  }

  // Its two uses.
  std::array<Side, 2> NewEdge(const Edge& edge, const Vec2& from, const Vec2& to) {
    Side side{.trim = {draft_.AddEdge(edge, face_), false, Shape::Segment(from, to), {0, 1}},
              .is_added = true};
    side.Draw();
    std::array sides = {side, side};
    sides[1].trim.reversed = true;
    return sides;
  }

  // The new circuit goes round the first, along the seam, round the second and back.
  void Join(const Terminal& from, const Terminal& to) {
    const auto vertex = [&](const Terminal& end) {
      return end.pole != nullptr ? draft_.AddVertex()
                                 : VertexOf(circuits_[end.circuit].sides[end.side]);
    };
    Vec2 end = to.at;
    // Only a seam that is exactly along the line is known to be straight on a cylinder.
    const double slant = Offset(to.at, from.at[axis_]);
    end[axis_] = from.at[axis_] + (std::abs(slant) < 1e-9 * period() ? 0 : slant);
    std::array<Side, 2> seam = NewEdge({vertex(from), vertex(to)}, from.at, end);
    Circuit joined;
    for (const Terminal* each : {&from, &to}) {
      if (each->pole == nullptr) {
        std::vector<Side>& sides = circuits_[each->circuit].sides;
        std::ranges::rotate(sides, sides.begin() + static_cast<std::ptrdiff_t>(each->side));
        std::ranges::move(sides, std::back_inserter(joined.sides));
        sides.clear();
      }
      joined.sides.push_back(std::move(seam[each == &from ? 0 : 1]));
      joined.sides.back().poles = {from.pole, to.pole};
    }
    Chain(surface_, joined);
    std::erase_if(circuits_, [](const Circuit& circuit) { return circuit.sides.empty(); });
    circuits_.insert(circuits_.begin(), std::move(joined));
  }

  Draft& draft_;
  int face_;
  const SurfaceInverse& surface_;
  std::vector<Circuit>& circuits_;
  // The parameter that wraps, and the sign of the way into the face along the other.
  int axis_ = 0;
  int inward_ = 1;
};

}  // namespace

bool NeedsSeams(const Draft::Face& face) {
  const SurfaceInverse& surface = face.surface();
  if (std::ranges::any_of(face.circuits, &Circuit::wraps)) return true;
  if (!ClosedAxis(surface)) return false;
  // A circuit with a seam of its own is the outer one, whichever way it runs.
  const auto is_hole = [&](const Circuit& circuit) {
    std::vector<int> edges;
    edges.reserve(circuit.sides.size());
    for (const Side& side : circuit.sides) edges.push_back(side.trim.edge);
    std::ranges::sort(edges);
    return SureArea(surface, circuit) < 0 && std::ranges::adjacent_find(edges) == edges.end();
  };
  return std::ranges::all_of(face.circuits, is_hole);
}

absl::Status AddSeams(Draft& draft, int face) { return SeamMaker(draft, face).Run(); }

}  // namespace batten::brep
