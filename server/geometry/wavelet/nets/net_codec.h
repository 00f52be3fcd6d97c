// Compresses the control points of NURBS patches. Knots and weights are kept exactly, so no point
// of a patch moves further than its control points do. docs/formats.md gives the layout.

#ifndef SERVER_GEOMETRY_WAVELET_NETS_NET_CODEC_H_
#define SERVER_GEOMETRY_WAVELET_NETS_NET_CODEC_H_

#include <span>
#include <string>
#include <string_view>

#include "server/geometry/nurbs/nurbs.h"
#include "server/geometry/wavelet/array_codec.h"

namespace batten {

inline constexpr int kMaxParts = 4096;

struct CodedNets {
  std::string bytes;
  NurbsPatches decoded;
  // Of the distances between the control points before and after.
  double max_error = 0;
  double rms_error = 0;
  wavelet::CodingFacts facts;
};

// Equal control points on the patches' borders stay equal, so seams and poles stay closed. A single
// curve may be cut into parts, each with a transform of its own; `part_starts` gives the first
// control point of each after the first.
absl::StatusOr<CodedNets> EncodeNets(Compute& compute, const NurbsPatches& patches,
                                     std::span<const int64_t> part_starts,
                                     wavelet::ArrayCoding coding);

// Safe on any bytes.
absl::StatusOr<NurbsPatches> DecodeNets(Compute& compute, std::string_view bytes);

// Samples as the polyline through them: a row each, of one to three values. If there are two
// columns or more and the first rises in even steps, it is the parameter; otherwise the row's
// number is.
absl::StatusOr<std::shared_ptr<const Nurbs>> SampledCurve(std::span<const double> samples,
                                                          int columns);

}  // namespace batten

#endif  // SERVER_GEOMETRY_WAVELET_NETS_NET_CODEC_H_
