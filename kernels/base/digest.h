#ifndef KERNELS_BASE_DIGEST_H_
#define KERNELS_BASE_DIGEST_H_

#include <cstdint>
#include <functional>
#include <initializer_list>
#include <span>
#include <string_view>

namespace batten {

// A quick 64-bit hash of numbers, for noticing changes within one process.
class Digest {
 public:
  Digest& Add(std::span<const double> values) {
    const std::string_view bytes(reinterpret_cast<const char*>(values.data()), values.size_bytes());
    value_ = (value_ ^ (value_ >> 29)) * 0x9E3779B97F4A7C15 + std::hash<std::string_view>()(bytes);
    return *this;
  }
  Digest& Add(std::initializer_list<double> values) {
    return Add(std::span(values.begin(), values.size()));
  }

  uint64_t value() const { return value_; }

 private:
  uint64_t value_ = 0;
};

}  // namespace batten

#endif  // KERNELS_BASE_DIGEST_H_
