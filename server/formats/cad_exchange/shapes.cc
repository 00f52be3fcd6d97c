#include "server/formats/cad_exchange/shapes.h"

#include <GeomAPI.hxx>
#include <GeomConvert.hxx>
#include <GeomConvert_ApproxCurve.hxx>
#include <GeomConvert_ApproxSurface.hxx>
#include <Geom_BSplineCurve.hxx>
#include <Geom_BSplineSurface.hxx>
#include <Geom_BezierCurve.hxx>
#include <Geom_BezierSurface.hxx>
#include <Geom_Circle.hxx>
#include <Geom_ConicalSurface.hxx>
#include <Geom_CylindricalSurface.hxx>
#include <Geom_Ellipse.hxx>
#include <Geom_Hyperbola.hxx>
#include <Geom_Line.hxx>
#include <Geom_OffsetSurface.hxx>
#include <Geom_Plane.hxx>
#include <Geom_RectangularTrimmedSurface.hxx>
#include <Geom_SphericalSurface.hxx>
#include <Geom_SurfaceOfLinearExtrusion.hxx>
#include <Geom_SurfaceOfRevolution.hxx>
#include <Geom_ToroidalSurface.hxx>
#include <Geom_TrimmedCurve.hxx>
#include <gp_Pln.hxx>

namespace batten::cad {
namespace {

using Numbers = google::protobuf::RepeatedField<double>;

constexpr double kApproximation = 1e-6;

template <typename T, typename Source>
const T* As(const Source& source) {
  return dynamic_cast<const T*>(source.get());
}

void Append(const gp_XYZ& vector, Numbers& out) {
  for (int k = 1; k <= 3; ++k) out.Add(vector.Coord(k));
}

void WriteFrame(v1::ShapeKind kind, const gp_Ax3& frame, double a, double b, v1::Shape& out) {
  out.set_kind(kind);
  Append(frame.Location().XYZ(), *out.mutable_origin());
  Append(frame.XDirection().XYZ(), *out.mutable_x());
  Append(frame.YDirection().XYZ(), *out.mutable_y());
  Append(frame.Direction().XYZ(), *out.mutable_z());
  out.set_a(a);
  out.set_b(b);
}

void AddAxis(int degree, const TColStd_Array1OfReal& knots, v1::NurbsPatch& out) {
  v1::NurbsAxis& axis = *out.add_axes();
  axis.set_degree(degree);
  for (const double knot : knots) axis.add_knots(knot);
}

void WriteSpline(const Geom_BSplineCurve& given, v1::NurbsPatch& out) {
  const auto curve = Handle(Geom_BSplineCurve)::DownCast(given.Copy());
  if (curve->IsPeriodic()) curve->SetNotPeriodic();
  AddAxis(curve->Degree(), curve->KnotSequence(), out);
  for (int i = 1; i <= curve->NbPoles(); ++i) {
    Append(curve->Pole(i).XYZ(), *out.mutable_control_points());
    if (curve->IsRational()) out.add_weights(curve->Weight(i));
  }
}

void WriteSpline(const Geom_BSplineSurface& given, v1::NurbsPatch& out) {
  const auto surface = Handle(Geom_BSplineSurface)::DownCast(given.Copy());
  if (surface->IsUPeriodic()) surface->SetUNotPeriodic();
  if (surface->IsVPeriodic()) surface->SetVNotPeriodic();
  AddAxis(surface->UDegree(), surface->UKnotSequence(), out);
  AddAxis(surface->VDegree(), surface->VKnotSequence(), out);
  for (int i = 1; i <= surface->NbUPoles(); ++i) {
    for (int j = 1; j <= surface->NbVPoles(); ++j) {
      Append(surface->Pole(i, j).XYZ(), *out.mutable_control_points());
      if (surface->IsURational() || surface->IsVRational()) out.add_weights(surface->Weight(i, j));
    }
  }
}

// Keeps x and y of each point, stretched.
void Flatten(const std::array<double, 2>& scales, Numbers& points) {
  int kept = 0;
  for (int i = 0; i < points.size(); ++i) {
    if (i % 3 < 2) points[kept++] = points[i] * scales[i % 3];
  }
  points.Truncate(kept);
}

}  // namespace

void WriteCurve(const Handle(Geom_Curve) & curve, const Range& range, v1::Shape& out) {
  if (const auto* trimmed = As<Geom_TrimmedCurve>(curve)) {
    WriteCurve(trimmed->BasisCurve(), range, out);
  } else if (const auto* line = As<Geom_Line>(curve)) {
    out.set_kind(v1::SHAPE_KIND_LINE);
    Append(line->Position().Location().XYZ(), *out.mutable_origin());
    Append(line->Position().Direction().XYZ(), *out.mutable_x());
  } else if (const auto* circle = As<Geom_Circle>(curve)) {
    WriteFrame(v1::SHAPE_KIND_ELLIPSE, circle->Position(), circle->Radius(), circle->Radius(), out);
  } else if (const auto* ellipse = As<Geom_Ellipse>(curve)) {
    WriteFrame(v1::SHAPE_KIND_ELLIPSE, ellipse->Position(), ellipse->MajorRadius(),
               ellipse->MinorRadius(), out);
  } else if (const auto* hyperbola = As<Geom_Hyperbola>(curve)) {
    WriteFrame(v1::SHAPE_KIND_HYPERBOLA, hyperbola->Position(), hyperbola->MajorRadius(),
               hyperbola->MinorRadius(), out);
  } else if (const auto* spline = As<Geom_BSplineCurve>(curve)) {
    WriteSpline(*spline, *out.mutable_nurbs());
  } else if (As<Geom_BezierCurve>(curve) != nullptr) {
    WriteSpline(*GeomConvert::CurveToBSplineCurve(curve), *out.mutable_nurbs());
  } else {
    const Handle(Geom_Curve) used = new Geom_TrimmedCurve(curve, range[0], range[1], true, false);
    const GeomConvert_ApproxCurve copy(used, kApproximation, GeomAbs_C1, 1000, 7);
    if (!copy.HasResult()) throw Standard_Failure("a curve cannot be turned into a spline");
    WriteSpline(*copy.Curve(), *out.mutable_nurbs());
  }
}

void WritePlaneCurve(const Handle(Geom2d_Curve) & curve, const Range& range,
                     const std::array<double, 2>& scales, v1::Shape& out) {
  WriteCurve(GeomAPI::To3d(curve, gp_Pln()), range, out);
  out.clear_z();
  for (Numbers* vector : {out.mutable_origin(), out.mutable_x(), out.mutable_y()})
    Flatten(scales, *vector);
  if (!out.has_nurbs()) return;
  Flatten(scales, *out.mutable_nurbs()->mutable_control_points());
  out.mutable_nurbs()->set_dimension(2);
}

void WriteSurface(const Handle(Geom_Surface) & surface, const Range& u, const Range& v,
                  v1::Shape& out) {
  const auto* offset = As<Geom_OffsetSurface>(surface);
  if (const auto* trimmed = As<Geom_RectangularTrimmedSurface>(surface)) {
    WriteSurface(trimmed->BasisSurface(), u, v, out);
  } else if (offset != nullptr && !offset->Surface().IsNull()) {
    WriteSurface(offset->Surface(), u, v, out);
  } else if (const auto* plane = As<Geom_Plane>(surface)) {
    WriteFrame(v1::SHAPE_KIND_PLANE, plane->Position(), 0, 0, out);
  } else if (const auto* cylinder = As<Geom_CylindricalSurface>(surface)) {
    WriteFrame(v1::SHAPE_KIND_CYLINDER, cylinder->Position(), cylinder->Radius(), 0, out);
  } else if (const auto* cone = As<Geom_ConicalSurface>(surface)) {
    WriteFrame(v1::SHAPE_KIND_CONE, cone->Position(), cone->RefRadius(), cone->SemiAngle(), out);
  } else if (const auto* sphere = As<Geom_SphericalSurface>(surface)) {
    WriteFrame(v1::SHAPE_KIND_SPHERE, sphere->Position(), sphere->Radius(), 0, out);
  } else if (const auto* torus = As<Geom_ToroidalSurface>(surface)) {
    WriteFrame(v1::SHAPE_KIND_TORUS, torus->Position(), torus->MajorRadius(), torus->MinorRadius(),
               out);
  } else if (const auto* turned = As<Geom_SurfaceOfRevolution>(surface)) {
    WriteFrame(v1::SHAPE_KIND_REVOLUTION, {turned->Location(), turned->Direction()}, 0, 0, out);
    WriteCurve(turned->BasisCurve(), v, *out.mutable_profile());
  } else if (const auto* swept = As<Geom_SurfaceOfLinearExtrusion>(surface)) {
    out.set_kind(v1::SHAPE_KIND_EXTRUSION);
    Append(swept->Direction().XYZ(), *out.mutable_z());
    WriteCurve(swept->BasisCurve(), u, *out.mutable_profile());
  } else if (const auto* spline = As<Geom_BSplineSurface>(surface)) {
    WriteSpline(*spline, *out.mutable_nurbs());
  } else if (As<Geom_BezierSurface>(surface) != nullptr) {
    WriteSpline(*GeomConvert::SurfaceToBSplineSurface(surface), *out.mutable_nurbs());
  } else {
    const Handle(Geom_Surface) used =
        new Geom_RectangularTrimmedSurface(surface, u[0], u[1], v[0], v[1]);
    const GeomConvert_ApproxSurface copy(used, kApproximation, GeomAbs_C1, GeomAbs_C1, 9, 9, 400,
                                         1);
    if (!copy.HasResult() || copy.MaxError() > 1000 * kApproximation)
      throw Standard_Failure("its offset surface cannot be turned into a spline");
    WriteSpline(*copy.Surface(), *out.mutable_nurbs());
  }
}

}  // namespace batten::cad
