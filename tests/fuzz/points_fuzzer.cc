// Any bytes must give each reader of points an error or a result, never a crash.

#include <cstdint>
#include <string>

#include "server/formats/points/airfoil.h"
#include "server/formats/points/las.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  namespace formats = batten::formats;
  const std::string bytes(reinterpret_cast<const char*>(data), size);
  formats::LidarPoints points({}, size);
  if (batten::Job& job = batten::Job::Current(); formats::ReadLas(bytes, "", points, job).ok())
    formats::ReadLasGround(bytes).IgnoreError();
  formats::ReadAirfoilOrTable(bytes, {"xyz", 2}).IgnoreError();
  formats::ReadTable(
      bytes,
      {.roles = size % 2 == 0 ? "xyz" : "uxyz", .least = 2, .dates = true, .skip_missing = true})
      .IgnoreError();
  formats::TableStream stream({"", 0});
  if (stream.Add(bytes.substr(0, size / 2), false).ok())
    stream.Add(bytes.substr(size / 2), true).IgnoreError();
  return 0;
}
