#include <optional>
#include <utility>

#include "server/geometry/methods/meshes/subdivision.h"
#include "server/operations/methods/inputs.h"
#include "server/operations/methods/whole_outlet.h"
#include "server/operations/model_source.h"
#include "server/operations/operations.h"

namespace batten::operations {
namespace {

class SubdivideProducer final : public Producer<v1::SubdivideResponse> {
 public:
  SubdivideProducer(const Backend& backend, const v1::SubdivideRequest& request)
      : backend_(backend), request_(request) {}

  absl::Status Start(Job& job) {
    RETURN_IF_ERROR(CheckResultName(backend_, request_.name()));
    if (!v1::SubdivisionScheme_IsValid(request_.scheme()))
      return InvalidArgument("scheme has an unknown value");
    ASSIGN_OR_RETURN(const auto model, ResolveMesh(backend_, request_.model(), job));
    const TriangleMesh& mesh = *model->content->triangles();
    ASSIGN_OR_RETURN(const meshes::JoinedMesh joined, Join(*model, job));
    // The cubic scheme can leave the hull of the vertices.
    Box bounds = BoundsOf(mesh);
    for (Interval& range : bounds)
      range = {range.min - range.length() / 4, range.max + range.length() / 4};
    ASSIGN_OR_RETURN(MeshOutlet outlet,
                     MeshOutlet::Create(backend_, request_.name(), request_.format(), bounds,
                                        model->description.units()));
    meshes::SubdivisionOptions options{.loop = request_.scheme() == v1::SUBDIVISION_SCHEME_LOOP,
                                       .rounding = outlet.rounding()};
    if (request_.has_levels()) options.levels = request_.levels();
    if (request_.has_tolerance()) options.tolerance = request_.tolerance();
    if (request_.has_crease_angle()) options.crease_angle = request_.crease_angle();
    ASSIGN_OR_RETURN(meshes::Subdivision made,
                     meshes::Subdivide(backend_.compute, mesh, joined, options, job));
    result_.set_levels(made.levels);
    result_.set_max_move(made.max_move);
    result_.set_creases(made.creases);
    return outlet_.emplace(std::move(outlet))
        .Open(std::move(made.mesh), std::move(made.summary), job);
  }

  absl::StatusOr<bool> Next(Job& job, v1::SubdivideResponse& response) override {
    if (outlet_) {
      ASSIGN_OR_RETURN(const bool sent, outlet_->Next(job, response));
      if (sent) return false;
      outlet_->Describe(result_);
    }
    *response.mutable_result() = std::move(result_);
    return true;
  }

 private:
  const Backend& backend_;
  const v1::SubdivideRequest& request_;
  v1::SubdivideResult result_;
  std::optional<WholeOutlet> outlet_;
};

}  // namespace

Stream<v1::SubdivideResponse> Subdivide(const Backend& backend, const v1::SubdivideRequest& request,
                                        Job& job) {
  return Started<SubdivideProducer>(job, backend, request);
}

}  // namespace batten::operations
