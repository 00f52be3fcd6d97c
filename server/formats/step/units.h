#ifndef SERVER_FORMATS_STEP_UNITS_H_
#define SERVER_FORMATS_STEP_UNITS_H_

#include <string>

#include "server/formats/step/exchange.h"

namespace batten::formats::step {

// The sizes of a representation's units.
struct Units {
  double millimetres = 1;
  double radians = 1;
  // Of the unit of length, such as "in". Empty if the file states none.
  std::string name;
};

Units UnitsOf(const Entity& context);

}  // namespace batten::formats::step

#endif  // SERVER_FORMATS_STEP_UNITS_H_
