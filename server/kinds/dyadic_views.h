// Models that stand in for a dyadic one during a request.

#ifndef SERVER_KINDS_DYADIC_VIEWS_H_
#define SERVER_KINDS_DYADIC_VIEWS_H_

#include <optional>

#include "server/kinds/model.h"

namespace batten {

// A dyadic model without the levels after this one.
absl::StatusOr<Model> AtLevel(const Model& model, int level);

struct FrozenModel {
  Model model;
  // A bound on the detail that it lacks.
  double error = 0;
  // As asked, or one that takes a few seconds to mesh.
  double tolerance = 0;
};

// A dyadic model as NURBS, with enough layers that the rest take less than half the tolerance. A
// height surface is cut to about `region`. Returns ResourceExhausted, naming a tolerance that would
// do, if they are too many.
absl::StatusOr<FrozenModel> Freeze(Compute& compute, const Model& model, const Box& region,
                                   std::optional<double> tolerance);

}  // namespace batten

#endif  // SERVER_KINDS_DYADIC_VIEWS_H_
