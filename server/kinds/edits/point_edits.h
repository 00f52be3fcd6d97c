// Editors that move and weigh control points, locals or vertices, and insert knots.

#ifndef SERVER_KINDS_EDITS_POINT_EDITS_H_
#define SERVER_KINDS_EDITS_POINT_EDITS_H_

#include <memory>

#include "server/geometry/blending/tin.h"
#include "server/geometry/blending/triangles.h"
#include "server/kinds/edits/editor.h"

namespace batten {

std::unique_ptr<Editor> OpenPointEditor(Compute& compute, const Model& model, NurbsPatches patches,
                                        Job& job);
std::unique_ptr<Editor> OpenPointEditor(Compute& compute, const Model& model,
                                        BlendingPatches patches, Job& job);
std::unique_ptr<Editor> OpenPointEditor(Compute& compute, const Model& model,
                                        std::shared_ptr<const BlendingTriangles> surface, Job& job);
std::unique_ptr<Editor> OpenPointEditor(Compute& compute, const Model& model,
                                        std::shared_ptr<const Tin> tin, Job& job);

}  // namespace batten

#endif  // SERVER_KINDS_EDITS_POINT_EDITS_H_
