#ifndef SERVER_GEOMETRY_QUERY_INDEX_H_
#define SERVER_GEOMETRY_QUERY_INDEX_H_

#include <memory>
#include <vector>

#include "server/geometry/query/scene/scene.h"

namespace batten::query {

// The scenes of a figure: one, or for a terrain one for each tile, which is made when first needed.
// They are kept in a cache that all figures share. The figure and the Compute must outlive this.
// Thread-safe.
class Index {
 public:
  // `tolerance` is how far the scenes may be from the figure.
  static absl::StatusOr<Index> Of(Compute& compute, const Figure& figure, double tolerance,
                                  Job& job);

  Compute& compute() const { return *compute_; }
  const Figure& figure() const { return *figure_; }
  // Null for a terrain.
  const Scene* whole() const { return whole_.get(); }
  // How far its scenes may be from the model, with rounding.
  double error() const;

  // One for each scene, in the figure's coordinates.
  const std::vector<Box3>& boxes() const { return boxes_; }
  const BoxTree& tree() const { return *tree_; }
  absl::StatusOr<std::shared_ptr<const Scene>> Open(size_t tile) const;

 private:
  Index(Compute& compute, const Figure& figure) : compute_(&compute), figure_(&figure) {}

  Compute* compute_;
  const Figure* figure_;
  std::shared_ptr<const Scene> whole_;
  std::vector<Window> tiles_;
  std::vector<Box3> boxes_;
  std::unique_ptr<BoxTree> tree_;
};

}  // namespace batten::query

#endif  // SERVER_GEOMETRY_QUERY_INDEX_H_
