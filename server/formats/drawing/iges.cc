#include "server/formats/drawing/iges.h"

#include <map>

#include <numeric>
#include "absl/strings/str_join.h"
#include "server/formats/step/entity_writer.h"
#include "server/geometry/brep/shape_view.h"
#include "server/geometry/brep/spline_forms.h"
#include "server/geometry/terrain/units.h"

namespace batten::formats {
namespace {

// The seven digits of a line's number.
constexpr int kMostLines = 9'999'999;

// The two sections of entities, in lines of 80 columns.
class IgesFile {
 public:
  // An entity's status: whether another owns it, and whether it is in a surface's parameters.
  static constexpr const char* kFree = "00000000";
  static constexpr const char* kOwned = "00010000";
  static constexpr const char* kParametric = "00010500";
  static constexpr const char* kDefinition = "00000200";

  // Returns its pointer. `colour` is that of another entity, or 0.
  int Add(int type, const std::vector<std::string>& parameters, const char* status,
          int colour = 0) {
    Pace(50 * std::ssize(parameters));
    const int pointer = directory_lines_ + 1;
    const int first = parameter_lines_ + 1;
    for (const std::string& line : Wrapped(std::to_string(type), parameters, 64))
      absl::StrAppendFormat(&parameters_, "%-64s%8dP%7d\n", line, pointer, ++parameter_lines_);
    absl::StrAppendFormat(&directory_, "%8d%8d%8d%8d%8d%8d%8d%8d%8sD%7d\n", type, first, 0, 0, 0, 0,
                          0, 0, status, pointer);
    absl::StrAppendFormat(&directory_, "%8d%8d%8d%8d%8d%24s%8dD%7d\n", type, 0, -colour,
                          parameter_lines_ + 1 - first, 0, "", 0, pointer + 1);
    directory_lines_ += 2;
    return pointer;
  }

  absl::Status CheckSize() const {
    if (std::max(parameter_lines_, directory_lines_) <= kMostLines) return absl::OkStatus();
    return TooLarge("IGES holds %d lines, and the model needs more; use STEP", kMostLines);
  }

  // It has no date of its own, so that equal models give equal files.
  std::string Finish(std::string name, double magnitude) && {
    std::erase_if(name, [](char c) { return c < ' ' || c > '~'; });
    name = name.empty() ? "model" : name.substr(0, 60);
    const auto text = [](const std::string& words) {
      return absl::StrFormat("%dH%s", words.size(), words);
    };
    const std::string date = text("20000101.000000");
    const std::vector<std::string> lines = Wrapped("1H,",
                                                   {"1H;",
                                                    text(name),
                                                    text(name + ".igs"),
                                                    text("Batten"),
                                                    text(BATTEN_VERSION),
                                                    "32",
                                                    "308",
                                                    "15",
                                                    "308",
                                                    "15",
                                                    text(name),
                                                    "1.",
                                                    "2",
                                                    text("MM"),
                                                    "1",
                                                    "0.01",
                                                    date,
                                                    "1.E-06",
                                                    step::Real(magnitude),
                                                    "",
                                                    "",
                                                    "11",
                                                    "0",
                                                    date},
                                                   72);
    std::string whole = absl::StrFormat("%-72sS%7d\n", "Written by Batten", 1);
    for (size_t i = 0; i < lines.size(); ++i)
      absl::StrAppendFormat(&whole, "%-72sG%7d\n", lines[i], i + 1);
    return whole + directory_ + parameters_ +
           absl::StrFormat("S%7dG%7dD%7dP%7d%40sT%7d\n", 1, lines.size(), directory_lines_,
                           parameter_lines_, "", 1);
  }

 private:
  static std::vector<std::string> Wrapped(const std::string& first,
                                          const std::vector<std::string>& rest, size_t width) {
    std::vector<std::string> lines = {first + ","};
    for (const std::string& each : rest) {
      if (lines.back().size() + each.size() >= width) lines.emplace_back();
      lines.back() += each + ",";
    }
    lines.back().back() = ';';
    return lines;
  }

  std::string directory_;
  std::string parameters_;
  int directory_lines_ = 0;
  int parameter_lines_ = 0;
};

// The same curve or surface with its first parameter negated.
void Reverse(NurbsDefinition& nurbs) {
  std::vector<double>& knots = nurbs.axes[0].knots;
  std::ranges::reverse(knots);
  for (double& knot : knots) knot = -knot;
  const auto rows = static_cast<Eigen::Index>(nurbs.axes[0].control_count());
  for (std::vector<double>* values : {&nurbs.control_points, &nurbs.weights}) {
    Eigen::Map<Eigen::MatrixXd>(values->data(), std::ssize(*values) / rows, rows)
        .rowwise()
        .reverseInPlace();
  }
}

// Of entity 126 or 128.
std::vector<std::string> SplineParameters(const NurbsDefinition& nurbs) {
  const bool is_curve = nurbs.axes.size() == 1;
  std::vector<std::string> values;
  values.reserve(2 * nurbs.axes.size());
  for (const NurbsAxis& axis : nurbs.axes)
    values.push_back(std::to_string(axis.control_count() - 1));
  for (const NurbsAxis& axis : nurbs.axes) values.push_back(std::to_string(axis.degree));
  // It is not said to be planar, closed or periodic.
  values.insert(values.end(), {"0", "0", nurbs.weights.empty() ? "1" : "0", "0"});
  if (!is_curve) values.emplace_back("0");
  for (const NurbsAxis& axis : nurbs.axes)
    std::ranges::transform(axis.knots, std::back_inserter(values), step::Real);
  // The first axis varies fastest.
  const size_t rows = nurbs.axes[0].control_count();
  const size_t count = nurbs.control_points.size() / 3;
  const auto index = [&](size_t i) { return i % rows * (count / rows) + i / rows; };
  for (size_t i = 0; i < count; ++i)
    values.push_back(step::Real(nurbs.weights.empty() ? 1 : nurbs.weights[index(i)]));
  for (size_t i = 0; i < 3 * count; ++i)
    values.push_back(step::Real(nurbs.control_points[3 * index(i / 3) + i % 3]));
  for (const NurbsAxis& axis : nurbs.axes)
    values.insert(values.end(), {step::Real(axis.knots.front()), step::Real(axis.knots.back())});
  if (is_curve) values.insert(values.end(), {"0.", "0.", "0."});
  return values;
}

Vec3 EndOf(const NurbsDefinition& curve, bool last) {
  return Vec3(&curve.control_points[last ? curve.control_points.size() - 3 : 0]);
}

NurbsDefinition SegmentBetween(const Vec3& from, const Vec3& to) {
  return {{{1, {0, 0, 1, 1}}}, 3, {from.x(), from.y(), 0, to.x(), to.y(), 0}};
}

// A face as a NURBS surface, with closed chains of curves in that surface's parameters.
struct TrimmedSpline {
  NurbsDefinition surface;
  std::vector<std::vector<NurbsDefinition>> loops;
  // The loops of each separate region, with the outer one first.
  std::vector<std::vector<size_t>> regions;
  double error = 0;
};

class FaceConverter {
 public:
  FaceConverter(const brep::Brep& model, int face, double tolerance)
      : model_(model), face_(face), tolerance_(tolerance) {}

  TrimmedSpline Run() && {
    const brep::Face& face = model_.definition().faces[face_];
    form_ = brep::SplineFormOf(face.surface, Ranges());
    const brep::Shape spline = brep::Shape::Spline(form_.nurbs);
    const brep::ShapeView view(spline);
    const brep::Use* use = model_.geometry().UsesOf(face_).data();
    for (const brep::Loop& loop : face.loops) {
      std::vector<NurbsDefinition>& curves = result_.loops.emplace_back();
      for (size_t i = 0; i < loop.size(); ++i) Append(CurveOf(*use++, view), curves);
      Bridge(EndOf(curves[0], false), curves);
    }
    FindRegions();
    result_.surface = std::move(form_.nurbs);
    return std::move(result_);
  }

 private:
  // The box of a face's parameters is of samples, so it is widened where a trim may bulge past it.
  Rectangle Ranges() const {
    Eigen::AlignedBox2d box = model_.faces()[face_].parameters;
    for (const brep::Use& use : model_.geometry().UsesOf(face_)) {
      if (use.trim->curve.kind == brep::ShapeKind::kLine) continue;
      const std::vector<double> marks =
          brep::Subdivided(brep::MarksAlong(model_.geometry(), use), 2);
      for (size_t i = 1; i + 1 < marks.size(); ++i) {
        const auto at = [&](size_t k) { return model_.geometry().ParametersAt(use, marks[k]); };
        const Vec2 turns = (at(i) - at(i - 1)).cwiseProduct(at(i + 1) - at(i));
        box.extend(at(i) +
                   (turns.array() < 0).select(2 * at(i) - at(i - 1) - at(i + 1), 0).matrix());
      }
    }
    return {Interval{box.min().x(), box.max().x()}, Interval{box.min().y(), box.max().y()}};
  }

  // As its loop runs.
  NurbsDefinition CurveOf(const brep::Use& use, const brep::ShapeView& surface) {
    const brep::Trim& trim = *use.trim;
    const auto mapped = [&](double t) {
      const Vec2 at = model_.geometry().ParametersAt(use, t);
      return Vec3(form_.maps[0](at.x()), form_.maps[1](at.y()), 0);
    };
    NurbsDefinition curve;
    if (trim.curve.kind == brep::ShapeKind::kLine && trim.curve.x.head<2>().prod() == 0) {
      curve = SegmentBetween(mapped(trim.range().min), mapped(trim.range().max));
    } else if (form_.maps[0].knots.empty() && form_.maps[1].knots.empty()) {
      curve = brep::SplineFormOf(trim.curve, {trim.range()}).nurbs;
    } else {
      brep::CubicFit fit = brep::FitCubics(
          mapped, brep::ShapeView(trim.curve).Breaks(0, trim.range()), tolerance_,
          [&](const Vec3& a, const Vec3& b) {
            return (surface.SurfaceAt(a.head<2>()).point - surface.SurfaceAt(b.head<2>()).point)
                .norm();
          });
      result_.error = std::max(result_.error, fit.error);
      curve = std::move(fit.nurbs);
    }
    if (trim.reversed == (trim.stations.front() < trim.stations.back())) Reverse(curve);
    return curve;
  }

  void Append(NurbsDefinition curve, std::vector<NurbsDefinition>& curves) const {
    if (!curves.empty()) Bridge(EndOf(curve, false), curves);
    curves.push_back(std::move(curve));
  }

  // A loop jumps along a pole, but must not in this format.
  void Bridge(const Vec3& next, std::vector<NurbsDefinition>& curves) const {
    const Vec3 last = EndOf(curves.back(), true);
    if (((next - last).head<2>().cwiseAbs().array() >
         1e-3 * model_.faces()[face_].parameters.sizes().array())
            .any())
      curves.push_back(SegmentBetween(last, next));
  }

  void FindRegions() {
    const std::vector<brep::Ring> rings =
        brep::RingsOf(model_.definition(), model_.geometry(), face_);
    std::vector<double> areas;
    areas.reserve(rings.size());
    for (const brep::Ring& ring : rings)
      areas.push_back(model_.faces()[face_].clockwise ? -brep::AreaOf(ring) : brep::AreaOf(ring));
    std::vector<size_t> order(rings.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, std::greater(), [&](size_t i) { return areas[i]; });
    for (const size_t i : order) {
      auto& regions = result_.regions;
      if (areas[i] > 0 || regions.empty()) {
        regions.push_back({i});
        continue;
      }
      // The smallest that holds it.
      const auto holder = std::find_if(
          regions.rbegin(), regions.rend() - 1, [&](const std::vector<size_t>& region) {
            return areas[region[0]] > -areas[i] &&
                   brep::Encloses({&rings[region[0]], 1}, rings[i][rings[i].size() / 3]);
          });
      holder->push_back(i);
    }
  }

  const brep::Brep& model_;
  int face_;
  double tolerance_;
  brep::SplineForm form_;
  TrimmedSpline result_;
};

// The format knows no outside but that of Su x Sv, so a face is turned by negating u.
void AddFace(TrimmedSpline face, const brep::Transform& transform, bool turns, bool clockwise,
             int colour, IgesFile& file) {
  brep::Apply(transform, face.surface);
  if (turns) Reverse(face.surface);
  for (const std::vector<size_t>& region : face.regions) {
    const std::string surface =
        std::to_string(file.Add(128, SplineParameters(face.surface), IgesFile::kOwned));
    std::vector<std::string> trimmed = {surface, "1", std::to_string(region.size() - 1)};
    for (const size_t loop : region) {
      std::vector<NurbsDefinition>& curves = face.loops[loop];
      if (turns != clockwise) std::ranges::reverse(curves);
      std::vector<std::string> chain = {std::to_string(curves.size())};
      for (NurbsDefinition& curve : curves) {
        if (turns) brep::Apply(brep::Transform(Eigen::Scaling(-1.0, 1.0, 1.0)), curve);
        if (turns != clockwise) Reverse(curve);
        chain.push_back(
            std::to_string(file.Add(126, SplineParameters(curve), IgesFile::kParametric)));
      }
      const int composite = file.Add(102, chain, IgesFile::kParametric);
      trimmed.push_back(std::to_string(
          file.Add(142, {"0", surface, std::to_string(composite), "0", "1"}, IgesFile::kOwned)));
    }
    file.Add(144, trimmed, IgesFile::kFree, colour);
  }
}

// Returns the largest error.
absl::StatusOr<double> AddFaces(const brep::Brep& model, const brep::Transform& scaling,
                                double tolerance, IgesFile& file) {
  double error = 0;
  std::map<brep::Colour, int> colours = {{std::nullopt, 0}};
  for (int index = 0; index < std::ssize(model.faces()); ++index) {
    const brep::FaceProfile& profile = model.faces()[index];
    if (!profile.defect.empty() || !(profile.parameters.volume() > 0)) continue;
    const brep::Face& face = model.definition().faces[index];
    const brep::Part& part = model.PartOf(index);
    const TrimmedSpline spline = FaceConverter(model, index, tolerance / part.scale).Run();
    error = std::max(error, spline.error * part.scale);
    for (const brep::Instance& instance : part.instances) {
      const brep::Colour colour = face.colour ? face.colour : instance.colour;
      const auto [entry, added] = colours.try_emplace(colour);
      if (added && colour) {
        const auto percent = [&](size_t k) { return step::Real(100 * ToSrgb((*colour)[k])); };
        entry->second = file.Add(314, {percent(0), percent(1), percent(2)}, IgesFile::kDefinition);
      }
      AddFace(spline, scaling * instance.transform,
              face.reversed != (instance.transform.linear().determinant() < 0), profile.clockwise,
              entry->second, file);
      RETURN_IF_ERROR(file.CheckSize());
    }
  }
  return error;
}

}  // namespace

absl::StatusOr<CadText> WriteIges(const CadOutput& output) {
  const brep::Transform scaling(
      Eigen::Scaling(output.units.empty() ? 1 : 1000 * MetresPerUnit(output.units)));
  IgesFile file;
  CadText result;
  double magnitude = 0;
  if (output.faces != nullptr) {
    ASSIGN_OR_RETURN(result.max_error, AddFaces(*output.faces, scaling, output.tolerance, file));
    const Eigen::AlignedBox3d bounds = output.faces->bounds().transformed(scaling);
    magnitude = bounds.min().cwiseAbs().cwiseMax(bounds.max().cwiseAbs()).maxCoeff();
  }
  for (NurbsDefinition curve : output.curves) {
    brep::Apply(scaling, curve);
    const Interval range = RangeOf(curve.control_points);
    magnitude = std::max({magnitude, -range.min, range.max});
    file.Add(126, SplineParameters(curve), IgesFile::kFree);
    RETURN_IF_ERROR(file.CheckSize());
  }
  result.text = std::move(file).Finish(output.name, magnitude);
  return result;
}

}  // namespace batten::formats
