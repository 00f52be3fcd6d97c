#include "server/geometry/core/tensor_array.h"

namespace batten {

void TensorArray::Map(size_t axis, const std::function<RowMatrix(const RowMatrix&)>& map) {
  const auto outer = static_cast<Eigen::Index>(Product(std::span(counts).first(axis)));
  const auto inner =
      static_cast<Eigen::Index>(Product(std::span(counts).subspan(axis + 1)) * width);
  const auto slab = [&](Eigen::Index i, Eigen::Index rows) {
    return Eigen::Map<RowMatrix>(values.data() + i * rows * inner, rows, inner);
  };
  RowMatrix lines(static_cast<Eigen::Index>(counts[axis]), outer * inner);
  for (Eigen::Index i = 0; i < outer; ++i)
    lines.middleCols(i * inner, inner) = slab(i, lines.rows());
  lines = map(lines);
  counts[axis] = lines.rows();
  values.resize(lines.size());
  for (Eigen::Index i = 0; i < outer; ++i)
    slab(i, lines.rows()) = lines.middleCols(i * inner, inner);
}

void TensorArray::Multiply(size_t axis, const Eigen::MatrixXd& matrix) {
  Map(axis, [&](const RowMatrix& lines) -> RowMatrix { return matrix.lazyProduct(lines); });
}

}  // namespace batten
