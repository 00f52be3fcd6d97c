#include "kernels/refined/cell_table.h"

#include <algorithm>
#include <utility>

#include "kernels/refined/cells.cl.h"
#include "kernels/tensor/host_prelude.h"

namespace batten::kernels {
namespace {

template <int DERIVATIVES = kMaxDerivative, int MOST_DEGREE = kMaxCellDegree>
struct Host {
#include "kernels/refined/bernstein.cl"
#include "kernels/refined/cells.cl"
};

}  // namespace

CellTable::CellTable(std::span<const int> degrees, int dimension, std::vector<CutNode> nodes,
                     std::vector<double> records)
    : parameters_(static_cast<int>(degrees.size())),
      dimension_(dimension),
      record_size_(dimension),
      nodes_(std::move(nodes)),
      records_(std::move(records)) {
  std::ranges::copy(degrees, degrees_.begin());
  for (const int degree : degrees) record_size_ *= degree + 1;
  record_size_ += 2 * degrees.size();
}

absl::StatusOr<Buffer> CellTable::Evaluate(Compute& compute, std::span<const double> points,
                                           int order) const {
  const size_t count = points.size() / parameters_;
  const size_t row_size = static_cast<size_t>(dimension_) * DerivativeCount(parameters_, order);
  Buffer out = compute.Acquire<double>(count * row_size);
  const auto reference = [&] {
    for (size_t i = 0; i < count; ++i) {
      Pace(kPointNanoseconds);
      const double* point = &points[i * parameters_];
      Host<>::EvaluateCell(Record(FindCell(nodes_.data(), point)).data(), parameters_, dimension_,
                           degrees_.data(), point, order, &out.as<double>()[i * row_size]);
    }
  };
  const auto launch = [&]() -> absl::Status {
    ASSIGN_OR_RETURN(const auto nodes, nodes_.On(compute));
    ASSIGN_OR_RETURN(const auto records, records_.On(compute));
    const Buffer input = compute.Copy(points);
    return compute.Run(
        kCellsSource,
        absl::StrFormat("-DPARAMETERS=%d -DDIMENSION=%d -DDEGREES=%d,%d,%d -DMOST_DEGREE=%d "
                        "-DDERIVATIVES=%d -DRECORD_SIZE=%d -DROW_SIZE=%d",
                        parameters_, dimension_, degrees_[0], degrees_[1], degrees_[2],
                        std::ranges::max(degrees_), order, record_size_, row_size),
        {{.kernel = "EvaluatePoints",
          .items = {count, 1},
          .arguments = {Argument::Resident(*nodes), Argument::Resident(*records),
                        Argument::In(input), Argument::Value(static_cast<uint32_t>(count)),
                        Argument::Out(out)}}});
  };
  RETURN_IF_ERROR(compute.Dispatch(SharedCodeNanoseconds(count), reference, launch));
  return out;
}

}  // namespace batten::kernels
