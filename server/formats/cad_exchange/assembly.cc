#include "server/formats/cad_exchange/assembly.h"

#include <BRep_Tool.hxx>
#include <GeomConvert.hxx>
#include <Geom_BSplineCurve.hxx>
#include <Geom_TrimmedCurve.hxx>
#include <NCollection_DataMap.hxx>
#include <Quantity_ColorRGBA.hxx>
#include <TDF_LabelIntegerMap.hxx>
#include <TDataStd_Name.hxx>
#include <TopExp.hxx>
#include <TopExp_Explorer.hxx>
#include <TopTools_MapOfShape.hxx>
#include <TopoDS.hxx>
#include <XCAFDoc_ColorTool.hxx>
#include <XCAFDoc_DocumentTool.hxx>
#include <XCAFDoc_ShapeTool.hxx>
#include <optional>
#include <stdexcept>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "kernels/base/status.h"
#include "server/formats/cad_exchange/faces.h"
#include "server/formats/cad_exchange/shapes.h"
#include "server/formats/hidden_parts.h"

namespace batten::cad {
namespace {

using Colour = std::optional<Quantity_ColorRGBA>;
using Tree = XCAFDoc_ShapeTool;

constexpr int kMaxDepth = 200;
constexpr int kMaxVisits = 2'000'000;

struct Style {
  Colour colour;
  std::string name;
};

// Empty for the names that translators make up. They number a part's instances, but not parts.
std::string NameOf(const TDF_Label& label) {
  Handle(TDataStd_Name) attribute;
  if (!label.FindAttribute(TDataStd_Name::GetID(), attribute)) return "";
  const std::string name = Printable(TCollection_AsciiString(attribute->Get()).ToCString(), 256);
  const bool made_up =
      name.starts_with("=>") || name.starts_with("NAUO") || name.starts_with("Open CASCADE") ||
      name == "NONE" ||
      name.find_first_not_of(Tree::IsComponent(label) ? " 0123456789" : " ") == std::string::npos;
  return made_up ? "" : name;
}

template <typename Message>
void Paint(const Colour& colour, Message& out) {
  if (!colour) return;
  const NCollection_Vec4<float>& channels = *colour;
  for (int k = 0; k < 4; ++k) out.add_colour(std::clamp(channels[k], 0.0F, 1.0F));
}

int Count(const TopoDS_Shape& shape, TopAbs_ShapeEnum type,
          TopAbs_ShapeEnum outside = TopAbs_SHAPE) {
  int count = 0;
  for (TopExp_Explorer each(shape, type, outside); each.More(); each.Next()) ++count;
  return count;
}

class AssemblyWriter {
 public:
  AssemblyWriter(const Document& document, std::string name, bool keep_hidden, v1::Brep& model)
      : document_(document),
        colours_(XCAFDoc_DocumentTool::ColorTool(document.tree->Main())),
        name_(std::move(name)),
        keep_hidden_(keep_hidden),
        model_(model),
        pool_(model) {}

  void Write(const TDF_LabelSequence& roots) {
    for (const TDF_Label& root : roots) Visit(root, {}, 0);
    pool_.Finish(next_vertex_);
    if (pool_shell_) {
      v1::AssemblyNode& node = *model_.add_nodes();
      node.set_name(name_);
      node.set_part(model_.shells(*pool_shell_).part());
    }
    if (!hidden_.empty()) model_.add_warnings(formats::HiddenWarning(hidden_));
    if (curves_ > 0)
      model_.add_warnings(absl::StrCat(curves_, " curves that bound no face were left out"));
  }

 private:
  // What a node takes from those above it.
  struct Context {
    std::optional<int> parent;
    TopLoc_Location location;
    Colour colour;
  };

  Colour ColourOf(const TDF_Label& label) const {
    Quantity_ColorRGBA colour;
    if (colours_->GetColor(label, XCAFDoc_ColorSurf, colour) ||
        colours_->GetColor(label, XCAFDoc_ColorGen, colour))
      return colour;
    return std::nullopt;
  }

  // Loose faces go into one part, where they can be sewn.
  bool IsLoose(const TDF_Label& label, const TopoDS_Shape& shape) const {
    TDF_LabelSequence users;
    return Count(shape, TopAbs_SOLID) == 0 && Tree::GetUsers(label, users) < 2 &&
           (document_.loose || Count(shape, TopAbs_FACE) == 1);
  }

  void Visit(const TDF_Label& label, const Context& above, int depth) {
    if (depth > kMaxDepth || ++visits_ > kMaxVisits)
      throw std::runtime_error("its assembly is over 200 deep, or has over 2,000,000 nodes");
    TDF_Label target = label;
    const TopLoc_Location own =
        Tree::GetReferredShape(label, target) ? Tree::GetLocation(label) : TopLoc_Location();
    if (!keep_hidden_ && !(colours_->IsVisible(label) && colours_->IsVisible(target))) {
      hidden_.push_back(NameOf(label).empty() ? NameOf(target) : NameOf(label));
      return;
    }
    const Colour colour = ColourOf(label) ? ColourOf(label) : ColourOf(target);
    const Context context{model_.nodes_size(), above.location * own,
                          colour ? colour : above.colour};
    const bool is_leaf = !Tree::IsAssembly(target) && !Tree::IsReference(target);
    if (is_leaf && !parts_.IsBound(target)) {
      const TopoDS_Shape shape = Tree::GetShape(target);
      curves_ += Count(shape, TopAbs_EDGE, TopAbs_FACE);
      if (Count(shape, TopAbs_FACE) == 0) return;
      if (IsLoose(target, shape)) {
        if (!pool_shell_) pool_shell_ = AddShell(AddPart(name_), false);
        AddFaces(shape, context.location, StylesOf(target), {context.colour, NameOf(target)},
                 *pool_shell_, pool_);
        return;
      }
      parts_.Bind(target, WritePart(target, shape));
    }
    v1::AssemblyNode& node = *model_.add_nodes();
    node.set_name(NameOf(label).empty() ? NameOf(target) : NameOf(label));
    if (node.name().empty() && depth == 0) node.set_name(name_);
    if (above.parent) node.set_parent(*above.parent);
    for (int k = 0; k < 12 && !own.IsIdentity(); ++k)
      node.add_transform(own.Transformation().Value(k / 4 + 1, k % 4 + 1));
    Paint(colour, node);
    if (is_leaf) {
      node.set_part(parts_.Find(target));
      return;
    }
    TDF_LabelSequence children;
    if (!Tree::GetComponents(target, children)) children.Append(target);
    for (const TDF_Label& child : children) Visit(child, context, depth + 1);
    if (context.parent == model_.nodes_size() - 1) model_.mutable_nodes()->RemoveLast();
  }

  using Styles = NCollection_DataMap<TopoDS_Shape, Style, TopTools_ShapeMapHasher>;

  // Of each face: its own, or that of the smallest shape around it that has one.
  Styles StylesOf(const TDF_Label& part) const {
    TDF_LabelSequence found;
    Tree::GetSubShapes(part, found);
    std::vector<TDF_Label> labels(found.begin(), found.end());
    std::ranges::stable_sort(
        labels, {}, [](const TDF_Label& label) { return Tree::GetShape(label).ShapeType(); });
    Styles styles;
    for (const TDF_Label& label : labels) {
      const TopoDS_Shape shape = Tree::GetShape(label);
      const Colour colour = ColourOf(label);
      for (TopExp_Explorer face(shape, TopAbs_FACE); face.More(); face.Next()) {
        if (!styles.IsBound(face.Current())) styles.Bind(face.Current(), {});
        if (colour) styles(face.Current()).colour = colour;
        if (shape.ShapeType() == TopAbs_FACE) styles(face.Current()).name = NameOf(label);
      }
    }
    return styles;
  }

  int AddPart(const std::string& name) {
    model_.add_parts()->set_name(name.empty() ? name_ : name);
    return model_.parts_size() - 1;
  }

  int AddShell(int part, bool solid) {
    v1::BrepShell& shell = *model_.add_shells();
    shell.set_part(part);
    shell.set_solid(solid);
    return model_.shells_size() - 1;
  }

  // Those that are in no shape of the type `outside`.
  static void AddFaces(const TopoDS_Shape& shape, const TopLoc_Location& location,
                       const Styles& styles, const Style& usual, int shell, FaceWriter& writer,
                       TopAbs_ShapeEnum outside = TopAbs_SHAPE) {
    TopTools_MapOfShape seen;
    for (TopExp_Explorer each(shape, TopAbs_FACE, outside); each.More(); each.Next()) {
      if (!seen.Add(each.Current())) continue;
      v1::BrepFace& face = writer.Add(TopoDS::Face(each.Current().Moved(location, false)), shell);
      const Style* style = styles.Seek(each.Current());
      Paint(style != nullptr && style->colour ? style->colour : usual.colour, face);
      face.set_name(style != nullptr && !style->name.empty() ? style->name : usual.name);
    }
  }

  // Solids that touch keep edges of their own, so that each is closed by itself.
  int WritePart(const TDF_Label& label, const TopoDS_Shape& shape) {
    const int part = AddPart(NameOf(label));
    const Styles styles = StylesOf(label);
    for (TopExp_Explorer solid(shape, TopAbs_SOLID); solid.More(); solid.Next()) {
      FaceWriter writer(model_);
      for (TopExp_Explorer shell(solid.Current(), TopAbs_SHELL); shell.More(); shell.Next())
        AddFaces(shell.Current(), {}, styles, {}, AddShell(part, true), writer);
      writer.Finish(next_vertex_);
    }
    if (Count(shape, TopAbs_FACE, TopAbs_SOLID) == 0) return part;
    FaceWriter writer(model_);
    AddFaces(shape, {}, styles, {}, AddShell(part, false), writer, TopAbs_SOLID);
    writer.Finish(next_vertex_);
    return part;
  }

  const Document& document_;
  Handle(XCAFDoc_ColorTool) colours_;
  std::string name_;
  bool keep_hidden_;
  std::vector<std::string> hidden_;
  v1::Brep& model_;
  TDF_LabelIntegerMap parts_;
  FaceWriter pool_;
  std::optional<int> pool_shell_;
  int next_vertex_ = 0;
  int visits_ = 0;
  int curves_ = 0;
};

void WriteCurves(const TopoDS_Shape& shape, v1::Nurbs& out) {
  TopTools_IndexedMapOfShape edges;
  TopExp::MapShapes(shape, TopAbs_EDGE, edges);
  for (int i = 1; i <= edges.Extent(); ++i) {
    Range range{};
    const Handle(Geom_Curve) curve = BRep_Tool::Curve(TopoDS::Edge(edges(i)), range[0], range[1]);
    if (curve.IsNull() || !(range[0] < range[1])) continue;
    v1::Shape spline;
    WriteCurve(GeomConvert::CurveToBSplineCurve(new Geom_TrimmedCurve(curve, range[0], range[1])),
               range, spline);
    *out.add_patches() = std::move(*spline.mutable_nurbs());
  }
}

}  // namespace

v1::Model ToModel(const Document& document, const std::string& name, bool keep_hidden) {
  TDF_LabelSequence roots;
  XCAFDoc_DocumentTool::ShapeTool(document.tree->Main())->GetFreeShapes(roots);
  v1::Model model;
  model.set_units(document.units);
  v1::Brep& brep = *model.mutable_brep();
  AssemblyWriter(document, name, keep_hidden, brep).Write(roots);
  if (brep.faces().empty() && !keep_hidden) return ToModel(document, name, /*keep_hidden=*/true);
  if (brep.faces().empty()) {
    if (!document.lost_faces.empty()) throw std::runtime_error("none of its faces could be read");
    for (const TDF_Label& root : roots) WriteCurves(Tree::GetShape(root), *model.mutable_nurbs());
    if (model.nurbs().patches().empty() || absl::StrContains(document.why_empty, "tessellation"))
      throw std::runtime_error(document.why_empty);
    return model;
  }
  for (const std::string& label : document.lost_faces)
    brep.add_faces()->set_defect(absl::StrCat("entity ", label, " of the file could not be read"));
  for (v1::BrepFace& face : *brep.mutable_faces()) {
    if (!face.defect().empty()) face.set_defect(Printable(face.defect(), 200));
  }
  brep.set_source_units(Printable(document.source_units, 32));
  brep.mutable_warnings()->Add(document.warnings.begin(), document.warnings.end());
  return model;
}

}  // namespace batten::cad
