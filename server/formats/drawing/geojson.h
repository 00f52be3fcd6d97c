#ifndef SERVER_FORMATS_DRAWING_GEOJSON_H_
#define SERVER_FORMATS_DRAWING_GEOJSON_H_

#include <span>
#include <string>

#include "server/geometry/core/space_view.h"

namespace batten::formats {

// Writes a FeatureCollection of lines and points, each with its level.
class GeoJsonText {
 public:
  // With a `crs`, coordinates are in that, and the file names it in the manner of 2008. RFC 7946
  // itself knows only WGS 84 degrees.
  explicit GeoJsonText(const std::string& crs);

  // One point gives a Point. `with_heights` keeps z, for a line that is not level.
  void Add(std::span<const Vec3> points, double level, bool with_heights);
  std::string Finish() &&;

 private:
  std::string text_;
  bool empty_ = true;
};

}  // namespace batten::formats

#endif  // SERVER_FORMATS_DRAWING_GEOJSON_H_
