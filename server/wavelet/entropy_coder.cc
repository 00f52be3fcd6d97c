#include "server/wavelet/entropy_coder.h"

#include <algorithm>
#include <numeric>

#include "kernels/base/bytes.h"

namespace batten::wavelet {
namespace {

// The starting distribution counts as this many values seen.
constexpr double kPriorHits = 12;
// Past this many, old values count half, so that a context follows its data.
constexpr uint32_t kMemoryHits = 4096;
constexpr uint32_t kFadedHits = 48;

// By multiplication alone, which unlike std::pow gives the same bits everywhere.
double Power(double base, uint32_t exponent) {
  double result = 1;
  for (; exponent > 0; exponent /= 2) {
    if (exponent % 2 == 1) result *= base;
    base *= base;
  }
  return result;
}

}  // namespace

Context::Context(double mean_magnitude) {
  const double ratio = mean_magnitude / (1 + mean_magnitude);
  for (int token = 0; token < kTokens; ++token) {
    const double share =
        Power(ratio, kTokenBase[token]) * (1 - Power(ratio, 1U << kTokenBits[token]));
    counts_[token] = static_cast<uint32_t>(share * kPriorHits * kHit) + (kHit >> (2 + token / 2));
  }
  Rebuild();
}

void Context::Fade() {
  while (std::accumulate(counts_.begin(), counts_.end(), 0U) > kFadedHits * kHit) {
    for (uint32_t& count : counts_) count -= count / 2;
  }
  until_rebuild_ = 4;
}

void Context::Rebuild() {
  const uint32_t total = std::accumulate(counts_.begin(), counts_.end(), 0U);
  // Every token keeps a width of at least 1, and the first takes what rounding leaves.
  const uint64_t scale = (uint64_t{(1U << kProbabilityBits) - kTokens} << 32) / total;
  uint32_t end = 1U << kProbabilityBits;
  for (int token = kTokens - 1; token > 0; --token) {
    starts_[token + 1] = static_cast<uint16_t>(end);
    end -= 1 + static_cast<uint32_t>(counts_[token] * scale >> 32);
  }
  starts_[1] = static_cast<uint16_t>(end);
  until_rebuild_ = std::clamp(total / kHit / 4, 4U, 512U);
  if (total > kMemoryHits * kHit) {
    for (uint32_t& count : counts_) count /= 2;
  }
}

std::string EntropyEncoder::Finish() {
  // Written backwards from the end; a token emits at most one word.
  std::vector<uint16_t> words(ranges_.size() + 1);
  size_t first = words.size();
  uint32_t state = EntropyDecoder::kLeastState;
  uint32_t other_state = state;
  for (size_t i = ranges_.size(); i-- > 0;) {
    std::swap(state, other_state);
    const uint32_t width = ranges_[i] & 0xFFFF;
    const uint32_t emit = state >> (32 - kProbabilityBits) >= width ? 1 : 0;
    words[first - 1] = static_cast<uint16_t>(state);
    first -= emit;
    state >>= 16 * emit;
    state = (state / width << kProbabilityBits) + state % width + (ranges_[i] >> 16);
  }
  std::string segment;
  AppendVarint(segment, words.size() - first);
  AppendFixed(segment, state);
  AppendFixed(segment, other_state);
  segment += AsBytes(std::span(words).subspan(first));
  segment += AsBytes(raw_);
  segment += AsBytes(std::array{bits_}).substr(0, (bit_count_ + 7) / 8);
  ranges_.clear();
  raw_.clear();
  bits_ = 0;
  bit_count_ = 0;
  return segment;
}

EntropyDecoder::EntropyDecoder(std::string_view padded)
    : data_(padded.data()), size_(padded.size() - kPadding) {
  ByteReader reader(padded.substr(0, size_));
  const uint64_t words = std::min<uint64_t>(reader.Varint(), size_);
  state_ = reader.Fixed<uint32_t>();
  other_state_ = reader.Fixed<uint32_t>();
  word_at_ = size_ - reader.rest().size();
  words_end_ = word_at_ + 2 * words;
  bit_at_ = 8 * words_end_;
}

}  // namespace batten::wavelet
