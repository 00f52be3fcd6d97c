#include "server/formats/drawing/geojson.h"

#include <nlohmann/json.hpp>

#include "kernels/base/job.h"
#include "server/formats/text.h"

namespace batten::formats {

GeoJsonText::GeoJsonText(const std::string& crs) : text_(R"({"type": "FeatureCollection", )") {
  if (!crs.empty()) {
    const nlohmann::json named = {{"type", "name"}, {"properties", {{"name", crs}}}};
    text_ +=
        R"("crs": )" + named.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace) + ", ";
  }
  text_ += R"("features": [)";
}

void GeoJsonText::Add(std::span<const Vec3> points, double level, bool with_heights) {
  text_ += std::exchange(empty_, false) ? "\n" : ",\n";
  text_ += R"({"type": "Feature", "properties": {"level": )";
  AppendNumber(text_, level + 0.0);
  text_ += points.size() == 1 ? R"(}, "geometry": {"type": "Point", "coordinates": )"
                              : R"(}, "geometry": {"type": "LineString", "coordinates": [)";
  for (const Vec3& point : points) {
    Pace(200);
    for (int k = 0; k < (with_heights ? 3 : 2); ++k) {
      text_ += k > 0 ? "," : &point == points.data() ? "[" : ",[";
      AppendNumber(text_, point[k] + 0.0);
    }
    text_ += ']';
  }
  text_ += points.size() == 1 ? "}}" : "]}}";
}

std::string GeoJsonText::Finish() && { return std::move(text_) + "\n]}\n"; }

}  // namespace batten::formats
