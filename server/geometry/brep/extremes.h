#ifndef SERVER_GEOMETRY_BREP_EXTREMES_H_
#define SERVER_GEOMETRY_BREP_EXTREMES_H_

#include "server/geometry/brep/face_profile.h"

namespace batten::brep {

// Extends a box that holds samples of a face, and perhaps of others, until it holds all of the
// face. It then passes the face by no more than about 1e-9 of its size. The box is around the face
// times `turn`.
void ExtendToExtremes(const Definition& definition, const Geometry& geometry, int face,
                      const FaceProfile& profile, Eigen::AlignedBox3d& box,
                      const Eigen::Matrix3d& turn = Eigen::Matrix3d::Identity());

}  // namespace batten::brep

#endif  // SERVER_GEOMETRY_BREP_EXTREMES_H_
