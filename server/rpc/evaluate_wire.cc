#include "server/rpc/evaluate_wire.h"

#include <grpcpp/impl/codegen/proto_utils.h>

#include <array>
#include <string>
#include <utility>

#include "kernels/base/bytes.h"

namespace batten::rpc {
namespace {

using operations::LentRows;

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
  explicit WireProducer(std::unique_ptr<Producer<LentRows>> rows) : rows_(std::move(rows)) {}

  bool quick() const override { return rows_->quick(); }

  absl::StatusOr<bool> Next(Job& job, grpc::ByteBuffer& response) override {
    LentRows rows;
    ASSIGN_OR_RETURN(const bool last, rows_->Next(job, rows));
    response = Serialize(std::move(rows));
    return last;
  }

 private:
  std::unique_ptr<Producer<LentRows>> rows_;
};

}  // namespace

Opening<grpc::ByteBuffer> EvaluateOnWire(const Backend& backend,
                                         const v1::EvaluateRequest& request) {
  const auto model = operations::ModelForQuickEvaluation(backend, request);
  const auto open = [model, &backend, &request](Job& job,
                                                const auto& /*wake*/) -> Stream<grpc::ByteBuffer> {
    ASSIGN_OR_RETURN(auto rows, operations::Evaluate(backend, request, job, model));
    return std::make_unique<WireProducer>(std::move(rows));
  };
  return {open, /*quick=*/model != nullptr, operations::IsBriefEvaluation(request)};
}

}  // namespace batten::rpc
