#include "server/geometry/query/section/section.h"

#include "server/base/parallel.h"

namespace batten::query {
namespace {

// Of the tolerance. The rest is for thinning the points, or fitting splines to them.
constexpr double kTracingShare = 0.25;
constexpr double kFinishingShare = 0.65;
// Of a body's slack. A plane is moved by this much, so that it runs through no vertex, pole or knot
// line, where rounding would decide on which side a point is.
constexpr double kUsualShift = 0.0618;

void Move(const Transform& map, Strokes& strokes) {
  for (std::vector<Vec3>* points : {&strokes.points, &strokes.crossings}) {
    for (Vec3& point : *points) point = map * point;
  }
}

// One plane's section in the making, in one frame of lengths.
class Slice {
 public:
  Slice(const Index& index, const Plane& plane, double tolerance, bool splines)
      : index_(index),
        plane_(plane),
        tolerance_(tolerance),
        splines_(splines),
        frame_(index.figure().FrameAt(index.figure().bounds.center())),
        own_(plane.Before(frame_.inverse())),
        slack_(index.error() - index.figure().error) {}

  size_t points() const { return points_ + ground_.points.size(); }

  void Cut(const Scene& scene) {
    const Plane in_scene = plane_.Before(scene.frame.inverse());
    scene.ForEachLeaf(
        *scene.table.view().At(layout::kSceneRoot),
        [&](const Box3& box) { return in_scene.Meets(box, 1e-7 * box.diagonal().norm()); },
        [&](const double* placement) {
          const Transform placing = TransformOf(placement);
          const Plane in_body = in_scene.Before(placing);
          const Transform out = frame_ * scene.frame.inverse() * placing;
          if (index_.whole() == nullptr) return CutTile(scene, placement, in_body, out);
          CutWhole(scene, placement, in_body, out);
        });
  }

  Section Finish() {
    const Strokes ground = std::exchange(ground_, {});
    Add(JoinStrokes(ground, kTracingShare * tolerance_, slack_), ground.error, -1);
    const Transform inverse = frame_.inverse();
    // Neighbouring arcs share their ends.
    std::vector<Vec3> points = std::exchange(section_.points, {});
    const BoxTree tree(points);
    for (int i = 0; i < std::ssize(points); ++i) {
      Pace(500);
      if (tree.Meeting(Widened(Box3(points[i]), std::min(1e3 * slack_, tolerance_)))[0] == i)
        section_.points.push_back(inverse * points[i]);
    }
    std::ranges::sort(section_.points, Paced(), [](const Vec3& point) {
      return std::tuple(point.x(), point.y(), point.z());
    });
    section_.error += index_.error();
    return std::move(section_);
  }

 private:
  // All tiles take the same shift, so that their strokes meet. Ground at the level counts as above
  // it.
  void CutTile(const Scene& scene, const double* placement, const Plane& plane,
               const Transform& out) {
    Strokes strokes;
    CutBody(scene, placement, plane, -kUsualShift * slack_, kTracingShare * tolerance_, strokes);
    Move(out, strokes);
    for (const Strokes::Stroke& stroke : strokes.strokes)
      ground_.strokes.push_back(
          {stroke.first + ground_.points.size(), stroke.end + ground_.points.size()});
    ground_.points.insert(ground_.points.end(), strokes.points.begin(), strokes.points.end());
    ground_.error = std::max(ground_.error, strokes.error);
  }

  void CutWhole(const Scene& scene, const double* placement, const Plane& plane,
                const Transform& out) {
    const double scale = placement[layout::kScale];
    const double clearance = ClearanceOf(scene, placement, plane);
    section_.grazes |= clearance > 0;
    const double shift =
        clearance + kUsualShift * (placement[layout::kSlack] - scene.error * 2 / 3);
    Chains best;
    std::pair<double, double> most = {-1, -1};
    double error = 0;
    for (const double side : {-1.0, 1.0}) {
      if (side > 0 && clearance == 0) break;
      Strokes strokes;
      CutBody(scene, placement, plane, side * shift, kTracingShare * tolerance_ / scale, strokes);
      Move(out, strokes);
      if (side < 0)
        section_.points.insert(section_.points.end(), strokes.crossings.begin(),
                               strokes.crossings.end());
      Chains chains =
          JoinStrokes(strokes, std::max(kTracingShare * tolerance_, 2 * scene.gap), slack_);
      std::pair<double, double> size;
      for (Chain& chain : chains.chains) {
        if (out.linear().determinant() < 0) std::ranges::reverse(chain.points);
        size.first += AreaOf(chain, own_.normal);
        for (size_t i = 1; i < chain.points.size(); ++i)
          size.second += (chain.points[i] - chain.points[i - 1]).norm();
      }
      size.first = std::abs(size.first);
      if (size <= most) continue;
      most = size;
      best = std::move(chains);
      // Moving the plane, or the surface, moves a curve by that over the sine of the angle between
      // them; but where they touch, by no more than on a sphere of the figure's size.
      const double moved =
          scale * (clearance > 0 ? shift : 0) + scene.error + index_.figure().error;
      error = scale * strokes.error + std::min(moved / std::max(strokes.steepness, kSmallest),
                                               std::sqrt(2 * moved * index_.figure().size()));
    }
    Add(std::move(best), error, static_cast<int>(placement[layout::kPlacementId]));
  }

  void Add(Chains chains, double error, int node) {
    const Transform inverse = frame_.inverse();
    error = std::max(error, chains.widest_joint);
    for (Chain& chain : chains.chains) {
      for (Vec3& point : chain.points) point -= own_.HeightOf(point) * own_.normal;
      SectionCurve curve{.node = node};
      double finishing = 0;
      if (splines_) curve.spline = ToCubics(chain, kFinishingShare * tolerance_, finishing);
      curve.area = AreaOf(chain, own_.normal);
      for (size_t i = 1; i < chain.points.size(); ++i) {
        const Vec3 step = inverse.linear() * (chain.points[i] - chain.points[i - 1]);
        curve.length +=
            (index_.figure().FrameAt(inverse * chain.points[i] - step / 2).linear() * step).norm();
      }
      finishing = std::max(finishing, Thin(chain, kFinishingShare * tolerance_));
      section_.error = std::max(section_.error, error + finishing);
      for (Vec3& point : chain.points) point = inverse * point;
      for (size_t i = 0; curve.spline && i < curve.spline->control_points.size(); i += 3)
        Put(inverse * Vec3(&curve.spline->control_points[i]), &curve.spline->control_points[i]);
      points_ += chain.points.size();
      curve.chain = std::move(chain);
      section_.curves.push_back(std::move(curve));
    }
  }

  const Index& index_;
  Plane plane_;
  double tolerance_;
  bool splines_;
  Transform frame_;
  // The plane in that frame.
  Plane own_;
  double slack_;
  // Of all the tiles of a terrain.
  Strokes ground_;
  Section section_;
  size_t points_ = 0;
};

}  // namespace

absl::StatusOr<std::vector<Section>> CutSections(const Index& index, std::span<const Plane> planes,
                                                 double tolerance, bool splines, Job& job) {
  // A terrain's strokes wait for their last tile, so its planes go a few at a time.
  constexpr size_t kPlanesAtOnce = 16;
  std::vector<Section> sections(planes.size());
  size_t points = 0;
  for (size_t first = 0; first < planes.size(); first += kPlanesAtOnce) {
    job.Report("cutting", static_cast<double>(first) / static_cast<double>(planes.size()));
    const std::span<const Plane> own =
        planes.subspan(first, std::min(kPlanesAtOnce, planes.size() - first));
    std::vector<Slice> slices;
    slices.reserve(own.size());
    for (const Plane& plane : own) slices.emplace_back(index, plane, tolerance, splines);
    const auto count = [&]() -> absl::StatusOr<size_t> {
      size_t sum = points;
      for (const Slice& slice : slices) sum += slice.points();
      if (sum <= kMaxSectionPoints) return sum;
      return TooLarge("the sections have over %d points; give fewer planes or a larger tolerance",
                      kMaxSectionPoints);
    };
    for (size_t tile = 0; tile < index.boxes().size(); ++tile) {
      if (std::ranges::none_of(
              own, [&](const Plane& plane) { return plane.Meets(index.boxes()[tile], 0); }))
        continue;
      ASSIGN_OR_RETURN(const auto scene, index.Open(tile));
      RETURN_IF_ERROR(ParallelFor(slices.size(), [&](size_t i) {
        slices[i].Cut(*scene);
        return absl::OkStatus();
      }));
      RETURN_IF_ERROR(count().status());
    }
    RETURN_IF_ERROR(ParallelFor(slices.size(), [&](size_t i) {
      sections[first + i] = slices[i].Finish();
      return absl::OkStatus();
    }));
    ASSIGN_OR_RETURN(points, count());
  }
  return sections;
}

}  // namespace batten::query
