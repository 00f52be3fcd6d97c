#ifndef SERVER_OPERATIONS_COMPRESS_SETTINGS_H_
#define SERVER_OPERATIONS_COMPRESS_SETTINGS_H_

#include <string>
#include <vector>

#include "batten/v1/compress.pb.h"
#include "server/geometry/wavelet/array_codec.h"
#include "server/kinds/model.h"

namespace batten {

// A CompressRequest's method, checked and with its defaults filled in.
struct CompressSettings {
  static absl::StatusOr<CompressSettings> From(const v1::CompressRequest& request,
                                               const Model& source);

  // For Compression.method.
  std::string Describe(const wavelet::CodingFacts& facts) const;

  bool closed_loop = false;
  // Otherwise its transforms and tau apply.
  wavelet::ArrayCoding coding;
  std::vector<int64_t> part_starts;
};

}  // namespace batten

#endif  // SERVER_OPERATIONS_COMPRESS_SETTINGS_H_
