// Codes signed integers that cluster around zero, each under a context that says how large it is
// likely to be.
//
// A value's magnitude picks one of 16 tokens, which goes through three interleaved rANS states with
// 15-bit probabilities that each context learns by counting. The sign and the magnitude's low bits
// are stored as they are. A segment is: the number of rANS words (varint), the three states, the
// 16-bit rANS words, then the raw bits, lowest first. Everything here is part of the stored format.

#ifndef SERVER_GEOMETRY_WAVELET_ENTROPY_CODER_H_
#define SERVER_GEOMETRY_WAVELET_ENTROPY_CODER_H_

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <cstring>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#ifdef __SSE2__
#include <emmintrin.h>
#endif

namespace batten::wavelet {

inline constexpr int kTokens = 16;
inline constexpr int kProbabilityBits = 15;
// Each token's smallest magnitude, and the number of raw bits that are added to it.
inline constexpr std::array<uint32_t, kTokens> kTokenBase = {0,  1,  2,  3,  4,   5,   7,    9,
                                                             13, 21, 37, 69, 133, 389, 2437, 67973};
inline constexpr std::array<uint8_t, kTokens> kTokenBits = {0, 0, 0, 0, 0, 1,  1,  2,
                                                            3, 4, 5, 6, 8, 11, 16, 30};
// The same with the sign, which 0 does not have.
inline constexpr auto kRawBits = [] {
  auto bits = kTokenBits;
  for (int token = 1; token < kTokens; ++token) ++bits[token];
  return bits;
}();
// The largest magnitude that can be coded.
inline constexpr int32_t kMaxCodedValue = (1 << 30) - 1;

// What one context has learnt. Encoder and decoder must start from equal ones.
class Context {
 public:
  // Starts from a geometric distribution of magnitudes with this mean.
  explicit Context(double mean_magnitude);

  uint32_t Start(int token) const { return starts_[token]; }
  uint32_t Width(int token) const { return starts_[token + 1] - starts_[token]; }

  // The token whose range holds `slot`.
  int Find(uint32_t slot) const {
#ifdef __SSE2__
    // NOLINTBEGIN(portability-simd-intrinsics): the loop below is the portable form.
    const __m128i wanted = _mm_set1_epi16(static_cast<int16_t>(slot));
    const auto* halves = reinterpret_cast<const __m128i*>(starts_.data());
    const __m128i past = _mm_packs_epi16(_mm_cmpgt_epi16(_mm_load_si128(halves), wanted),
                                         _mm_cmpgt_epi16(_mm_load_si128(halves + 1), wanted));
    return std::countr_zero(static_cast<uint32_t>(_mm_movemask_epi8(past)) | 0x10000U) - 1;
    // NOLINTEND(portability-simd-intrinsics)
#else
    int token = 0;
    while (starts_[token + 1] <= slot) ++token;
    return token;
#endif
  }

  void Learn(int token) {
    counts_[token] += kHit;
    if (--until_rebuild_ == 0) [[unlikely]] {
      Rebuild();
    }
  }

  // Keeps the distribution but trusts it less, because the data is about to change its character.
  void Fade();

 private:
  static constexpr uint32_t kHit = 256;

  void Rebuild();

  alignas(16) std::array<uint16_t, kTokens + 1> starts_{};
  uint32_t until_rebuild_ = 0;
  std::array<uint32_t, kTokens> counts_{};
};

class EntropyEncoder {
 public:
  // Requires |value| <= kMaxCodedValue.
  void Put(Context& context, int32_t value) {
    const uint8_t only = 0;
    Put(&context, &only, {&value, 1});
  }

  // Codes value i under contexts[choices[i]].
  void Put(Context* contexts, const uint8_t* choices, std::span<const int32_t> values);

  // Returns the segment, and starts a new one.
  std::string Finish();

 private:
  // rANS encodes backwards, so tokens wait here as start << 16 | width. Both vectors are kept
  // longer than their content.
  std::vector<uint32_t> ranges_;
  size_t range_count_ = 0;
  std::vector<char> raw_;
  size_t bit_count_ = 0;
};

// Safe on any bytes: damage gives arbitrary values, and almost always makes Finished false.
class EntropyDecoder {
 public:
  // It checks where it is once for this many values, and so may read this far past its segment.
  static constexpr size_t kRun = 128;
  static constexpr size_t kPadding = 4 * kRun + 16;

  // `padded` is a segment followed by kPadding bytes. It must outlive the decoder.
  explicit EntropyDecoder(std::string_view padded);

  int32_t Get(Context& context) {
    Restrain();
    const int token = NextToken(context);
    return ValueOf(token);
  }

  // Decodes value i under contexts[choices[i]].
  void Get(Context* contexts, const uint8_t* choices, std::span<int32_t> values);

  // Whether exactly the values that were encoded have been read.
  bool Finished() const {
    return states_ == kFirstStates && word_at_ == words_end_ && (bit_at_ + 7) / 8 == size_;
  }

 private:
  friend class EntropyEncoder;
  static constexpr uint32_t kLeastState = 1 << 16;
  static constexpr std::array kFirstStates = {kLeastState, kLeastState, kLeastState};

  // To just past the end, where Finished stays false.
  void Restrain() {
    word_at_ = std::min(word_at_, size_ + 1);
    bit_at_ = std::min(bit_at_, 8 * size_ + 1);
  }

  [[gnu::always_inline]] int NextToken(Context& context) {
    const uint32_t slot = states_[0] & ((1U << kProbabilityBits) - 1);
    const int token = context.Find(slot);
    uint32_t state =
        context.Width(token) * (states_[0] >> kProbabilityBits) + slot - context.Start(token);
    uint16_t word = 0;
    std::memcpy(&word, data_ + word_at_, sizeof(word));
    // Arithmetic instead of a branch, which would be mispredicted often.
    const uint32_t refill = state < kLeastState ? UINT32_MAX : 0;
    state = state << (16 & refill) | (word & refill);
    word_at_ += 2 & refill;
    states_ = {states_[1], states_[2], state};
    context.Learn(token);
    return token;
  }

  [[gnu::always_inline]] int32_t ValueOf(int token) {
    uint64_t raw = 0;
    std::memcpy(&raw, data_ + bit_at_ / 8, sizeof(raw));
    const int count = kRawBits[token];
    raw = (raw >> bit_at_ % 8) & ((uint64_t{1} << count) - 1);
    bit_at_ += count;
    const auto magnitude = static_cast<int32_t>(kTokenBase[token] + (raw >> 1));
    const int32_t sign = -static_cast<int32_t>(raw & 1);
    return (magnitude ^ sign) - sign;
  }

  const char* data_;
  size_t size_;
  size_t word_at_ = 0;
  size_t words_end_ = 0;
  size_t bit_at_ = 0;
  std::array<uint32_t, 3> states_{};  // The next to use comes first.
};

// A copy of `segment` with the padding that EntropyDecoder needs.
inline std::string Padded(std::string_view segment) {
  std::string padded(segment.size() + EntropyDecoder::kPadding, '\0');
  segment.copy(padded.data(), segment.size());
  return padded;
}

}  // namespace batten::wavelet

#endif  // SERVER_GEOMETRY_WAVELET_ENTROPY_CODER_H_
