#ifndef SERVER_BASE_DIGEST_H_
#define SERVER_BASE_DIGEST_H_

#include <bit>
#include <cstdint>
#include <initializer_list>
#include <span>

namespace batten {

// A quick 64-bit hash of numbers, for noticing changes within one process.
class Digest {
 public:
  Digest& AddWord(uint64_t word) {
    const auto product =
        static_cast<__uint128_t>(value_ ^ word ^ 0xA0761D6478BD642F) * 0xE7037ED1A0B428DB;
    value_ = static_cast<uint64_t>(product >> 64) ^ static_cast<uint64_t>(product);
    return *this;
  }
  Digest& Add(std::span<const double> values) {
    for (const double value : values) AddWord(std::bit_cast<uint64_t>(value));
    return AddWord(values.size());
  }
  Digest& Add(std::initializer_list<double> values) {
    return Add(std::span(values.begin(), values.size()));
  }

  uint64_t value() const { return value_; }

 private:
  uint64_t value_ = 0;
};

}  // namespace batten

#endif  // SERVER_BASE_DIGEST_H_
