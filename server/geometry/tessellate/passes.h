// Makes a tessellator from a mesher that works to fixed criteria, by loosening them where there is
// a budget of triangles.

#ifndef SERVER_GEOMETRY_TESSELLATE_PASSES_H_
#define SERVER_GEOMETRY_TESSELLATE_PASSES_H_

#include <functional>
#include <memory>
#include <vector>

#include "server/geometry/tessellate/goal.h"

namespace batten::mesh {

class Pass {
 public:
  Pass() = default;
  Pass(const Pass&) = delete;
  Pass& operator=(const Pass&) = delete;
  virtual ~Pass() = default;

  virtual bool done() const = 0;
  virtual absl::StatusOr<std::vector<Mesh>> Next(Job& job) = 0;
  // The counts, error and angle so far, and warnings about the geometry.
  virtual const TessellationSummary& reached() const = 0;
};

// Past `most_primitives`, the pass must return ResourceExhausted.
using PassMaker = std::function<std::unique_ptr<Pass>(const Criteria&, int64_t most_primitives)>;

// The tightest criteria that any pass will get.
Criteria FirstCriteria(const Goal& goal);

// The tessellator keeps `make` for as long as it lives.
absl::StatusOr<std::unique_ptr<Tessellator>> RunPasses(const Goal& goal, PassMaker make, Job& job);

}  // namespace batten::mesh

#endif  // SERVER_GEOMETRY_TESSELLATE_PASSES_H_
