#include "server/formats/spline/g2.h"

#include <utility>

#include "server/formats/text.h"

namespace batten::formats {
namespace {

using brep::Shape;
using brep::ShapeKind;

// The numbers of GoTools' classes.
constexpr int kSplineCurve = 100;
constexpr int kLine = 120;
constexpr int kCircle = 130;
constexpr int kEllipse = 140;
constexpr int kSplineSurface = 200;
constexpr int kBoundedSurface = 210;
constexpr int kPlane = 250;
constexpr int kCylinder = 260;
constexpr int kExtrusion = 261;
constexpr int kSphere = 270;
constexpr int kCone = 280;
constexpr int kTorus = 290;
constexpr int kSplineVolume = 700;

// A surface, with the map from the file's parameters to its own.
struct Surface {
  Shape shape;
  // In its own parameters. Empty where it is unbounded.
  std::array<Interval, 2> bounds;
  Eigen::Matrix2d linear = Eigen::Matrix2d::Identity();
  Vec2 shift = Vec2::Zero();
};

struct BoundsFlag {
  bool bounded = true;
  // Whether the bounds are followed by the ranges that the file's parameters have over them.
  bool rescaled = false;
};

// After the first error every number reads as 0, so callers need look only now and then.
class G2Reader {
 public:
  explicit G2Reader(std::string_view text) : rest_(text) {}

  absl::StatusOr<SplineFile> Read() {
    while (status_.ok() && SkipBlanks()) ReadObject();
    RETURN_IF_ERROR(status_);
    return objects_.Finish();
  }

 private:
  void Fail(const absl::Status& status) {
    if (status_.ok()) status_ = Within(absl::StrFormat("line %d: ", line_), status);
  }

  bool SkipBlanks() {
    for (; !rest_.empty() && static_cast<unsigned char>(rest_[0]) <= ' '; rest_.remove_prefix(1))
      line_ += rest_[0] == '\n' ? 1 : 0;
    return !rest_.empty();
  }

  double Number(const char* what) {
    if (!SkipBlanks()) Fail(InvalidArgument("the file is cut off where %s should be", what));
    if (!status_.ok()) return 0;
    const std::string_view word = rest_.substr(0, rest_.find_first_of(" \t\n"));
    rest_.remove_prefix(word.size());
    const std::optional<double> value = ParseNumber(word);
    if (value && std::abs(*value) <= kLargest) return *value;
    Fail(InvalidArgument("%s is %s, which is not a finite number", what, Quoted(word)));
    return 0;
  }

  int Integer(const char* what, int least, int most) {
    const double value = Number(what);
    if (value >= least && value <= most && value == std::floor(value))
      return static_cast<int>(value);
    Fail(InvalidArgument("%s is %g; it must be a whole number from %d to %d", what, value, least,
                         most));
    return least;
  }
  bool Flag(const char* what) { return Integer(what, 0, 1) == 1; }

  BoundsFlag ReadBoundsFlag() {
    const int code = Integer("the flag for bounds", 0, 11);
    if (code % 10 > 1)
      Fail(InvalidArgument("the flag for bounds is %d; it must be 0, 1, 10 or 11", code));
    return {code % 10 == 1, code >= 10};
  }

  Vec3 Vector(const char* what, int dimension) {
    Vec3 vector = Vec3::Zero();
    for (int k = 0; k < dimension; ++k) vector[k] = Number(what);
    return vector;
  }

  Interval Range() { return {Number("a parameter"), Number("a parameter")}; }

  // Leaves room for a turn that was written with few digits.
  void CheckTurn(const Interval& angles) {
    if (std::abs(angles.length()) > 6.3) {
      Fail(InvalidArgument("an angle runs from %g to %g, which is over a full turn in radians",
                           angles.min, angles.max));
    }
  }

  NurbsDefinition Spline(int parameters) {
    NurbsDefinition patch{.dimension = Integer("the dimension", 1, 3)};
    const bool rational = Flag("the flag for weights");
    size_t count = 1;
    for (int k = 0; k < parameters && status_.ok(); ++k) {
      const int size = Integer("the number of coefficients", 1, kMaxControlPoints);
      NurbsAxis& axis =
          patch.axes.emplace_back(Integer("the order", 2, kernels::kMaxDegree + 1) - 1);
      for (int i = 0; i <= size + axis.degree && status_.ok(); ++i)
        axis.knots.push_back(Number("a knot"));
      Fail(Validate(axis));
      count *= size;
      if (count > kMaxControlPoints)
        Fail(TooLarge("the spline has over %d coefficients", kMaxControlPoints));
    }
    std::vector<Eigen::Vector4d> points;
    while (points.size() < count && status_.ok()) {
      const Vec3 weighted = Vector("a coefficient", patch.dimension);
      const double weight = rational ? Number("a weight") : 1;
      Fail(CheckWeight("a weight", weight));
      points.emplace_back() << weighted / weight, weight;
    }
    if (status_.ok()) FillNet(rational, patch, [&](size_t index) { return points[index]; });
    if (status_.ok()) Fail(Validate(patch));
    return patch;
  }

  void ReadFrame(int dimension, Shape& shape) {
    shape.origin = Vector("a point", dimension);
    shape.z = Vector("an axis", dimension).normalized();
    if (dimension == 2) shape.z = Vec3::UnitZ();
    const Vec3 x = Vector("an axis", dimension);
    shape.x = (x - x.dot(shape.z) * shape.z).normalized();
    shape.y = shape.z.cross(shape.x);
  }

  // Its direction is not kept, since loops are chained by their ends.
  brep::Trim Curve(int type) {
    if (type == kSplineCurve || type == 1) {
      NurbsDefinition curve = Spline(1);
      return status_.ok() ? brep::WholeTrim(std::move(curve)) : brep::Trim();
    }
    if (type != kLine && type != kCircle && type != kEllipse)
      Fail(InvalidArgument("curves of class %d are not supported", type));
    Shape curve{.kind = type == kLine ? ShapeKind::kLine : ShapeKind::kEllipse};
    const int dimension = Integer("the dimension", 2, 3);
    Interval range{0, 0};
    if (type == kLine) {
      curve.origin = Vector("a point", dimension);
      curve.x = Vector("a direction", dimension);
      const BoundsFlag flag = ReadBoundsFlag();
      if (flag.bounded) range = Range();
      if (flag.rescaled) Range();
    } else {
      curve.a = Number("a radius");
      curve.b = type == kEllipse ? Number("a radius") : curve.a;
      ReadFrame(dimension, curve);
      range = Range();
      CheckTurn(range);
    }
    Flag("the flag for reversal");
    return {.curve = std::move(curve), .stations = {range.min, range.max}};
  }

  Surface ReadSurface(int type) {
    Surface surface;
    Shape& shape = surface.shape;
    if (type == kSplineSurface) {
      shape = Shape::Spline(Spline(2));
      if (status_.ok()) surface.bounds = {shape.domain(0), shape.domain(1)};
      return surface;
    }
    static constexpr std::array<std::pair<int, ShapeKind>, 6> kKinds = {
        {{kPlane, ShapeKind::kPlane},
         {kCylinder, ShapeKind::kCylinder},
         {kExtrusion, ShapeKind::kExtrusion},
         {kSphere, ShapeKind::kSphere},
         {kCone, ShapeKind::kCone},
         {kTorus, ShapeKind::kTorus}}};
    const auto* kind = std::ranges::find(kKinds, type, &std::pair<int, ShapeKind>::first);
    if (kind == kKinds.end()) {
      Fail(InvalidArgument("objects of class %d are not supported here", type));
      return surface;
    }
    shape.kind = kind->second;
    Integer("the dimension", 3, 3);
    if (type == kExtrusion) {
      shape.profile = {Shape::Spline(Spline(1))};
      shape.z = Vector("a direction", 3);
    } else {
      if (type != kPlane) shape.a = Number("a radius");
      if (type == kTorus) shape.b = Number("a radius");
      ReadFrame(3, shape);
      if (type == kCone) shape.b = Number("an angle");
    }
    ReadParameters(type, surface);
    return surface;
  }

  void ReadParameters(int type, Surface& surface) {
    if (type == kTorus) Flag("the torus's side");
    const BoundsFlag flag = type == kSphere || type == kTorus ? BoundsFlag() : ReadBoundsFlag();
    const int always_bounded = type == kPlane ? 0 : 1;
    const int ranges = flag.bounded ? 2 : always_bounded;
    for (int k = 0; k < ranges; ++k) surface.bounds[k] = Range();
    if (type != kPlane && type != kExtrusion) CheckTurn(surface.bounds[0]);
    if (type == kSphere || type == kTorus) CheckTurn(surface.bounds[1]);
    for (int k = 0; k < ranges && flag.rescaled; ++k) {
      const Interval range = Range();
      if (!(range.length() > 0)) Fail(InvalidArgument("a range of parameters is empty"));
      surface.linear(k, k) = surface.bounds[k].length() / range.length();
      surface.shift[k] = surface.bounds[k].min - surface.linear(k, k) * range.min;
    }
    if (type == kCone) {
      // GoTools measures a cone along its axis.
      const double slant = 1 / std::cos(surface.shape.b);
      surface.linear(1, 1) *= slant;
      surface.shift[1] *= slant;
      surface.bounds[1] = {slant * surface.bounds[1].min, slant * surface.bounds[1].max};
    }
    if (Flag("the flag for swapped parameters")) surface.linear.col(0).swap(surface.linear.col(1));
  }

  void ReadLoops(const Surface& surface, brep::Face& face, double& tolerance) {
    for (int loops = Integer("the number of loops", 1, INT32_MAX); loops > 0 && status_.ok();
         --loops) {
      brep::Loop& loop = face.loops.emplace_back();
      int trims = Integer("the number of curves", 1, INT32_MAX);
      tolerance = std::max(tolerance, Number("the loop's tolerance"));
      for (; trims > 0 && status_.ok(); --trims) {
        Flag("the choice of curve");
        const int in_plane = Integer("a class", 0, 1000);
        const int in_space = Integer("a class", 0, 1000);
        if (in_plane != 0) {
          MapCurve(surface.linear, surface.shift, loop.emplace_back(Curve(in_plane)).curve);
        } else {
          face.defect = "a trim has no curve in the surface's parameters";
        }
        if (in_space != 0) Curve(in_space);
      }
    }
  }

  void ReadObject() {
    const int type = Integer("an object's class", 1, 1000);
    Integer("the major version", 1, 1);
    Integer("the minor version", 0, 9);
    std::array<float, 4> colour{};
    const int extras = Integer("the number of colour values", 0, 4);
    for (int k = 0; k < extras; ++k)
      colour[k] = static_cast<float>(Integer("a colour", 0, 255)) / 255;
    if (type == kSplineCurve || type == kSplineSurface || type == kSplineVolume) {
      NurbsDefinition definition = Spline(type == kSplineVolume ? 3 : type / 100);
      if (!status_.ok()) return;
      auto patch = Nurbs::Create(std::move(definition));
      Fail(patch.ok() ? objects_.Add(*patch) : patch.status());
      return;
    }
    const Surface surface =
        ReadSurface(type == kBoundedSurface ? Integer("a class", 1, 1000) : type);
    brep::Face face{surface.shape, surface.linear.determinant() < 0};
    if (extras == 4)
      face.colour = {std::pow(colour[0], 2.2F), std::pow(colour[1], 2.2F),
                     std::pow(colour[2], 2.2F), colour[3]};
    double tolerance = 0;
    if (type == kBoundedSurface) {
      ReadLoops(surface, face, tolerance);
    } else if (surface.bounds[0].empty() || surface.bounds[1].empty()) {
      face.defect = "its surface has no bounds";
    } else {
      face.loops = {brep::RectangleLoop(surface.bounds[0], surface.bounds[1])};
    }
    if (status_.ok()) Fail(objects_.Add(std::move(face), tolerance));
  }

  std::string_view rest_;
  int line_ = 1;
  absl::Status status_;
  SplineCollector objects_;
};

}  // namespace

absl::StatusOr<SplineFile> ReadG2(std::string_view text) { return G2Reader(text).Read(); }

}  // namespace batten::formats
