#ifndef SERVER_GEOMETRY_FIT_REGRESSION_H_
#define SERVER_GEOMETRY_FIT_REGRESSION_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "server/geometry/blending/blending.h"
#include "server/geometry/fit/fit.h"

namespace batten {

inline constexpr int kMaxRegressionSpan = 1 << 16;

// RegressionOptions in regress.proto explains the fields.
struct RegressionOptions {
  // The values equal those of the API's enum.
  enum class Knots : uint8_t { kAutomatic, kEven, kStages, kResiduals };

  BFunctionSpec function = {BFunctionSpec::Kind::kLogistic};
  int degree = 3;
  std::optional<double> tolerance;
  Knots knots = Knots::kAutomatic;
  int max_span_samples = 256;
  // Whether to keep every local for Whole, at the price of bounded memory.
  bool keep_all = false;
};

// The least-squares Bezier curve over the range of some rows (t, values...), of a lower degree if
// they are too few.
Local RegressLocal(std::span<const double> rows, int dimension, int degree);

// Fits a curve to samples as they arrive (Kravets, Bang and Dalmo). Each knot's local is fitted
// alone to the samples of its two spans, so a span is final once two later knots are known. A blend
// of two locals that are within a tolerance of a sample is within it too. The result does not
// depend on how the samples are batched.
class Regression {
 public:
  static absl::StatusOr<Regression> Create(int dimension, const RegressionOptions& options);

  int dimension() const { return dimension_; }

  // Takes rows (t, values...) with rising t. For messages, `lines` may give each row's line in a
  // file.
  absl::Status Add(std::span<const double> rows, Job& job, std::span<const int32_t> lines = {});
  // Ends the samples, which finishes the remaining spans.
  absl::Status Finish(Job& job);

  // The spans finished since the last call as a curve of their own, with the parameters and
  // residuals of their samples. The curve is null if there are none.
  absl::StatusOr<Fitted<Blending>> Take(Compute& compute);

  // Requires keep_all and Finish.
  absl::StatusOr<std::shared_ptr<const Blending>> Whole() const;

 private:
  Regression(int dimension, const RegressionOptions& options);

  // Samples are counted from the first ever. These require that they are still held.
  std::span<const double> Rows(size_t first, size_t last) const;
  double Time(size_t sample) const { return Rows(sample, sample)[0]; }
  bool Fits(size_t first, size_t last) const;

  // Whether a sample has arrived, or else the last has. If not, notes to wait for it.
  bool Await(size_t sample);
  // Each returns the next knot, or nothing if that takes more samples.
  std::optional<size_t> ByStages(size_t knot);
  std::optional<size_t> ByResiduals(size_t knot);
  std::optional<size_t> NextKnot();
  absl::Status Advance(Job& job);

  int dimension_;
  RegressionOptions options_;
  std::vector<double> rows_;
  size_t dropped_ = 0;
  size_t count_ = 0;
  size_t awaited_ = 0;
  size_t scanned_ = 0;  // No new stage starts up to here.
  bool ended_ = false;
  // The knots from the first span not yet taken, and the locals of all but the last. The first
  // local also covers a time before its knot.
  std::vector<size_t> knots_ = {0};
  std::vector<Local> locals_;
  double time_before_ = 0;
  BlendingDefinition whole_;
};

}  // namespace batten

#endif  // SERVER_GEOMETRY_FIT_REGRESSION_H_
