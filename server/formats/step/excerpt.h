#ifndef SERVER_FORMATS_STEP_EXCERPT_H_
#define SERVER_FORMATS_STEP_EXCERPT_H_

#include <string>

#include "server/formats/step/bodies.h"

namespace batten::formats::step {

// A whole STEP file that holds just one body of another, with its colours. Its entities keep their
// numbers.
std::string ExcerptOf(const Exchange& file, const Body& body);

}  // namespace batten::formats::step

#endif  // SERVER_FORMATS_STEP_EXCERPT_H_
