// Models that are a sum of exponentials.

#ifndef SERVER_KINDS_EXPONENTIAL_H_
#define SERVER_KINDS_EXPONENTIAL_H_

#include <memory>

#include "server/geometry/methods/exponential/exponential_sum.h"
#include "server/kinds/kind.h"

namespace batten {

const Kind& ExponentialKind();

absl::StatusOr<Model> MakeModel(std::shared_ptr<const prony::ExponentialSum> sum,
                                const std::string& units = "");

void ToMessage(const prony::SumDefinition& sum, v1::ExponentialSum& message);

}  // namespace batten

#endif  // SERVER_KINDS_EXPONENTIAL_H_
