#ifndef SERVER_KINDS_MESSAGES_BREP_MESSAGES_H_
#define SERVER_KINDS_MESSAGES_BREP_MESSAGES_H_

#include "batten/v1/brep.pb.h"
#include "server/geometry/brep/definition.h"

namespace batten {

// Checks only the lengths of lists; brep::Normalize checks the rest.
absl::StatusOr<brep::Definition> FromMessage(const v1::Brep& message);

// Without `geometry` it leaves out the edges, and the faces' surfaces and loops.
void ToMessage(const brep::Definition& model, bool geometry, v1::Brep& message);

}  // namespace batten

#endif  // SERVER_KINDS_MESSAGES_BREP_MESSAGES_H_
