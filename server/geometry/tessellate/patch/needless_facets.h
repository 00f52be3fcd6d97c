#ifndef SERVER_GEOMETRY_TESSELLATE_PATCH_NEEDLESS_FACETS_H_
#define SERVER_GEOMETRY_TESSELLATE_PATCH_NEEDLESS_FACETS_H_

#include <functional>
#include <vector>

#include "server/geometry/tessellate/facet.h"

namespace batten::mesh {

// Marks the facets that are lines in space, no wider than `least_width`, along which others meet.
// Such a line that no other has, as where the surface is a needle, is not marked: it must stay, as
// a triangle without area.
std::vector<bool> FindNeedless(int count, const std::function<Facet(int)>& facet_of,
                               double least_width);

}  // namespace batten::mesh

#endif  // SERVER_GEOMETRY_TESSELLATE_PATCH_NEEDLESS_FACETS_H_
