#include "server/formats/spline/bpt.h"

#include <cmath>
#include <utility>

#include "kernels/base/status.h"
#include "server/formats/points/table_fields.h"
#include "server/formats/text.h"

namespace batten::formats {
namespace {

class BptReader {
 public:
  explicit BptReader(std::string_view text) : lines_(text) {}

  absl::StatusOr<NurbsPatches> Read() {
    ASSIGN_OR_RETURN(const std::vector<int> count, Counts(1, kMaxPatches, "the number of patches"));
    NurbsPatches patches;
    for (int patch = 0; patch < count[0]; ++patch) {
      ASSIGN_OR_RETURN(auto read,
                       ReadPatch(absl::StrFormat("patch %d of %d", patch + 1, count[0])));
      patches.push_back(std::move(read));
    }
    if (Advance()) {
      return InvalidArgument("line %d: the file goes on after the %d patches that it declares",
                             lines_.number(), count[0]);
    }
    return patches;
  }

 private:
  // Moves to the next line that holds anything but a comment.
  bool Advance() {
    for (std::string_view line; lines_.Next(line);) {
      SplitFields(Trim(line.substr(0, line.find('#'))), ' ', fields_);
      if (!fields_.empty()) return true;
    }
    return false;
  }

  absl::Status Numbers(size_t count, const std::string& what, std::vector<double>& numbers) {
    if (!Advance()) {
      return InvalidArgument("the file ends at line %d, before %s; it may be cut off",
                             lines_.number(), what);
    }
    if (fields_.size() != count) {
      return InvalidArgument("line %d has %d values, but %s needs %d", lines_.number(),
                             fields_.size(), what, count);
    }
    for (const std::string_view field : fields_) {
      const std::optional<double> number = ParseNumber(field);
      if (!number || !std::isfinite(*number)) {
        return InvalidArgument("line %d: %s is not a finite number with a decimal point",
                               lines_.number(), Quoted(field));
      }
      numbers.push_back(*number);
    }
    return absl::OkStatus();
  }

  absl::StatusOr<std::vector<int>> Counts(size_t count, int most, const std::string& what) {
    std::vector<double> numbers;
    RETURN_IF_ERROR(Numbers(count, what, numbers));
    std::vector<int> counts;
    for (const double number : numbers) {
      if (number < 1 || number > most || number != std::floor(number)) {
        return InvalidArgument("line %d: %s is %g; it must be a whole number from 1 to %d",
                               lines_.number(), what, number, most);
      }
      counts.push_back(static_cast<int>(number));
    }
    return counts;
  }

  absl::StatusOr<std::shared_ptr<const Nurbs>> ReadPatch(const std::string& name) {
    ASSIGN_OR_RETURN(const std::vector<int> degrees,
                     Counts(2, kernels::kMaxDegree, "the degree of " + name));
    NurbsDefinition definition;
    for (const int degree : degrees) {
      std::vector<double> knots(degree + 1, 0.0);
      knots.resize(2 * knots.size(), 1.0);
      definition.axes.push_back({degree, std::move(knots)});
    }
    const std::string what = "a control point of " + name;
    for (int i = 0; i < (degrees[0] + 1) * (degrees[1] + 1); ++i) {
      RETURN_IF_ERROR(Numbers(3, what, definition.control_points));
    }
    return Within(name + ": ", Nurbs::Create(std::move(definition)));
  }

  LineReader lines_;
  std::vector<std::string_view> fields_;
};

}  // namespace

absl::StatusOr<NurbsPatches> ReadBpt(std::string_view text) { return BptReader(text).Read(); }

}  // namespace batten::formats
