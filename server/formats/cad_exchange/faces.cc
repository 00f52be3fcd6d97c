#include "server/formats/cad_exchange/faces.h"

#include <BRepBuilderAPI_MakeFace.hxx>
#include <BRepLib.hxx>
#include <BRepTools.hxx>
#include <BRep_Tool.hxx>
#include <ShapeFix_Edge.hxx>
#include <Standard_ErrorHandler.hxx>
#include <Standard_OutOfMemory.hxx>
#include <TopExp.hxx>
#include <TopExp_Explorer.hxx>
#include <TopoDS.hxx>
#include <TopoDS_Vertex.hxx>
#include <gp_GTrsf2d.hxx>
#include <tuple>

#include "server/formats/cad_exchange/shapes.h"

namespace batten::cad {

// An edge as a wire runs along it.
struct FaceWriter::Link {
  // Without a curve if the edge has collapsed.
  v1::BrepTrim trim;
  std::array<int, 2> vertices{};
  std::array<gp_Pnt2d, 2> ends;
};

v1::BrepFace& FaceWriter::Add(const TopoDS_Face& face, int shell) {
  v1::BrepFace& out = *model_.add_faces();
  try {
    OCC_CATCH_SIGNALS
    Convert(face, out);
  } catch (const Standard_OutOfMemory&) {
    throw;
  } catch (const Standard_Failure& failure) {
    out.Clear();
    out.set_defect(*failure.GetMessageString() != '\0' ? failure.GetMessageString()
                                                       : "its geometry is not valid");
  }
  out.set_shell(shell);
  return out;
}

void FaceWriter::Convert(TopoDS_Face face, v1::BrepFace& out) {
  TopLoc_Location location;
  const Handle(Geom_Surface) unplaced = BRep_Tool::Surface(face, location);
  if (unplaced.IsNull()) throw Standard_Failure("it is a tessellation without a surface");
  const gp_Trsf& placement = location.Transformation();
  out.set_reversed((face.Orientation() == TopAbs_REVERSED) != placement.IsNegative());
  face.Orientation(TopAbs_FORWARD);
  if (!TopExp_Explorer(face, TopAbs_EDGE).More())
    face = TopoDS::Face(BRepBuilderAPI_MakeFace(unplaced, 1e-7).Face().Located(location));

  // A placement that scales the surface may scale its parameters too.
  const gp_GTrsf2d stretch = unplaced->ParametricTransformation(placement);
  const std::array scales = {stretch.Value(1, 1), stretch.Value(2, 2)};
  for (TopExp_Explorer wire(face, TopAbs_WIRE); wire.More(); wire.Next()) {
    std::vector<Link> links;
    for (TopExp_Explorer edge(wire.Current(), TopAbs_EDGE); edge.More(); edge.Next()) {
      const TopAbs_Orientation side = edge.Current().Orientation();
      if (side == TopAbs_FORWARD || side == TopAbs_REVERSED)
        links.push_back(LinkFor(edge.Current(), face, scales));
    }
    AddLoops(std::move(links), out);
  }
  if (out.loops().empty()) throw Standard_Failure("it has no border");
  Range u{};
  Range v{};
  BRepTools::UVBounds(face, u[0], u[1], v[0], v[1]);
  WriteSurface(BRep_Tool::Surface(face), {u[0] * scales[0], u[1] * scales[0]},
               {v[0] * scales[1], v[1] * scales[1]}, *out.mutable_surface());
}

int FaceWriter::VertexOf(const TopoDS_Shape& vertex) {
  if (vertex.IsNull()) throw Standard_Failure("an edge has no end");
  if (!vertices_.Contains(vertex)) joined_.Add();
  return vertices_.Add(vertex) - 1;
}

FaceWriter::Link FaceWriter::LinkFor(const TopoDS_Shape& shape, const TopoDS_Face& face,
                                     const std::array<double, 2>& scales) {
  const TopoDS_Edge& edge = TopoDS::Edge(shape);
  Range range{};
  if (BRep_Tool::CurveOnSurface(edge, face, range[0], range[1]).IsNull())
    ShapeFix_Edge().FixAddPCurve(edge, face, false);
  if (!BRep_Tool::SameParameter(edge)) BRepLib::SameParameter(edge);
  const Handle(Geom2d_Curve) curve = BRep_Tool::CurveOnSurface(edge, face, range[0], range[1]);
  if (curve.IsNull()) throw Standard_Failure("an edge does not lie on its surface");
  Link link{.vertices = {VertexOf(TopExp::FirstVertex(edge)), VertexOf(TopExp::LastVertex(edge))},
            .ends = {curve->Value(range[0]), curve->Value(range[1])}};
  if (BRep_Tool::Degenerated(edge) || !(range[0] < range[1])) {
    joined_.Join(link.vertices[0], link.vertices[1]);
  } else {
    if (!edges_.Contains(edge)) {
      edge_numbers_.push_back(model_.edges_size());
      v1::BrepEdge& added = *model_.add_edges();
      added.set_start(link.vertices[0]);
      added.set_end(link.vertices[1]);
      added.set_tolerance(BRep_Tool::Tolerance(edge));
    }
    link.trim.set_edge(edge_numbers_[edges_.Add(edge) - 1]);
    link.trim.mutable_stations()->Add(range.begin(), range.end());
    WritePlaneCurve(curve, range, scales, *link.trim.mutable_curve());
  }
  if (edge.Orientation() == TopAbs_REVERSED) {
    link.trim.set_reversed(true);
    std::swap(link.vertices[0], link.vertices[1]);
    std::swap(link.ends[0], link.ends[1]);
  }
  return link;
}

// A wire's edges may come in any order, and may form several loops. Each step takes the edge that
// starts at the vertex reached, and among several the nearest in the parameter plane.
void FaceWriter::AddLoops(std::vector<Link> links, v1::BrepFace& out) {
  const auto step = [](const Link& from, const Link& to) {
    return std::pair(from.vertices[1] != to.vertices[0], from.ends[1].SquareDistance(to.ends[0]));
  };
  for (auto first = links.begin(); first != links.end();) {
    v1::BrepLoop loop;
    for (auto last = first;; ++last) {
      if (last->trim.has_curve()) *loop.add_trims() = std::move(last->trim);
      auto next = last + 1;
      if (next != links.end() && step(*last, *next) > std::pair(false, 1e-14)) {
        next = std::ranges::min_element(next, links.end(), {},
                                        [&](const Link& link) { return step(*last, link); });
      }
      if (next == links.end() ||
          (step(*last, *next) > std::pair(false, 1e-14) &&
           step(*last, *first) < step(*last, *next) && !step(*last, *first).first)) {
        joined_.Join(last->vertices[1], first->vertices[0]);
        first = last + 1;
        break;
      }
      std::iter_swap(last + 1, next);
      joined_.Join(last->vertices[1], last[1].vertices[0]);
    }
    if (!loop.trims().empty()) *out.add_loops() = std::move(loop);
  }
}

void FaceWriter::Finish(int& next_vertex) {
  for (const int number : edge_numbers_) {
    v1::BrepEdge& edge = *model_.mutable_edges(number);
    edge.set_start(next_vertex + joined_.Find(edge.start()));
    edge.set_end(next_vertex + joined_.Find(edge.end()));
  }
  next_vertex += vertices_.Extent();
}

}  // namespace batten::cad
