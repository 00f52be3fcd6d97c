// A model in memory. What differs from kind to kind is behind Content here, and Kind in kind.h.

#ifndef SERVER_KINDS_MODEL_H_
#define SERVER_KINDS_MODEL_H_

#include <memory>
#include <mutex>
#include <string>

#include "batten/v1/model.pb.h"
#include "kernels/base/job.h"
#include "server/base/blobs.h"
#include "server/base/waiting.h"
#include "server/geometry/dyadic/dyadic.h"
#include "server/geometry/nurbs/nurbs.h"
#include "server/geometry/refined/refined.h"
#include "server/geometry/terrain/site.h"
#include "server/geometry/terrain/terrain.h"

namespace batten {

namespace v1 {
class TessellateRequest;
}  // namespace v1

namespace brep {
class Brep;
}  // namespace brep

class Editor;
class Mesher;
class Patchwork;
class TerrainSet;
struct Model;
struct TriangleMesh;

// The version of the stored form and of the JSON. A model has a later one only if it needs it, so
// that older servers read all that they can read rightly.
inline constexpr int kFormatVersion = 1;
inline constexpr int kGroundFormatVersion = 2;
inline constexpr int kIndexedFormatVersion = 3;

// The geometry of one model. Immutable, so thread-safe. Where a method takes a `model`, that is the
// one whose content this is.
class Content {
 public:
  Content() = default;
  Content(const Content&) = delete;
  Content& operator=(const Content&) = delete;
  virtual ~Content() = default;

  // About how much memory it holds.
  virtual size_t bytes() const = 0;

  // Adds to a basic view what makes it the full view.
  virtual void AddTo(v1::Model& message) const = 0;

  // Its stored form, which its kind's Unpack reads.
  virtual std::shared_ptr<const Blobs> Pack(const Model& model) const = 0;

  // Empty if the model cannot be evaluated.
  virtual const Patches& patches() const = 0;

  // Whether evaluating a point takes only microseconds.
  virtual bool quick() const = 0;

  // Null if the model lacks the ability. The arguments must outlive the result.
  virtual absl::StatusOr<std::unique_ptr<Mesher>> OpenMesher(
      Compute& compute, const Model& model, const v1::TessellateRequest& request) const = 0;
  virtual std::unique_ptr<Editor> OpenEditor(Compute& compute, const Model& model,
                                             Job& job) const = 0;

  // What follows is optional: forms that some operations can use. Null or empty if it has none.

  // Control nets, which can be compressed or written for other NURBS libraries.
  virtual const NurbsPatches* nets() const { return nullptr; }
  // Levels of detail, which can be streamed or pruned.
  virtual const DyadicPatches* levels() const { return nullptr; }
  // A grid of heights, which can be read block by block.
  virtual std::shared_ptr<const Terrain> cells() const { return nullptr; }
  // Heights on several grids, which can be resampled on one.
  virtual std::shared_ptr<const Patchwork> patchwork() const { return nullptr; }
  // For a terrain of several files: what it is made of.
  virtual const TerrainSet* terrain_set() const { return nullptr; }
  // For a height surface: the same as a locally refined spline, whose mesh has a proved bound.
  virtual std::shared_ptr<const Refined> RefinedHeights(Compute& /*compute*/) const {
    return nullptr;
  }
  // Triangles, which can be used as they are.
  virtual const TriangleMesh* triangles() const { return nullptr; }
  // The trims and sides of its patches, if those are a CAD model's faces.
  virtual const brep::Brep* cad() const { return nullptr; }
  // Patches to convert one by one, in place of its own.
  virtual Patches Pieces() const { return {}; }
  // How many of its first blobs an edit is sure to leave as they are.
  virtual size_t lasting_blobs() const { return 0; }
};

// The terrain that stands in for a height surface, a patchwork or a stack, once one has been
// needed.
struct SampledTerrain {
  JobMutex mutex;
  std::shared_ptr<const Terrain> terrain;
  // The etag of what it was made from, since a stack changes with its members.
  std::string version;
};

// Immutable once shared. Each kind's header has a MakeModel.
struct Model {
  // The basic view.
  v1::Model description;
  std::shared_ptr<const Content> content;
  // For a single height surface; see sites.h.
  std::shared_ptr<const Site> site;
  std::shared_ptr<SampledTerrain> sampled;

  const Patches& patches() const { return content->patches(); }

  // Whether some of its detail is made only when needed. Its patches' breaks then do not tell where
  // that detail is.
  bool has_fractal() const { return description.summary().fractal(); }
};

// Returns InvalidArgument unless the text can be a model's units.
absl::Status CheckUnits(const std::string& units);

// Returns OutOfRange unless a request's `patch` is one of `count`.
absl::Status CheckPatch(int patch, size_t count);

// Writes the part of the summary that every kind has. Requires the content, and that the
// description's geometry field is present.
void Summarise(int64_t control_points, const Box& bounds, Model& model);

}  // namespace batten

#endif  // SERVER_KINDS_MODEL_H_
