// Reads solids and shells (ISO 10303-42).

#ifndef SERVER_FORMATS_STEP_BODIES_H_
#define SERVER_FORMATS_STEP_BODIES_H_

#include "server/formats/step/styles.h"
#include "server/formats/step/units.h"
#include "server/geometry/brep/definition.h"

namespace batten::formats::step {

// An item of a representation.
struct Item {
  Entity entity;
  Units units;
  Entity representation;
};

// One solid; or all the surfaces of a part, which may be sewn together; or a tessellation.
struct Body {
  std::vector<Item> items;
  bool is_tessellated = false;
};

bool IsSolid(const Entity& item);
// Shells or faces that enclose nothing.
bool IsSheet(const Entity& item);

// The body's faces, edges and shells, checked and with a solid turned outward. Throws Unreadable,
// or returns Unimplemented, if it cannot be sure of them.
absl::StatusOr<brep::Definition> ReadBody(const Body& body, const Styles& styles);

}  // namespace batten::formats::step

#endif  // SERVER_FORMATS_STEP_BODIES_H_
