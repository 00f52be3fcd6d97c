#include "server/formats/spline/g2_writer.h"

#include "kernels/base/job.h"
#include "server/formats/text.h"
#include "server/geometry/nurbs/knot_insertion.h"

namespace batten::formats {
namespace {

void AppendRow(std::span<const double> values, std::string& text) {
  Pace(100 * std::ssize(values));
  for (const double value : values) {
    AppendNumber(text, value);
    text += ' ';
  }
  text.back() = '\n';
}

}  // namespace

std::string WriteG2(const NurbsPatches& patches) {
  // GoTools' classes, by the number of parameters.
  constexpr std::array kClasses = {0, 100, 200, 700};
  std::string text;
  for (const auto& patch : patches) {
    const NurbsDefinition nurbs = Clamped(patch->definition());
    const size_t dimension = nurbs.dimension;
    const bool rational = !nurbs.weights.empty();
    absl::StrAppendFormat(&text, "%d 1 0 0\n%d %d\n", kClasses[nurbs.axes.size()], dimension,
                          rational ? 1 : 0);
    for (const NurbsAxis& axis : nurbs.axes) {
      absl::StrAppendFormat(&text, "%d %d\n", axis.control_count(), axis.degree + 1);
      AppendRow(axis.knots, text);
    }
    // The first axis varies fastest, and points are multiplied by their weights.
    for (size_t i = 0; i < nurbs.control_points.size() / dimension; ++i) {
      size_t source = 0;
      size_t rest = i;
      for (const NurbsAxis& axis : nurbs.axes) {
        source = source * axis.control_count() + rest % axis.control_count();
        rest /= axis.control_count();
      }
      std::array<double, 4> row{};
      row[dimension] = rational ? nurbs.weights[source] : 1;
      for (size_t k = 0; k < dimension; ++k)
        row[k] = row[dimension] * nurbs.control_points[source * dimension + k];
      AppendRow(std::span(row).first(dimension + (rational ? 1 : 0)), text);
    }
  }
  return text;
}

}  // namespace batten::formats
