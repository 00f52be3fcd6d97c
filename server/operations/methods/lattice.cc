#include <optional>
#include <utility>

#include "server/geometry/methods/lattice/lattice_mesher.h"
#include "server/geometry/methods/lattice/own_tiles.h"
#include "server/kinds/description.h"
#include "server/kinds/nurbs.h"
#include "server/operations/methods/inputs.h"
#include "server/operations/methods/mesh_outlet.h"
#include "server/operations/model_source.h"
#include "server/operations/operations.h"

namespace batten::operations {
namespace {

class LatticeProducer final : public Producer<v1::LatticeResponse> {
 public:
  LatticeProducer(const Backend& backend, const v1::LatticeRequest& request)
      : backend_(backend), request_(request) {}

  absl::Status Start(Job& job) {
    RETURN_IF_ERROR(CheckRequest());
    ASSIGN_OR_RETURN(volume_, ResolveSplines(backend_, request_.volume(), "volume", job));
    const bool graded = request_.has_graded_tile() || request_.thickness_size() == 2;
    if (!graded && !request_.grade().empty())
      return InvalidArgument("grade needs two numbers for thickness, or a graded_tile");
    const auto count = [&](int axis) { return request_.counts(axis % request_.counts_size()); };
    ASSIGN_OR_RETURN(micro::Paving paving,
                     micro::Paving::Create(backend_.compute, volume_->patches(),
                                           {count(0), count(1), count(2)}, request_.per_span(),
                                           !graded                    ? ""
                                           : request_.grade().empty() ? "w"
                                                                      : request_.grade(),
                                           job));
    paving_ = std::make_unique<micro::Paving>(std::move(paving));
    result_.set_tiles(static_cast<int64_t>(paving_->size()));
    result_.mutable_warnings()->Add(paving_->warnings().begin(), paving_->warnings().end());
    for (const micro::Paving::Volume& volume : paving_->volumes())
      AddJacobian(volume.jacobian, *result_.mutable_jacobian());
    ASSIGN_OR_RETURN(const micro::Tile tile, MakeTile(job));

    const bool must_be_exact = request_.form() == v1::LATTICE_FORM_EXACT;
    if (!must_be_exact &&
        (request_.form() == v1::LATTICE_FORM_MESH || AsksForMesh() || !tile.splines))
      return StartMesh(tile, job);
    absl::StatusOr<micro::Composition> exact =
        tile.splines ? Compose(*paving_, *tile.splines, job)
                     : absl::FailedPreconditionError("the tile is made of triangles");
    if (!absl::IsFailedPrecondition(exact.status())) return Deliver(std::move(exact), job);
    if (must_be_exact)
      return InvalidArgument("the lattice cannot be exact: %s; ask for a mesh",
                             exact.status().message());
    result_.add_warnings(absl::StrFormat("the lattice is a mesh, since it cannot be exact: %s",
                                         exact.status().message()));
    return Within(result_.warnings(result_.warnings_size() - 1) + "; and ", StartMesh(tile, job));
  }

  absl::StatusOr<bool> Next(Job& job, v1::LatticeResponse& response) override {
    if (outlet_) {
      ASSIGN_OR_RETURN(const bool sent, outlet_->Next(job, response));
      if (sent) return false;
      outlet_->Describe(result_);
      result_.set_max_error(result_.mesh().max_error());
    }
    *response.mutable_result() = std::move(result_);
    return true;
  }

 private:
  bool AsksForMesh() const {
    return request_.format() != v1::MESH_FORMAT_UNSPECIFIED || request_.has_tolerance();
  }

  absl::Status CheckRequest() const {
    RETURN_IF_ERROR(CheckResultName(backend_, request_.name()));
    if (request_.counts_size() != 1 && request_.counts_size() != 3)
      return InvalidArgument("counts has %d numbers; it needs one, or three",
                             request_.counts_size());
    if (!v1::LatticeForm_IsValid(request_.form()) || !v1::OwnTile_IsValid(request_.own_tile()))
      return InvalidArgument("form or own_tile has an unknown value");
    if (request_.form() == v1::LATTICE_FORM_EXACT && AsksForMesh())
      return InvalidArgument("format and tolerance are for a mesh, not for the exact form");
    if (!request_.has_tile() && request_.own_tile() == v1::OWN_TILE_UNSPECIFIED)
      return InvalidArgument("tile is missing; set tile or own_tile");
    if (request_.has_tile() && (request_.solid() || !request_.thickness().empty()))
      return InvalidArgument("thickness and solid are for Batten's own tiles");
    if (!request_.has_tile() && request_.has_graded_tile())
      return InvalidArgument("graded_tile needs a tile; grade an own tile by its thickness");
    return CheckTolerance(request_.has_tolerance() ? std::optional(request_.tolerance())
                                                   : std::nullopt);
  }

  absl::StatusOr<std::shared_ptr<const Model>> ResolveTile(const v1::ModelSource& source,
                                                           const std::string& prefix,
                                                           Job& job) const {
    ASSIGN_OR_RETURN(auto model,
                     Within(prefix, Resolve(backend_.compute, backend_.catalog, source, job)));
    if (model->content->triangles() == nullptr &&
        (model->patches().empty() || HasManner(*model, v1::ABILITY_ASSEMBLY) ||
         model->has_fractal()))
      return absl::FailedPreconditionError(
          prefix + "it must be a mesh or untrimmed splines; tessellate a CAD model first");
    return model;
  }

  absl::StatusOr<micro::Tile> MakeTile(Job& job) const {
    micro::TileRules rules{.caps = !request_.has_caps() || request_.caps(),
                           .exact_caps = request_.caps()};
    if (!request_.has_tile())
      return MakeOwnTile(backend_.compute, static_cast<micro::OwnTile>(request_.own_tile() - 1),
                         std::vector(request_.thickness().begin(), request_.thickness().end()),
                         request_.solid(), rules.caps, job);
    for (int axis = 0; axis < 3; ++axis)
      rules.repeats[axis] = !request_.loose() && paving_->RepeatsAlong(axis);
    ASSIGN_OR_RETURN(const auto tile, ResolveTile(request_.tile(), "tile: ", job));
    std::shared_ptr<const Model> graded;
    if (request_.has_graded_tile()) {
      ASSIGN_OR_RETURN(graded, ResolveTile(request_.graded_tile(), "graded_tile: ", job));
      if (graded->patches().empty() != tile->patches().empty())
        return InvalidArgument("tile and graded_tile must both be meshes, or both splines");
    }
    if (const TriangleMesh* triangles = tile->content->triangles())
      return TileOfTriangles(*triangles, graded ? graded->content->triangles() : nullptr, rules);
    return TileOfPatches(backend_.compute, tile->patches(), graded ? graded->patches() : Patches(),
                         rules, job);
  }

  absl::Status Deliver(absl::StatusOr<micro::Composition> exact, Job& job) {
    RETURN_IF_ERROR(exact.status());
    if (exact->patches.empty())
      return InvalidArgument("the tile has nothing but caps, and the volume has no ends");
    result_.set_exact(true);
    result_.set_max_error(exact->max_error);
    ASSIGN_OR_RETURN(const Model model,
                     MakeModel(std::move(exact->patches), volume_->description.units()));
    ASSIGN_OR_RETURN(*result_.mutable_model(), backend_.Deliver(request_.name(), model, job));
    return absl::OkStatus();
  }

  absl::Status StartMesh(const micro::Tile& tile, Job& job) {
    ASSIGN_OR_RETURN(
        MeshOutlet outlet,
        MeshOutlet::Create(backend_, request_.name(), request_.format(),
                           BoundInSpace(volume_->patches()), volume_->description.units()));
    TessellationOptions options{.rounding = outlet.rounding()};
    if (request_.has_tolerance()) options.tolerance = request_.tolerance();
    ASSIGN_OR_RETURN(std::unique_ptr<Tessellator> mesher, MeshLattice(*paving_, tile, options));
    if (const int64_t open = mesher->Summary().open_edges; open > 0)
      result_.add_warnings(
          absl::StrFormat("the lattice is not closed: it has %d open edges, where the tile has "
                          "free borders or no caps",
                          open));
    return outlet_.emplace(std::move(outlet)).Open(std::move(mesher), /*weld=*/true, job);
  }

  const Backend& backend_;
  const v1::LatticeRequest& request_;
  std::shared_ptr<const Model> volume_;
  std::unique_ptr<const micro::Paving> paving_;
  std::optional<MeshOutlet> outlet_;
  v1::LatticeResult result_;
};

}  // namespace

Stream<v1::LatticeResponse> Lattice(const Backend& backend, const v1::LatticeRequest& request,
                                    Job& job) {
  return Started<LatticeProducer>(job, backend, request);
}

}  // namespace batten::operations
