#ifndef SERVER_KINDS_EDITS_EDIT_FIELDS_H_
#define SERVER_KINDS_EDITS_EDIT_FIELDS_H_

#include <google/protobuf/repeated_field.h>

#include "server/geometry/core/numbers.h"
#include "server/geometry/core/space_view.h"

namespace batten {

// Replaces the first coordinates of `vector` by up to three finite numbers.
inline absl::StatusOr<Vec3> ReadVector(const char* field,
                                       const google::protobuf::RepeatedField<double>& values,
                                       Vec3 vector) {
  if (values.size() > 3)
    return InvalidArgument("%s has %d numbers; it takes up to 3", field, values.size());
  RETURN_IF_ERROR(CheckFinite(field, {values.data(), static_cast<size_t>(values.size())}));
  std::ranges::copy(values, vector.data());
  return vector;
}

}  // namespace batten

#endif  // SERVER_KINDS_EDITS_EDIT_FIELDS_H_
