#include "tests/bench/occt_surface.h"

#include <GeomAdaptor_Surface.hxx>
#include <Geom_BSplineSurface.hxx>
#include <Standard_Version.hxx>
#include <map>

namespace batten::bench {
namespace {

struct Knots {
  explicit Knots(const NurbsAxis& axis) {
    std::map<double, int> runs;
    for (const double knot : axis.knots) ++runs[knot];
    values.Resize(1, static_cast<int>(runs.size()), false);
    repeats.Resize(1, static_cast<int>(runs.size()), false);
    for (int i = 1; const auto& [knot, count] : runs) {
      values(i) = knot;
      repeats(i++) = count;
    }
  }

  TColStd_Array1OfReal values;
  TColStd_Array1OfInteger repeats;
};

template <typename Surface>
OcctEvaluator Using(const std::string& name, const opencascade::handle<Surface>& surface) {
  return {"OCCT " OCC_VERSION_COMPLETE " " + name,
          [surface](std::span<const double> points, std::span<double> out) {
            gp_Pnt point;
            gp_Vec du;
            gp_Vec dv;
            for (size_t i = 0; i < points.size() / 2; ++i) {
              surface->D1(points[2 * i], points[2 * i + 1], point, du, dv);
              point.Coord(out[9 * i], out[9 * i + 1], out[9 * i + 2]);
              du.Coord(out[9 * i + 3], out[9 * i + 4], out[9 * i + 5]);
              dv.Coord(out[9 * i + 6], out[9 * i + 7], out[9 * i + 8]);
            }
          }};
}

}  // namespace

std::vector<OcctEvaluator> OcctEvaluators(const NurbsDefinition& surface) {
  const auto rows = static_cast<int>(surface.axes[0].control_count());
  const auto columns = static_cast<int>(surface.axes[1].control_count());
  TColgp_Array2OfPnt poles(1, rows, 1, columns);
  TColStd_Array2OfReal weights(1, rows, 1, columns);
  for (int i = 0; i < rows * columns; ++i) {
    const double* point = &surface.control_points[3 * i];
    poles(i / columns + 1, i % columns + 1) = gp_Pnt(point[0], point[1], point[2]);
    weights(i / columns + 1, i % columns + 1) = surface.weights[i];
  }
  const Knots u(surface.axes[0]);
  const Knots v(surface.axes[1]);
  const opencascade::handle<Geom_BSplineSurface> spline =
      new Geom_BSplineSurface(poles, weights, u.values, v.values, u.repeats, v.repeats,
                              surface.axes[0].degree, surface.axes[1].degree);
  const opencascade::handle<GeomAdaptor_Surface> cached = new GeomAdaptor_Surface(spline);
  return {Using("Geom_BSplineSurface", spline), Using("GeomAdaptor_Surface", cached)};
}

}  // namespace batten::bench
