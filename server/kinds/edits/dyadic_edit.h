// The editors of dyadic splines and terrains, whose edits both work on an area.

#ifndef SERVER_KINDS_EDITS_DYADIC_EDIT_H_
#define SERVER_KINDS_EDITS_DYADIC_EDIT_H_

#include <memory>

#include "server/kinds/edits/editor.h"

namespace batten {

std::unique_ptr<Editor> OpenDyadicEditor(Compute& compute, const Model& model,
                                         DyadicPatches patches, Job& job);
std::unique_ptr<Editor> OpenTerrainEditor(Compute& compute, const Model& model,
                                          std::shared_ptr<const Terrain> terrain, Job& job);

}  // namespace batten

#endif  // SERVER_KINDS_EDITS_DYADIC_EDIT_H_
