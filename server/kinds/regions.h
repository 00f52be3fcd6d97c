#ifndef SERVER_KINDS_REGIONS_H_
#define SERVER_KINDS_REGIONS_H_

#include "batten/v1/common.pb.h"
#include "server/kinds/model.h"

namespace batten {

// The cells of a terrain that a region touches; all of them along an axis that it leaves unset.
absl::StatusOr<Window> WindowOf(const Model& model, const v1::Region& region);

// The part of a terrain or height surface that a region covers.
absl::StatusOr<Box> BoxOf(const Model& model, const v1::Region& region);

}  // namespace batten

#endif  // SERVER_KINDS_REGIONS_H_
