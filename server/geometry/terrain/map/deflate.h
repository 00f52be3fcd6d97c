#ifndef SERVER_GEOMETRY_TERRAIN_MAP_DEFLATE_H_
#define SERVER_GEOMETRY_TERRAIN_MAP_DEFLATE_H_

#include <string>
#include <string_view>

namespace batten::map {

std::string Gzip(std::string_view bytes);

// A PNG of 8-bit RGB pixels, row by row, with no colour profile or gamma.
std::string EncodePng(int width, std::string_view rgb);

}  // namespace batten::map

#endif  // SERVER_GEOMETRY_TERRAIN_MAP_DEFLATE_H_
