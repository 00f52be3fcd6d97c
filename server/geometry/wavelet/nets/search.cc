#include "server/geometry/wavelet/nets/search.h"

#include <cmath>
#include <optional>

#include "kernels/base/status.h"

namespace batten {
namespace {

constexpr int kMaxTrials = 64;

// On logarithmic scales, where the measure is close to a line. It rises with `place`.
struct Trial {
  double place;
  double excess;
};

}  // namespace

absl::StatusOr<bool> Search(const CoarsenessSearch& search,
                            const std::function<absl::StatusOr<double>(double)>& trial) {
  const double direction = search.grows ? 1 : -1;
  Interval places;
  places.Extend(direction * std::log(search.range.min));
  places.Extend(direction * std::log(search.range.max));
  std::optional<Trial> passed;
  std::optional<Trial> failed;
  double place = places.Clamp(direction * std::log(search.start));
  double boldness = 1;
  for (int count = 0; count < kMaxTrials; ++count) {
    ASSIGN_OR_RETURN(const double share, trial(std::exp(direction * place)));
    if (share <= 1 && share >= 1 - search.precision) return true;
    // Aiming a little under the target makes a near miss a pass.
    const Trial last{place, std::log(std::clamp(share, 1e-3, 1e3)) + search.precision / 2};
    (share <= 1 ? passed : failed) = last;
    if (passed && failed) {
      if (failed->place - passed->place < search.precision / 10) break;
      // Every third step halves, in case the measure jumps.
      const double part =
          count % 3 == 2
              ? 0.5
              : std::clamp(passed->excess / (passed->excess - failed->excess), 0.03, 0.97);
      place = std::lerp(passed->place, failed->place, part);
    } else {
      place = places.Clamp(
          place - boldness * std::copysign(std::max(std::abs(last.excess), 0.02), last.excess));
      boldness *= 2;
      if (place == last.place) break;
    }
  }
  return passed.has_value();
}

}  // namespace batten
