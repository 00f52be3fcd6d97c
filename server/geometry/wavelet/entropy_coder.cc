#include "server/geometry/wavelet/entropy_coder.h"

#include <algorithm>
#include <numeric>

#include "kernels/base/bytes.h"
#include "kernels/base/vectorised.h"

namespace batten::wavelet {
namespace {

// The starting distribution counts as this many values seen.
constexpr double kPriorHits = 12;
// Past this many, old values count half, so that a context follows its data.
constexpr uint32_t kMemoryHits = 4096;
constexpr uint32_t kFadedHits = 24;

// By multiplication alone, which unlike std::pow gives the same bits everywhere.
double Power(double base, uint32_t exponent) {
  double result = 1;
  for (; exponent > 0; exponent /= 2) {
    if (exponent % 2 == 1) result *= base;
    base *= base;
  }
  return result;
}

int TokenOf(uint32_t magnitude) {
  static constexpr auto kSmall = [] {
    std::array<uint8_t, 256> tokens{};
    for (uint32_t i = 1; i < tokens.size(); ++i)
      tokens[i] = tokens[i - 1] + (i == kTokenBase[tokens[i - 1] + 1] ? 1 : 0);
    return tokens;
  }();
  if (magnitude < kSmall.size()) return kSmall[magnitude];
  int token = kTokens - 1;
  while (kTokenBase[token] > magnitude) --token;
  return token;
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
  until_rebuild_ = std::clamp(total / kHit / 16, 4U, 512U);
  if (total > kMemoryHits * kHit) {
    for (uint32_t& count : counts_) count /= 2;
  }
}

void EntropyEncoder::Put(Context* contexts, const uint8_t* choices,
                         std::span<const int32_t> values) {
  if (range_count_ + values.size() > ranges_.size())
    ranges_.resize(2 * (range_count_ + values.size()));
  if (const size_t most = bit_count_ / 8 + 4 * values.size() + 8; most > raw_.size())
    raw_.resize(2 * most);
  uint32_t* range = ranges_.data() + std::exchange(range_count_, range_count_ + values.size());
  char* raw = &raw_[bit_count_ / 8];
  size_t pending_count = bit_count_ % 8;
  uint64_t pending = static_cast<uint8_t>(*raw) & ((1U << pending_count) - 1);
  for (size_t i = 0; i < values.size(); ++i) {
    const uint32_t magnitude = std::abs(values[i]);
    const int token = TokenOf(magnitude);
    Context& context = contexts[choices[i]];
    range[i] = context.Start(token) << 16 | context.Width(token);
    context.Learn(token);
    pending |=
        uint64_t{(magnitude - kTokenBase[token]) << 1 | static_cast<uint32_t>(values[i]) >> 31}
        << pending_count;
    pending_count += kRawBits[token];
    std::memcpy(raw, &pending, sizeof(pending));
    raw += pending_count / 8;
    pending >>= pending_count / 8 * 8;
    pending_count %= 8;
  }
  bit_count_ = 8 * (raw - raw_.data()) + pending_count;
}

std::string EntropyEncoder::Finish() {
  // Written backwards from the end; a token emits at most one word.
  std::vector<uint16_t> words(range_count_ + 1);
  size_t first = words.size();
  std::array states = EntropyDecoder::kFirstStates;
  for (size_t i = range_count_; i-- > 0;) {
    uint32_t state = states[2];
    const uint32_t width = ranges_[i] & 0xFFFF;
    const uint32_t emit = state >> (32 - kProbabilityBits) >= width ? 1 : 0;
    words[first - 1] = static_cast<uint16_t>(state);
    first -= emit;
    state >>= 16 * emit;
    state = (state / width << kProbabilityBits) + state % width + (ranges_[i] >> 16);
    states = {state, states[0], states[1]};
  }
  std::string segment;
  AppendVarint(segment, words.size() - first);
  segment += AsBytes(states);
  segment += AsBytes(std::span(words).subspan(first));
  segment.append(raw_.data(), (bit_count_ + 7) / 8);
  range_count_ = 0;
  bit_count_ = 0;
  return segment;
}

EntropyDecoder::EntropyDecoder(std::string_view padded)
    : data_(padded.data()), size_(padded.size() - kPadding) {
  ByteReader reader(padded.substr(0, size_));
  const uint64_t words = std::min<uint64_t>(reader.Varint(), size_);
  for (uint32_t& state : states_) state = reader.Fixed<uint32_t>();
  word_at_ = size_ - reader.rest().size();
  words_end_ = word_at_ + 2 * words;
  bit_at_ = 8 * words_end_;
}

// Tokens first, so that a short loop lets the processor overlap the three states' steps.
BATTEN_VECTORISED void EntropyDecoder::Get(Context* contexts, const uint8_t* choices,
                                           std::span<int32_t> values) {
  EntropyDecoder local = *this;  // Stays in registers.
  for (size_t first = 0; first < values.size(); first += kRun) {
    const std::span run = values.subspan(first, std::min(kRun, values.size() - first));
    local.Restrain();
    for (int32_t& value : run) value = local.NextToken(contexts[*choices++]);
    for (int32_t& value : run) value = local.ValueOf(value);
  }
  *this = local;
}

}  // namespace batten::wavelet
