#ifndef SERVER_FORMATS_CAD_OUTPUT_H_
#define SERVER_FORMATS_CAD_OUTPUT_H_

#include <string>
#include <vector>

#include "server/geometry/brep/brep.h"

namespace batten::formats {

// What goes into a CAD or drawing file.
struct CadOutput {
  std::string name;
  // Empty if unknown.
  std::string units;
  // The largest distance allowed where the format cannot hold a curve exactly, in those units.
  double tolerance = 0;
  // Null if there are only curves. Faces with a defect are left out.
  const brep::Brep* faces = nullptr;
  // Clamped, and in space.
  std::vector<NurbsDefinition> curves;
  // For drawings: whether the curves are all of degree 1, each at one z; and single points.
  bool polylines = false;
  std::vector<Vec3> points;
};

struct CadText {
  std::string text;
  // In the model's units.
  double max_error = 0;
};

// A linear channel of a colour as sRGB, which these formats have.
inline double ToSrgb(double linear) {
  return linear <= 0.0031308 ? 12.92 * linear : 1.055 * std::pow(linear, 1 / 2.4) - 0.055;
}

}  // namespace batten::formats

#endif  // SERVER_FORMATS_CAD_OUTPUT_H_
