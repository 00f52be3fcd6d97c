#ifndef SERVER_GEOMETRY_BREP_JOINING_H_
#define SERVER_GEOMETRY_BREP_JOINING_H_

#include "server/geometry/brep/definition.h"

namespace batten::brep {

// Adds the parts of other models to one, with their faces, edges and shells.
class PartJoiner {
 public:
  // `model` must outlive this, and have vertices that are numbered from 0.
  explicit PartJoiner(Definition& model);

  // Requires the same of `other`, whose nodes are not taken. Returns the index of its first part.
  int Add(Definition other);

 private:
  Definition& model_;
  int next_vertex_ = 0;
};

}  // namespace batten::brep

#endif  // SERVER_GEOMETRY_BREP_JOINING_H_
