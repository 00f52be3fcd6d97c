#include "server/geometry/methods/implicit/octree.h"

#include <atomic>
#include <optional>
#include <utility>

#include "kernels/base/status.h"
#include "server/base/parallel.h"
#include "server/geometry/core/bezier_piece.h"
#include "server/geometry/methods/implicit/scalar_field.h"

namespace batten::implicit {
namespace {

constexpr size_t kMostOctreeNodes = 40'000'000;
// Boxes of up to this many cells a side are handed to threads.
constexpr uint32_t kTaskCells = 16;
// In a large box the gradients must stay within 37 degrees of their mean, whose sine this is. A
// chord's middle then finds the same sheet by going along the gradient.
constexpr double kWidestCone = 0.6;
// In a box of up to this many tolerances, all is near the vertices on its edges, so it is enough
// that the function rises in one direction. In a larger box, or one with no vertices, that could
// hide a needle.
constexpr double kSmallBox = 1.5;
// Up to this many, a wider cone will do, since little fits under it.
constexpr double kModestBox = 4;
constexpr double kModestCone = 0.99;
// A doubtful box that the level set may only graze is divided down to this share of the tolerance.
constexpr double kGrazedShare = 1.0 / 8;

// An arc whose normal turns by an angle each way sags by about a quarter of that times its chord.
// Bounds overstate the angle about twofold, and few chords are whole diagonals.
constexpr double kSagShare = 0.1;

// Whether the gradients are within a cone whose angle has this sine. One axis may be left out of
// them.
bool IsPlain(const Box& slopes, double sine, bool small, int left_out = -1) {
  double mean = 0;
  double spread = 0;
  double rise = 0;
  for (int axis = 0; axis < 3; ++axis) {
    if (axis == left_out) continue;
    const double middle = (slopes[axis].min + slopes[axis].max) / 2;
    const double half = slopes[axis].length() / 2;
    mean += middle * middle;
    spread += half * half;
    rise = std::max(rise, std::abs(middle) - half);
  }
  return spread < sine * sine * mean || (small && rise > 0);
}

}  // namespace

class Octree::Builder {
 public:
  Builder(const Octree& tree, const Care& care, std::atomic<size_t>& total)
      : tree_(tree),
        care_(care),
        level_set_(*tree.level_set_),
        total_(total),
        field_(dynamic_cast<const ScalarField*>(&level_set_.patch())),
        // Where there are no polynomials, these stand in for the function.
        form_(level_set_.patch().Polynomials().value_or(PolynomialForm{{9, 9, 9}})) {}

  // Settles a node and all below it. With `tasks`, small boxes are listed there instead.
  absl::Status Grow(std::vector<Node>& nodes, size_t index, std::vector<size_t>* tasks) const {
    Pace(500);
    const Node node = nodes[index];
    dense::IndexBox cells;
    int64_t longest = 0;
    for (int axis = 0; axis < 3; ++axis) {
      cells[axis] = {node.low[axis] >> tree_.bits_, (node.high[axis] - 1) >> tree_.bits_};
      longest = std::max(longest, cells[axis].size());
    }
    if (const std::optional<Holds> holds =
            Judge(node, VariationOver(node, cells), /*is_crossed=*/false)) {
      nodes[index].holds = *holds;
      return absl::OkStatus();
    }
    if (tasks != nullptr && std::cmp_less_equal(longest, kTaskCells)) {
      tasks->push_back(index);
      return absl::OkStatus();
    }
    if (longest == 1) {
      ASSIGN_OR_RETURN(const BernsteinNet net,
                       NetOf(node, {cells[0].first, cells[1].first, cells[2].first}));
      return GrowInCell(nodes, index, net);
    }
    RETURN_IF_ERROR(Branch(nodes, index));
    for (uint8_t child = 0; child < nodes[index].children; ++child)
      RETURN_IF_ERROR(Grow(nodes, nodes[index].first_child + child, tasks));
    return absl::OkStatus();
  }

 private:
  Box RegionOf(const Node& node) const {
    const Vec3 low = tree_.PointAt(node.low);
    const Vec3 high = tree_.PointAt(node.high);
    return {Interval{low.x(), high.x()}, Interval{low.y(), high.y()}, Interval{low.z(), high.z()}};
  }

  // Less the level. Only a field knows its slopes over several cells.
  Variation VariationOver(const Node& node, const dense::IndexBox& cells) const {
    Variation variation;
    if (field_ != nullptr) {
      variation = field_->VariationOver(cells);
    } else {
      variation.values = level_set_.patch().Bound(RegionOf(node))[0];
      variation.slopes.fill({-1, 1});
    }
    variation.values = {variation.values.min - level_set_.level(),
                        variation.values.max - level_set_.level()};
    return variation;
  }

  // Has the sign of the function less the level.
  absl::StatusOr<BernsteinNet> NetOf(const Node& node, const dense::Index& cell) const {
    const double flat = 8 * level_set_.rounding();
    BernsteinNet net;
    bool is_level = true;
    if (field_ != nullptr) {
      net = field_->NetOf(cell);
      for (double& coefficient : net.coefficients()) coefficient -= level_set_.level();
      for (int corner = 0; corner < 8 && is_level; ++corner)
        is_level = std::abs(field_->SampleAt({cell[0] + corner / 4, cell[1] + corner / 2 % 2,
                                              cell[2] + corner % 2}) -
                            level_set_.level()) <= flat;
    } else {
      ASSIGN_OR_RETURN(
          const BezierPiece piece,
          BezierPiece::Of(level_set_.compute(), level_set_.patch(), form_, RegionOf(node)));
      const std::array<BernsteinNet, 4> nets = piece.Homogeneous();
      net = 1 / nets[3].Hull().max * (nets[0] - level_set_.level() * nets[3]);
      is_level = net.Hull().length() <= 100 * flat && std::abs(net.Hull().min) <= 100 * flat;
    }
    if (!is_level) return net;
    const Vec3 at = tree_.PointAt(node.low);
    return InvalidArgument(
        "the model equals value throughout the cell at (%g, %g, %g), so its level set is no "
        "surface; "
        "choose a value between those of the regions to be parted",
        at.x(), at.y(), at.z());
  }

  // Nothing if the box must be divided. It is crossed if its corners are known to differ in sign.
  std::optional<Holds> Judge(const Node& node, const Variation& variation, bool is_crossed) const {
    if (variation.values.min > level_set_.rounding() ||
        variation.values.max < -level_set_.rounding())
      return Holds::kNothing;
    const double diagonal = tree_.Diagonal(node);
    const double widest =
        is_crossed && diagonal <= kModestBox * level_set_.tolerance() ? kModestCone : kWidestCone;
    const auto is_plain = [&](const Box& slopes, double most_sag, int left_out) {
      return IsPlain(
          slopes, std::min(widest, most_sag / (kSagShare * diagonal)),
          is_crossed && diagonal <= kSmallBox * std::min(most_sag, level_set_.tolerance()),
          left_out);
    };
    const double share = care_.ShareIn({tree_.PointAt(node.low), tree_.PointAt(node.high)});
    const double sag = share * level_set_.tolerance();
    if (!is_plain(variation.slopes, share < 1 ? sag : HUGE_VAL, -1)) return std::nullopt;
    // The rim in a wall must be plain too, and so must its ends on an edge of the domain.
    int walls = 0;
    Box within = variation.slopes;
    for (int axis = 0; axis < 3; ++axis) {
      if (node.low[axis] != 0 && node.high[axis] != tree_.end()[axis]) continue;
      ++walls;
      if (!is_plain(variation.slopes, care_.rim_share() * sag, axis)) return std::nullopt;
      within[axis] = {0, 0};
    }
    if (walls == 2 && !IsPlain(within, kWidestCone, /*small=*/true)) return std::nullopt;
    return Holds::kSheet;
  }

  absl::Status Branch(std::vector<Node>& nodes, size_t index) const {
    AddChildren(nodes, index);
    total_ += nodes[index].children;
    if (total_ <= kMostOctreeNodes) return absl::OkStatus();
    return TooLarge(
        "the level set is too intricate for this tolerance, or lies along a flat of the model; "
        "loosen the tolerance, or choose another value");
  }

  absl::Status GrowInCell(std::vector<Node>& nodes, size_t index, const BernsteinNet& net) const {
    Pace(10 * std::ssize(net.coefficients()));
    const Node node = nodes[index];
    const Vec3 size = tree_.PointAt(node.high) - tree_.PointAt(node.low);
    Variation variation{net.Hull()};
    for (int axis = 0; axis < 3 && variation.values.min <= level_set_.rounding() &&
                       variation.values.max >= -level_set_.rounding();
         ++axis) {
      const Interval hull = net.Derivative(axis).Hull();
      variation.slopes[axis] = {hull.min / size[axis], hull.max / size[axis]};
    }
    const bool is_crossed = CornersDiffer(net);
    const std::optional<Holds> holds = Judge(node, variation, is_crossed);
    nodes[index].holds = holds.value_or(Holds::kDoubt);
    const double least = level_set_.tolerance() * (is_crossed ? 0.7 : kGrazedShare);
    if (holds || size.norm() <= least || node.high[0] - node.low[0] == 1) return absl::OkStatus();
    RETURN_IF_ERROR(Branch(nodes, index));
    size_t child = nodes[index].first_child;
    for (const bool x : {false, true}) {
      const BernsteinNet slab = net.Half(0, x);
      for (const bool y : {false, true}) {
        const BernsteinNet bar = slab.Half(1, y);
        for (const bool z : {false, true})
          RETURN_IF_ERROR(GrowInCell(nodes, child++, bar.Half(2, z)));
      }
    }
    return absl::OkStatus();
  }

  static bool CornersDiffer(const BernsteinNet& net) {
    int below = 0;
    for (int corner = 0; corner < 8; ++corner) below += net.AtCorner(corner) < 0 ? 1 : 0;
    return below % 8 != 0;
  }

  const Octree& tree_;
  const Care& care_;
  const LevelSet& level_set_;
  std::atomic<size_t>& total_;
  const ScalarField* field_;
  PolynomialForm form_;
};

absl::StatusOr<Octree> Octree::Build(const LevelSet& level_set, const Care& care) {
  Octree tree(level_set);
  Place cells{};
  for (int axis = 0; axis < 3; ++axis)
    cells[axis] = level_set.patch().axes()[axis].breaks.size() - 1;
  if (std::cmp_greater(std::ranges::max(cells), kMaxFieldSide))
    return TooLarge("the model has %d spans along an axis; the limit is %d",
                    std::ranges::max(cells), kMaxFieldSide);
  tree.bits_ = kPlaceBits - static_cast<int>(std::bit_width(std::ranges::max(cells)));
  tree.nodes_.push_back(
      {.high = {cells[0] << tree.bits_, cells[1] << tree.bits_, cells[2] << tree.bits_}});

  std::atomic<size_t> total = 0;
  const Builder builder(tree, care, total);
  std::vector<size_t> tasks;
  RETURN_IF_ERROR(builder.Grow(tree.nodes_, 0, &tasks));
  std::vector<std::vector<Node>> parts(tasks.size());
  RETURN_IF_ERROR(ParallelFor(tasks.size(), [&](size_t task) {
    parts[task] = {tree.nodes_[tasks[task]]};
    return builder.Grow(parts[task], 0, nullptr);
  }));
  tree.nodes_.reserve(total + total / 8);
  for (size_t task = 0; task < tasks.size(); ++task) {
    std::vector<Node> part = std::move(parts[task]);
    Pace(10 * std::ssize(part));
    for (Node& node : part) node.first_child += static_cast<int>(tree.nodes_.size()) - 1;
    tree.nodes_[tasks[task]] = part[0];
    tree.nodes_.insert(tree.nodes_.end(), part.begin() + 1, part.end());
  }
  return tree;
}

// As in a cube of a power of two that the domain clips: only sides longer than half of it are cut.
void Octree::AddChildren(std::vector<Node>& nodes, size_t parent) {
  const Node whole = nodes[parent];
  uint32_t half = 0;
  for (int axis = 0; axis < 3; ++axis)
    half = std::max(half, std::bit_floor(whole.high[axis] - whole.low[axis] - 1));
  const size_t first = nodes.size();
  for (int corner = 0; corner < 8; ++corner) {
    Node child{.holds = whole.holds};
    bool exists = true;
    for (int axis = 0; axis < 3; ++axis) {
      child.low[axis] = whole.low[axis] + (corner >> (2 - axis) & 1) * half;
      child.high[axis] = std::min(child.low[axis] + half, whole.high[axis]);
      exists &= child.low[axis] < child.high[axis];
    }
    if (exists) nodes.push_back(child);
  }
  nodes[parent].first_child = static_cast<int>(first);
  nodes[parent].children = static_cast<uint8_t>(nodes.size() - first);
}

bool Octree::Divide(int leaf) {
  const Node& node = nodes_[leaf];
  if (node.high[0] - node.low[0] == 1 || Diagonal(node) <= level_set_->tolerance()) return false;
  AddChildren(nodes_, leaf);
  return true;
}

Vec3 Octree::PointAt(const Place& place) const {
  Vec3 point;
  const double step = 1.0 / (1 << bits_);
  const std::span<const ParameterAxis> axes = level_set_->patch().axes();
  for (int axis = 0; axis < 3; ++axis) {
    const double* cell = &axes[axis].breaks[place[axis] >> bits_];
    const uint32_t within = place[axis] & ((1U << bits_) - 1);
    point[axis] = within == 0 ? cell[0] : cell[0] + (cell[1] - cell[0]) * (within * step);
  }
  return point;
}

void Octree::Meeting(const Place& low, const Place& high, std::vector<int>& leaves,
                     int node) const {
  const Node& parent = nodes_[node];
  if (parent.children == 0) leaves.push_back(node);
  for (int child = parent.first_child; child < parent.first_child + parent.children; ++child) {
    const Node& own = nodes_[child];
    if (own.low[0] <= high[0] && own.low[1] <= high[1] && own.low[2] <= high[2] &&
        own.high[0] >= low[0] && own.high[1] >= low[1] && own.high[2] >= low[2])
      Meeting(low, high, leaves, child);
  }
}

}  // namespace batten::implicit
