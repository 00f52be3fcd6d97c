#include "tests/cad/solids.h"

#include <BRepAlgoAPI_Common.hxx>
#include <BRepAlgoAPI_Cut.hxx>
#include <BRepAlgoAPI_Fuse.hxx>
#include <BRepBuilderAPI_MakeEdge.hxx>
#include <BRepBuilderAPI_MakeFace.hxx>
#include <BRepBuilderAPI_MakePolygon.hxx>
#include <BRepBuilderAPI_MakeWire.hxx>
#include <BRepBuilderAPI_NurbsConvert.hxx>
#include <BRepBuilderAPI_Transform.hxx>
#include <BRepCheck_Analyzer.hxx>
#include <BRepFilletAPI_MakeFillet.hxx>
#include <BRepLib.hxx>
#include <BRepOffsetAPI_MakePipeShell.hxx>
#include <BRepOffsetAPI_ThruSections.hxx>
#include <BRepPrimAPI_MakeBox.hxx>
#include <BRepPrimAPI_MakeCone.hxx>
#include <BRepPrimAPI_MakeCylinder.hxx>
#include <BRepPrimAPI_MakePrism.hxx>
#include <BRepPrimAPI_MakeRevol.hxx>
#include <BRepPrimAPI_MakeSphere.hxx>
#include <BRepPrimAPI_MakeTorus.hxx>
#include <Geom2d_Line.hxx>
#include <GeomAPI_Interpolate.hxx>
#include <Geom_CylindricalSurface.hxx>
#include <Interface_Static.hxx>
#include <Quantity_Color.hxx>
#include <STEPCAFControl_Controller.hxx>
#include <STEPCAFControl_Writer.hxx>
#include <StepData_StepModel.hxx>
#include <TDataStd_Name.hxx>
#include <TDocStd_Document.hxx>
#include <TopExp_Explorer.hxx>
#include <TopoDS.hxx>
#include <XCAFDoc_ColorTool.hxx>
#include <XCAFDoc_DocumentTool.hxx>
#include <XCAFDoc_ShapeTool.hxx>
#include <gp_Circ.hxx>
#include <map>
#include <random>
#include <stdexcept>

namespace batten::test {
namespace {

class Maker {
 public:
  explicit Maker(int seed) : engine_(seed) {}

  TopoDS_Shape Posed(const TopoDS_Shape& shape) {
    gp_Trsf pose;
    pose.SetRotation({Point(5), Direction()}, Real(0, 6));
    return BRepBuilderAPI_Transform(shape, pose, true);
  }

  TopoDS_Shape Fillet() {
    const TopoDS_Shape block = BRepPrimAPI_MakeBox(gp_Pnt(-10, -10, -5), 20, Real(18, 30), 5);
    const TopoDS_Shape boss =
        BRepPrimAPI_MakeCylinder({{0, 0, -2}, {Real(0, 0.4), 0, 1}}, Real(2, 5), 12);
    const TopoDS_Shape both = BRepAlgoAPI_Fuse(block, boss);
    BRepFilletAPI_MakeFillet fillet(both);
    const double radius = Real(0.05, 1.5);
    for (TopExp_Explorer edge(both, TopAbs_EDGE); edge.More(); edge.Next())
      fillet.Add(radius, TopoDS::Edge(edge.Current()));
    return fillet.Shape();
  }

  TopoDS_Shape Boolean() {
    TopoDS_Shape shape = BRepAlgoAPI_Common(BRepPrimAPI_MakeSphere(Real(9, 13)),
                                            BRepPrimAPI_MakeBox(gp_Pnt(-8, -8, -12), 16, 16, 24));
    shape = BRepAlgoAPI_Fuse(shape, Posed(BRepPrimAPI_MakeTorus(Real(7, 10), Real(1, 3))));
    shape = BRepAlgoAPI_Cut(shape, Posed(BRepPrimAPI_MakeCylinder(Real(0.3, 3), 40)));
    return BRepAlgoAPI_Cut(shape, Posed(BRepPrimAPI_MakeCone(0, Real(2, 9), 30)));
  }

  TopoDS_Shape Torus() { return BRepPrimAPI_MakeTorus(50, std::pow(10, Real(-1.5, 1.6))); }
  TopoDS_Shape Cone() { return BRepPrimAPI_MakeCone(std::pow(10, Real(-1, 2)), 0, 10); }
  TopoDS_Shape Sphere() {
    return BRepPrimAPI_MakeSphere(Real(1, 99), Real(0, 1) < 0.5 ? 2 * M_PI : Real(1, 6));
  }

  // The same shapes as NURBS, with poles and seams.
  TopoDS_Shape Nurbs() {
    const double choice = Real(0, 4);
    return BRepBuilderAPI_NurbsConvert(choice < 1   ? Sphere()
                                       : choice < 2 ? Cone()
                                       : choice < 3 ? Torus()
                                                    : Boolean());
  }

  TopoDS_Shape Thread() {
    const double pitch = Real(1, 3);
    const Handle(Geom_Surface) core = new Geom_CylindricalSurface(gp::XOY(), 5);
    const Handle(Geom2d_Curve) rise = new Geom2d_Line(gp::Origin2d(), gp_Dir2d(2 * M_PI, pitch));
    const TopoDS_Edge helix = BRepBuilderAPI_MakeEdge(rise, core, 0, Real(10, 40));
    BRepLib::BuildCurves3d(helix, 1e-6, GeomAbs_C1, 14, 200);
    BRepOffsetAPI_MakePipeShell sweep(BRepBuilderAPI_MakeWire{helix});
    sweep.SetMode(true);
    sweep.Add(BRepBuilderAPI_MakePolygon({5, 0, -0.4 * pitch}, {5 + pitch, 0, 0},
                                         {5, 0, 0.4 * pitch}, true));
    sweep.Build();
    sweep.MakeSolid();
    return sweep.Shape();
  }

  // Walls and crescents far thinner than any tolerance, and a hole that touches a side.
  TopoDS_Shape Sliver() {
    const double wall = std::pow(10, Real(-3.5, -1));
    TopoDS_Shape shape = BRepAlgoAPI_Cut(
        BRepPrimAPI_MakeCylinder(10, 8),
        BRepPrimAPI_MakeCylinder({{Real(0, 1.5) * wall, 0, 2}, gp::DZ(), {1, Real(0, 1), 0}},
                                 10 - wall, 9));
    shape = BRepAlgoAPI_Cut(shape, BRepPrimAPI_MakeBox(gp_Pnt(-30, 10 - wall / 3, -1), 60, 5, 2));
    return BRepAlgoAPI_Cut(shape, BRepPrimAPI_MakeCylinder({{0, wall - 8, -1}, gp::DZ()}, 2, 2));
  }

  TopoDS_Shape Loft() {
    BRepOffsetAPI_ThruSections loft(true);
    for (int i = 0; i < 5; ++i) loft.AddWire(BRepBuilderAPI_MakeWire(Blob(6.0 * i)));
    return BRepAlgoAPI_Cut(loft.Shape(),
                           BRepPrimAPI_MakeCylinder({{-30, 0, 12}, gp::DX()}, Real(1, 4), 60));
  }

  TopoDS_Shape Swept() {
    const TopoDS_Shape face = BRepBuilderAPI_MakeFace(BRepBuilderAPI_MakeWire(Blob(0)));
    if (Real(0, 1) < 0.5) return BRepPrimAPI_MakePrism(face, gp_Vec(Real(0, 9), 0, Real(1, 99)));
    return BRepPrimAPI_MakeRevol(face, {{Real(16, 40), 0, 0}, gp::DY()},
                                 Real(0, 1) < 0.5 ? 2 * M_PI : 4);
  }

 private:
  double Real(double low, double high) {
    return low + (high - low) * static_cast<double>(engine_()) / 0x1p32;
  }
  gp_Pnt Point(double reach) {
    return {Real(-reach, reach), Real(-reach, reach), Real(-reach, reach)};
  }
  gp_Dir Direction() { return Point(1).XYZ(); }

  TopoDS_Edge Blob(double height) {
    const Handle(TColgp_HArray1OfPnt) points = new TColgp_HArray1OfPnt(1, 9);
    for (int k = 1; k <= 9; ++k) {
      const double radius = Real(7, 12);
      points->SetValue(
          k, {radius * std::cos(k * M_PI / 4.5), radius * std::sin(k * M_PI / 4.5), height});
    }
    GeomAPI_Interpolate curve(points, true, 1e-7);
    curve.Perform();
    return BRepBuilderAPI_MakeEdge(curve.Curve());
  }

  std::mt19937 engine_;
};

TopoDS_Shape Plate(int holes) {
  const int side = static_cast<int>(std::ceil(std::sqrt(holes)));
  BRepBuilderAPI_MakeFace face(BRepBuilderAPI_MakePolygon(
      {0, 0, 0}, {10.0 * side, 0, 0}, {10.0 * side, 10.0 * side, 0}, {0, 10.0 * side, 0}, true));
  for (int i = 0; i < holes; ++i) {
    const int row = i / side;
    const gp_Circ circle({{5 + 10.0 * (i % side), 5 + 10.0 * row, 0}, -gp::DZ()}, 3);
    face.Add(BRepBuilderAPI_MakeWire(BRepBuilderAPI_MakeEdge(circle)));
  }
  return BRepPrimAPI_MakePrism(face, gp_Vec(0, 0, 5));
}

}  // namespace

TopoDS_Shape MakeSolid(const std::string& kind, int seed) {
  if (kind == "plate") return Plate(seed);
  static const std::map<std::string, TopoDS_Shape (Maker::*)()> kinds = {
      {"boolean", &Maker::Boolean}, {"cone", &Maker::Cone},   {"fillet", &Maker::Fillet},
      {"loft", &Maker::Loft},       {"nurbs", &Maker::Nurbs}, {"sliver", &Maker::Sliver},
      {"sphere", &Maker::Sphere},   {"swept", &Maker::Swept}, {"thread", &Maker::Thread},
      {"torus", &Maker::Torus}};
  Maker maker(seed);
  // OCCT's own modelling sometimes fails.
  for (int attempt = 0; attempt < 20; ++attempt) {
    try {
      TopoDS_Shape shape = maker.Posed((maker.*kinds.at(kind))());
      if (TopExp_Explorer(shape, TopAbs_SOLID).More() && BRepCheck_Analyzer(shape).IsValid())
        return shape;
    } catch (const Standard_Failure&) {
      continue;
    }
  }
  throw std::runtime_error("no valid solid came of this seed");
}

void WriteAssembly(const std::string& path) {
  const Handle(TDocStd_Document) document = new TDocStd_Document("BinXCAF");
  const Handle(XCAFDoc_ShapeTool) tree = XCAFDoc_DocumentTool::ShapeTool(document->Main());
  const Handle(XCAFDoc_ColorTool) colours = XCAFDoc_DocumentTool::ColorTool(document->Main());
  const auto named = [](const TDF_Label& label, const char* name) {
    TDataStd_Name::Set(label, TCollection_ExtendedString(name, true));
    return label;
  };
  const auto place = [&](const TDF_Label& parent, const TDF_Label& child, double x, double angle,
                         const char* name) {
    gp_Trsf pose;
    pose.SetRotation(gp::OY(), angle);
    pose.SetTranslationPart({x, 0, 0});
    return named(tree->AddComponent(parent, child, pose), name);
  };
  const TopoDS_Shape block = BRepPrimAPI_MakeBox(25.4, 50.8, 12.7);
  const TDF_Label base = named(tree->AddShape(block, false), "base <b>\"1\"</b>");
  colours->SetColor(base, Quantity_Color(1, 0, 0, Quantity_TOC_RGB), XCAFDoc_ColorSurf);
  colours->SetColor(tree->AddSubShape(base, TopExp_Explorer(block, TopAbs_FACE).Current()),
                    Quantity_Color(0, 1, 0, Quantity_TOC_RGB), XCAFDoc_ColorSurf);
  const TDF_Label pin =
      named(tree->AddShape(BRepPrimAPI_MakeCylinder({{0, 500, 0}, gp::DZ()}, 3, 20), false),
            "Stift \xc3\x98"
            "6");
  const TDF_Label pair = named(tree->NewShape(), "pair");
  place(pair, pin, 0, 0, "left");
  colours->SetColor(place(pair, pin, 30, 1, "right"), Quantity_Color(0, 0, 1, Quantity_TOC_RGB),
                    XCAFDoc_ColorSurf);
  const TDF_Label top = named(tree->NewShape(), "top");
  place(top, base, 0, 0, "foot");
  place(top, pair, 100, 0.5, "pins");
  tree->UpdateAssemblies();
  STEPCAFControl_Controller::Init();
  Interface_Static::SetCVal("write.step.unit", "INCH");
  STEPCAFControl_Writer writer;
  // OCCT 7.8 would write millimetres, and call them inches.
  writer.ChangeWriter().Model()->SetWriteLengthUnit(25.4);
  if (!writer.Perform(document, path.c_str())) throw std::runtime_error("the file was not written");
}

}  // namespace batten::test
