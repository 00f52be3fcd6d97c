#ifndef SERVER_GEOMETRY_CORE_SAMPLE_TYPE_H_
#define SERVER_GEOMETRY_CORE_SAMPLE_TYPE_H_

#include <array>
#include <cstdint>

namespace batten {

// How a file holds its numbers. The values are stored, and equal those of the API's enum.
enum class SampleType : uint8_t {
  kUint8 = 1,
  kInt16,
  kUint16,
  kInt32,
  kUint32,
  kFloat32,
  kFloat64,
};

inline constexpr std::array kSampleTypes = {
    SampleType::kUint8,  SampleType::kInt16,   SampleType::kUint16, SampleType::kInt32,
    SampleType::kUint32, SampleType::kFloat32, SampleType::kFloat64};

inline bool IsInteger(SampleType type) {
  return type != SampleType::kFloat32 && type != SampleType::kFloat64;
}

// Whether a float holds every value of the type exactly.
inline bool FitsInFloat(SampleType type) {
  return type == SampleType::kUint8 || type == SampleType::kInt16 || type == SampleType::kUint16 ||
         type == SampleType::kFloat32;
}

}  // namespace batten

#endif  // SERVER_GEOMETRY_CORE_SAMPLE_TYPE_H_
