#ifndef SERVER_GEOMETRY_FORMULA_EXPRESSION_H_
#define SERVER_GEOMETRY_FORMULA_EXPRESSION_H_

#include <memory>
#include <string>
#include <vector>

#include "server/geometry/core/patch.h"

namespace batten {

// A patch whose coordinates are typed formulas, as Formula in fit.proto describes them. It has
// no derivatives, and its bound is only that of a grid of samples. Evaluating it returns
// InvalidArgument where a formula is not finite.
absl::StatusOr<std::shared_ptr<const Patch>> MakeExpressionPatch(
    Compute& compute, std::vector<std::string> formulas, const std::vector<Interval>& domain);

}  // namespace batten

#endif  // SERVER_GEOMETRY_FORMULA_EXPRESSION_H_
