#ifndef KERNELS_BASE_JOB_H_
#define KERNELS_BASE_JOB_H_

#include <string_view>

#include "absl/status/status.h"

namespace batten {

// The link from long work back to whoever asked for it. This base never cancels and drops
// progress. Thread-safe.
class Job {
 public:
  Job() = default;
  Job(const Job&) = delete;
  Job& operator=(const Job&) = delete;
  virtual ~Job() = default;

  // Returns Cancelled once the work should stop. Cheap enough to call every millisecond.
  virtual absl::Status Check() const { return absl::OkStatus(); }

  // `fraction` runs from 0 to 1 within a stage. Never blocks.
  virtual void Report(std::string_view /*stage*/, double /*fraction*/) {}
};

}  // namespace batten

#endif  // KERNELS_BASE_JOB_H_
