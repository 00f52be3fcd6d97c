#include "server/geometry/wavelet/mask_coder.h"

#include <algorithm>
#include <cstdlib>
#include <vector>

namespace batten::wavelet {
namespace {

// Predicts the changes of each row in turn. A row ends with a change at `columns`.
class ChangeModel {
 public:
  explicit ChangeModel(int columns) : columns_(columns) {}

  // Whether the change is near its guess: the next change of its kind in the row above.
  enum Mode : uint8_t { kNear, kSkip, kNew };

  int Guess() const { return reference_ < above_.size() ? above_[reference_] : columns_; }
  int position() const { return row_.empty() ? -1 : row_.back(); }
  bool in_gap() const { return row_.size() % 2 == 1; }

  Context& mode_context() { return modes_[2 * last_mode_ + (in_gap() ? 1 : 0)]; }
  Context& shift_context() { return shifts_[Guess() == columns_ ? 1 : 0]; }
  Context& run_context() { return runs_[in_gap() ? 1 : 0]; }

  // Chooses how to code the next change.
  Mode ModeFor(int change) const {
    constexpr int kReach = 12;
    if (reference_ + 1 < above_.size() && above_[reference_ + 1] < change - 1) return kSkip;
    return std::abs(change - Guess()) <= kReach ? kNear : kNew;
  }

  // Passes over a run of the row above that has ended. Returns false if there is none.
  bool Skip() {
    last_mode_ = kSkip;
    reference_ += 2;
    return reference_ <= above_.size();
  }

  // Returns whether the row is complete.
  bool Accept(int change, Mode mode) {
    last_mode_ = mode;
    if (change == columns_) {
      std::swap(above_, row_);
      row_.clear();
      reference_ = 0;
      return true;
    }
    row_.push_back(change);
    reference_ = std::ranges::lower_bound(above_, change - 1) - above_.begin();
    if (reference_ % 2 != row_.size() % 2) ++reference_;
    return false;
  }

 private:
  int columns_;
  std::vector<int> above_;
  std::vector<int> row_;
  size_t reference_ = 0;
  Mode last_mode_ = kNear;
  std::vector<Context> modes_{6, Context(0.3)};
  std::array<Context, 2> shifts_ = {Context(1), Context(0.1)};
  std::array<Context, 2> runs_ = {Context(60), Context(4)};
};

}  // namespace

void EncodeMask(std::span<const uint8_t> gaps, int columns, EntropyEncoder& encoder) {
  ChangeModel model(columns);
  for (size_t first = 0; first < gaps.size(); first += columns) {
    const auto row = gaps.subspan(first, columns);
    for (bool complete = false; !complete;) {
      const auto change = static_cast<int>(
          std::find(row.begin() + (model.position() + 1), row.end(), model.in_gap() ? 0 : 1) -
          row.begin());
      ChangeModel::Mode mode = model.ModeFor(change);
      for (; mode == ChangeModel::kSkip; mode = model.ModeFor(change)) {
        encoder.Put(model.mode_context(), 1);
        model.Skip();
      }
      // The sign is a raw bit in any case, so it may as well tell the two rare modes apart.
      encoder.Put(model.mode_context(), mode == ChangeModel::kNear ? 0 : -1);
      if (mode == ChangeModel::kNear) {
        encoder.Put(model.shift_context(), change - model.Guess());
      } else {
        const int run = change - model.position() - 1;
        encoder.Put(model.run_context(), run % 2 == 0 ? run / 2 : -(run + 1) / 2);
      }
      complete = model.Accept(change, mode);
    }
  }
}

bool DecodeMask(EntropyDecoder& decoder, int columns, std::span<uint8_t> gaps) {
  ChangeModel model(columns);
  for (size_t first = 0; first < gaps.size(); first += columns) {
    for (bool complete = false; !complete;) {
      int32_t code = decoder.Get(model.mode_context());
      for (; code > 0; code = decoder.Get(model.mode_context())) {
        if (!model.Skip()) return false;
      }
      int64_t change = 0;
      if (code == 0) {
        change = int64_t{decoder.Get(model.shift_context())} + model.Guess();
      } else {
        const int64_t folded = decoder.Get(model.run_context());
        change = model.position() + 1 + (folded >= 0 ? 2 * folded : -2 * folded - 1);
      }
      if (change <= model.position() || change > columns) return false;
      const int start = std::max(model.position(), 0);
      std::ranges::fill(gaps.subspan(first + start, change - start), model.in_gap() ? 1 : 0);
      complete = model.Accept(static_cast<int>(change),
                              code == 0 ? ChangeModel::kNear : ChangeModel::kNew);
    }
  }
  return true;
}

}  // namespace batten::wavelet
