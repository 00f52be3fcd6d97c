#include "server/formats/drawing/curve_files.h"

#include "server/formats/text.h"
#include "server/geometry/brep/shape_view.h"
#include "server/geometry/brep/spline_forms.h"
#include "server/geometry/terrain/units.h"

namespace batten::formats {
namespace {

// Pairs of lines: a group code, and its value.
class DxfText {
 public:
  void Add(int code, std::string_view value) {
    absl::StrAppendFormat(&text_, "%3d\n%s\n", code, value);
  }
  void AddNumber(int code, double value) {
    Pace();
    absl::StrAppendFormat(&text_, "%3d\n", code);
    AppendNumber(text_, value);
    text_ += '\n';
  }

  // Starts an object, and returns its handle.
  std::string Begin(std::string_view type, std::string_view owner, std::string_view table = "") {
    std::string handle = absl::StrFormat("%X", ++handles_);
    Add(0, type);
    if (!table.empty()) Add(2, table);
    Add(5, handle);
    Add(330, owner);
    return handle;
  }

  void BeginSection(std::string_view name) {
    if (!text_.empty()) Add(0, "ENDSEC");
    Add(0, "SECTION");
    Add(2, name);
  }

  std::string Finish() && {
    Add(0, "ENDSEC");
    Add(0, "EOF");
    return std::move(text_);
  }

 private:
  std::string text_;
  size_t handles_ = 0;
};

// AutoCAD opens no file of this version that lacks one of these tables or records.
struct DxfTable {
  const char* name;
  const char* record;
  std::vector<const char*> entries;
};

// Returns the handles of the records of model space and paper space.
std::vector<std::string> AddTables(DxfText& dxf) {
  dxf.BeginSection("TABLES");
  std::vector<std::string> handles;
  for (const auto& [name, record, entries] : std::vector<DxfTable>{
           {"VPORT", "", {}},
           {"LTYPE", "AcDbLinetypeTableRecord", {"ByBlock", "ByLayer", "Continuous"}},
           {"LAYER", "AcDbLayerTableRecord", {"0"}},
           {"STYLE", "AcDbTextStyleTableRecord", {"Standard"}},
           {"VIEW", "", {}},
           {"UCS", "", {}},
           {"APPID", "AcDbRegAppTableRecord", {"ACAD"}},
           {"DIMSTYLE", "", {}},
           {"BLOCK_RECORD", "AcDbBlockTableRecord", {"*Model_Space", "*Paper_Space"}}}) {
    const std::string table = dxf.Begin("TABLE", "0", name);
    dxf.Add(100, "AcDbSymbolTable");
    dxf.Add(70, std::to_string(entries.size()));
    if (std::string_view(name) == "DIMSTYLE") dxf.Add(100, "AcDbDimStyleTable");
    handles.clear();
    for (const char* entry : entries) {
      handles.push_back(dxf.Begin(name, table));
      dxf.Add(100, "AcDbSymbolTableRecord");
      dxf.Add(100, record);
      dxf.Add(2, entry);
      dxf.Add(70, "0");
    }
    dxf.Add(0, "ENDTAB");
  }
  return handles;
}

void BeginEntity(const char* type, const std::string& owner, const char* subclass, DxfText& dxf) {
  dxf.Begin(type, owner);
  dxf.Add(100, "AcDbEntity");
  dxf.Add(8, "0");
  dxf.Add(100, subclass);
}

void AddSpline(const NurbsDefinition& curve, const std::string& owner, DxfText& dxf) {
  constexpr int kRational = 4;
  BeginEntity("SPLINE", owner, "AcDbSpline", dxf);
  const NurbsAxis& axis = curve.axes[0];
  dxf.Add(70, std::to_string(curve.weights.empty() ? 0 : kRational));
  dxf.Add(71, std::to_string(axis.degree));
  dxf.Add(72, std::to_string(axis.knots.size()));
  dxf.Add(73, std::to_string(axis.control_count()));
  dxf.Add(74, "0");
  for (const double knot : axis.knots) dxf.AddNumber(40, knot);
  for (const double weight : curve.weights) dxf.AddNumber(41, weight);
  for (size_t i = 0; i < curve.control_points.size(); ++i)
    dxf.AddNumber(10 * static_cast<int>(i % 3 + 1), curve.control_points[i]);
}

// For a curve of degree 1 at one height. Cutters and plotters take these more readily than splines.
void AddPolyline(const NurbsDefinition& curve, const std::string& owner, DxfText& dxf) {
  const std::span<const double> points = curve.control_points;
  const bool closed = points.size() > 9 && std::ranges::equal(points.first(3), points.last(3));
  const size_t count = points.size() / 3 - (closed ? 1 : 0);
  BeginEntity("LWPOLYLINE", owner, "AcDbPolyline", dxf);
  dxf.Add(90, std::to_string(count));
  dxf.Add(70, closed ? "1" : "0");
  dxf.AddNumber(38, points[2]);
  for (size_t i = 0; i < count; ++i) {
    dxf.AddNumber(10, points[3 * i]);
    dxf.AddNumber(20, points[3 * i + 1]);
  }
}

// For $INSUNITS, where 0 is none.
int DxfUnit(std::string_view units) {
  constexpr auto kCodes = std::to_array<std::pair<std::string_view, int>>({{"in", 1},
                                                                           {"ft", 2},
                                                                           {"mm", 4},
                                                                           {"cm", 5},
                                                                           {"m", 6},
                                                                           {"km", 7},
                                                                           {"yd", 10},
                                                                           {"um", 13},
                                                                           {"dm", 14},
                                                                           {"us-ft", 21}});
  const auto* found = std::ranges::find(kCodes, units, &std::pair<std::string_view, int>::first);
  return found == kCodes.end() ? 0 : found->second;
}

std::string Numbers(std::initializer_list<double> values) {
  std::string text;
  for (const double value : values) {
    if (!text.empty()) text += ' ';
    AppendNumber(text, value + 0.0);
  }
  return text;
}

}  // namespace

CadText WriteDxf(const CadOutput& output) {
  DxfText dxf;
  dxf.BeginSection("HEADER");
  dxf.Add(9, "$ACADVER");
  dxf.Add(1, "AC1015");
  dxf.Add(9, "$HANDSEED");
  // Above any handle: the tables and blocks take fewer than 100.
  dxf.Add(5, absl::StrFormat("%X", output.curves.size() + output.points.size() + 100));
  dxf.Add(9, "$INSUNITS");
  dxf.Add(70, std::to_string(DxfUnit(output.units)));
  dxf.BeginSection("CLASSES");
  const std::vector<std::string> spaces = AddTables(dxf);
  dxf.BeginSection("BLOCKS");
  for (size_t i = 0; i < spaces.size(); ++i) {
    BeginEntity("BLOCK", spaces[i], "AcDbBlockBegin", dxf);
    dxf.Add(2, i == 0 ? "*Model_Space" : "*Paper_Space");
    dxf.Add(70, "0");
    for (const int code : {10, 20, 30}) dxf.AddNumber(code, 0);
    BeginEntity("ENDBLK", spaces[i], "AcDbBlockEnd", dxf);
  }
  dxf.BeginSection("ENTITIES");
  for (const NurbsDefinition& curve : output.curves)
    (output.polylines ? AddPolyline : AddSpline)(curve, spaces[0], dxf);
  for (const Vec3& point : output.points) {
    BeginEntity("POINT", spaces[0], "AcDbPoint", dxf);
    for (int k = 0; k < 3; ++k) dxf.AddNumber(10 * (k + 1), point[k]);
  }
  dxf.BeginSection("OBJECTS");
  const std::string root = dxf.Begin("DICTIONARY", "0");
  dxf.Add(100, "AcDbDictionary");
  dxf.Add(3, "ACAD_GROUP");
  dxf.Add(350, absl::StrFormat("%X", std::stoul(root, nullptr, 16) + 1));
  dxf.Begin("DICTIONARY", root);
  dxf.Add(100, "AcDbDictionary");
  return {std::move(dxf).Finish()};
}

CadText WriteSvg(const CadOutput& output) {
  CadText result;
  std::string paths;
  Eigen::AlignedBox2d box;
  for (const NurbsDefinition& curve : output.curves) {
    std::vector<double> points = curve.control_points;
    // The page's y runs downwards.
    for (size_t i = 1; i < points.size(); i += 3) points[i] = -points[i];
    if (!output.polylines) {
      const brep::Shape shape = brep::Shape::Spline(curve);
      const brep::ShapeView view(shape);
      std::vector<double> breaks = curve.axes[0].knots;
      breaks.erase(std::ranges::unique(breaks).begin(), breaks.end());
      const auto on_page = [&](double t) -> Vec3 {
        return view.PointAt(t).cwiseProduct(Vec3(1, -1, 0));
      };
      brep::CubicFit fit = brep::FitCubics(on_page, breaks, output.tolerance);
      result.max_error = std::max(result.max_error, fit.error);
      points = std::move(fit.nurbs.control_points);
    }
    paths += "<path d=\"M";
    for (size_t i = 0; 3 * i < points.size(); ++i) {
      Pace();
      const char* command = output.polylines ? (i > 0 ? "\nL " : " ") : i % 3 == 1 ? "\nC " : " ";
      paths += command + Numbers({points[3 * i], points[3 * i + 1]});
      box.extend(Vec2(&points[3 * i]));
    }
    const bool closed = (Vec2(points.data()) - Vec2(&points[points.size() - 3])).norm() <=
                        1e-12 * box.diagonal().norm();
    paths += closed ? " Z\"/>\n" : "\"/>\n";
  }
  for (const Vec3& point : output.points) {
    // A stroke without length is a dot.
    paths += absl::StrFormat("<path stroke-linecap=\"round\" d=\"M %s h 0\"/>\n",
                             Numbers({point.x(), -point.y()}));
    box.extend(Vec2(point.x(), -point.y()));
  }
  if (box.isEmpty()) box.extend(Vec2::Zero());
  const double stroke = std::max(box.diagonal().norm(), kSmallest) / 500;
  const Vec2 sizes = box.sizes().array() + 2 * stroke;
  // Without units, the longer side has 800 pixels.
  const Vec2 page =
      sizes * (output.units.empty() ? 800 / sizes.maxCoeff() : 1000 * MetresPerUnit(output.units));
  const char* unit = output.units.empty() ? "" : "mm";
  result.text = absl::StrFormat(
      "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%s%s\" height=\"%s%s\" viewBox=\"%s\">\n"
      "<g fill=\"none\" stroke=\"black\" stroke-width=\"%s\" "
      "stroke-linejoin=\"round\">\n%s</g>\n</svg>\n",
      Numbers({page.x()}), unit, Numbers({page.y()}), unit,
      Numbers({box.min().x() - stroke, box.min().y() - stroke, sizes.x(), sizes.y()}),
      Numbers({stroke}), paths);
  return result;
}

}  // namespace batten::formats
