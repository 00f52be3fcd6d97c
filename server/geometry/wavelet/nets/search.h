#ifndef SERVER_GEOMETRY_WAVELET_NETS_SEARCH_H_
#define SERVER_GEOMETRY_WAVELET_NETS_SEARCH_H_

#include <functional>

#include "absl/status/statusor.h"
#include "server/geometry/core/patch.h"

namespace batten {

// Looks for the coarseness at which a measure of an encoding just meets its target.
struct CoarsenessSearch {
  double start = 1;
  Interval range;
  // Whether the measure grows with coarseness, as an error does, or falls, as a size does.
  bool grows = true;
  // The search ends at a measure within this share of its target, or once the coarseness is known
  // to a tenth of that.
  double precision = 0.01;
};

// `trial` encodes, and returns its measure divided by the target. Each trial that passes, with at
// most 1, is better than all that passed before, so the caller keeps the last. Returns whether any
// did.
absl::StatusOr<bool> Search(const CoarsenessSearch& search,
                            const std::function<absl::StatusOr<double>(double)>& trial);

}  // namespace batten

#endif  // SERVER_GEOMETRY_WAVELET_NETS_SEARCH_H_
