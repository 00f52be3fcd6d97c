// Grids that are stored as plain numbers.

#ifndef SERVER_FORMATS_FIELD_BINARY_GRID_H_
#define SERVER_FORMATS_FIELD_BINARY_GRID_H_

#include "server/base/file.h"
#include "server/formats/field/field_file.h"

namespace batten::formats {

// An array of three axes, whose index (i, j, k) is along x, y and z in either order of storage.
absl::StatusOr<FieldFile> ReadNpyGrid(const File& file);

struct NpyTable {
  int columns = 0;
  // Row by row. They may not be finite.
  std::vector<double> values;
};

// The same for an array of two axes, or one row.
absl::StatusOr<NpyTable> ReadNpyTable(const File& file);

// What the choices leave open is taken from the file's name.
absl::StatusOr<FieldFile> ReadRawGrid(const File& file, const std::string& name,
                                      const FieldChoices& choices);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_FIELD_BINARY_GRID_H_
