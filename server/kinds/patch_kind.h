// What the kinds share whose content is a list of patches, stored as their geometry message.

#ifndef SERVER_KINDS_PATCH_KIND_H_
#define SERVER_KINDS_PATCH_KIND_H_

#include <memory>
#include <string>
#include <utility>

#include "server/kinds/kind.h"

namespace batten {

// How the message is stored. This is part of the format, so a kind can never change its choice.
enum class Packing : uint8_t { kPlain, kZstandard };

class PatchContent : public Content {
 public:
  std::shared_ptr<const Blobs> Pack(const Model& model) const final;
  const Patches& patches() const final { return patches_; }
  bool quick() const override { return true; }
  absl::StatusOr<std::unique_ptr<Mesher>> OpenMesher(
      Compute& compute, const Model& model, const v1::TessellateRequest& request) const override;

 protected:
  PatchContent(Patches patches, Packing packing)
      : patches_(std::move(patches)), packing_(packing) {}

  // The memory of its patches, if they have this many control points.
  size_t BytesFor(size_t control_points) const;

  // What its blobs hold, one after another.
  virtual std::string Encode() const;

 private:
  Patches patches_;
  Packing packing_;
};

class PatchKind : public Kind {
 public:
  absl::StatusOr<Model> FromMessage(const v1::Model& message, Job& job) const final;
  absl::StatusOr<Model> Unpack(Compute& compute, const v1::Model& manifest,
                               std::shared_ptr<const Blobs> blobs, Job& job) const final;

 protected:
  explicit PatchKind(Packing packing) : packing_(packing) {}

  // FromMessage without the site.
  virtual absl::StatusOr<Model> ReadGeometry(const v1::Model& message, Job& job) const = 0;

  // The reverse of PatchContent::Encode. It may write the geometry into the manifest.
  virtual absl::StatusOr<Model> Decode(Compute& compute, v1::Model& manifest, std::string bytes,
                                       Job& job) const;

 private:
  Packing packing_;
};

// What most untrimmed splines can do.
Abilities SplineAbilities(const v1::Model& description, Abilities::Manners manners);

// Kind::Explain for them. `point` is what ModelSummary.control_points counts.
void ExplainSplines(const std::string& family, const std::string& point, v1::ModelSummary& words);

// Checks the units and limits of a model of splines, summarises it, and gives a height surface its
// default site. Requires the content, and that the description's geometry field is present.
absl::StatusOr<Model> CompleteSplines(Model model, size_t control_points, const std::string& units);

}  // namespace batten

#endif  // SERVER_KINDS_PATCH_KIND_H_
