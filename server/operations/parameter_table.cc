#include "server/operations/parameter_table.h"

#include <array>
#include <cmath>
#include <filesystem>
#include <string>
#include <utility>
#include <vector>

#include "kernels/base/status.h"
#include "server/geometry/core/tensor_array.h"
#include "server/operations/staged_files.h"

namespace batten {
namespace {

// Whether a curve's x is its parameter.
absl::StatusOr<bool> IsGraph(Compute& compute, const Patch& patch) {
  if (patch.parameters() != 1) return false;
  if (patch.dimension() == 1) return true;
  const Interval domain = patch.domain()[0];
  const std::array at = {domain.min, domain.At(0.37), domain.max};
  ASSIGN_OR_RETURN(const Buffer points, patch.EvaluatePoints(compute, at, 0));
  for (size_t i = 0; i < at.size(); ++i) {
    if (std::abs(points.as<double>()[i * patch.dimension()] - at[i]) > 1e-6 * domain.length())
      return false;
  }
  return true;
}

}  // namespace

absl::StatusOr<formats::Table> ReadParameterTable(Compute& compute,
                                                  const std::filesystem::path& path,
                                                  const Patch& patch) {
  const std::string roles = ParameterNames(patch);
  ASSIGN_OR_RETURN(const bool is_graph, IsGraph(compute, patch));
  absl::StatusOr<formats::Table> own =
      ReadTableFile(path, {.roles = roles, .least = roles.size(), .dates = is_graph});
  if (own.ok() && patch.parameters() == 3 && patch.dimension() == 1) {
    // A field's parameters are also called x, y and z, and a header may have those in any order.
    absl::StatusOr<formats::Table> named = ReadTableFile(path, {.roles = "xyz", .least = 3});
    if (named.ok() && !std::ranges::is_sorted(named->sources, {}, &formats::ColumnSource::number))
      return named;
  }
  if (own.ok() || patch.parameters() == 2) return own;
  std::vector<formats::ColumnChoice> others;
  if (patch.parameters() == 1) others.push_back({.roles = "u", .least = 1, .dates = true});
  if (is_graph)
    others.insert(others.end(),
                  {{.roles = "x", .least = 1}, {.roles = "xy", .least = 2, .dates = true}});
  if (patch.parameters() == 3 && patch.dimension() == 1)
    others.insert(others.end(), {{.roles = "xyz", .least = 3}, {.roles = "xyzf", .least = 4}});
  for (const formats::ColumnChoice& choice : others) {
    absl::StatusOr<formats::Table> table = ReadTableFile(path, choice);
    if (!table.ok()) continue;
    const auto columns =
        RowMatrix::Map(table->values.data(), std::ssize(table->lines), table->columns);
    const RowMatrix leading = columns.leftCols(patch.parameters());
    return formats::Table{patch.parameters(),
                          {leading.data(), leading.data() + leading.size()},
                          std::move(table->lines)};
  }
  return own.status();
}

}  // namespace batten
