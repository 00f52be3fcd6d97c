// Messages to bytes and back. gRPC would do this on its few network threads, before a token is seen
// and outside any job.

#ifndef SERVER_RPC_WIRE_H_
#define SERVER_RPC_WIRE_H_

#include <google/protobuf/message.h>
#include <grpcpp/support/byte_buffer.h>

#include "absl/status/statusor.h"

namespace batten::rpc {

// Reads a request, and frees its bytes. It stops with the current job, since a message can take
// fifty times the memory of its bytes.
absl::Status FromWire(grpc::ByteBuffer& bytes, google::protobuf::Message& request);

// Empties the message, but keeps its memory for the next.
absl::StatusOr<grpc::ByteBuffer> ToWire(google::protobuf::Message& response);

}  // namespace batten::rpc

#endif  // SERVER_RPC_WIRE_H_
