#ifndef SERVER_GEOMETRY_TERRAIN_MAP_NOISE_DEFLATE_H_
#define SERVER_GEOMETRY_TERRAIN_MAP_NOISE_DEFLATE_H_

#include <optional>
#include <string>
#include <string_view>

namespace batten::map {

// A zlib stream for filtered pixels that are mostly noise, as the low bytes of heights are. A
// search for matches finds nothing there, and takes most of a tile's time. This matches only runs
// in which each byte equals the one `pixel_bytes` before it, which may be 1 to 4. Returns nothing
// if nearly all bytes do, since a general compressor is then both quick and better.
std::optional<std::string> DeflateNoise(std::string_view bytes, int pixel_bytes);

}  // namespace batten::map

#endif  // SERVER_GEOMETRY_TERRAIN_MAP_NOISE_DEFLATE_H_
