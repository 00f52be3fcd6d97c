// Models that are one locally refined spline.

#ifndef SERVER_KINDS_REFINED_H_
#define SERVER_KINDS_REFINED_H_

#include "server/kinds/kind.h"

namespace batten {

const Kind& RefinedKind();

absl::StatusOr<Model> MakeModel(std::shared_ptr<const Refined> spline,
                                const std::string& units = "");

}  // namespace batten

#endif  // SERVER_KINDS_REFINED_H_
