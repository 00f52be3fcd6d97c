// A model in memory, and its conversions to and from messages and stored form. This is the one
// place that knows every spline family.

#ifndef SERVER_KINDS_MODEL_H_
#define SERVER_KINDS_MODEL_H_

#include <memory>
#include <mutex>
#include <string>
#include <string_view>

#include "batten/v1/model.pb.h"
#include "kernels/base/job.h"
#include "server/base/blobs.h"
#include "server/geometry/blending/tin.h"
#include "server/geometry/blending/triangles.h"
#include "server/geometry/nurbs/nurbs.h"
#include "server/geometry/refined/refined.h"
#include "server/geometry/terrain/site.h"
#include "server/geometry/terrain/terrain.h"

namespace batten {

class Dyadic;

namespace brep {
class Brep;
struct Definition;
}  // namespace brep

// The Compression.method of an imported terrain.
inline constexpr const char* kClosedLoopMethod = "closed loop";

// The terrain that stands in for a height surface, once one has been needed.
struct SampledTerrain {
  std::mutex mutex;
  std::shared_ptr<const Terrain> terrain;
};

// Immutable once shared.
struct Model {
  // The basic view.
  v1::Model description;
  // Empty for a stack.
  Patches patches;
  // The same patches by their family's type; only one is set.
  NurbsPatches nurbs;
  BlendingPatches blending;
  std::vector<std::shared_ptr<const Dyadic>> dyadic;
  std::shared_ptr<const BlendingTriangles> triangles;
  std::shared_ptr<const Tin> tin;
  std::shared_ptr<const Refined> refined;
  std::shared_ptr<const brep::Brep> brep;
  std::shared_ptr<const Terrain> terrain;
  // For a single height surface; see sites.h.
  std::shared_ptr<const Site> site;
  std::shared_ptr<SampledTerrain> sampled;
  // For compressed NURBS: what they were decoded from, and are stored as.
  std::shared_ptr<const std::string> coded;

  // About how much memory it holds.
  size_t bytes() const;
  // Whether a point takes only microseconds. A terrain may have blocks to decode, and a dyadic
  // spline layers to synthesize.
  bool quick() const { return !terrain && dyadic.empty(); }
};

absl::StatusOr<Model> MakeModel(NurbsPatches patches, const std::string& units = "");
absl::StatusOr<Model> MakeModel(BlendingPatches patches, const std::string& units = "");
absl::StatusOr<Model> MakeModel(std::shared_ptr<const BlendingTriangles> surface,
                                const std::string& units = "");
absl::StatusOr<Model> MakeModel(std::vector<std::shared_ptr<const Dyadic>> patches,
                                const std::string& units = "");
absl::StatusOr<Model> MakeModel(std::shared_ptr<const Tin> tin, const std::string& units = "");
absl::StatusOr<Model> MakeModel(std::shared_ptr<const Refined> spline,
                                const std::string& units = "");
absl::StatusOr<Model> MakeModel(brep::Definition definition, const std::string& units, Job& job);
Model MakeModel(std::shared_ptr<const Terrain> terrain);

// Errors name the field, from the Model down.
absl::StatusOr<Model> FromMessage(const v1::Model& message);

// Returns FailedPrecondition for a stack, which has no geometry of its own.
absl::Status RequirePatches(const Model& model);

// Returns FailedPrecondition for a CAD model, whose patches know nothing of its trims.
absl::Status RefuseTrimmed(const Model& model, const char* action);

// Whether some of its detail is made when needed, so that its patches' breaks do not tell where
// that is.
bool HasFractal(const Model& model);
absl::Status RefuseFractal(const Model& model, const char* action);

// The description with knots and control points.
v1::Model FullView(const Model& model);

// A model as the store and .batten files hold it.
struct PackedModel {
  // A serialized basic view, without what the store assigns.
  std::string manifest;
  std::shared_ptr<const Blobs> blobs;
};

// The summary can be derived again, so files leave it out; the store keeps it for listing.
PackedModel Pack(const Model& model, bool with_summary);
absl::StatusOr<v1::Model> ParseManifest(const std::string& manifest);
absl::StatusOr<Model> Unpack(Compute& compute, const PackedModel& packed);

}  // namespace batten

#endif  // SERVER_KINDS_MODEL_H_
