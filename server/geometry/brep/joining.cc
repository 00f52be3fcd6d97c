#include "server/geometry/brep/joining.h"

namespace batten::brep {

PartJoiner::PartJoiner(Definition& model) : model_(model) {
  for (const Edge& edge : model.edges)
    next_vertex_ = std::max({next_vertex_, edge.start + 1, edge.end + 1});
}

int PartJoiner::Add(Definition other) {
  const auto first_part = static_cast<int>(model_.parts.size());
  for (Face& face : other.faces) {
    face.shell += static_cast<int>(model_.shells.size());
    for (Loop& loop : face.loops) {
      for (Trim& trim : loop) trim.edge += static_cast<int>(model_.edges.size());
    }
    model_.faces.push_back(std::move(face));
  }
  const int first_vertex = next_vertex_;
  for (const Edge& edge : other.edges) {
    model_.edges.push_back({first_vertex + edge.start, first_vertex + edge.end, edge.tolerance});
    next_vertex_ =
        std::max({next_vertex_, model_.edges.back().start + 1, model_.edges.back().end + 1});
  }
  for (const Shell& shell : other.shells)
    model_.shells.push_back({first_part + shell.part, shell.solid});
  std::ranges::move(other.parts, std::back_inserter(model_.parts));
  return first_part;
}

}  // namespace batten::brep
