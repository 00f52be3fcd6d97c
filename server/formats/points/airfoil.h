#ifndef SERVER_FORMATS_POINTS_AIRFOIL_H_
#define SERVER_FORMATS_POINTS_AIRFOIL_H_

#include "server/formats/points/table.h"

namespace batten::formats {

// Reads a table that may be an airfoil, whose first line is a name that may hold numbers. Selig's
// format is otherwise a plain table. Lednicer's gives two counts and then each side from the
// leading edge; it is put in Selig's order, from the trailing edge over the top and back.
absl::StatusOr<Table> ReadAirfoilOrTable(std::string bytes, const ColumnChoice& choice);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_POINTS_AIRFOIL_H_
