#ifndef SERVER_KINDS_MESSAGES_REFINED_MESSAGES_H_
#define SERVER_KINDS_MESSAGES_REFINED_MESSAGES_H_

#include "batten/v1/refined.pb.h"
#include "server/geometry/refined/refined.h"

namespace batten {

absl::StatusOr<std::shared_ptr<const Refined>> FromMessage(const v1::Refined& message);
void ToMessage(const Refined& spline, v1::Refined& message);

}  // namespace batten

#endif  // SERVER_KINDS_MESSAGES_REFINED_MESSAGES_H_
