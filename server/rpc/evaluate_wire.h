#ifndef SERVER_RPC_EVALUATE_WIRE_H_
#define SERVER_RPC_EVALUATE_WIRE_H_

#include <grpcpp/support/byte_buffer.h>

#include "server/rpc/handlers.h"

namespace batten::rpc {

// Evaluate on serialized messages, whose rows are not copied. Empties `request`.
Opening<grpc::ByteBuffer> EvaluateOnWire(const Backend& backend, grpc::ByteBuffer& request);

}  // namespace batten::rpc

#endif  // SERVER_RPC_EVALUATE_WIRE_H_
