// What the published methods share in reading their requests and writing their results.

#ifndef SERVER_OPERATIONS_METHODS_INPUTS_H_
#define SERVER_OPERATIONS_METHODS_INPUTS_H_

#include <memory>
#include <string>

#include "batten/v1/lattice.pb.h"
#include "server/geometry/core/jacobian.h"
#include "server/geometry/methods/meshes/joined_mesh.h"
#include "server/operations/backend.h"

namespace batten::operations {

// Refuses a bad name, or a token that may not store, before the work is done.
absl::Status CheckResultName(const Backend& backend, const std::string& name);

// A model whose patches are all of its geometry: not trimmed, no mesh and no fractal. Errors name
// `field`.
absl::StatusOr<std::shared_ptr<const Model>> ResolveSplines(const Backend& backend,
                                                            const v1::ModelSource& source,
                                                            const char* field, Job& job);

// A model that is a mesh. Errors name `model`.
absl::StatusOr<std::shared_ptr<const Model>> ResolveMesh(const Backend& backend,
                                                         const v1::ModelSource& source, Job& job);
absl::StatusOr<meshes::JoinedMesh> Join(const Model& mesh, Job& job);

// Of degree 1, with its first parameter rising through `times`: a polyline if there is one point
// for each, or a ruled surface if two.
absl::StatusOr<Model> ModelThrough(std::vector<double> times, std::vector<double> points,
                                   int dimension, const std::string& units);

struct NurbsInSpace {
  NurbsPatches patches;
  // How far they are from the model, if it had to be converted.
  double max_error = 0;
  bool converted = false;
};

// The curves or surfaces of a model, clamped and with three coordinates.
absl::StatusOr<NurbsInSpace> AsNurbsInSpace(Compute& compute, const Model& model, double tolerance,
                                            const char* field, Job& job);

double DiagonalOf(const Model& model);

// Extends the message by a further volume.
void AddJacobian(const JacobianCheck& check, v1::Jacobian& message);

void SetInterval(const Interval& interval, v1::Interval& message);

}  // namespace batten::operations

#endif  // SERVER_OPERATIONS_METHODS_INPUTS_H_
