#include "server/geometry/methods/entropy/scan.h"

#include <algorithm>
#include <utility>

#include "kernels/base/status.h"

namespace batten::entropy {
namespace {

constexpr int kEvenSteps = 24;
constexpr size_t kUsualNeighbours = 20;
constexpr size_t kMostRadii = 1000;
constexpr int kMostScannedPoints = 100'000;
// A drop loses at least this many bits, and one half of its step keeps this share of the loss at
// each of so many halvings.
constexpr double kLeastDrop = 0.03;
constexpr double kDropShare = 0.72;
constexpr int kDropHalvings = 11;

absl::Status Validate(const ScanOptions& options) {
  if (options.max_points < 2 || options.max_points > kMostScannedPoints)
    return InvalidArgument("max_points is %d; it must be from 2 to %d", options.max_points,
                           kMostScannedPoints);
  if (!(options.tolerance >= 1e-9 && options.tolerance <= 1))
    return InvalidArgument("tolerance is %g; it must be from 1e-9 to 1 bit", options.tolerance);
  if (options.radii.size() > kMostRadii)
    return TooLarge("radii has %d numbers; the limit is %d", options.radii.size(), kMostRadii);
  if (options.max_radius &&
      (!options.radii.empty() || !(*options.max_radius > 0 && *options.max_radius < 1e100)))
    return InvalidArgument("max_radius must be positive and finite, and takes the place of radii");
  for (const double radius : options.radii) {
    if (!(radius >= 0 && radius < 1e100))
      return InvalidArgument("radii has %g; each must be finite, and not negative", radius);
  }
  return absl::OkStatus();
}

// Around the point nearest to the medians, since the middle itself may be empty, as in a ring.
void KeepMiddle(std::vector<Vec3>& points, size_t count) {
  Vec3 middle;
  const auto half = points.begin() + std::ssize(points) / 2;
  for (int axis = 0; axis < 3; ++axis) {
    std::ranges::nth_element(points, half, Paced(), [&](const Vec3& point) { return point[axis]; });
    middle[axis] = (*half)[axis];
  }
  const auto distance = [&](const Vec3& point) { return (point - middle).squaredNorm(); };
  middle = std::ranges::min(points, {}, distance);
  std::ranges::nth_element(points, points.begin() + static_cast<ptrdiff_t>(count), Paced(),
                           distance);
  points.resize(count);
}

class Scanner {
 public:
  Scanner(std::vector<Vec3> points, std::vector<double> chances, double tolerance, Scan& scan)
      : points_(std::move(points)),
        chances_(std::move(chances)),
        tree_(points_),
        planar_(std::ranges::all_of(
            points_, [&](const Vec3& point) { return point.z() == points_[0].z(); })),
        tolerance_(tolerance),
        scan_(scan) {}

  double UsualMaxRadius() const {
    std::vector<double> distances;
    for (const Vec3& point : points_) {
      Pace(5000);
      distances.push_back(
          (points_[tree_.Nearest(point, kUsualNeighbours + 1).back()] - point).norm());
    }
    std::ranges::sort(distances);
    return distances[distances.size() / 2] / 2;
  }

  absl::StatusOr<double> EntropyAt(double radius) {
    if (!scan_.rows.contains(radius)) {
      ASSIGN_OR_RETURN(const Complex complex, CechComplex(points_, tree_, planar_, radius));
      scan_.rows[radius] = MeasureEntropy(complex, chances_, tolerance_);
    }
    return scan_.rows[radius].entropy;
  }

  // Halves a step for as long as its loss stays together. A step may hold two drops, so the first
  // halvings are made regardless if the curve is flat beside it.
  absl::Status FindDrops(double low, double high, int halvings, int free_halvings) {
    const double loss = scan_.rows[low].entropy - scan_.rows[high].entropy;
    if (loss < std::max(kLeastDrop, 3 * tolerance_)) return absl::OkStatus();
    if (halvings == kDropHalvings) {
      scan_.drops.emplace_back(high, loss);
      return absl::OkStatus();
    }
    const double middle = (low + high) / 2;
    ASSIGN_OR_RETURN(const double between, EntropyAt(middle));
    const double first = scan_.rows[low].entropy - between;
    if (first >= kDropShare * loss || free_halvings > 0)
      RETURN_IF_ERROR(FindDrops(low, middle, halvings + 1, free_halvings - 1));
    if (loss - first >= kDropShare * loss || free_halvings > 0)
      RETURN_IF_ERROR(FindDrops(middle, high, halvings + 1, free_halvings - 1));
    return absl::OkStatus();
  }

  absl::Status ScanEvenly(const std::optional<double>& given, Job& job) {
    const double end = given ? *given : UsualMaxRadius();
    std::vector<double> radii;
    // The largest first, so that one past the limits is refused at once.
    for (int step = kEvenSteps; step >= 0; --step) {
      job.Report("measuring", 1 - 1.0 * step / kEvenSteps);
      const absl::Status status = EntropyAt(end * step / kEvenSteps).status();
      if (status.ok()) radii.insert(radii.begin(), end * step / kEvenSteps);
      RETURN_IF_ERROR(job.Check());
      if (given || !absl::IsResourceExhausted(status)) RETURN_IF_ERROR(status);
    }
    if (radii.back() < end)
      scan_.warnings.push_back(absl::StrFormat(
          "the radii end at %g, since the points are too crowded in places for a larger complex",
          radii.back()));
    FindSteepest();
    const auto loss = [&](size_t step) {
      return step > 0 && step < radii.size()
                 ? scan_.rows[radii[step - 1]].entropy - scan_.rows[radii[step]].entropy
                 : HUGE_VAL;
    };
    // A drop stands out from a step beside it.
    for (size_t step = 1; step < radii.size(); ++step) {
      const double beside = std::min(loss(step - 1), loss(step + 1));
      if (beside < loss(step) / 2)
        RETURN_IF_ERROR(
            FindDrops(radii[step - 1], radii[step], 0, beside < 3 * tolerance_ ? 2 : 0));
    }
    if (!scan_.drops.empty())
      scan_.steepest_radius =
          std::ranges::max(scan_.drops, {}, &std::pair<double, double>::second).first;
    return absl::OkStatus();
  }

  void FindSteepest() {
    double steepest = 0;
    for (auto row = scan_.rows.begin(), next = std::next(row); next != scan_.rows.end();
         row = next++) {
      const double slope =
          (row->second.entropy - next->second.entropy) / (next->first - row->first);
      if (slope > steepest) scan_.steepest_radius = (row->first + next->first) / 2;
      steepest = std::max(steepest, slope);
    }
  }

 private:
  std::vector<Vec3> points_;
  std::vector<double> chances_;
  BoxTree tree_;
  bool planar_;
  double tolerance_;
  Scan& scan_;
};

}  // namespace

absl::StatusOr<Scan> ScanRadii(std::vector<Vec3> points, const ScanOptions& options, Job& job) {
  RETURN_IF_ERROR(Validate(options));
  if (!std::ranges::all_of(points, [](const Vec3& point) { return point.norm() < 1e100; }))
    return InvalidArgument("the points have a number that is not finite");
  Scan scan;
  if (std::ssize(points) > options.max_points) {
    scan.assumptions.push_back(absl::StrFormat(
        "the %d of its %d points around their middle stand for all; max_points takes more",
        options.max_points, points.size()));
    KeepMiddle(points, options.max_points);
  }
  scan.points = points.size();
  std::ranges::sort(points, Paced(),
                    [](const Vec3& point) { return std::array{point.x(), point.y(), point.z()}; });
  std::vector<Vec3> distinct;
  std::vector<double> chances;
  for (const Vec3& point : points) {
    if (distinct.empty() || point != distinct.back()) {
      distinct.push_back(point);
      chances.push_back(0);
    }
    chances.back() += 1.0 / static_cast<double>(points.size());
  }
  if (distinct.size() < 2)
    return InvalidArgument("there are %d different points; it needs two", distinct.size());
  for (const double chance : chances) scan.plain_entropy -= chance * std::log2(chance);

  Scanner scanner(std::move(distinct), std::move(chances), options.tolerance, scan);
  std::vector<double> radii = options.radii;
  std::ranges::sort(radii, std::greater());
  for (const double radius : radii) RETURN_IF_ERROR(scanner.EntropyAt(radius).status());
  if (radii.empty()) {
    RETURN_IF_ERROR(scanner.ScanEvenly(options.max_radius, job));
  } else {
    scanner.FindSteepest();
  }
  // The first of those that are as good, to the tolerance.
  for (double best = -HUGE_VAL; const auto& [radius, row] : scan.rows) {
    const double lead = row.entropy / scan.plain_entropy - row.accuracy;
    if (lead <= best + options.tolerance) continue;
    best = lead;
    scan.suggested_radius = radius;
  }
  if (radii.empty() && scan.suggested_radius > 0.9 * scan.rows.rbegin()->first)
    scan.assumptions.emplace_back(
        "the suggested radius is the best of those tried; a larger max_radius may find a better "
        "one");
  return scan;
}

}  // namespace batten::entropy
