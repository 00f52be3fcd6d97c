// The edits of Duchaineau, "Dyadic Splines" (1996), chapters 6 and 7.

#ifndef SERVER_GEOMETRY_DYADIC_EDIT_EDITOR_H_
#define SERVER_GEOMETRY_DYADIC_EDIT_EDITOR_H_

#include <optional>
#include <vector>

#include "server/geometry/dyadic/edit/frames.h"
#include "server/geometry/dyadic/edit/smoothing.h"
#include "server/geometry/dyadic/edit/template.h"

namespace batten::dyadic {

// What a vector is given in. The values are those of the API's enum.
enum class Basis : uint8_t {
  kModel = 1,
  // Each point's own offset frame.
  kLocal,
  // The model's coordinates at a template's centre, from where it turns with the frames.
  kCarried,
  // Its first number is a length along the normal.
  kNormal,
};

// DyadicEdit in dyadic_edit.proto explains these.
struct EditOptions {
  std::optional<double> frame_level;
  std::optional<double> tangent_level;
  Vec3 up = Vec3::UnitZ();
  std::optional<double> orient_details_above;
  std::optional<double> tolerance;
};

struct Tool {
  Template bump;
  double depth = 0;
};

// The vector at a frame of a template that is dragged by `drag` at another.
inline Vec3 Carried(const Frame& here, const Frame& dragged, const Vec3& drag) {
  return here * (dragged.inverse() * drag);
}

// How far scraping moves a point that lies `detail` from the smooth shape, under a tool `depth`
// below that. Within `blend` of the tool, its part along the shape fades too.
Vec3 ScrapeOffset(const Vec3& detail, const Vec3& normal, double depth, double blend);

// Makes one edit. Each adds only displacements that overlap its area or template, so whatever
// depends on the others stays the same to the bit.
class Editor {
 public:
  // `compute` and `job` must outlive it.
  static absl::StatusOr<Editor> Create(Compute& compute, std::shared_ptr<const Dyadic> spline,
                                       EditOptions options, Job& job);

  const std::shared_ptr<const Dyadic>& spline() const { return spline_; }
  // How far approximated templates are from their formulas.
  double max_error() const { return max_error_; }

  absl::Status Displace(int layer, const Index& function, const Vec3& vector, Basis basis);
  absl::Status Smooth(double level, const Area& area);
  absl::Status Roughen(const Roughness& roughness, const Area& area);
  absl::Status Stamp(const Template& bump, const Vec3& vector, Basis basis);
  absl::Status Hammer(const Tool& tool);
  // The tools cut at once. `blend` is by default a tenth of the deepest one's depth, or of the
  // detail's height.
  absl::Status Scrape(const std::vector<Tool>& tools, std::optional<double> blend);

 private:
  using Offsets = std::function<absl::StatusOr<std::vector<Vec3>>(std::span<const double> points)>;

  Editor(Compute& compute, std::shared_ptr<const Dyadic> spline, EditOptions options, Job& job)
      : compute_(&compute), spline_(std::move(spline)), options_(std::move(options)), job_(&job) {}

  const Space& space() const { return spline_->space(); }
  absl::Status Add(const Layers& change, double factor = 1);
  absl::StatusOr<const Displacements*> CanonicalForm();
  absl::StatusOr<Frames> FramesAt(double level);
  absl::StatusOr<Frames> FramesUnder(const Template& bump, const Box& support);
  absl::StatusOr<Layers> Approximate(const Offsets& offsets, const Box& support, Knots breaks,
                                     double size);
  // Adds a change of the smooth shape, and turns the details with it if that is asked for.
  absl::Status Reshape(Layers change);

  Compute* compute_;
  std::shared_ptr<const Dyadic> spline_;
  EditOptions options_;
  Job* job_;
  // Of spline_, once it has been needed.
  std::optional<Displacements> canonical_;
  double max_error_ = 0;
};

}  // namespace batten::dyadic

#endif  // SERVER_GEOMETRY_DYADIC_EDIT_EDITOR_H_
