// What a kind of model must supply. CONTRIBUTING.md has the recipe for adding one.

#ifndef SERVER_KINDS_KIND_H_
#define SERVER_KINDS_KIND_H_

#include <memory>
#include <string>
#include <vector>

#include "kernels/base/status.h"
#include "server/kinds/model.h"

namespace batten {

// Whether a model can do something and, if not, what to tell whoever asks. It has no default, so a
// table of Abilities that leaves one out does not compile.
class Verdict {
 public:
  static constexpr Verdict Yes() { return Verdict(nullptr); }
  static constexpr Verdict No(const char* reason) { return Verdict(reason); }
  static constexpr Verdict If(bool able, const char* reason) { return able ? Yes() : No(reason); }

  bool able() const { return reason_ == nullptr; }
  absl::Status status() const {
    return able() ? absl::OkStatus() : absl::FailedPreconditionError(reason_);
  }

 private:
  explicit constexpr Verdict(const char* reason) : reason_(reason) {}

  const char* reason_;
};

// Ability in model.proto explains each.
struct Abilities {
  using Manners = std::vector<v1::Ability>;

  Verdict evaluate;
  Verdict bound;
  Verdict tessellate;
  Verdict watch_mesh;
  Verdict convert;
  Verdict compress;
  Verdict edit;
  Verdict stream_details;
  Verdict stream_terrain;
  Verdict sample;
  Verdict map;
  Verdict export_json;
  Verdict export_geomdl;
  Verdict export_geotiff;
  // Those that only say how the ones above work for this model.
  Manners manners;
};

// Refusals that several kinds share.
inline constexpr Verdict kNotDyadic =
    Verdict::No("model is not dyadic; convert it to that family first");
inline constexpr Verdict kNotCompressible = Verdict::No(
    "only terrains and NURBS can be compressed; convert the model to NURBS first, or to a dyadic "
    "spline bottom-up");
inline constexpr Verdict kNotGround = Verdict::No("it is not a terrain or a height surface");
inline constexpr Verdict kNotTerrain = Verdict::No("model is not a terrain");
inline constexpr Verdict kNoGrid = Verdict::No(
    "GeoTIFF holds terrains and height surfaces; export this model as .batten or .json");
inline constexpr Verdict kNoCrs =
    Verdict::No("it has no CRS; import or fit it again and supply one");

// One field of Model.geometry. It has no state.
class Kind {
 public:
  Kind() = default;
  Kind(const Kind&) = delete;
  Kind& operator=(const Kind&) = delete;
  virtual ~Kind() = default;

  // These two see only the basic view. Their results are never stored, so a listing needs no
  // geometry, and a model stored by an older release has today's abilities.
  virtual Abilities AbilitiesOf(const v1::Model& description) const = 0;
  // Sets the title and contents, and adds any facts, assumptions and warnings of its own.
  virtual void Explain(const v1::Model& description, v1::ModelSummary& words) const = 0;

  // Reads a full view. Errors name the field, from the Model down.
  virtual absl::StatusOr<Model> FromMessage(const v1::Model& message, Job& job) const = 0;

  // Reads what Content::Pack wrote. Both may come from a damaged file.
  virtual absl::StatusOr<Model> Unpack(Compute& compute, const v1::Model& manifest,
                                       std::shared_ptr<const Blobs> blobs, Job& job) const = 0;

  // Whether several models become one when their contents are added to the same message.
  virtual bool joins() const { return false; }
};

// Null if the model has no geometry field that this release knows.
const Kind* KindOf(const v1::Model& message);

}  // namespace batten

#endif  // SERVER_KINDS_KIND_H_
