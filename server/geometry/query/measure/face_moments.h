#ifndef SERVER_GEOMETRY_QUERY_MEASURE_FACE_MOMENTS_H_
#define SERVER_GEOMETRY_QUERY_MEASURE_FACE_MOMENTS_H_

#include "server/geometry/query/measure/moments.h"

namespace batten::query {

// Over a face without a defect, whose cone is positive where Su x Sv points away from the centre.
// `tolerance` is a share of its area.
Moments MomentsOfFace(const brep::Brep& cad, int face, const Ball& ball, double tolerance);

// The cone over the sliver between the two faces of an edge, which would close their shell. It
// counts towards the first use's face, as MomentsOfFace does. Requires an edge with two uses.
Moments MomentsOfGap(const brep::Brep& cad, int edge, const Ball& ball);

// Of a trim in space. `tolerance` is a share of it.
double LengthOfTrim(const brep::Brep& cad, const brep::Use& use, const Ball& ball,
                    double tolerance);

}  // namespace batten::query

#endif  // SERVER_GEOMETRY_QUERY_MEASURE_FACE_MOMENTS_H_
