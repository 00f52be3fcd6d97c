// Turns OCCT's curves and surfaces into Batten's, with their parameters unchanged. Offset curves
// and surfaces, which Batten lacks, become splines within about 1e-6. These throw what OCCT throws.

#ifndef SERVER_FORMATS_CAD_EXCHANGE_SHAPES_H_
#define SERVER_FORMATS_CAD_EXCHANGE_SHAPES_H_

#include <Geom2d_Curve.hxx>
#include <Geom_Curve.hxx>
#include <Geom_Surface.hxx>
#include <array>

#include "batten/v1/brep.pb.h"

namespace batten::cad {

// Of the parameters in use.
using Range = std::array<double, 2>;

void WriteCurve(const Handle(Geom_Curve) & curve, const Range& range, v1::Shape& out);
// The plane is stretched by `scales` along u and v.
void WritePlaneCurve(const Handle(Geom2d_Curve) & curve, const Range& range,
                     const std::array<double, 2>& scales, v1::Shape& out);
void WriteSurface(const Handle(Geom_Surface) & surface, const Range& u, const Range& v,
                  v1::Shape& out);

}  // namespace batten::cad

#endif  // SERVER_FORMATS_CAD_EXCHANGE_SHAPES_H_
