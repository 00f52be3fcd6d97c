#include "server/geometry/methods/lattice/paving.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "kernels/base/status.h"
#include "server/geometry/core/box_tree.h"
#include "server/geometry/formula/formula.h"

namespace batten::micro {
namespace {

// Points this near, as a share of their face's size, are the same. Files with six digits come as
// near.
constexpr double kSameFaceShare = 1e-5;

struct FaceSamples {
  std::vector<Vec3> points;
  Vec3 middle = Vec3::Zero();
  double radius = 0;
};

// An even grid, which is the same set of points however the face is turned or mirrored.
absl::StatusOr<FaceSamples> SampleFace(Compute& compute, const Patch& volume, int face) {
  Knots grid(3);
  for (int axis = 0; axis < 3; ++axis) {
    const Interval domain = volume.axes()[axis].domain();
    for (int i = 0; i < 7 && axis != face / 2; ++i) grid[axis].push_back(domain.At((i + 0.5) / 7));
    if (axis == face / 2) grid[axis] = {domain.At(face % 2)};
  }
  FaceSamples samples;
  RETURN_IF_ERROR(
      VisitGrid(compute, volume, grid, 0, [&](const GridIndex& /*index*/, const double* row) {
        samples.middle += samples.points.emplace_back(row) / 49;
      }));
  for (const Vec3& point : samples.points)
    samples.radius = std::max(samples.radius, (point - samples.middle).norm());
  return samples;
}

std::vector<double> CutsOf(const ParameterAxis& axis, int count, bool per_span) {
  const Interval domain = axis.domain();
  const std::vector<double> ends = per_span ? axis.breaks : std::vector{domain.min, domain.max};
  std::vector<double> cuts = {domain.min};
  for (size_t span = 1; span < ends.size(); ++span) {
    for (int i = 1; i <= count; ++i) {
      const double cut = Interval{ends[span - 1], ends[span]}.At(1.0 * i / count);
      // A cut that misses a knot by rounding is that knot.
      const double slack = 1e-9 * (ends[span] - ends[span - 1]) / count + 1e-15 * std::abs(cut);
      const double near = *std::ranges::lower_bound(axis.breaks, cut - slack);
      cuts.push_back(near <= cut + slack ? near : cut);
    }
  }
  return cuts;
}

std::array<size_t, 3> CornerCounts(const Paving::Volume& volume) {
  return {volume.counts[0] + 1, volume.counts[1] + 1, volume.counts[2] + 1};
}

// Whether the cells of two volumes line up across a face along `axis`.
bool CutsAgree(const Paving::Volume& a, const Paving::Volume& b, int axis) {
  const auto share = [](const std::vector<double>& cuts, size_t i) {
    return (cuts[i] - cuts[0]) / (cuts.back() - cuts[0]);
  };
  for (const int other : {(axis + 1) % 3, (axis + 2) % 3}) {
    if (a.counts[other] != b.counts[other]) return false;
    for (size_t i = 0; i < a.counts[other]; ++i) {
      if (std::abs(share(a.cuts[other], i) - share(b.cuts[other], i)) > 1e-9) return false;
    }
  }
  return true;
}

bool GradesAgree(const Paving::Volume& lower, const Paving::Volume& upper, int axis) {
  if (lower.grades.empty()) return true;
  std::array<size_t, 3> face = CornerCounts(upper);
  face[axis] = 1;
  bool agree = true;
  ForEachIndex(face, [&](const GridIndex& index) {
    GridIndex last = index;
    last[axis] = lower.counts[axis];
    agree &= std::abs(upper.grades[FlatIndex(CornerCounts(upper), index)] -
                      lower.grades[FlatIndex(CornerCounts(lower), last)]) < 1e-9;
  });
  return agree;
}

}  // namespace

absl::StatusOr<std::vector<SharedFace>> FindSharedFaces(Compute& compute, const Patches& volumes) {
  std::vector<FaceSamples> faces;
  std::vector<Vec3> middles;
  for (size_t face = 0; face < 6 * volumes.size(); ++face) {
    ASSIGN_OR_RETURN(FaceSamples samples,
                     SampleFace(compute, *volumes[face / 6], static_cast<int>(face % 6)));
    middles.push_back(faces.emplace_back(std::move(samples)).middle);
  }
  const BoxTree tree(middles);
  std::vector<SharedFace> shared;
  for (int a = 0; a < std::ssize(faces); ++a) {
    const double slack = kSameFaceShare * faces[a].radius;
    const auto near = [&](const Vec3& one, const Vec3& other) {
      return (one - other).norm() <= slack;
    };
    for (const int b : tree.Meeting(Widened(Box3(middles[a]), slack))) {
      Pace(1000);
      const auto is_on_b = [&](const Vec3& point) {
        return std::ranges::any_of(faces[b].points, std::bind_front(near, point));
      };
      if (b <= a || slack == 0 || !std::ranges::all_of(faces[a].points, is_on_b)) continue;
      shared.push_back(
          {{a / 6, b / 6},
           {a % 6, b % 6},
           (a % 6 ^ b % 6) == 1 && std::ranges::equal(faces[a].points, faces[b].points, near)});
    }
  }
  return shared;
}

absl::StatusOr<Paving> Paving::Create(Compute& compute, const Patches& volumes,
                                      const std::array<int, 3>& counts, bool per_span,
                                      const std::string& grade, Job& job) {
  if (std::ranges::min(counts) < 1)
    return InvalidArgument("counts has %d; each must be at least 1", std::ranges::min(counts));
  double total = 0;
  for (size_t i = 0; i < volumes.size(); ++i) {
    if (volumes[i]->parameters() != 3 || volumes[i]->dimension() != 3)
      return InvalidArgument(
          "volume: patch %d is no volume in space; make one from a surface with construct, by "
          "extruding, ruling, revolving or thickening",
          i);
    double own = 1;
    for (int axis = 0; axis < 3; ++axis)
      own *= counts[axis] *
             (per_span ? static_cast<double>(volumes[i]->axes()[axis].breaks.size() - 1) : 1);
    total += own;
  }
  if (total > kMaxTiles)
    return TooLarge("counts call for %.0f tiles; the limit is %d", total, kMaxTiles);

  Paving paving(compute);
  for (const auto& patch : volumes) {
    const std::string prefix = volumes.size() > 1
                                   ? absl::StrFormat("volume: patch %d: ", paving.volumes_.size())
                                   : "volume: ";
    Volume& volume = paving.volumes_.emplace_back(Volume{.patch = patch, .first = paving.size_});
    for (int axis = 0; axis < 3; ++axis)
      volume.counts[axis] =
          volume.cuts.emplace_back(CutsOf(patch->axes()[axis], counts[axis], per_span)).size() - 1;
    paving.size_ += Product(volume.counts);
    ASSIGN_OR_RETURN(volume.jacobian, Within(prefix, CheckJacobian(compute, *patch, job)));
    if (volume.jacobian.vanishes() && paving.warnings_.empty())
      paving.warnings_.push_back(
          prefix +
          "its Jacobian falls to 0, so tiles are squeezed flat there and their faces may touch");
    if (!grade.empty()) RETURN_IF_ERROR(Within("grade: ", paving.Grade(grade, volume)));
  }
  RETURN_IF_ERROR(paving.Join(volumes));
  return paving;
}

absl::Status Paving::Grade(const std::string& formula, Volume& volume) const {
  const std::array<size_t, 3> corners = CornerCounts(volume);
  const Box domain = volume.patch->domain();
  std::vector<double> places(6 * Product(corners));
  RETURN_IF_ERROR(VisitGrid(
      *compute_, *volume.patch, volume.cuts, 0, [&](const GridIndex& index, const double* point) {
        double* row = std::copy_n(point, 3, &places[6 * FlatIndex(corners, index)]);
        for (int axis = 0; axis < 3; ++axis)
          row[axis] = (volume.cuts[axis][index[axis]] - domain[axis].min) / domain[axis].length();
      }));
  ASSIGN_OR_RETURN(volume.grades, EvaluateFormula(formula, {"x", "y", "z", "u", "v", "w"}, places));
  const Interval range = RangeOf(volume.grades);
  if (range.min < -1e-9 || range.max > 1 + 1e-9)
    return InvalidArgument(
        "it runs from %g to %g, and must stay from 0 to 1; min() and max() can hold it there",
        range.min, range.max);
  return absl::OkStatus();
}

absl::Status Paving::Join(const Patches& patches) {
  ASSIGN_OR_RETURN(const std::vector<SharedFace> shared, FindSharedFaces(*compute_, patches));
  int unjoined = 0;
  for (const SharedFace& face : shared) {
    const int axis = face.faces[0] / 2;
    const int lower = face.volumes[face.faces[0] % 2 == 1 ? 0 : 1];
    const int upper = face.volumes[face.faces[0] % 2 == 1 ? 1 : 0];
    if (!face.aligned || !CutsAgree(volumes_[lower], volumes_[upper], axis) ||
        volumes_[lower].jacobian.mirrored() != volumes_[upper].jacobian.mirrored()) {
      ++unjoined;
      continue;
    }
    if (!GradesAgree(volumes_[lower], volumes_[upper], axis))
      return InvalidArgument(
          "grade jumps where the volume goes on or closes along %c; write it in x, y and z",
          "uvw"[axis]);
    volumes_[lower].beyond[2 * axis + 1] = upper;
    volumes_[upper].beyond[2 * axis] = lower;
  }
  if (unjoined > 0)
    warnings_.push_back(
        absl::StrFormat("volumes meet at %d faces where their parameters or tiles do not line up; "
                        "the lattice ends on each side of those",
                        unjoined));
  return absl::OkStatus();
}

Cell Paving::CellAt(size_t number) const {
  const auto volume = std::ranges::upper_bound(volumes_, number, {}, &Volume::first) - 1;
  const std::array<size_t, 3>& counts = volume->counts;
  number -= volume->first;
  return {static_cast<int>(volume - volumes_.begin()),
          {number / counts[2] / counts[1], number / counts[2] % counts[1], number % counts[2]}};
}

size_t Paving::NumberOf(const Cell& cell) const {
  return volumes_[cell.volume].first + FlatIndex(volumes_[cell.volume].counts, cell.index);
}

Box Paving::RegionOf(const Cell& cell) const {
  Box region;
  for (int axis = 0; axis < 3; ++axis) {
    const double* cut = &volumes_[cell.volume].cuts[axis][cell.index[axis]];
    region[axis] = {cut[0], cut[1]};
  }
  return region;
}

std::optional<Cell> Paving::Beyond(Cell cell, int face) const {
  const bool upper = face % 2 == 1;
  size_t& index = cell.index[face / 2];
  if (index != (upper ? volumes_[cell.volume].counts[face / 2] - 1 : 0)) {
    index = upper ? index + 1 : index - 1;
    return cell;
  }
  cell.volume = volumes_[cell.volume].beyond[face];
  if (cell.volume < 0) return std::nullopt;
  index = upper ? 0 : volumes_[cell.volume].counts[face / 2] - 1;
  return cell;
}

int Paving::OuterFaces(const Cell& cell) const {
  int outer = 0;
  for (int face = 0; face < 6; ++face) outer |= Beyond(cell, face) ? 0 : 1 << face;
  return outer;
}

bool Paving::RepeatsAlong(int axis) const {
  return std::ranges::any_of(volumes_, [&](const Volume& volume) {
    return volume.counts[axis] > 1 || volume.beyond[2 * axis] >= 0;
  });
}

double Paving::GradeAt(const Cell& cell, const Vec3& point) const {
  const Volume& volume = volumes_[cell.volume];
  double grade = 0;
  for (size_t corner = 0; corner < 8 && !volume.grades.empty(); ++corner) {
    GridIndex index = cell.index;
    double share = 1;
    for (int axis = 0; axis < 3; ++axis) {
      index[axis] += corner >> axis & 1;
      share *= (corner >> axis & 1) != 0 ? point[axis] : 1 - point[axis];
    }
    grade += share * volume.grades[FlatIndex(CornerCounts(volume), index)];
  }
  return grade;
}

}  // namespace batten::micro
