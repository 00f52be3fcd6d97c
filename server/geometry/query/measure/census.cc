#include "server/geometry/query/measure/census.h"

#include "server/base/parallel.h"
#include "server/geometry/query/measure/face_moments.h"
#include "server/geometry/query/measure/sheet_moments.h"

namespace batten::query {
namespace {

// Below this share, an error is rounding.
constexpr double kFinestShare = 1e-14;
constexpr size_t kTrianglesInSum = 4096;

class Counter {
 public:
  Counter(const Figure& figure, std::span<const Sheet> sheets, Census& census)
      : figure_(figure), sheets_(sheets), census_(census), shells_(census.shells) {
    if (figure.cad == nullptr) {
      balls_.emplace_back(figure.bounds);
      return;
    }
    for (const brep::Part& part : figure.cad->parts())
      balls_.emplace_back(part.bounds.isEmpty() ? Box3(Vec3::Zero()) : part.bounds);
  }

  absl::Status Count(double tolerance) {
    std::vector<double> tolerances(balls_.size(), tolerance / 4);
    RETURN_IF_ERROR(Integrate(tolerances));
    SumShells();
    std::vector<double> volumes;
    volumes.reserve(sums_.size());
    for (const Moments& sum : sums_) volumes.push_back(sum[kConeMoments]);
    TurnOutward(volumes, boxes_, shells_);
    SumShells();
    SumParts();
    if (figure_.mesh != nullptr) return absl::OkStatus();
    // The cones over a thin part are much larger than its volume.
    for (size_t part = 0; part < balls_.size(); ++part) {
      const Census::Part& own = census_.parts[part];
      const double wanted = tolerance * std::abs(own.solids.amount) / 2;
      tolerances[part] =
          own.solids.error <= wanted
              ? 0
              : std::max(wanted / own.surfaces.amount / balls_[part].radius(), kFinestShare);
    }
    RETURN_IF_ERROR(Integrate(tolerances));
    RETURN_IF_ERROR(figure_.cad != nullptr ? CloseGaps(tolerance) : CountGaps());
    SumShells();
    SumParts();
    return absl::OkStatus();
  }

 private:
  int PartOf(size_t element) const {
    return figure_.cad != nullptr ? figure_.cad->definition().PartOf(element) : 0;
  }

  // For each part; one with 0 is left as it is.
  absl::Status Integrate(std::span<const double> tolerances) {
    if (figure_.mesh != nullptr) return absl::OkStatus();
    moments_.resize(shells_.sides.size(), Moments::Zero());
    element_boxes_.resize(moments_.size());
    return ParallelFor(moments_.size(), [&](size_t i) -> absl::Status {
      const int part = PartOf(i);
      if (tolerances[part] == 0) return absl::OkStatus();
      if (figure_.cad == nullptr) {
        ASSIGN_OR_RETURN(moments_[i], MomentsOfSheet(figure_, sheets_[i], balls_[0], tolerances[0],
                                                     element_boxes_[i]));
      } else if (figure_.cad->faces()[i].defect.empty()) {
        moments_[i] =
            MomentsOfFace(*figure_.cad, static_cast<int>(i), balls_[part], tolerances[part]);
        element_boxes_[i] = figure_.cad->faces()[i].bounds;
      }
      return absl::OkStatus();
    });
  }

  // Without the slivers between its faces, a shell's volume would depend on where the cones start.
  // Those that are too thin to matter count as errors instead.
  absl::Status CloseGaps(double tolerance) {
    const brep::Brep& cad = *figure_.cad;
    const brep::Geometry& geometry = cad.geometry();
    const auto face_of = [&](int edge) {
      return geometry.uses()[geometry.UsesOfEdge(edge)[0]].face;
    };
    // The cone over a sliver is at most a third of its area, in a ball of radius 1.
    std::vector<std::pair<double, int>> slivers;
    for (int edge = 0; edge < std::ssize(cad.edges()); ++edge) {
      if (geometry.UsesOfEdge(edge).size() != 2 || !shells_.InClosed(face_of(edge))) continue;
      const double radius = balls_[PartOf(face_of(edge))].radius();
      slivers.emplace_back(
          2 * cad.edges()[edge].gap * cad.edges()[edge].length / 3 / radius / radius, edge);
    }
    std::ranges::sort(slivers);
    std::vector<double> ignored(balls_.size());
    std::vector<std::pair<int, Moments>> closures;
    for (const auto& [size, edge] : slivers) {
      const int part = PartOf(face_of(edge));
      ignored[part] += size;
      if (ignored[part] * std::pow(balls_[part].radius(), 3) <=
          tolerance * census_.parts[part].solids.amount / 4) {
        gap_errors_.emplace_back(face_of(edge), size);
      } else {
        closures.emplace_back(edge, Moments::Zero());
      }
    }
    RETURN_IF_ERROR(ParallelFor(closures.size(), [&](size_t i) {
      const int edge = closures[i].first;
      closures[i].second = MomentsOfGap(cad, edge, balls_[PartOf(face_of(edge))]);
      return absl::OkStatus();
    }));
    double widest = 0;
    for (const auto& [edge, closure] : closures) {
      moments_[face_of(edge)] += closure;
      // Another way to close it would differ by up to a square of its width, all along.
      const double gap = 2 * cad.edges()[edge].gap;
      gap_errors_.emplace_back(face_of(edge),
                               gap * gap * cad.edges()[edge].length /
                                   std::pow(balls_[PartOf(face_of(edge))].radius(), 3));
      widest = std::max(widest, gap * cad.PartOf(face_of(edge)).scale);
    }
    census_.bridged_gap = widest;
    return absl::OkStatus();
  }

  absl::Status CountGaps() {
    for (size_t i = 0; i < sheets_.size(); ++i) {
      // A patch's border is about four times its box's diagonal, at most.
      const double border = 4 * element_boxes_[i].diagonal().norm();
      if (shells_.InClosed(i))
        gap_errors_.emplace_back(
            i, shells_.gaps[i] * border / 6 / balls_[0].radius() / balls_[0].radius());
    }
    return absl::OkStatus();
  }

  void SumShells() {
    sums_.assign(shells_.shells.size(), Moments::Zero());
    boxes_.assign(sums_.size(), Box3());
    // Triangles are summed in runs, which keeps the rounding of millions small.
    Moments run = Moments::Zero();
    const size_t count = shells_.sides.size();
    for (size_t i = 0; i < count; ++i) {
      Pace(50);
      const int shell = shells_.shell_of[i];
      if (shell < 0) continue;
      Moments own;
      if (figure_.mesh != nullptr) {
        const std::array<Vec3, 3> corners = CornersOf(*figure_.mesh, i);
        own = balls_[0].OfTriangle(corners);
        for (const Vec3& corner : corners) boxes_[shell].extend(corner);
      } else {
        own = moments_[i];
        boxes_[shell].extend(element_boxes_[i]);
      }
      own.segment<10>(kConeMoments) *= shells_.sides[i];
      own[kMomentError] += kFinestShare / 8 * own[0];
      run += own;
      if (i + 1 == count || shells_.shell_of[i + 1] != shell || i % kTrianglesInSum == 0)
        sums_[shell] += std::exchange(run, Moments::Zero());
    }
  }

  void SumParts() {
    census_.parts.assign(balls_.size(), {});
    std::vector<Moments> closed(balls_.size(), Moments::Zero());
    for (size_t shell = 0; shell < sums_.size(); ++shell) {
      const int part = shells_.shells[shell].part;
      census_.parts[part].surfaces.Add(balls_[part].ToMass(sums_[shell], 2));
      if (shells_.shells[shell].closed()) closed[part] += sums_[shell];
    }
    for (const auto& [element, error] : gap_errors_) closed[PartOf(element)][kMomentError] += error;
    for (size_t part = 0; part < balls_.size(); ++part)
      census_.parts[part].solids = balls_[part].ToMass(closed[part], 3);
    census_.elements.clear();
    for (size_t i = 0; i < moments_.size(); ++i) {
      const int dimension = !sheets_.empty() && sheets_[i].view.is_curve() ? 1 : 2;
      const Ball& ball = balls_[PartOf(i)];
      census_.elements.push_back(ball.ToMass(moments_[i], dimension));
      if (dimension == 1) census_.parts[0].curves.Add(census_.elements.back());
      if (sheets_.empty()) continue;
      const double factor = ball.GraphUnit(dimension);
      census_.parts[0].integral += factor * moments_[i][kGraphMoment];
      census_.parts[0].integral_error += factor * moments_[i][kMomentError];
    }
  }

  const Figure& figure_;
  std::span<const Sheet> sheets_;
  Census& census_;
  Shells& shells_;
  // For each part.
  std::vector<Ball> balls_;
  // For each element but a triangle.
  std::vector<Moments> moments_;
  std::vector<Box3> element_boxes_;
  // Elements, and what a gap beside each may add to its cone.
  std::vector<std::pair<size_t, double>> gap_errors_;
  // For each shell.
  std::vector<Moments> sums_;
  std::vector<Box3> boxes_;
};

}  // namespace

absl::StatusOr<Census> Census::Take(const Figure& figure, std::span<const Sheet> sheets,
                                    Shells shells, double tolerance) {
  Census census{std::move(shells)};
  RETURN_IF_ERROR(Counter(figure, sheets, census).Count(tolerance));
  return census;
}

}  // namespace batten::query
