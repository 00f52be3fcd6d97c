#include "server/upkeep.h"

#include <malloc.h>

#include <chrono>
#include <functional>

#include "kernels/base/shortage.h"
#include "kernels/base/status.h"
#include "server/base/parallel.h"
#include "server/telemetry/log.h"

namespace batten {
namespace {

constexpr std::chrono::milliseconds kFreeingPause(250);
constexpr std::chrono::minutes kTidyPause(1);
constexpr std::chrono::seconds kStorePatience(3);

// The current job, for a limited time.
class Hurried final : public Job {
 public:
  absl::Status Check() const override {
    if (std::chrono::steady_clock::now() > deadline_)
      return absl::UnavailableError("the store is not answering");
    return outer_.Check();
  }

 private:
  const Job& outer_ = Job::Current();
  std::chrono::steady_clock::time_point deadline_ =
      std::chrono::steady_clock::now() + kStorePatience;
};

void CleanUp(const std::function<absl::Status()>& work) {
  const absl::Status status = CatchExceptions(work);
  if (!status.ok() && Job::Current().Check().ok())
    telemetry::Log(telemetry::Level::kWarning, "cleaning up failed",
                   {{"error", status.ToString()}});
}

}  // namespace

absl::Status CheckReadiness(Catalog& catalog, const admission::Gate& gate) {
  RETURN_IF_ERROR(gate.CheckLoad());
  Hurried job;
  const Job::Scope scope(job);
  return CatchExceptions([&] { return catalog.CheckStore(); });
}

void RelieveMemory(Compute& compute) {
  EmptyCaches();
  compute.FreeIdleBuffers();
  malloc_trim(0);
}

Upkeep::Upkeep(Catalog& catalog)
    : freeing_(kFreeingPause, [&] { CleanUp([&] { return catalog.FreeWhatIsDue(); }); }),
      tidying_(kTidyPause, [&] { CleanUp([&] { return catalog.Tidy(); }); }) {}

}  // namespace batten
