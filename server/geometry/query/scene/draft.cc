// The trees have four children to a node and are laid out for the kernels, which BoxTree is not.

#include "server/geometry/query/scene/draft.h"

namespace batten::query {
namespace {

constexpr int kBins = 16;
// Below this depth leaves are halved by count. Each level then quarters them, and a walk's stack,
// which grows by three at a level, holds any tree that fits in memory.
constexpr int kBalancedDepth = 20;
static_assert(3 * (kBalancedDepth + 16) < layout::kTreeStack);

double HalfArea(const Box3& box) {
  if (box.isEmpty()) return 0;
  // Flat and straight boxes count too, since points are near them more often than rays meet them.
  const Vec3 sizes = box.sizes().array() + 0.05 * box.sizes().maxCoeff();
  return sizes.x() * sizes.y() + sizes.y() * sizes.z() + sizes.z() * sizes.x();
}

struct Branch {
  explicit Branch(std::span<Leaf> own) : leaves(own) {
    for (const Leaf& leaf : leaves) {
      box.extend(leaf.box);
      centres.extend(leaf.box.center());
    }
  }

  // Reorders the leaves, and returns how many go first: the split that has the least sum of areas
  // times counts.
  size_t Split(bool by_count) {
    Pace(30 * std::ssize(leaves));
    Eigen::Index axis = 0;
    centres.sizes().maxCoeff(&axis);
    const auto bin_of = [&](const Leaf& leaf, Eigen::Index along) {
      return std::min(static_cast<int>(kBins * (leaf.box.center()[along] - centres.min()[along]) /
                                       centres.sizes()[along]),
                      kBins - 1);
    };
    double least = HUGE_VAL;
    int best = 0;
    for (int along = 0; along < 3 && !by_count && leaves.size() > 4; ++along) {
      if (!(centres.sizes()[along] > 0.1 * centres.sizes().maxCoeff())) continue;
      std::array<Box3, kBins> boxes;
      std::array<double, kBins> counts{};
      for (const Leaf& leaf : leaves) {
        const int bin = bin_of(leaf, along);
        boxes[bin].extend(leaf.box);
        ++counts[bin];
      }
      std::array<double, kBins> above{};
      Box3 side;
      double count = 0;
      for (int bin = kBins - 1; bin > 0; --bin)
        above[bin] = HalfArea(side.extend(boxes[bin])) * (count += counts[bin]);
      side.setEmpty();
      count = 0;
      for (int bin = 1; bin < kBins; ++bin) {
        const double cost =
            HalfArea(side.extend(boxes[bin - 1])) * (count += counts[bin - 1]) + above[bin];
        if (cost < least) std::tie(least, best, axis) = std::tuple(cost, bin, along);
      }
    }
    if (best > 0)
      return leaves.size() - std::ranges::partition(leaves, [&](const Leaf& leaf) {
                               return bin_of(leaf, axis) < best;
                             }).size();
    std::ranges::nth_element(leaves, leaves.begin() + std::ssize(leaves) / 2, {},
                             [&](const Leaf& leaf) { return leaf.box.center()[axis]; });
    return leaves.size() / 2;
  }

  std::span<Leaf> leaves;
  Box3 box;
  Box3 centres;
};

// Returns the node's offset.
size_t AddNode(const Branch& whole, int depth, std::vector<double>& numbers) {
  absl::InlinedVector<Branch, 4> children = {whole};
  while (children.size() < 4) {
    const auto widest = std::ranges::max_element(children, {}, [&](const Branch& child) {
      const auto count = static_cast<double>(child.leaves.size());
      return count < 2 ? -1 : depth > kBalancedDepth ? count : HalfArea(child.box);
    });
    if (widest->leaves.size() < 2) break;
    const std::span<Leaf> leaves = widest->leaves;
    const size_t first = widest->Split(depth > kBalancedDepth);
    *widest = Branch(leaves.first(first));
    children.emplace_back(leaves.subspan(first));
  }
  const size_t node = numbers.size();
  numbers.resize(node + layout::kNodeHigh, HUGE_VAL);
  numbers.resize(node + layout::kNodeLinks, -HUGE_VAL);
  numbers.resize(node + layout::kNodeSize, 0);
  for (size_t k = 0; k < children.size() && !whole.leaves.empty(); ++k) {
    const Branch& child = children[k];
    const double link = child.leaves.size() == 1
                            ? -static_cast<double>(child.leaves[0].offset)
                            : static_cast<double>(AddNode(child, depth + 1, numbers));
    numbers[node + layout::kNodeLinks + k] = link;
    for (int axis = 0; axis < 3; ++axis) {
      numbers[node + layout::kNodeLow + 4 * axis + k] = child.box.min()[axis];
      numbers[node + layout::kNodeHigh + 4 * axis + k] = child.box.max()[axis];
    }
  }
  return node;
}

}  // namespace

void Draft::Append(Draft other) {
  const size_t shift = numbers_.size() - layout::kSceneHead;
  for (const size_t entry : other.links_) {
    other.numbers_[entry] += std::copysign(static_cast<double>(shift), other.numbers_[entry]);
    links_.push_back(entry + shift);
  }
  numbers_.insert(numbers_.end(), other.numbers_.begin() + layout::kSceneHead,
                  other.numbers_.end());
  for (const Leaf& leaf : other.leaves_) leaves_.push_back({leaf.box, leaf.offset + shift});
}

std::pair<double, Box3> Draft::PlantTree() {
  std::vector<Leaf> leaves = std::exchange(leaves_, {});
  links_.clear();
  const Branch whole(leaves);
  // A node has at least two children.
  if (numbers_.size() + layout::kNodeSize * (leaves.size() + 1) > INT32_MAX)
    throw JobStopped(TooLarge("the model's index would take over 16 GB"));
  return {static_cast<double>(AddNode(whole, 0, numbers_)), whole.box};
}

std::vector<double> Draft::Finish() && {
  // A vector at the very end is read with a fourth entry.
  numbers_.push_back(0);
  numbers_.shrink_to_fit();
  return std::move(numbers_);
}

}  // namespace batten::query
