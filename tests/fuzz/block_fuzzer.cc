// Any bytes must decode as a terrain block to an error or to samples, never to a crash.
// Input: columns, rows, sample type and level as a byte each, then segments behind their lengths.

#include <cstdint>

#include "kernels/base/bytes.h"
#include "server/geometry/terrain/block_index.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  static const auto compute = *batten::Compute::Create({.device = "none"});
  batten::ByteReader reader({reinterpret_cast<const char*>(data), size});
  const batten::terrain::BlockShape shape{
      reader.Fixed<uint8_t>() % 64 + 1, reader.Fixed<uint8_t>() % 64 + 1,
      static_cast<batten::SampleType>(reader.Fixed<uint8_t>() % 7 + 1), 120};
  const int level = reader.Fixed<uint8_t>() % batten::terrain::kLevels;
  std::vector<std::string> segments;
  while (!reader.rest().empty()) segments.emplace_back(reader.Bytes(reader.Varint()));
  const auto block = batten::terrain::DecodeBlock(*compute, shape, segments, level);
  if (block.ok()) batten::terrain::MakeTileSamples(*block, level, {});
  return 0;
}
