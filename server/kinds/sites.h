// Height surfaces as ground: their Site, and the terrain that stands in for them.

#ifndef SERVER_KINDS_SITES_H_
#define SERVER_KINDS_SITES_H_

#include <filesystem>
#include <memory>

#include <string>
#include "absl/status/statusor.h"
#include "kernels/base/job.h"
#include "server/kinds/kind.h"
#include "server/kinds/model.h"

namespace batten {

// Whether the model is one spline patch z(x, y). Each such model has a site, if only the default.
bool IsHeightSurface(const Model& model);

// Where a terrain or height surface lies on the Earth, for as long as the model exists. Null for
// any other model.
const GridInfo* GroundOf(const Model& model);

// Whether a ground in this CRS has a place on maps.
Verdict CanBeMapped(const std::string& crs);

// Gives a model the name, revision and etag of the one that it stands for.
Model UnderNameOf(const Model& original, Model model);

// Sets a model's site, and its units if the CRS tells them. Errors name the field, from the Site
// down.
absl::Status SetSite(const v1::Site& message, Model& model);

// Gives a model the site of the one that it was made from, if both are height surfaces.
void KeepSite(const Model& source, Model& made);

v1::Coverage ToMessage(const Coverage& coverage);

// For a height surface: a terrain sampled from it, under its name. It is made on first use and
// lasts as long as the surface. Any other model is returned as it is.
absl::StatusOr<std::shared_ptr<const Model>> AsTerrain(Compute& compute,
                                                       const std::filesystem::path& scratch,
                                                       std::shared_ptr<const Model> model,
                                                       Job& job);

// The terrain of a model, or the one that AsTerrain gives it, or null.
absl::StatusOr<std::shared_ptr<const Terrain>> TerrainOf(Compute& compute,
                                                         const std::filesystem::path& scratch,
                                                         const Model& model, Job& job);

// A terrain of height 0 under a height surface.
absl::StatusOr<std::shared_ptr<const Terrain>> LevelGround(Compute& compute,
                                                           const std::filesystem::path& scratch,
                                                           const Model& model, Job& job);

// A height surface as a locally refined spline, or null if it cannot be written as one.
std::shared_ptr<const Refined> AsRefinedHeights(const NurbsDefinition& surface);

}  // namespace batten

#endif  // SERVER_KINDS_SITES_H_
