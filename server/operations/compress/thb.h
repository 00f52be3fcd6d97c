// The THB method of compression, from models to models.

#ifndef SERVER_OPERATIONS_COMPRESS_THB_H_
#define SERVER_OPERATIONS_COMPRESS_THB_H_

#include "batten/v1/compress.pb.h"
#include "kernels/base/job.h"
#include "server/kinds/model.h"

namespace batten {

// What there is to reduce: a model's one NURBS patch, or the bicubic through a terrain's heights.
absl::StatusOr<NurbsDefinition> DenseSpline(Compute& compute, const Model& source);

struct ReducedModel {
  Model model;
  // See ThbReduction.
  double max_error = 0;
  double rms_error = 0;
};

// `dense` is the source's DenseSpline.
absl::StatusOr<ReducedModel> ReduceModel(const Model& source, const NurbsDefinition& dense,
                                         const v1::ThbMethod& method, double tolerance, Job& job);

}  // namespace batten

#endif  // SERVER_OPERATIONS_COMPRESS_THB_H_
