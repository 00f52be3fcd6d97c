#include "server/formats/spline/freeform_obj.h"

#include <utility>

#include "absl/strings/str_split.h"
#include "server/formats/text.h"
#include "server/geometry/nurbs/knot_insertion.h"

namespace batten::formats {
namespace {

using Words = std::span<const absl::string_view>;

absl::StatusOr<std::vector<double>> Numbers(Words words, size_t least) {
  if (words.size() < least)
    return InvalidArgument("it has %d numbers, and needs at least %d", words.size(), least);
  std::vector<double> numbers;
  for (const absl::string_view word : words) {
    // A surface's points may carry a texture and a normal after slashes.
    const std::string_view text(word.data(), std::min(word.size(), word.find('/')));
    const std::optional<double> value = ParseNumber(text);
    if (!value || !(std::abs(*value) <= kLargest))
      return InvalidArgument("%s is not a finite number", Quoted({word.data(), word.size()}));
    numbers.push_back(*value);
  }
  return numbers;
}

// OBJ counts from 1, or back from -1.
absl::StatusOr<size_t> Resolve(double index, size_t count, const char* noun) {
  const auto size = static_cast<double>(count);
  if (index == 0 || std::abs(index) > size || index != std::floor(index))
    return InvalidArgument("there is no %s %g; the file has %d so far", noun, index, count);
  return static_cast<size_t>(index < 0 ? size + index : index - 1);
}

// What lies between `curv`, `curv2` or `surf` and `end`.
struct Element {
  bool in_plane = false;
  std::vector<Interval> ranges;
  std::vector<Eigen::Vector4d> points;
  std::array<std::vector<double>, 2> parameters;
  std::vector<brep::Loop> loops;
  bool has_outer_loop = false;
};

class ObjReader {
 public:
  absl::StatusOr<SplineFile> Read(std::string_view text) {
    LineReader lines(text);
    std::string statement;
    std::vector<absl::string_view> words;
    for (std::string_view line; lines.Next(line);) {
      line = Trim(line.substr(0, line.find('#')));
      statement += line;
      if (line.ends_with('\\')) {
        statement.back() = ' ';
        continue;
      }
      words = absl::StrSplit(statement, absl::ByAnyChar(" \t"), absl::SkipEmpty());
      if (const absl::Status status = words.empty() ? absl::OkStatus() : Obey(words); !status.ok())
        return Within(absl::StrFormat("line %d: ", lines.number()), status);
      statement.clear();
    }
    if (element_) return InvalidArgument("it is cut off: its last curve or surface has no end");
    if (polygons_ > 0 && !found_) {
      return InvalidArgument(
          "it holds a polygon mesh and no free-form curve or surface; fit a spline to it instead");
    }
    return objects_.Finish();
  }

 private:
  absl::Status Obey(Words words) {
    const absl::string_view keyword = words[0];
    words = words.subspan(1);
    if (keyword == "v" || keyword == "vp") {
      const size_t size = keyword == "v" ? 3 : 2;
      ASSIGN_OR_RETURN(const std::vector<double> values, Numbers(words, size == 3 ? 3 : 1));
      Eigen::Vector4d point(0, 0, 0, values.size() == size + 1 ? values[size] : 1);
      std::copy_n(values.begin(), std::min(size, values.size()), point.begin());
      (size == 3 ? points_ : plane_points_).push_back(point);
    } else if (keyword == "f") {
      ++polygons_;
    } else if (keyword == "o" || keyword == "g") {
      name_ = words.empty() ? "" : Printable({words[0].data(), words.back().end()}, 200);
    } else if (keyword == "cstype") {
      rational_ = !words.empty() && words[0] == "rat";
      type_ = words.empty() ? "" : std::string(words.back());
    } else if (keyword == "deg") {
      ASSIGN_OR_RETURN(degrees_, Numbers(words, 1));
    } else if (keyword == "curv" || keyword == "curv2" || keyword == "surf") {
      return Begin(keyword == "surf" ? 2 : keyword == "curv" ? 1 : 0, words);
    } else if (keyword == "parm" || keyword == "trim" || keyword == "hole" || keyword == "end") {
      if (!element_) return InvalidArgument("%s must follow curv, curv2 or surf", keyword);
      Element& element = *element_;
      if (keyword == "end") {
        Element ended = std::move(element);
        element_.reset();
        return End(std::move(ended));
      }
      if (keyword != "parm") return AddLoop(keyword == "trim", words, element);
      if (words.empty() || (words[0] != "u" && words[0] != "v"))
        return InvalidArgument("parm must be followed by u or v");
      ASSIGN_OR_RETURN(element.parameters[words[0] == "v" ? 1 : 0], Numbers(words.subspan(1), 2));
    }
    return absl::OkStatus();
  }

  absl::Status Begin(size_t ranges, Words words) {
    if (element_) return InvalidArgument("the curve or surface before has no end");
    ASSIGN_OR_RETURN(const std::vector<double> values, Numbers(words, 2 * ranges + 2));
    Element element{.in_plane = ranges == 0};
    for (size_t k = 0; k < ranges; ++k) {
      const auto [low, high] = std::minmax(values[2 * k], values[2 * k + 1]);
      element.ranges.push_back({low, high});
    }
    const auto& points = element.in_plane ? plane_points_ : points_;
    for (const double value : std::span(values).subspan(2 * ranges)) {
      ASSIGN_OR_RETURN(const size_t index, Resolve(value, points.size(), "vertex"));
      element.points.push_back(points[index]);
    }
    element_ = std::move(element);
    return absl::OkStatus();
  }

  absl::Status AddLoop(bool outer, Words words, Element& element) {
    ASSIGN_OR_RETURN(const std::vector<double> values, Numbers(words, 3));
    if (values.size() % 3 != 0 || element.ranges.size() != 2)
      return InvalidArgument("a loop belongs to a surface, and has two parameters for each curve");
    element.has_outer_loop |= outer;
    brep::Loop& loop = element.loops.emplace_back();
    for (size_t i = 0; i < values.size(); i += 3) {
      ASSIGN_OR_RETURN(const size_t index, Resolve(values[i + 2], trims_.size(), "curv2"));
      copied_ += trims_[index].nurbs.control_points.size();
      if (copied_ > 4 * kMaxControlPoints)
        return TooLarge("the trims have over %d control points", 2 * kMaxControlPoints);
      if (values[i] != values[i + 1])
        loop.push_back({.curve = trims_[index], .stations = {values[i], values[i + 1]}});
    }
    return absl::OkStatus();
  }

  absl::StatusOr<NurbsDefinition> SplineOf(const Element& element) const {
    if (type_ != "bspline" && type_ != "bezier")
      return InvalidArgument("cstype is %s; Batten reads bspline and bezier", Quoted(type_));
    NurbsDefinition patch{.dimension = element.in_plane ? 2 : 3};
    double count = 1;
    for (size_t k = 0; k < std::max<size_t>(element.ranges.size(), 1); ++k) {
      if (k >= degrees_.size() || !Interval{1, kernels::kMaxDegree}.Contains(degrees_[k]))
        return InvalidArgument("deg must give a degree from 1 to %d along %c", kernels::kMaxDegree,
                               "uv"[k]);
      NurbsAxis& axis = patch.axes.emplace_back(static_cast<int>(degrees_[k]));
      const std::vector<double>& given = element.parameters[k];
      for (size_t i = 0; i < given.size(); ++i) {
        const int repeats = axis.degree + (i == 0 || i + 1 == given.size() ? 1 : 0);
        axis.knots.insert(axis.knots.end(), type_ == "bezier" ? repeats : 1, given[i]);
      }
      RETURN_IF_ERROR(Within(absl::StrFormat("parm %c: ", "uv"[k]), Validate(axis)));
      count *= static_cast<double>(axis.control_count());
    }
    if (count != static_cast<double>(element.points.size())) {
      return InvalidArgument("it has %d control points, but deg and parm call for %.0f",
                             element.points.size(), count);
    }
    FillNet(rational_, patch, [&](size_t index) { return element.points[index]; });
    RETURN_IF_ERROR(Validate(patch));
    return patch;
  }

  absl::Status End(Element element) {
    ASSIGN_OR_RETURN(NurbsDefinition patch, SplineOf(element));
    brep::Shape shape = brep::Shape::Spline(std::move(patch));
    if (element.in_plane) {
      trims_.push_back(std::move(shape));
      return absl::OkStatus();
    }
    found_ = true;
    for (int axis = 0; axis < std::ssize(element.ranges); ++axis) {
      const Interval domain = shape.domain(axis);
      Interval& range = element.ranges[axis];
      // A range is often the domain, with fewer digits.
      const double slack = 1e-5 * domain.length();
      range = {range.min < domain.min + slack ? domain.min : range.min,
               range.max > domain.max - slack ? domain.max : range.max};
      if (!(range.length() > 0)) return InvalidArgument("its range lies outside its knots");
    }
    if (element.loops.empty()) {
      ASSIGN_OR_RETURN(auto whole,
                       Nurbs::Create(Restricted(std::move(shape.nurbs), element.ranges)));
      return objects_.Add(std::move(whole));
    }
    if (!element.has_outer_loop)
      element.loops.push_back(brep::RectangleLoop(element.ranges[0], element.ranges[1]));
    return objects_.Add(
        {.surface = std::move(shape), .loops = std::move(element.loops), .name = name_});
  }

  std::vector<Eigen::Vector4d> points_;
  std::vector<Eigen::Vector4d> plane_points_;
  std::vector<brep::Shape> trims_;
  size_t copied_ = 0;
  std::string name_;
  std::string type_;
  bool rational_ = false;
  std::vector<double> degrees_;
  std::optional<Element> element_;
  int64_t polygons_ = 0;
  bool found_ = false;
  SplineCollector objects_;
};

}  // namespace

absl::StatusOr<SplineFile> ReadFreeformObj(std::string_view text) { return ObjReader().Read(text); }

}  // namespace batten::formats
