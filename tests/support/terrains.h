#ifndef TESTS_SUPPORT_TERRAINS_H_
#define TESTS_SUPPORT_TERRAINS_H_

#include <cmath>
#include <functional>
#include <utility>

#include "server/geometry/terrain/encoder.h"
#include "tests/support/testing.h"

namespace batten::test {

// A raster whose samples are a function of column and row.
class FunctionRaster final : public Raster {
 public:
  FunctionRaster(GridInfo info, std::function<double(int, int)> sample)
      : info_(std::move(info)), sample_(std::move(sample)) {}

  const GridInfo& info() const override { return info_; }
  absl::Status Read(const Window& window, std::span<double> samples) const override {
    for (int row = window.row; row < window.row + window.rows; ++row) {
      for (int column = window.column; column < window.column + window.columns; ++column) {
        samples[window.IndexOf(column, row)] = sample_(column, row);
      }
    }
    return absl::OkStatus();
  }

 private:
  GridInfo info_;
  std::function<double(int, int)> sample_;
};

inline std::shared_ptr<const Terrain> MakeTerrain(const GridInfo& info,
                                                  const std::function<double(int, int)>& sample,
                                                  double max_error) {
  return Must(EncodeTerrain(Host(), FunctionRaster(info, sample),
                            {.max_error = max_error, .scratch = NewFolder()}, Patient()));
}

// Hills at several scales, between about -100 and 100.
inline double Hills(int column, int row) {
  return 70 * std::sin(column / 90.0) * std::cos(row / 70.0) +
         20 * std::sin((column + 2 * row) / 23.0) +
         3 * std::sin(column / 2.1) * std::sin(row / 1.7);
}

}  // namespace batten::test

#endif  // TESTS_SUPPORT_TERRAINS_H_
