#include "server/geometry/tessellate/proof/atlas.h"

#include <cmath>
#include <utility>

#include "kernels/base/status.h"
#include "server/base/parallel.h"
#include "server/geometry/core/numbers.h"
#include "server/geometry/tessellate/criteria.h"

namespace batten::mesh {
namespace {

using enum Enclosure::Term;

// About 1 GiB.
constexpr size_t kMostCells = size_t{1} << 22;
// Cells in one call of the encloser, and between two joins of the threads.
constexpr size_t kCellsInTask = 256;
constexpr size_t kCellsInWave = 64 * kCellsInTask;

// A parameter is rounded a few times on its way into a cell: as it is moved by whole periods, taken
// to the cell's middle, and cut at the cell's sides. Each is by 2^-53 of its size. This allows 64.
constexpr double kParameterRounding = 0x1p-47;
// The same for coordinates, on their way into a triangle's frame.
constexpr double kCoordinateRounding = 0x1p-47;

double SizeOf(const Interval& range) { return std::max(-range.min, range.max); }

// Since T(2, s) = 2 s^2 - 1.
kernels::AtlasCell CellOf(const Enclosure& enclosure, const Rectangle& rectangle) {
  std::array<Lanes, 6> powers = enclosure.terms;
  powers[kOne] -= powers[kSS] + powers[kTT];
  powers[kSS] *= 2;
  powers[kTT] *= 2;
  kernels::AtlasCell cell{.slack = SlackOver(enclosure, rectangle)};
  for (int term = kOne; term <= kTT; ++term)
    std::copy_n(powers[term].data(), 3, cell.powers[term].begin());
  for (const int axis : {0, 1}) {
    cell.middle[axis] = rectangle[axis].At(0.5);
    cell.scale[axis] = rectangle[axis].length() > 0 ? 2 / rectangle[axis].length() : 0;
  }
  return cell;
}

class AtlasBuilder {
 public:
  AtlasBuilder(const Enclosable& surface, double slack) : surface_(surface), slack_(slack) {}

  absl::StatusOr<kernels::AtlasTable> Build(Job& job) {
    if ((surface_.breaks[0].size() + 1) * (surface_.breaks[1].size() + 1) > kMostCells)
      return TooManyCells();
    CutAtBreaks({surface_.range, 0, 0}, {surface_.breaks[0], surface_.breaks[1]});
    while (!open_.empty()) {
      if (cells_ + open_.size() > kMostCells) return TooManyCells();
      const size_t first = open_.size() - std::min(open_.size(), kCellsInWave);
      const std::vector<Part> wave(open_.begin() + static_cast<ptrdiff_t>(first), open_.end());
      open_.resize(first);
      std::vector<std::vector<Enclosure>> found((wave.size() + kCellsInTask - 1) / kCellsInTask);
      RETURN_IF_ERROR(
          ParallelBatches(wave.size(), kCellsInTask, [&](size_t from, size_t to) -> absl::Status {
            std::vector<Rectangle> rectangles(to - from);
            for (size_t i = from; i < to; ++i) rectangles[i - from] = wave[i].rectangle;
            ASSIGN_OR_RETURN(found[from / kCellsInTask], surface_.enclose(rectangles));
            return job.Check();
          }));
      for (size_t i = 0; i < wave.size(); ++i)
        RETURN_IF_ERROR(Settle(wave[i], found[i / kCellsInTask][i % kCellsInTask]));
    }
    return kernels::AtlasTable(std::move(table_));
  }

 private:
  struct Part {
    Rectangle rectangle;
    size_t node = 0;
    int depth = 0;
  };

  static absl::Status TooManyCells() {
    return absl::UnimplementedError(
        absl::StrFormat("its proof would need over %d pieces", kMostCells));
  }

  std::array<Part, 2> Cut(const Part& part, int axis, double value) {
    const std::array<size_t, 2> nodes = table_.Cut(part.node, axis, value);
    std::array<Part, 2> halves = {
        {{part.rectangle, nodes[0], part.depth + 1}, {part.rectangle, nodes[1], part.depth + 1}}};
    halves[0].rectangle[axis].max = halves[1].rectangle[axis].min = value;
    return halves;
  }

  void CutAtBreaks(const Part& part, std::array<std::span<const double>, 2> breaks) {
    const int axis = breaks[1].size() > breaks[0].size() ? 1 : 0;
    const std::span<const double> own = breaks[axis];
    if (own.empty()) {
      open_.push_back(part);
      return;
    }
    const std::array<Part, 2> halves = Cut(part, axis, own[own.size() / 2]);
    breaks[axis] = own.first(own.size() / 2);
    CutAtBreaks(halves[0], breaks);
    breaks[axis] = own.subspan(own.size() / 2 + 1);
    CutAtBreaks(halves[1], breaks);
  }

  // Makes a part a cell, or halves it along the axis that causes most of its slack.
  absl::Status Settle(const Part& part, const Enclosure& enclosure) {
    const Rectangle& rectangle = part.rectangle;
    // No claim reaches it.
    if (surface_.triangular && rectangle[0].min + rectangle[1].min > 1 + kParameterRounding) {
      table_.Fill(part.node, {.slack = kLargest});
      return absl::OkStatus();
    }
    const kernels::AtlasCell cell = CellOf(enclosure, rectangle);
    const std::array causes = {LengthOf(enclosure.slack[0]), LengthOf(enclosure.slack[1])};
    const int axis = causes[1] > causes[0] ? 1 : 0;
    const double middle = cell.middle[axis];
    const double rounding = cell.slack - LengthOf(enclosure.slack[0] + enclosure.slack[1]);
    if (cell.slack > slack_ && (causes[axis] > rounding || causes[axis] > kLargest) &&
        part.depth < kernels::AtlasTable::kMostDepth && middle > rectangle[axis].min &&
        middle < rectangle[axis].max) {
      for (const Part& half : Cut(part, axis, middle)) open_.push_back(half);
      return absl::OkStatus();
    }
    // This also catches a term that is not a number, since the slack counts their rounding.
    if (!(cell.slack < kLargest))
      return absl::UnimplementedError(
          "its weights or knots are too uneven to be bounded in doubles");
    table_.Fill(part.node, cell);
    ++cells_;
    return absl::OkStatus();
  }

  const Enclosable& surface_;
  double slack_;
  kernels::AtlasTable::Builder table_;
  std::vector<Part> open_;
  size_t cells_ = 0;
};

Jet SketchIn(const kernels::AtlasCell& cell, const Vec2& at) {
  const auto power = [&](int term) { return Eigen::Map<const Vec3>(cell.powers[term].data()); };
  const double s = (at.x() - cell.middle[0]) * cell.scale[0];
  const double t = (at.y() - cell.middle[1]) * cell.scale[1];
  const Vec3 by_s = power(kS) + s * power(kSS) + t * power(kST);
  const Vec3 by_t = power(kT) + t * power(kTT);
  Jet jet;
  jet.point = power(kOne) + s * by_s + t * by_t;
  jet.du = (by_s + s * power(kSS)) * cell.scale[0];
  jet.dv = (by_t + t * power(kTT) + s * power(kST)) * cell.scale[1];
  return jet;
}

}  // namespace

double SlackOver(const Enclosure& enclosure, const Rectangle& rectangle) {
  Lanes slack = enclosure.Slack() + kCoordinateRounding * enclosure.Size();
  for (const int axis : {0, 1}) {
    const Interval& range = rectangle[axis];
    if (range.length() > 0)
      slack += kParameterRounding * SizeOf(range) * 2 / range.length() * enclosure.Slope(axis);
  }
  return LengthOf(slack);
}

absl::StatusOr<Atlas> Atlas::Create(const Enclosable& surface, double distance, Job& job) {
  ASSIGN_OR_RETURN(kernels::AtlasTable table,
                   AtlasBuilder(surface, kAtlasShare * distance).Build(job));
  return Atlas(surface, distance, std::move(table));
}

Vec2 Atlas::Clamp(const Vec2& at) const {
  Vec2 inside(range_[0].Clamp(at.x()), range_[1].Clamp(at.y()));
  if (triangular_) ClampToTriangle(inside.x(), inside.y());
  return inside;
}

Jet Atlas::Sketch(const Vec2& at) const { return SketchIn(table_.CellAt(at.x(), at.y()), at); }

double Atlas::BoundDistance(const Vec2& at, const Vec3& point) const {
  const kernels::AtlasCell cell = table_.CellAt(at.x(), at.y());
  return (SketchIn(cell, at).point - point).norm() + cell.slack;
}

kernels::Claim Atlas::ClaimOf(const ParameterTriangle& at, const SpaceTriangle& target,
                              double enough) const {
  kernels::Claim claim{.enough = enough, .precision = kPrecisionShare * distance_};
  for (int k = 0; k < 3; ++k) {
    claim.corners[k] = {target[k].x(), target[k].y(), target[k].z(), 0};
    claim.at[k] = {at[k].x(), at[k].y()};
  }
  return claim;
}

}  // namespace batten::mesh
