#include "server/rpc/wire.h"

#include <grpcpp/support/proto_buffer_reader.h>
#include <grpcpp/support/slice.h>

#include <algorithm>
#include <cstdint>
#include <string>

#include "kernels/base/job.h"
#include "kernels/base/status.h"

namespace batten::rpc {
namespace {

class JobReader final : public grpc::ProtoBufferReader {
 public:
  using ProtoBufferReader::ProtoBufferReader;

  bool Next(const void** data, int* size) override {
    constexpr int kMostAtOnce = 128 << 10;
    if (!Job::Current().Check().ok() || !ProtoBufferReader::Next(data, size)) return false;
    if (*size > kMostAtOnce) BackUp(*size - kMostAtOnce);
    *size = std::min(*size, kMostAtOnce);
    return true;
  }
};

}  // namespace

absl::Status FromWire(grpc::ByteBuffer& bytes, google::protobuf::Message& request) {
  bool valid = false;
  if (bytes.Valid()) {
    const MustAllocate within_protobuf;
    JobReader reader(&bytes);
    valid = reader.status().ok() && request.ParseFromZeroCopyStream(&reader);
  }
  bytes.Clear();
  // A request that was cut short may still be a valid one.
  RETURN_IF_ERROR(Job::Current().Check());
  if (valid) return absl::OkStatus();
  const std::string& type = request.GetDescriptor()->name();
  return InvalidArgument("the request is not %s %s", type.find_first_of("AEIOU") == 0 ? "an" : "a",
                         type);
}

absl::StatusOr<grpc::ByteBuffer> ToWire(google::protobuf::Message& response) {
  const size_t size = response.ByteSizeLong();
  if (size > INT32_MAX) return TooLarge("the answer is past the limit of 2 GiB for a message");
  // Not gRPC's own memory, so that the job is charged until the client has taken it.
  auto* bytes = new uint8_t[size];
  const grpc::Slice slice(bytes, size, [](void* own) { delete[] static_cast<uint8_t*>(own); });
  response.SerializeWithCachedSizesToArray(bytes);
  response.Clear();
  return grpc::ByteBuffer(&slice, 1);
}

}  // namespace batten::rpc
