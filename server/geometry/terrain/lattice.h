#ifndef SERVER_GEOMETRY_TERRAIN_LATTICE_H_
#define SERVER_GEOMETRY_TERRAIN_LATTICE_H_

#include <cstdint>
#include <optional>
#include <span>
#include <string>

#include "kernels/base/bytes.h"
#include "server/geometry/core/patch.h"
#include "server/geometry/terrain/raster.h"

namespace batten::terrain {

// The evenly spaced values origin + unit * index, for index from 0 to range, that stand in for a
// block's samples in the integer codec. That codec moves an index by up to (step - 1) / 2.
struct Lattice {
  double origin = 0;
  float unit = 1;
  int32_t range = 0;
  int32_t step = 1;

  // NaN becomes kernels::kNoSample.
  void ToIndices(std::span<const double> samples, std::span<int32_t> indices) const;

  // Rounds to the type, and steps aside from the nodata value.
  void ToSamples(std::span<const int32_t> indices, SampleType type, std::optional<double> nodata,
                 std::span<double> samples) const;

  void AppendTo(std::string& bytes) const;
  static std::optional<Lattice> Read(ByteReader& reader);
};

// Rounds values in `range` to floats if that is their type, and moves any that equal the nodata
// value one step down. Requires that range.min is not that value.
void FitToType(const Interval& range, SampleType type, std::optional<double> nodata,
               std::span<double> samples);

// What rounding to a floating-point type may add to an error of `max_error`.
double RoundingSlack(const Interval& range, SampleType type, double max_error);

// The lattice with the longest step that keeps all three roundings (onto it, by the codec, and back
// to the type) within `max_error`. None if the samples span too many steps.
std::optional<Lattice> ChooseLattice(std::span<const double> samples, SampleType type,
                                     double max_error);

}  // namespace batten::terrain

#endif  // SERVER_GEOMETRY_TERRAIN_LATTICE_H_
