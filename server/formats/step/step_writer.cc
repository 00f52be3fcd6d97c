#include "server/formats/step/step_writer.h"

#include <map>

#include "server/formats/step/shape_writer.h"
#include "server/geometry/brep/edge_curves.h"
#include "server/geometry/brep/shells.h"
#include "server/geometry/brep/spline_forms.h"
#include "server/geometry/terrain/units.h"

namespace batten::formats {
namespace {

using step::ListOf;
using step::Literal;
using step::Ref;

// In millimetres. Readers work no more exactly than a file says that it is.
constexpr Interval kUncertainties = {1e-6, 1e-3};

const char* Flag(bool value) { return value ? ".T." : ".F."; }

using Chain = std::vector<const brep::Use*>;

std::vector<Chain> ChainsOf(const brep::Brep& model, int face) {
  std::vector<Chain> chains;
  const brep::Use* use = model.geometry().UsesOf(face).data();
  for (const brep::Loop& loop : model.definition().faces[face].loops) {
    Chain& chain = chains.emplace_back();
    while (chain.size() < loop.size()) chain.push_back(use++);
  }
  return chains;
}

// Between the two uses of a seam lies a chain of its own.
std::vector<Chain> WithoutSeams(const std::vector<Chain>& chains) {
  std::vector<Chain> parts;
  for (const Chain& chain : chains) {
    Chain open;
    for (const brep::Use* use : chain) {
      Pace(std::ssize(open));
      const auto earlier = std::ranges::find(
          open, use->trim->edge, [](const brep::Use* each) { return each->trim->edge; });
      if (earlier == open.end()) {
        open.push_back(use);
      } else {
        parts.emplace_back(earlier + 1, open.end());
        open.erase(earlier, open.end());
      }
    }
    parts.push_back(std::move(open));
  }
  std::erase_if(parts, [](const Chain& part) { return part.empty(); });
  return parts;
}

// Where a face's seams run to both poles of a sphere, OCCT may take the wrong side of its other
// edges. So the seams go, and the sphere is turned for the first chain to run around its axis.
void TurnSphere(const brep::Brep& model, std::vector<Chain>& chains, brep::Shape& sphere) {
  std::vector<Chain> parts = WithoutSeams(chains);
  if (parts.empty() || parts == chains) return;
  Vec3 area = Vec3::Zero();
  for (const brep::Use* use : parts[0]) {
    const std::vector<brep::Probe>& probes = model.edges()[use->trim->edge].probes;
    for (size_t i = 1; i < probes.size(); ++i)
      area += (use->trim->reversed ? -1 : 1) *
              (probes[i - 1].point - sphere.origin).cross(probes[i].point - sphere.origin);
  }
  if (!(area.norm() > 0)) return;
  const Eigen::Quaterniond turn = Eigen::Quaterniond::FromTwoVectors(sphere.z, area);
  for (Vec3* axis : {&sphere.x, &sphere.y, &sphere.z}) *axis = turn * *axis;
  chains = std::move(parts);
}

class StepWriter {
 public:
  explicit StepWriter(const CadOutput& output)
      : output_(output),
        millimetres_(output.units.empty() ? 1 : 1000 * MetresPerUnit(output.units)) {}

  absl::StatusOr<CadText> Run() && {
    AddContext();
    std::vector<Use> roots;
    if (output_.faces != nullptr) {
      ASSIGN_OR_RETURN(outers_, brep::FindOuterShells(given()));
      roots = AddNodes();
    }
    if (!output_.curves.empty()) roots.push_back({AddCurves(), output_.name});
    if (roots.size() > 1 || !roots[0].transform.matrix().isIdentity(0))
      AddAssembly(output_.name, roots);
    out_.AddStyles(styled_, context_);
    return CadText{std::move(out_).Finish(output_.name), error_};
  }

 private:
  struct Product {
    Ref definition = 0;
    Ref shape = 0;
  };

  // Of a product in an assembly. The transform is rigid.
  struct Use {
    Product product;
    std::string name;
    brep::Transform transform = brep::Transform::Identity();
  };

  // What is needed while one part is written, with its coordinates multiplied by `factor`.
  struct Copy {
    double factor = 1;
    brep::Transform scaling;
    std::map<int, Ref> vertices;
    std::map<int, Ref> edges;
  };

  const brep::Brep& model() const { return *output_.faces; }
  const brep::Definition& given() const { return model().definition(); }

  void AddContext() {
    double gap = 0;
    if (output_.faces != nullptr) {
      for (const brep::EdgeProfile& edge : model().edges()) gap = std::max(gap, 2 * edge.gap);
    }
    const std::array units = {out_.Add("(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT(.MILLI.,.METRE.))"),
                              out_.Add("(NAMED_UNIT(*)PLANE_ANGLE_UNIT()SI_UNIT($,.RADIAN.))"),
                              out_.Add("(NAMED_UNIT(*)SI_UNIT($,.STERADIAN.)SOLID_ANGLE_UNIT())")};
    const Ref uncertainty = out_.Add(
        "UNCERTAINTY_MEASURE_WITH_UNIT(LENGTH_MEASURE(%s),#%d,'distance_accuracy_value','')",
        step::Real(kUncertainties.Clamp(gap * millimetres_)), units[0]);
    context_ = out_.Add(
        "(GEOMETRIC_REPRESENTATION_CONTEXT(3)GLOBAL_UNCERTAINTY_ASSIGNED_CONTEXT((#%d))GLOBAL_UNIT_"
        "ASSIGNED_CONTEXT(%s)REPRESENTATION_CONTEXT('',''))",
        uncertainty, ListOf(units));
    origin_ = shapes_.Placement(Vec3::Zero(), Vec3::UnitZ(), Vec3::UnitX());
  }

  Product AddProduct(const std::string& name, const char* type, std::vector<Ref> items) {
    items.insert(items.begin(), origin_);
    const Ref shape = out_.Add("%s('',%s,#%d)", type, ListOf(items), context_);
    return {out_.AddProduct(name, shape), shape};
  }

  Product AddAssembly(const std::string& name, std::span<const Use> uses) {
    std::vector<Ref> places;
    for (const Use& use : uses)
      places.push_back(shapes_.Placement(use.transform.translation(), use.transform.linear().col(2),
                                         use.transform.linear().col(0)));
    const Product whole = AddProduct(name, "SHAPE_REPRESENTATION", places);
    for (size_t i = 0; i < uses.size(); ++i) {
      const Ref occurrence =
          out_.Add("NEXT_ASSEMBLY_USAGE_OCCURRENCE('%d',%s,'',#%d,#%d,$)", places[i],
                   Literal(uses[i].name), whole.definition, uses[i].product.definition);
      const Ref placed = out_.Add("PRODUCT_DEFINITION_SHAPE('','',#%d)", occurrence);
      const Ref transformation =
          out_.Add("ITEM_DEFINED_TRANSFORMATION('','',#%d,#%d)", origin_, places[i]);
      const Ref relationship = out_.Add(
          "(REPRESENTATION_RELATIONSHIP('','',#%d,#%d)REPRESENTATION_RELATIONSHIP_WITH_"
          "TRANSFORMATION(#%d)SHAPE_REPRESENTATION_RELATIONSHIP())",
          uses[i].product.shape, whole.shape, transformation);
      out_.Add("CONTEXT_DEPENDENT_SHAPE_REPRESENTATION(#%d,#%d)", relationship, placed);
    }
    return whole;
  }

  // A placement can only be rigid. A node's matrix is a number times a rotation, and the number,
  // which is negative for a mirror, is passed down to the geometry.
  std::vector<Use> AddNodes() {
    const std::vector<brep::Node>& nodes = given().nodes;
    std::vector<double> factors;
    std::vector<Use> uses;
    std::vector<brep::Colour> colours;
    for (const brep::Node& node : nodes) {
      const double above = node.parent ? factors[*node.parent] : millimetres_;
      double own =
          std::copysign(brep::ScaleOf(node.transform), node.transform.linear().determinant());
      if (std::abs(std::abs(own) - 1) < 1e-12) own = std::copysign(1, own);
      factors.push_back(above * own);
      colours.push_back(node.colour || !node.parent ? node.colour : colours[*node.parent]);
      uses.push_back({.name = node.name});
      uses.back().transform.matrix() << node.transform.linear() / own,
          above * node.transform.translation();
    }
    // Children come after their parents.
    std::vector<std::vector<Use>> children(nodes.size() + 1);
    for (size_t i = nodes.size(); i-- > 0;) {
      const brep::Node& node = nodes[i];
      if (node.part)
        children[i].push_back({PartFor(*node.part, factors[i], colours[i]), node.name});
      if (children[i].empty()) continue;
      std::ranges::reverse(children[i]);
      uses[i].product = node.part && children[i].size() == 1 ? children[i][0].product
                                                             : AddAssembly(node.name, children[i]);
      children[node.parent.value_or(nodes.size())].push_back(uses[i]);
    }
    std::ranges::reverse(children.back());
    return children.back();
  }

  Product PartFor(int part, double factor, const brep::Colour& colour) {
    const auto [entry, added] = parts_.try_emplace({part, factor, colour});
    if (!added) return entry->second;
    Copy copy{factor, brep::Transform(Eigen::Scaling(factor))};
    // The faces of each shell.
    std::map<int, std::vector<int>> shells;
    for (const int face : model().parts()[part].faces)
      shells[given().faces[face].shell].push_back(face);
    std::vector<Ref> items;
    std::vector<Ref> sheets;
    for (const auto& [shell, faces] : shells) {
      if (outers_[shell] != shell) continue;
      if (IsClosed(faces)) {
        items.push_back(AddSolid(shell, shells, copy));
      } else if (const Ref sheet = AddShell("OPEN_SHELL", faces, false, copy)) {
        sheets.push_back(sheet);
      }
    }
    const char* type = sheets.empty() ? "ADVANCED_BREP_SHAPE_REPRESENTATION"
                                      : (items.empty() ? "MANIFOLD_SURFACE_SHAPE_REPRESENTATION"
                                                       : "SHAPE_REPRESENTATION");
    if (!sheets.empty())
      items.push_back(out_.Add("SHELL_BASED_SURFACE_MODEL('',%s)", ListOf(sheets)));
    for (const Ref item : items) Paint(item, colour);
    return entry->second = AddProduct(
               given().parts[part].empty() ? output_.name : given().parts[part], type, items);
  }

  bool IsClosed(std::span<const int> faces) const {
    const auto is_shared = [&](const brep::Use& use) {
      return model().geometry().UsesOfEdge(use.trim->edge).size() > 1;
    };
    return given().shells[given().faces[faces[0]].shell].solid &&
           std::ranges::all_of(faces, [&](int face) {
             return model().faces()[face].defect.empty() &&
                    std::ranges::all_of(model().geometry().UsesOf(face), is_shared);
           });
  }

  Ref AddSolid(int outer, const std::map<int, std::vector<int>>& shells, Copy& copy) {
    const Ref skin = AddShell("CLOSED_SHELL", shells.at(outer), false, copy);
    std::vector<Ref> cavities;
    for (const auto& [shell, faces] : shells) {
      Pace(5);
      // A cavity is written as a solid of its own, and then turned.
      if (shell != outer && outers_[shell] == outer)
        cavities.push_back(out_.Add("ORIENTED_CLOSED_SHELL('',*,#%d,.F.)",
                                    AddShell("CLOSED_SHELL", faces, true, copy)));
    }
    if (cavities.empty()) return out_.Add("MANIFOLD_SOLID_BREP('',#%d)", skin);
    return out_.Add("BREP_WITH_VOIDS('',#%d,%s)", skin, ListOf(cavities));
  }

  // 0 if none of its faces can be written.
  Ref AddShell(const char* type, std::span<const int> faces, bool turned, Copy& copy) {
    std::vector<Ref> written;
    for (const int face : faces) {
      if (model().faces()[face].defect.empty()) written.push_back(AddFace(face, turned, copy));
    }
    return written.empty() ? 0 : out_.Add("%s('',%s)", type, ListOf(written));
  }

  Ref AddFace(int index, bool turned, Copy& copy) {
    const brep::Face& face = given().faces[index];
    const brep::FaceProfile& profile = model().faces()[index];
    // Multiplying by a negative number leaves Su x Sv as it is, but turns a solid inside out.
    const bool outward = (face.reversed == turned) == (copy.factor > 0);
    const Eigen::AlignedBox2d& box = profile.parameters;
    brep::Shape surface = face.surface;
    if (!step::ShapeWriter::IsPlain(surface, box.center()) && box.volume() > 0) {
      surface =
          brep::Shape::Spline(brep::SplineFormOf(surface, {Interval{box.min().x(), box.max().x()},
                                                           Interval{box.min().y(), box.max().y()}})
                                  .nurbs);
    }
    std::vector<Chain> chains = ChainsOf(model(), index);
    if (surface.kind == brep::ShapeKind::kSphere && profile.poles[0] && profile.poles[1])
      TurnSphere(model(), chains, surface);
    std::vector<Ref> bounds;
    for (const Chain& chain : chains) {
      std::vector<Ref> edges;
      for (const brep::Use* use : chain)
        edges.push_back(out_.Add("ORIENTED_EDGE('',*,*,#%d,%s)", EdgeFor(use->trim->edge, copy),
                                 Flag(!use->trim->reversed)));
      const Ref loop = out_.Add("EDGE_LOOP('',%s)", ListOf(edges));
      bounds.push_back(out_.Add("FACE_BOUND('',#%d,%s)", loop, Flag(outward != profile.clockwise)));
    }
    const auto [entity, agrees] = shapes_.Surface(brep::Placed(surface, copy.scaling));
    const Ref written = out_.Add("ADVANCED_FACE(%s,%s,#%d,%s)", Literal(face.name), ListOf(bounds),
                                 entity, Flag(agrees == outward));
    Paint(written, face.colour);
    return written;
  }

  Ref EdgeFor(int index, Copy& copy) {
    if (const auto known = copy.edges.find(index); known != copy.edges.end()) return known->second;
    const auto vertex = [&](int own) {
      Ref& entity = copy.vertices[own];
      if (entity == 0)
        entity =
            out_.Add("VERTEX_POINT('',#%d)", shapes_.Point(copy.factor * model().vertices()[own]));
      return entity;
    };
    const std::array ends = {vertex(given().edges[index].start), vertex(given().edges[index].end)};
    const double scale = std::abs(copy.factor) / millimetres_;
    brep::EdgeCurve edge = brep::CurveOfEdge(model(), index, output_.tolerance / scale);
    error_ = std::max(error_, scale * edge.error);
    const Ref curve = shapes_.Curve(brep::Placed(std::move(edge.curve), copy.scaling));
    return copy.edges[index] =
               out_.Add("EDGE_CURVE('',#%d,#%d,#%d,%s)", ends[0], ends[1], curve, Flag(edge.rises));
  }

  Product AddCurves() {
    std::vector<Ref> curves;
    for (NurbsDefinition curve : output_.curves) {
      brep::Apply(brep::Transform(Eigen::Scaling(millimetres_)), curve);
      curves.push_back(shapes_.Spline(curve));
    }
    return AddProduct(output_.name, "GEOMETRICALLY_BOUNDED_WIREFRAME_SHAPE_REPRESENTATION",
                      {out_.Add("GEOMETRIC_CURVE_SET('',%s)", ListOf(curves))});
  }

  void Paint(Ref item, const brep::Colour& colour) {
    if (!colour) return;
    Ref& style = styles_[*colour];
    if (style == 0) {
      const auto channel = [&](size_t k) { return step::Real(ToSrgb((*colour)[k])); };
      const Ref rgb = out_.Add("COLOUR_RGB('',%s,%s,%s)", channel(0), channel(1), channel(2));
      std::vector<Ref> parts = {out_.Add(
          "SURFACE_STYLE_FILL_AREA(#%d)",
          out_.Add("FILL_AREA_STYLE('',(#%d))", out_.Add("FILL_AREA_STYLE_COLOUR('',#%d)", rgb)))};
      if ((*colour)[3] < 1) {
        parts.push_back(
            out_.Add("SURFACE_STYLE_RENDERING_WITH_PROPERTIES(.NORMAL_SHADING.,#%d,(#%d))", rgb,
                     out_.Add("SURFACE_STYLE_TRANSPARENT(%s)", step::Real(1 - (*colour)[3]))));
      }
      style = out_.Add("PRESENTATION_STYLE_ASSIGNMENT((#%d))",
                       out_.Add("SURFACE_STYLE_USAGE(.BOTH.,#%d)",
                                out_.Add("SURFACE_SIDE_STYLE('',%s)", ListOf(parts))));
    }
    styled_.push_back(out_.Add("STYLED_ITEM('color',(#%d),#%d)", style, item));
  }

  const CadOutput& output_;
  double millimetres_;
  step::EntityWriter out_;
  step::ShapeWriter shapes_{out_};
  Ref context_ = 0;
  Ref origin_ = 0;
  std::vector<int> outers_;
  std::map<std::tuple<int, double, brep::Colour>, Product> parts_;
  std::map<std::array<float, 4>, Ref> styles_;
  std::vector<Ref> styled_;
  double error_ = 0;
};

}  // namespace

absl::StatusOr<CadText> WriteStep(const CadOutput& output) { return StepWriter(output).Run(); }

}  // namespace batten::formats
