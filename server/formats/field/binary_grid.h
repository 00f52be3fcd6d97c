// Grids that are stored as plain numbers.

#ifndef SERVER_FORMATS_FIELD_BINARY_GRID_H_
#define SERVER_FORMATS_FIELD_BINARY_GRID_H_

#include "server/base/file.h"
#include "server/formats/field/field_file.h"

namespace batten::formats {

// An array of three axes, whose index (i, j, k) is along x, y and z in either order of storage.
absl::StatusOr<FieldFile> ReadNpyGrid(const File& file);

// What the choices leave open is taken from the file's name.
absl::StatusOr<FieldFile> ReadRawGrid(const File& file, const std::string& name,
                                      const FieldChoices& choices);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_FIELD_BINARY_GRID_H_
