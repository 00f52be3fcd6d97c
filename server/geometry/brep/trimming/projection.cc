#include "server/geometry/brep/trimming/projection.h"

#include <Eigen/LU>
#include <numbers>

#include "kernels/base/job.h"

namespace batten::brep {
namespace {

// Of the face's size.
constexpr double kFitShare = 1e-7;
// A fit may be this many times as far from the edge as the surface is.
constexpr double kGapGrowth = 1.05;
// An edge whose end is nearer to a pole than this share of its length is meant to end there.
constexpr double kNearPole = 2e-3;
constexpr int kMostDivisions = 14;
// Beyond one for each of the edge's own spans.
constexpr size_t kMostPieces = 5000;
constexpr int kHighDegree = 5;
constexpr int kStations = 17;
// Of its length: how far a line may lag behind its edge without stations between its ends.
constexpr double kEven = 1e-7;

using Controls = Eigen::Matrix<double, Eigen::Dynamic, 2, 0, kHighDegree + 1, 2>;

// Interpolation at Chebyshev's extreme points, whose error is nearly the least possible.
struct Scheme {
  explicit Scheme(int order) : degree(order) {
    Eigen::MatrixXd at_nodes(degree + 1, degree + 1);
    for (int k = 0; k <= degree; ++k) {
      nodes[k] = (1 - std::cos(std::numbers::pi * k / degree)) / 2;
      at_nodes.row(k) = Weights(nodes[k]);
    }
    to_controls = at_nodes.inverse();
    for (int k = 0; k < degree; ++k) between[k] = Weights((nodes[k] + nodes[k + 1]) / 2);
  }

  // Of the Bernstein polynomials.
  Eigen::RowVectorXd Weights(double t) const {
    Eigen::RowVectorXd row(degree + 1);
    double binomial = 1;
    for (int k = 0; k <= degree; binomial = binomial * (degree - k) / (k + 1), ++k)
      row[k] = binomial * std::pow(t, k) * std::pow(1 - t, degree - k);
    return row;
  }

  int degree;
  std::array<double, kHighDegree + 1> nodes{};
  Eigen::MatrixXd to_controls;
  std::array<Eigen::RowVectorXd, kHighDegree> between;
};

// An edge of many spans is nearly a polynomial on each, so cubic pieces will do.
const Scheme& SchemeFor(size_t spans) {
  static const Scheme cubic(3);
  static const Scheme quintic(kHighDegree);
  return spans > 5 ? cubic : quintic;
}

Side OntoPlane(const Course& course, const Shape& plane) {
  const auto flat = [&](const Vec3& vector) {
    return Vec3(vector.dot(plane.x), vector.dot(plane.y), 0);
  };
  const Shape& curve = course.curve.shape();
  Side side{{.curve = curve, .stations = {course.from, course.to}}};
  Shape& image = side.trim.curve;
  if (curve.is_spline()) {
    std::vector<double>& points = image.nurbs.control_points;
    for (size_t i = 0; 3 * i < points.size(); ++i)
      Eigen::Map<Vec2>{&points[2 * i]} = flat(Vec3(&points[3 * i]) - plane.origin).head<2>();
    points.resize(points.size() / 3 * 2);
    image.nurbs.dimension = 2;
  } else {
    image.origin = flat(curve.origin - plane.origin);
    image.x = flat(curve.x);
    if (curve.kind != ShapeKind::kLine) image.y = flat(curve.y);
    image.z = Vec3::UnitZ();
  }
  side.Draw();
  for (const Side::Mark& mark : side.marks)
    side.gap =
        std::max(side.gap, std::abs((course.curve.PointAt(mark.t) - plane.origin).dot(plane.z)));
  return side;
}

class Projector {
 public:
  Projector(const Course& course, SurfaceInverse& surface)
      : course_(course),
        surface_(surface),
        range_(course.range()),
        // The second term is the rounding of coordinates that have a dozen digits.
        tolerance_(kFitShare * surface.size() + 1e-12 * course.PointAt(0).norm()) {}

  absl::StatusOr<Side> Run() {
    if (!TakeIfEven()) {
      const std::vector<double> breaks = course_.curve.Breaks(0, range_);
      scheme_ = &SchemeFor(breaks.size() - 1);
      most_pieces_ = breaks.size() + kMostPieces;
      for (size_t i = 1; i < breaks.size(); ++i) Fit({breaks[i - 1], breaks[i]}, 0);
      if (knots_.size() >= most_pieces_ || !std::isfinite(side_.gap))
        return absl::UnimplementedError("an edge cannot be followed on its surface");
      if (!TakeIfStraight()) TakeSpline();
    }
    if (course_.from > course_.to) std::ranges::reverse(side_.trim.stations);
    side_.Draw();
    for (const int end : {0, 1}) {
      const Vec3 point = course_.PointAt(end);
      const Pole* pole = PoleNear((end == 0 ? side_.marks.front() : side_.marks.back()).at);
      if (pole != nullptr &&
          (pole->point - point).norm() <=
              std::max(kNearPole * course_.length, PoleRadius(surface_, *pole, side_.gap)))
        side_.poles[end] = pole;
    }
    return std::move(side_);
  }

 private:
  // Null if there is none.
  const Pole* PoleNear(const Vec2& at) const {
    const auto poles = surface_.poles();
    const auto nearest = std::ranges::min_element(poles, {}, [&](const Pole& pole) {
      return std::abs(at[1 - pole.axis] - pole.value) /
             std::min(surface_.domain(1 - pole.axis).length(), kLargest);
    });
    return poles.empty() ? nullptr : &*nearest;
  }

  Vec2 Invert(double t, const std::optional<Vec2>& start, double& gap) {
    const Vec3 point = course_.curve.PointAt(t);
    const double enough = std::max(100 * tolerance_, 4 * widest_);
    const Foot foot =
        start ? surface_.FindFrom(*start, point, enough) : surface_.Find(point, enough);
    if (!(foot.distance <= gap)) gap = foot.distance;
    widest_ = std::max(widest_, gap);
    return foot.at;
  }

  // At a pole one parameter means nothing, so it takes the value that the edge is heading for.
  Vec2 InvertEnd(double t, const Vec2& inner, const Vec2& expected, double& gap) {
    const Pole* pole = PoleNear(expected);
    if (pole == nullptr || (t != range_.min && t != range_.max) ||
        (pole->point - course_.curve.PointAt(t)).norm() > PoleRadius(surface_, *pole, gap))
      return Invert(t, inner, gap);
    Vec2 at = expected;
    at[1 - pole->axis] = pole->value;
    if (surface_.period(pole->axis) == 0)
      at[pole->axis] = surface_.domain(pole->axis).Clamp(at[pole->axis]);
    gap = std::max(gap, MissAt(t, at));
    return at;
  }

  double MissAt(double t, const Vec2& at) const {
    return (surface_.At(at).point - course_.curve.PointAt(t)).norm();
  }

  // A ruling, a parallel or a meridian of an analytic surface, whose parameters change evenly.
  bool TakeIfEven() {
    if (!surface_.has_closed_form() || course_.curve.shape().is_spline()) return false;
    double gap = 0;
    const Vec2 second = Invert(range_.At(1.0 / 3), std::nullopt, gap);
    Vec2 step = Invert(range_.At(2.0 / 3), second, gap) - second;
    const Jet jet = surface_.At(second);
    const Vec2 lengths = step.cwiseAbs().cwiseProduct(Vec2(jet.du.norm(), jet.dv.norm()));
    step[lengths.x() < lengths.y() ? 0 : 1] = 0;
    for (const double share : {0.0, 0.45, 1.0}) {
      const double miss = MissAt(range_.At(share), second + (3 * share - 1) * step);
      if (!(miss <= tolerance_ + kGapGrowth * gap)) return false;
      side_.gap = std::max(side_.gap, miss);
    }
    side_.trim = {.curve = Shape::Segment(second - step, second + 2 * step), .stations = {0, 1}};
    return true;
  }

  // Appends a polynomial piece for the range, or several if one would stray.
  void Fit(const Interval& range, int depth) {
    Pace(3000);
    if (knots_.size() >= most_pieces_) return;
    const int degree = scheme_->degree;
    const auto& nodes = scheme_->nodes;
    Controls values(degree + 1, 2);
    double gap = 0;
    std::optional<Vec2> last;
    if (!samples_.empty()) last = samples_.back().at;
    for (int k = 1; k < degree; ++k)
      values.row(k) = *(last = Invert(range.At(nodes[k]), last, gap));
    const auto end = [&](double t, const Vec2& inner, const Vec2& further) {
      return InvertEnd(t, inner, inner + (inner - further) * nodes[1] / (nodes[2] - nodes[1]), gap);
    };
    values.row(0) =
        samples_.empty() ? end(range.min, values.row(1), values.row(2)) : samples_.back().at;
    values.row(degree) = end(range.max, values.row(degree - 1), values.row(degree - 2));
    Controls controls = scheme_->to_controls.lazyProduct(values);
    controls.row(degree) = values.row(degree);
    gap = std::max(gap, gap_at_end_);

    double miss = gap;
    for (int k = 0; k < degree; ++k) {
      const double t = range.At((nodes[k] + nodes[k + 1]) / 2);
      const Vec2 at = scheme_->between[k].lazyProduct(controls);
      const double own = MissAt(t, at);
      if (!(own <= miss)) miss = own;
      // The edge itself may be further from the surface here.
      if (own > tolerance_ + kGapGrowth * gap) Invert(t, at, gap);
      if (own <= tolerance_ + kGapGrowth * gap || depth == kMostDivisions) continue;
      Fit({range.min, range.At(0.5)}, depth + 1);
      Fit({range.At(0.5), range.max}, depth + 1);
      return;
    }
    if (!(miss <= side_.gap)) side_.gap = miss;
    gap_at_end_ = MissAt(range.max, values.row(degree));
    if (knots_.empty()) knots_.push_back(range.min);
    knots_.push_back(range.max);
    for (int k = samples_.empty() ? 0 : 1; k <= degree; ++k) {
      samples_.push_back({range.At(nodes[k]), values.row(k)});
      controls_.insert(controls_.end(), {controls(k, 0), controls(k, 1)});
    }
  }

  void TakeSpline() {
    NurbsAxis axis{scheme_->degree, {knots_.front()}};
    for (const double knot : knots_) axis.knots.insert(axis.knots.end(), axis.degree, knot);
    axis.knots.push_back(knots_.back());
    side_.trim = {.curve = Shape::Spline({{std::move(axis)}, 2, std::move(controls_)}),
                  .stations = {range_.min, range_.max}};
  }

  // Takes a line of one parameter, if the samples go steadily along one.
  bool TakeIfStraight() {
    const Side::Mark& middle = samples_[samples_.size() / 2];
    const Jet jet = surface_.At(middle.at);
    const Vec2 speeds(jet.du.norm(), jet.dv.norm());
    Eigen::AlignedBox2d box;
    for (const Side::Mark& sample : samples_) box.extend(sample.at);
    const Vec2 lengths = box.sizes().cwiseProduct(speeds);
    const int fixed = lengths.x() < lengths.y() ? 0 : 1;
    const double limit = 2 * tolerance_ + 1.2 * side_.gap;
    if (lengths[fixed] > 100 * limit) return false;
    double value = middle.at[fixed];
    for (const double border : {surface_.domain(fixed).min, surface_.domain(fixed).max}) {
      if (std::abs(value - border) * speeds[fixed] < limit / 2 && !surface_.has_closed_form())
        value = border;
    }
    const auto onto_line = [&](Vec2 at) {
      at[fixed] = value;
      return at;
    };
    const Vec2 from = onto_line(samples_.front().at);
    const Vec2 step = onto_line(samples_.back().at) - from;
    const auto share_of = [&](const Vec2& at) { return (at - from)[1 - fixed] / step[1 - fixed]; };
    double gap = 0;
    double reached = 0;
    double unevenness = 0;
    for (const Side::Mark& sample : samples_) {
      const double share = share_of(sample.at);
      gap = std::max(gap, MissAt(sample.t, onto_line(sample.at)));
      if (!(share >= reached && gap <= limit)) return false;
      reached = share;
      unevenness =
          std::max(unevenness, std::abs(share - (sample.t - range_.min) / range_.length()));
    }
    Trim line{.curve = Shape::Segment(from, from + step), .stations = {0}};
    for (int k = 1; k + 1 < kStations && unevenness > kEven; ++k) {
      const double t = range_.At(k / (kStations - 1.0));
      const auto above = std::ranges::lower_bound(samples_, t, {}, &Side::Mark::t);
      line.stations.push_back(std::lerp(share_of(above[-1].at), share_of(above->at),
                                        (t - above[-1].t) / (above->t - above[-1].t)));
    }
    line.stations.push_back(1);
    for (const Side::Mark& sample : samples_) {
      if (!IsNear(line, (sample.t - range_.min) / range_.length(), share_of(sample.at)))
        return false;
    }
    side_.gap = std::max(side_.gap, gap);
    side_.trim = std::move(line);
    return true;
  }

  // Whether a line's stations put a fraction of its edge near a share of its length. EdgePoint
  // slides the trims of an edge together, but by at most half the way to their nearer end, or 5%.
  static bool IsNear(const Trim& line, double fraction, double share) {
    const double room = kEven + 0.2 * std::min({fraction, 1 - fraction, 0.1});
    return std::abs(line.ParameterAt(fraction) - share) <= room &&
           std::abs(line.FractionAt(share) - fraction) <= room;
  }

  const Course& course_;
  SurfaceInverse& surface_;
  Interval range_;
  double tolerance_;
  const Scheme* scheme_ = nullptr;
  size_t most_pieces_ = 0;
  // Of the distances from the edge to the surface: the largest so far, and that where the pieces
  // end.
  double widest_ = 0;
  double gap_at_end_ = 0;
  std::vector<double> knots_;
  std::vector<double> controls_;
  std::vector<Side::Mark> samples_;
  Side side_;
};

}  // namespace

double PoleRadius(const SurfaceInverse& surface, const Pole& pole, double gap) {
  return 1e-5 * surface.size() + 2 * (pole.spread + gap);
}

absl::StatusOr<Side> Project(const Course& course, SurfaceInverse& surface) {
  const Shape& shape = surface.view().shape();
  if (shape.kind == ShapeKind::kPlane) return OntoPlane(course, shape);
  return Projector(course, surface).Run();
}

}  // namespace batten::brep
