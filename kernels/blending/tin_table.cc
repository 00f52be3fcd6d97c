#include "kernels/blending/tin_table.h"

#include <algorithm>
#include <utility>

#include "kernels/blending/tin.cl.h"
#include "kernels/tensor/host_prelude.h"

namespace batten::kernels {
namespace {

template <int DERIVATIVES>
struct Host {
#include "kernels/blending/series.cl"

#include "kernels/base/job.h"
#include "kernels/blending/plane_series.cl"
#include "kernels/blending/tin.cl"
};

struct Item {
  // The least and greatest x, then y.
  std::array<double, 4> box = {HUGE_VAL, -HUGE_VAL, HUGE_VAL, -HUGE_VAL};
  int32_t triangle = 0;

  void Extend(const std::array<double, 4>& other) {
    for (int k = 0; k < 4; ++k)
      box[k] = k % 2 == 0 ? std::min(box[k], other[k]) : std::max(box[k], other[k]);
  }
};

void AddSubtree(std::span<Item> items, std::vector<double>& boxes, std::vector<int32_t>& tree) {
  Pace(20 * std::ssize(items));
  Item all;
  for (const Item& item : items) all.Extend(item.box);
  const auto& box = all.box;
  const double slack = 1e-7 * (box[1] - box[0] + box[3] - box[2]);
  boxes.insert(boxes.end(), {box[0] - slack, box[1] + slack, box[2] - slack, box[3] + slack});
  const size_t entry = tree.size();
  tree.resize(entry + 5, -1);
  if (items.size() <= 4) {
    std::ranges::transform(items, &tree[entry + 1], &Item::triangle);
  } else {
    const int axis = box[1] - box[0] > box[3] - box[2] ? 0 : 2;
    const auto half = std::ssize(items) / 2;
    std::ranges::nth_element(items, items.begin() + half, {},
                             [&](const Item& item) { return item.box[axis] + item.box[axis + 1]; });
    AddSubtree(items.first(half), boxes, tree);
    AddSubtree(items.subspan(half), boxes, tree);
  }
  tree[entry] = static_cast<int32_t>(tree.size() / 5);
}

}  // namespace

TinTable::TinTable(std::vector<double> vertices, std::vector<int32_t> triangles, bool by_angles,
                   std::shared_ptr<const BFunction> function)
    : by_angles_(by_angles),
      function_(std::move(function)),
      vertices_(std::move(vertices)),
      triangles_(std::move(triangles)) {
  std::vector<Item> items(triangles_.values().size() / 6);
  for (size_t i = 0; i < items.size(); ++i) {
    Pace();
    items[i].triangle = static_cast<int32_t>(i);
    for (const size_t vertex : triangle(i).first(3)) {
      const double* point = vertices_.data() + 3 * vertex;
      items[i].Extend({point[0], point[0], point[1], point[1]});
    }
  }
  std::vector<double> boxes;
  std::vector<int32_t> tree;
  AddSubtree(items, boxes, tree);
  boxes_ = ResidentArray(std::move(boxes));
  tree_ = ResidentArray(std::move(tree));
}

int TinTable::Locate(double x, double y) const {
  std::array<double, 3> weights{};
  return Host<0>::Locate(vertices_.data(), triangles_.data(), boxes_.data(), tree_.data(), x, y,
                         weights.data());
}

std::string TinTable::Defines(int order) const {
  return absl::StrFormat("-DBY_ANGLES=%d -DDERIVATIVES=%d", by_angles_, order);
}

absl::StatusOr<Buffer> TinTable::EvaluateHeights(Compute& compute, std::span<const double> points,
                                                 int order) const {
  const size_t count = points.size() / 2;
  const size_t row_size = DerivativeCount(2, order);
  Buffer out = compute.Acquire<double>(count * row_size);
  const auto reference = [&] {
    WithOrder(order, [&](auto compiled) {
      for (size_t i = 0; i < count; ++i) {
        Pace(kPointNanoseconds);
        Host<compiled()>::EvaluateHeight(function_->table().data(), by_angles_, vertices_.data(),
                                         triangles_.data(), boxes_.data(), tree_.data(),
                                         points[2 * i], points[2 * i + 1], order,
                                         &out.as<double>()[i * row_size]);
      }
    });
  };
  const auto launch = [&]() -> absl::Status {
    ASSIGN_OR_RETURN(const auto function, function_->table().On(compute));
    ASSIGN_OR_RETURN(const auto vertices, vertices_.On(compute));
    ASSIGN_OR_RETURN(const auto triangles, triangles_.On(compute));
    ASSIGN_OR_RETURN(const auto boxes, boxes_.On(compute));
    ASSIGN_OR_RETURN(const auto tree, tree_.On(compute));
    const Buffer input = compute.Copy(points);
    return compute.Run(
        kTinSource, Defines(order),
        {{.kernel = "EvaluateHeights",
          .items = {count, 1},
          .arguments = {Argument::Resident(*function), Argument::Resident(*vertices),
                        Argument::Resident(*triangles), Argument::Resident(*boxes),
                        Argument::Resident(*tree), Argument::In(input),
                        Argument::Value(static_cast<uint32_t>(count)), Argument::Out(out)}}});
  };
  RETURN_IF_ERROR(compute.Dispatch(SharedCodeNanoseconds(count), reference, launch));
  return out;
}

absl::StatusOr<Buffer> TinTable::EvaluateTriangle(Compute& compute, int triangle,
                                                  std::span<const double> points, int order) const {
  const size_t count = points.size() / 2;
  const size_t row_size = size_t{3} * DerivativeCount(2, order);
  Buffer out = compute.Acquire<double>(count * row_size);
  const auto reference = [&] {
    WithOrder(order, [&](auto compiled) {
      for (size_t i = 0; i < count; ++i) {
        Pace(kPointNanoseconds);
        Host<compiled()>::EvaluateInTriangle(function_->table().data(), by_angles_,
                                             vertices_.data(), this->triangle(triangle).data(),
                                             points[2 * i], points[2 * i + 1], order,
                                             &out.as<double>()[i * row_size]);
      }
    });
  };
  const auto launch = [&]() -> absl::Status {
    ASSIGN_OR_RETURN(const auto function, function_->table().On(compute));
    ASSIGN_OR_RETURN(const auto vertices, vertices_.On(compute));
    ASSIGN_OR_RETURN(const auto triangles, triangles_.On(compute));
    const Buffer input = compute.Copy(points);
    return compute.Run(
        kTinSource, Defines(order),
        {{.kernel = "EvaluateTriangle",
          .items = {count, 1},
          .arguments = {Argument::Resident(*function), Argument::Resident(*vertices),
                        Argument::Resident(*triangles), Argument::Value(triangle),
                        Argument::In(input), Argument::Value(static_cast<uint32_t>(count)),
                        Argument::Out(out)}}});
  };
  RETURN_IF_ERROR(compute.Dispatch(SharedCodeNanoseconds(count), reference, launch));
  return out;
}

}  // namespace batten::kernels
