#ifndef SERVER_OPERATIONS_COMPRESS_COMPRESSOR_H_
#define SERVER_OPERATIONS_COMPRESS_COMPRESSOR_H_

#include <filesystem>

#include "batten/v1/compress.pb.h"
#include "kernels/base/job.h"
#include "server/kinds/model.h"

namespace batten {

struct Compressed {
  Model model;
  // All but its model is set.
  v1::CompressResult result;
};

// Encodes a model by the request's method, again and again until the request's target is just met.
// Returns FailedPrecondition, with the best that can be had, if it cannot be.
absl::StatusOr<Compressed> CompressModel(Compute& compute, const Model& source,
                                         const v1::CompressRequest& request,
                                         const std::filesystem::path& scratch, Job& job);

}  // namespace batten

#endif  // SERVER_OPERATIONS_COMPRESS_COMPRESSOR_H_
