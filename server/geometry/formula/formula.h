#ifndef SERVER_GEOMETRY_FORMULA_FORMULA_H_
#define SERVER_GEOMETRY_FORMULA_FORMULA_H_

#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"

namespace batten {

inline constexpr size_t kMaxFormulaBytes = 4096;

// Evaluates a typed formula, as Formula in fit.proto describes them, at rows of `points`. Each
// entry of `columns` has the names of one column, with blanks between them. Returns InvalidArgument
// if the text is no formula, or a value is not finite.
absl::StatusOr<std::vector<double>> EvaluateFormula(const std::string& text,
                                                    const std::vector<std::string>& columns,
                                                    std::span<const double> points);

}  // namespace batten

#endif  // SERVER_GEOMETRY_FORMULA_FORMULA_H_
