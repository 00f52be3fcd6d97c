#ifndef SERVER_RPC_EVALUATE_WIRE_H_
#define SERVER_RPC_EVALUATE_WIRE_H_

#include <grpcpp/support/byte_buffer.h>

#include "server/rpc/handlers.h"

namespace batten::rpc {

// Evaluate with serialized answers, whose rows are not copied.
Opening<grpc::ByteBuffer> EvaluateOnWire(const Backend& backend,
                                         const v1::EvaluateRequest& request);

}  // namespace batten::rpc

#endif  // SERVER_RPC_EVALUATE_WIRE_H_
