#include "server/geometry/terrain/map/deflate.h"

#include <libdeflate.h>

#include <cstdint>
#include <memory>
#include <new>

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

std::string EncodePng(int width, std::string_view rgb) {
  const size_t stride = size_t{3} * width;
  const size_t height = rgb.size() / stride;
  // Each row but the first is stored as its difference from the one above.
  std::string rows((stride + 1) * height, '\0');
  rgb.copy(&rows[1], stride);
  for (size_t row = 1; row < height; ++row) {
    char* __restrict out = &rows[row * (stride + 1)];
    const char* in = &rgb[row * stride];
    *out++ = 2;
    for (size_t i = 0; i < stride; ++i) out[i] = static_cast<char>(in[i] - (in - stride)[i]);
  }
  std::string header;
  AppendBigEndian(header, width);
  AppendBigEndian(header, height);
  header += {8, 2, 0, 0, 0};
  const std::string packed = Deflate(libdeflate_zlib_compress, rows);
  std::string png = "\x89PNG\r\n\x1A\n";
  png.reserve(packed.size() + 64);
  AppendChunk(png, "IHDR", header);
  AppendChunk(png, "IDAT", packed);
  AppendChunk(png, "IEND", "");
  return png;
}

}  // namespace batten::map
