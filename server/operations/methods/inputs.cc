#include "server/operations/methods/inputs.h"

#include <cmath>
#include <utility>

#include "server/geometry/methods/construct/sweeps.h"
#include "server/kinds/description.h"
#include "server/kinds/nurbs.h"
#include "server/operations/model_source.h"

namespace batten::operations {

absl::Status CheckResultName(const Backend& backend, const std::string& name) {
  if (name.empty()) return absl::OkStatus();
  RETURN_IF_ERROR(CheckModelName(name));
  return backend.RequireWriter();
}

absl::StatusOr<std::shared_ptr<const Model>> ResolveSplines(const Backend& backend,
                                                            const v1::ModelSource& source,
                                                            const char* field, Job& job) {
  const std::string prefix = std::string(field) + ": ";
  ASSIGN_OR_RETURN(auto model,
                   Within(prefix, Resolve(backend.compute, backend.catalog, source, job)));
  if (model->patches().empty() || HasManner(*model, v1::ABILITY_ASSEMBLY) || model->has_fractal())
    return absl::FailedPreconditionError(
        prefix + "it must be of untrimmed splines, not a mesh, stack, fractal or CAD model");
  return model;
}

absl::StatusOr<std::shared_ptr<const Model>> ResolveMesh(const Backend& backend,
                                                         const v1::ModelSource& source, Job& job) {
  ASSIGN_OR_RETURN(auto model,
                   Within("model: ", Resolve(backend.compute, backend.catalog, source, job)));
  if (model->content->triangles() == nullptr)
    return absl::FailedPreconditionError(
        "model: it must be a triangle mesh; tessellate it to a file first");
  return model;
}

absl::StatusOr<meshes::JoinedMesh> Join(const Model& mesh, Job& job) {
  const v1::TriangleMeshSummary& summary = mesh.description.summary().mesh();
  return meshes::JoinedMesh::Of(*mesh.content->triangles(),
                                summary.manifold() && summary.oriented(), job);
}

absl::StatusOr<Model> ModelThrough(std::vector<double> times, std::vector<double> points,
                                   int dimension, const std::string& units) {
  const bool is_ruled = points.size() > times.size() * dimension;
  times.insert(times.begin(), times.front());
  times.push_back(times.back());
  NurbsDefinition definition{{{1, std::move(times)}}, dimension, std::move(points)};
  if (is_ruled) definition.axes.push_back({1, {0, 0, 1, 1}});
  ASSIGN_OR_RETURN(auto patch, Nurbs::Create(std::move(definition)));
  return MakeModel(NurbsPatches{std::move(patch)}, units);
}

absl::StatusOr<NurbsInSpace> AsNurbsInSpace(Compute& compute, const Model& model, double tolerance,
                                            const char* field, Job& job) {
  NurbsInSpace result;
  for (const auto& patch : model.patches()) {
    const std::string prefix = absl::StrFormat("%s: patch %d: ", field, result.patches.size());
    if (patch->parameters() == 3)
      return InvalidArgument("%sit is a volume; this takes curves or surfaces", prefix);
    ASSIGN_OR_RETURN(Converted<Nurbs> own,
                     Within(prefix, construct::InSpace(compute, *patch, tolerance, job)));
    result.patches.push_back(std::move(own.spline));
    result.max_error = std::max(result.max_error, own.max_error);
    result.converted |= own.control_points > 0;
  }
  return result;
}

double DiagonalOf(const Model& model) {
  const Box bounds = BoundInSpace(model.patches());
  return std::hypot(bounds[0].length(), bounds[1].length(), bounds[2].length());
}

void AddJacobian(const JacobianCheck& check, v1::Jacobian& message) {
  Interval range = check.range;
  if (message.has_range()) range.Extend(Interval{message.range().min(), message.range().max()});
  message.set_proved(check.proved && (message.proved() || !message.has_range()));
  SetInterval(range, *message.mutable_range());
}

void SetInterval(const Interval& interval, v1::Interval& message) {
  message.set_min(interval.min);
  message.set_max(interval.max);
}

}  // namespace batten::operations
