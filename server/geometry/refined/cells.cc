#include "server/geometry/refined/cells.h"

#include <cmath>
#include <numeric>
#include <utility>

#include "kernels/base/job.h"
#include "kernels/base/status.h"

namespace batten {
namespace {

class Cutter {
 public:
  Cutter(const BSplineList& list, std::span<const uint32_t> members, size_t wanted,
         const CellVisitor& visit)
      : knots_(list.knots.data()),
        parameters_(list.parameters()),
        members_(members),
        wanted_(wanted),
        visit_(visit),
        places_(members.size()),
        budget_(static_cast<int64_t>((1 << 24) + 256 * (list.terms() + 8) * members.size())) {
    for (int axis = 0; axis <= parameters_; ++axis) offsets_[axis] = list.KnotOffset(axis);
    std::iota(places_.begin(), places_.end(), 0);
  }

  // The box's functions are those of places_ from `first` on.
  absl::Status Cut(size_t node, const Box& box, size_t first) {
    const size_t end = places_.size();
    Pace(100 * static_cast<int64_t>(end - first + 1));
    if (wanted_ > 0 && (first == end || places_[first] >= wanted_)) return absl::OkStatus();
    budget_ -= static_cast<int64_t>(end - first) + 8;
    if (budget_ < 0) return TooLarge("its B-splines overlap too much to be cut into cells");
    const auto [axis, cut] = Choose(box, std::span(places_).subspan(first));
    if (axis == CutNode::kLeaf) {
      nodes_[node].link = cells_++;
      return visit_(box, std::span(places_).subspan(first));
    }
    const size_t lower = nodes_.size();
    nodes_[node] = {cut, axis, static_cast<int32_t>(lower)};
    nodes_.resize(lower + 2);
    for (const size_t side : {0, 1}) {
      for (size_t i = first; i < end; ++i) {
        const double* knots = KnotsOf(places_[i]);
        if (side == 0 ? knots[offsets_[axis]] < cut : knots[offsets_[axis + 1] - 1] > cut)
          places_.push_back(places_[i]);
      }
      Box half = box;
      (side == 0 ? half[axis].max : half[axis].min) = cut;
      RETURN_IF_ERROR(Cut(lower + side, half, end));
      places_.resize(end);
    }
    return absl::OkStatus();
  }

  std::vector<CutNode> Take() { return std::move(nodes_); }

 private:
  const double* KnotsOf(uint32_t place) const {
    return knots_ + members_[place] * offsets_[parameters_];
  }

  // Along each axis the knot nearest the middle, which keeps the tree shallow; and of those, the
  // one whose line crosses most of the box, which splits the fewest cells needlessly.
  std::pair<int32_t, double> Choose(const Box& box, std::span<const uint32_t> places) const {
    std::pair<int32_t, double> best = {CutNode::kLeaf, 0};
    double longest = -1;
    for (int axis = 0; axis < parameters_; ++axis) {
      const double middle = box[axis].At(0.5);
      double nearest = INFINITY;
      double length = -1;
      for (const uint32_t place : places) {
        const double* knots = KnotsOf(place);
        for (size_t k = offsets_[axis]; k < offsets_[axis + 1]; ++k) {
          if (knots[k] <= box[axis].min || knots[k] >= box[axis].max) continue;
          if (std::abs(knots[k] - middle) < std::abs(nearest - middle)) {
            nearest = knots[k];
            length = 0;
          }
          if (knots[k] == nearest) length += ShareAcross(box, knots, axis);
        }
      }
      if (length <= longest) continue;
      longest = length;
      best = {axis, nearest};
    }
    return best;
  }

  double ShareAcross(const Box& box, const double* knots, int axis) const {
    double share = 1;
    for (int other = 0; other < parameters_; ++other) {
      if (other == axis) continue;
      share *= (box[other].Clamp(knots[offsets_[other + 1] - 1]) -
                box[other].Clamp(knots[offsets_[other]])) /
               box[other].length();
    }
    return share;
  }

  const double* knots_;
  int parameters_;
  std::array<size_t, 4> offsets_{};
  std::span<const uint32_t> members_;
  size_t wanted_;
  const CellVisitor& visit_;
  // A stack of lists, one for each node on the way down.
  std::vector<uint32_t> places_;
  std::vector<CutNode> nodes_ = {CutNode()};
  int32_t cells_ = 0;
  int64_t budget_;
};

}  // namespace

absl::StatusOr<std::vector<CutNode>> CutIntoCells(const BSplineList& list, const Box& domain,
                                                  std::span<const uint32_t> members, size_t wanted,
                                                  const CellVisitor& visit) {
  Cutter cutter(list, members, wanted, visit);
  RETURN_IF_ERROR(cutter.Cut(0, domain, 0));
  return cutter.Take();
}

absl::StatusOr<std::vector<CutNode>> CutIntoCells(const BSplineList& list, const Box& domain,
                                                  const CellVisitor& visit) {
  std::vector<uint32_t> all(list.size());
  std::iota(all.begin(), all.end(), 0);
  return CutIntoCells(list, domain, all, 0, visit);
}

}  // namespace batten
