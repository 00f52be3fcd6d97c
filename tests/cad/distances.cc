#include "tests/cad/distances.h"

#include <BRepAdaptor_Curve.hxx>
#include <BRepAdaptor_Surface.hxx>
#include <BRepBndLib.hxx>
#include <BRepClass_FaceClassifier.hxx>
#include <BRepMesh_IncrementalMesh.hxx>
#include <BRepTools.hxx>
#include <BRep_Tool.hxx>
#include <Bnd_Box.hxx>
#include <GCPnts_TangentialDeflection.hxx>
#include <Geom2d_Curve.hxx>
#include <IntTools_FClass2d.hxx>
#include <NCollection_UBTreeFiller.hxx>
#include <Poly_Triangulation.hxx>
#include <ShapeAnalysis_Surface.hxx>
#include <TopExp_Explorer.hxx>
#include <TopoDS.hxx>
#include <algorithm>
#include <deque>
#include <random>
#include <utility>

namespace batten::test {
namespace {

double Along(const gp_XYZ& point, const gp_XYZ& from, const gp_XYZ& to) {
  return std::clamp((point - from).Dot(to - from) / ((to - from).SquareModulus() + 1e-300), 0.0,
                    1.0);
}

// The weights of the triangle's nearest point.
gp_XYZ Nearest(const gp_XYZ& point, const Triangle& corners) {
  const gp_XYZ normal = (corners[1] - corners[0]).Crossed(corners[2] - corners[0]);
  gp_XYZ above;
  gp_XYZ on_side;
  double least = INFINITY;
  for (int k = 0; k < 3; ++k) {
    const gp_XYZ& from = corners[(k + 1) % 3];
    const gp_XYZ& to = corners[(k + 2) % 3];
    above.SetCoord(k + 1, (to - from).Crossed(point - from).Dot(normal) / normal.SquareModulus());
    const double along = Along(point, from, to);
    const double distance = (from + (to - from) * along - point).SquareModulus();
    if (distance >= least) continue;
    least = distance;
    on_side.SetCoord(k + 1, 0);
    on_side.SetCoord((k + 1) % 3 + 1, 1 - along);
    on_side.SetCoord((k + 2) % 3 + 1, along);
  }
  return above.X() > 0 && above.Y() > 0 && above.Z() > 0 ? above : on_side;
}

gp_XYZ Mix(const Triangle& corners, const gp_XYZ& weights) {
  return corners[0] * weights.X() + corners[1] * weights.Y() + corners[2] * weights.Z();
}

class TriangleIndex : NCollection_UBTree<int, Bnd_Box>::Selector {
 public:
  explicit TriangleIndex(const std::vector<Triangle>& triangles) : triangles_(triangles) {
    NCollection_UBTreeFiller<int, Bnd_Box> filler(tree_);
    for (int i = 0; i < std::ssize(triangles); ++i) {
      Bnd_Box box;
      for (const gp_XYZ& corner : triangles[i]) box.Add(gp_Pnt(corner));
      filler.Add(i, box);
    }
  }

  // The triangles whose boxes are within reach, each after its distance, nearest first.
  const std::vector<std::pair<double, int>>& Near(const gp_XYZ& point, double reach) {
    point_ = point;
    box_.Set(gp_Pnt(point));
    box_.SetGap(reach);
    found_.clear();
    tree_.Select(*this);
    std::ranges::sort(found_);
    return found_;
  }

  double Distance(const gp_XYZ& point, double tolerance) {
    for (const double reach : {tolerance, 10 * tolerance}) {
      if (!Near(point, reach).empty() && found_[0].first <= reach) return found_[0].first;
    }
    return 10 * tolerance;
  }

  bool Reject(const Bnd_Box& box) const override { return box_.IsOut(box); }
  bool Accept(const int& index) override {
    const Triangle& triangle = triangles_[index];
    found_.emplace_back((Mix(triangle, Nearest(point_, triangle)) - point_).Modulus(), index);
    return true;
  }

 private:
  const std::vector<Triangle>& triangles_;
  NCollection_UBTree<int, Bnd_Box> tree_;
  gp_XYZ point_;
  Bnd_Box box_;
  std::vector<std::pair<double, int>> found_;
};

struct ExactFace {
  explicit ExactFace(const TopoDS_Face& face)
      : surface(face),
        classifier(face, 1e-9),
        analysis(new ShapeAnalysis_Surface(BRep_Tool::Surface(face))) {}

  // On the border counts, since a seam is no gap.
  bool Holds(const gp_XYZ& at) const { return classifier.Perform({at.X(), at.Y()}) != TopAbs_OUT; }

  // By damped Gauss-Newton steps; infinite if they end outside the trims.
  double Distance(const gp_XYZ& target, gp_XYZ at) const {
    double least = INFINITY;
    gp_XYZ step;
    for (int round = 0; round < 25; ++round) {
      gp_Pnt point;
      gp_Vec du;
      gp_Vec dv;
      surface.D1(at.X() + step.X(), at.Y() + step.Y(), point, du, dv);
      const gp_Vec offset(point, target);
      if (!(offset.Magnitude() < least)) {
        step /= 3;
        continue;
      }
      const bool settled = offset.Magnitude() > 0.9999 * least;
      least = offset.Magnitude();
      at += step;
      const gp_Vec normal = du.Crossed(dv);
      if (settled || normal.SquareMagnitude() == 0) break;
      const gp_Vec turned = normal.Crossed(offset) / normal.SquareMagnitude();
      step = {turned.Dot(dv), -turned.Dot(du), 0};
    }
    return Holds(at) ? least : INFINITY;
  }

  double Search(const gp_XYZ& target) const {
    const gp_Pnt2d at = analysis->ValueOfUV(target, 1e-9);
    const bool inside = BRepClass_FaceClassifier(surface.Face(), at, 1e-9).State() != TopAbs_OUT;
    return inside ? analysis->Value(at).Distance(target) : INFINITY;
  }

  BRepAdaptor_Surface surface;
  IntTools_FClass2d classifier;
  Handle(ShapeAnalysis_Surface) analysis;
  Bnd_Box box;
};

// OCCT's own mesh only says where to start looking.
struct ExactShape {
  ExactShape(const TopoDS_Shape& shape, double tolerance) {
    for (TopExp_Explorer each(shape, TopAbs_FACE); each.More(); each.Next()) {
      const TopoDS_Face& face = TopoDS::Face(each.Current());
      BRepBndLib::Add(face, faces.emplace_back(face).box, false);
      faces.back().box.Enlarge(10 * tolerance);
      for (TopExp_Explorer edge(face, TopAbs_EDGE); edge.More(); edge.Next()) {
        if (!BRep_Tool::Degenerated(TopoDS::Edge(edge.Current())))
          AddBorder(BRepAdaptor_Curve(TopoDS::Edge(edge.Current()), face), tolerance);
      }
      // It takes minutes over a large net.
      const BRepAdaptor_Surface& surface = faces.back().surface;
      const bool large = surface.GetType() == GeomAbs_BSplineSurface &&
                         surface.NbUPoles() * surface.NbVPoles() > 20'000;
      if (!large) BRepMesh_IncrementalMesh(face, 3 * tolerance);  // NOLINT(bugprone-unused-raii)
      TopLoc_Location location;
      const Handle(Poly_Triangulation) mesh = BRep_Tool::Triangulation(face, location);
      for (int i = 1; !mesh.IsNull() && i <= mesh->NbTriangles(); ++i) {
        Triangle& parameters = guide_parameters.emplace_back();
        for (int k = 0; k < 3; ++k) {
          const gp_Pnt2d at = mesh->UVNode(mesh->Triangle(i)(k + 1));
          parameters[k] = {at.X(), at.Y(), 0};
        }
        AddGuide();
      }
      if (mesh.IsNull()) AddGrid(face, large ? 300 : 30);
    }
  }

  void AddGuide() {
    Triangle& triangle = guides.emplace_back();
    for (int k = 0; k < 3; ++k)
      triangle[k] =
          faces.back()
              .surface.Value(guide_parameters.back()[k].X(), guide_parameters.back()[k].Y())
              .XYZ();
    guide_faces.push_back(&faces.back());
  }

  // For a face that OCCT does not mesh.
  void AddGrid(const TopoDS_Face& face, int steps) {
    std::array<double, 4> box{};
    BRepTools::UVBounds(face, box[0], box[1], box[2], box[3]);
    const auto at = [&](int i, int j) {
      return gp_XYZ(std::lerp(box[0], box[1], 1.0 * i / steps),
                    std::lerp(box[2], box[3], 1.0 * j / steps), 0);
    };
    for (int k = 0; k < 2 * steps * steps; ++k) {
      const int i = k / 2 / steps;
      const int j = k / 2 % steps;
      guide_parameters.push_back({at(i, j), at(i + 1, j + 1), at(i + k % 2, j + 1 - k % 2)});
      AddGuide();
    }
  }

  void AddBorder(const BRepAdaptor_Curve& curve, double tolerance) {
    const GCPnts_TangentialDeflection points(curve, 0.2, tolerance / 300,
                                             curve.GetType() == GeomAbs_Line ? 2 : 24);
    for (int i = 1; i < points.NbPoints(); ++i)
      borders.push_back({points.Value(i).XYZ(), points.Value(i + 1).XYZ(), points.Value(i).XYZ()});
  }

  std::deque<ExactFace> faces;
  std::vector<Triangle> guides;
  std::vector<Triangle> guide_parameters;
  std::vector<const ExactFace*> guide_faces;
  // Segments, as triangles without area.
  std::vector<Triangle> borders;
};

class Sampler {
 public:
  // Visits points on triangles, evenly by their count: the middles of sides, then any.
  template <typename Visit>
  void Sample(size_t triangles, int samples, Visit visit) {
    for (int i = 0; i < samples && triangles > 0; ++i) {
      const size_t index =
          std::cmp_less(triangles, samples) ? i % triangles : engine_() % triangles;
      gp_XYZ weights(-std::log(Unit()), -std::log(Unit()), -std::log(Unit()));
      if (i % 3 == 0) weights = gp_XYZ(1, 1, 1) + weights / 10;
      if (i % 5 < 2) weights.SetCoord(static_cast<int>(engine_() % 3) + 1, 0);
      visit(index, weights / (weights.X() + weights.Y() + weights.Z()));
    }
  }

 private:
  double Unit() { return static_cast<double>(engine_() + 1) / 0x1p32; }

  std::mt19937 engine_{1};  // NOLINT(bugprone-random-generator-seed): repeatable on purpose.
};

}  // namespace

std::array<Farthest, 2> MeasureDistances(const TopoDS_Shape& shape,
                                         const std::vector<Triangle>& mesh, double tolerance,
                                         int samples) {
  const ExactShape exact(shape, tolerance);
  TriangleIndex guides(exact.guides);
  TriangleIndex borders(exact.borders);
  TriangleIndex triangles(mesh);
  std::array<Farthest, 2> farthest = {Farthest{tolerance / 10}, Farthest{tolerance / 10}};
  Sampler sampler;
  sampler.Sample(mesh.size(), samples, [&](size_t index, const gp_XYZ& weights) {
    const gp_XYZ point = Mix(mesh[index], weights);
    double least = INFINITY;
    for (const auto& [reach, tries] : {std::pair(tolerance, 2), std::pair(40 * tolerance, 60)}) {
      int tried = 0;
      for (const auto& [distance, guide] : guides.Near(point, reach)) {
        const gp_XYZ start =
            Mix(exact.guide_parameters[guide],
                Nearest(point, exact.guides[guide]) * 0.97 + gp_XYZ(0.01, 0.01, 0.01));
        least = std::min(least, exact.guide_faces[guide]->Distance(point, start));
        if (least <= farthest[0].distance) return;
        if (++tried == tries) break;
      }
      least = std::min(least, borders.Distance(point, tolerance));
      if (least <= farthest[0].distance) return;
    }
    // OCCT's mesh may have holes, and the quick search errs near borders and poles.
    for (const ExactFace& face : exact.faces) {
      if (least > 0.9 * tolerance && !face.box.IsOut(gp_Pnt(point)))
        least = std::min(least, face.Search(point));
    }
    if (least > farthest[0].distance) farthest[0] = {least, point};
  });
  const auto to_mesh = [&](const gp_XYZ& point) {
    return Farthest{triangles.Distance(point, tolerance), point};
  };
  sampler.Sample(exact.guides.size(), samples, [&](size_t index, const gp_XYZ& weights) {
    const gp_XYZ at = Mix(exact.guide_parameters[index], weights);
    const ExactFace& face = *exact.guide_faces[index];
    const Farthest found = to_mesh(face.surface.Value(at.X(), at.Y()).XYZ());
    if (found.distance > farthest[1].distance && face.Holds(at)) farthest[1] = found;
  });
  sampler.Sample(exact.borders.size(), samples / 2, [&](size_t index, const gp_XYZ& /*weights*/) {
    farthest[1] =
        std::ranges::max(farthest[1], to_mesh(exact.borders[index][0]), {}, &Farthest::distance);
  });
  return farthest;
}

}  // namespace batten::test
