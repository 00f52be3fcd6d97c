// Packs map tiles.

#ifndef SERVER_GEOMETRY_TERRAIN_MAP_IMAGES_H_
#define SERVER_GEOMETRY_TERRAIN_MAP_IMAGES_H_

#include <string>
#include <string_view>

namespace batten::map {

std::string Gzip(std::string_view bytes);

// Lossless images of 8-bit pixels, row by row, with no colour profile or gamma. They have 3
// channels for RGB, or 2 for grey and alpha.
std::string EncodePng(int width, int channels, std::string_view pixels);
std::string EncodeWebp(int width, int channels, std::string_view pixels);

}  // namespace batten::map

#endif  // SERVER_GEOMETRY_TERRAIN_MAP_IMAGES_H_
