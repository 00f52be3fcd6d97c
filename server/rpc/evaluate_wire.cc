#include "server/rpc/evaluate_wire.h"

#include <grpcpp/impl/codegen/proto_utils.h>

#include <array>
#include <string>
#include <utility>

#include "kernels/base/bytes.h"
#include "server/rpc/handlers.h"

namespace batten::rpc {
namespace {

void AppendFieldStart(std::string& out, uint64_t field, size_t length) {
  constexpr uint64_t kLengthDelimited = 2;
  AppendVarint(out, field << 3 | kLengthDelimited);
  AppendVarint(out, length);
}

// The bytes that Protobuf would write: `values` is the first field, and `data` is the last of that.
grpc::ByteBuffer Serialize(LentRows rows) {
  if (rows.data.empty()) {
    const grpc::Slice whole(rows.message.SerializeAsString());
    return {&whole, 1};
  }
  std::string array = rows.message.values().SerializeAsString();
  AppendFieldStart(array, v1::Array::kDataFieldNumber, rows.data.size());
  std::string head;
  AppendFieldStart(head, v1::EvaluateResponse::kValuesFieldNumber, array.size() + rows.data.size());
  rows.message.clear_values();
  const std::string tail = rows.message.SerializeAsString();

  using Owner = decltype(rows.owner);
  const std::array slices = {
      grpc::Slice(head + array),
      grpc::Slice(
          const_cast<char*>(rows.data.data()), rows.data.size(),
          [](void* owner) { delete static_cast<Owner*>(owner); }, new Owner(std::move(rows.owner))),
      grpc::Slice(tail)};
  return {slices.data(), slices.size() - (tail.empty() ? 1 : 0)};
}

class WireProducer final : public Producer<grpc::ByteBuffer> {
 public:
  WireProducer(const Backend& backend, grpc::ByteBuffer& request) {
    if (grpc::SerializationTraits<v1::EvaluateRequest>::Deserialize(&request, &request_).ok())
      rows_ = Evaluate(backend, request_);
  }

  bool quick() const override { return !rows_ || rows_->quick(); }

  absl::Status Start(Job& job) override {
    return rows_ ? rows_->Start(job) : InvalidArgument("the request is not an EvaluateRequest");
  }

  absl::StatusOr<bool> Next(Job& job, grpc::ByteBuffer& response) override {
    LentRows rows;
    ASSIGN_OR_RETURN(const bool last, rows_->Next(job, rows));
    response = Serialize(std::move(rows));
    return last;
  }

 private:
  v1::EvaluateRequest request_;
  Stream<LentRows> rows_;  // Null if the request could not be parsed.
};

}  // namespace

std::unique_ptr<Producer<grpc::ByteBuffer>> EvaluateOnWire(const Backend& backend,
                                                           grpc::ByteBuffer& request) {
  return std::make_unique<WireProducer>(backend, request);
}

}  // namespace batten::rpc
