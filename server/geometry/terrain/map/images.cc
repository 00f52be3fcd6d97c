#include "server/geometry/terrain/map/images.h"

#include <libdeflate.h>

#include <webp/encode.h>
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <memory>
#include <new>
#include <optional>
#include <stdexcept>
#include <utility>
#include <vector>
#include "absl/cleanup/cleanup.h"
#include "kernels/base/vectorised.h"
#include "server/geometry/terrain/map/noise_deflate.h"

namespace batten::map {
namespace {

using Wrapper = size_t (*)(libdeflate_compressor*, const void*, size_t, void*, size_t);

// Heights are too noisy to repay a longer search for matches.
std::string Deflate(Wrapper compress, std::string_view bytes) {
  thread_local const std::unique_ptr<libdeflate_compressor, decltype(&libdeflate_free_compressor)>
      compressor(libdeflate_alloc_compressor(1), libdeflate_free_compressor);
  if (!compressor) throw std::bad_alloc();
  std::string packed(libdeflate_gzip_compress_bound(compressor.get(), bytes.size()), '\0');
  packed.resize(
      compress(compressor.get(), bytes.data(), bytes.size(), packed.data(), packed.size()));
  packed.shrink_to_fit();
  return packed;
}

// PNG's filter 4: each byte less whichever of those to its left, above it, and between the two is
// nearest to their plane. `row` and `above` have a pixel of zeros before them.
BATTEN_VECTORISED void FilterPaeth(const uint8_t* row, const uint8_t* above, ptrdiff_t size,
                                   int channels, char* __restrict out) {
  for (ptrdiff_t i = 0; i < size; ++i) {
    const int16_t left = row[i - channels];
    const int16_t up = above[i];
    const int16_t corner = above[i - channels];
    const auto to_left = static_cast<int16_t>(std::abs(up - corner));
    const auto to_up = static_cast<int16_t>(std::abs(left - corner));
    const auto to_corner = static_cast<int16_t>(std::abs(left + up - 2 * corner));
    const int16_t other = to_up <= to_corner ? up : corner;
    out[i] = static_cast<char>(row[i] - (to_left <= std::min(to_up, to_corner) ? left : other));
  }
}

void AppendBigEndian(std::string& bytes, size_t value) {
  for (const int shift : {24, 16, 8, 0}) bytes += static_cast<char>(value >> shift);
}

void AppendChunk(std::string& png, std::string_view type, std::string_view data) {
  AppendBigEndian(png, data.size());
  const size_t start = png.size();
  png.append(type).append(data);
  AppendBigEndian(png, libdeflate_crc32(0, &png[start], png.size() - start));
}

}  // namespace

std::string Gzip(std::string_view bytes) { return Deflate(libdeflate_gzip_compress, bytes); }

std::string EncodePng(int width, int channels, std::string_view pixels) {
  const size_t stride = static_cast<size_t>(channels) * width;
  const size_t height = pixels.size() / stride;
  std::string rows((stride + 1) * height, '\4');
  std::vector<uint8_t> line(channels + stride);
  std::vector<uint8_t> above = line;
  for (size_t row = 0; row < height; ++row) {
    std::memcpy(&line[channels], &pixels[row * stride], stride);
    FilterPaeth(&line[channels], &above[channels], static_cast<ptrdiff_t>(stride), channels,
                &rows[row * (stride + 1) + 1]);
    std::swap(line, above);
  }
  std::string header;
  AppendBigEndian(header, width);
  AppendBigEndian(header, height);
  header += {8, channels == 3 ? char{2} : char{4}, 0, 0, 0};
  std::optional<std::string> quick = DeflateNoise(rows, channels);
  const std::string packed = quick ? *std::move(quick) : Deflate(libdeflate_zlib_compress, rows);
  std::string png = "\x89PNG\r\n\x1A\n";
  png.reserve(packed.size() + 64);
  AppendChunk(png, "IHDR", header);
  AppendChunk(png, "IDAT", packed);
  AppendChunk(png, "IEND", "");
  return png;
}

std::string EncodeWebp(int width, int channels, std::string_view pixels) {
  WebPConfig config;
  WebPPicture picture;
  // Level 0 is little smaller than PNG, and those past 1 take far longer for a few percent.
  if (WebPConfigInit(&config) == 0 || WebPConfigLosslessPreset(&config, 1) == 0 ||
      WebPPictureInit(&picture) == 0)
    throw std::logic_error("libwebp is of another version");
  std::vector<uint32_t> colours(pixels.size() / channels);
  for (size_t i = 0; i < colours.size(); ++i) {
    const auto channel = [&](size_t k) -> uint32_t {
      return static_cast<uint8_t>(pixels[i * channels + k]);
    };
    colours[i] = channels == 3 ? 0xFFU << 24 | channel(0) << 16 | channel(1) << 8 | channel(2)
                               : channel(1) << 24 | channel(0) * 0x010101;
  }
  picture.use_argb = 1;
  picture.argb = colours.data();
  picture.width = picture.argb_stride = width;
  picture.height = static_cast<int>(colours.size()) / width;
  WebPMemoryWriter writer;
  WebPMemoryWriterInit(&writer);
  const absl::Cleanup free_memory = [&] {
    WebPMemoryWriterClear(&writer);
    WebPPictureFree(&picture);
  };
  picture.writer = WebPMemoryWrite;
  picture.custom_ptr = &writer;
  if (WebPEncode(&config, &picture) == 0) throw std::bad_alloc();
  return {reinterpret_cast<const char*>(writer.mem), writer.size};
}

}  // namespace batten::map
