#include "server/geometry/query/shells.h"

#include "server/geometry/core/disjoint_sets.h"
#include "server/geometry/tessellate/patch/topology.h"

namespace batten::query {
namespace {

// Of the diagonal, as when meshing. Files written with six digits leave gaps of a tenth of this.
constexpr double kWidestSeam = 1e-5;

// One element's run along an edge.
struct Run {
  uint64_t edge = 0;
  int element = 0;
  bool forward = false;
};

// Calls visit(runs) for those of each edge.
template <typename Visit>
void ForEachEdge(std::span<const Run> runs, Visit visit) {
  for (size_t first = 0, end = 0; first < runs.size(); first = end) {
    Pace(30);
    while (end < runs.size() && runs[end].edge == runs[first].edge) ++end;
    visit(runs.subspan(first, end - first));
  }
}

// Sets the shells from the runs. An element without any is in none. Member 2 e of the sets stands
// for element e as it is, and 2 e + 1 for it turned over.
void Join(std::vector<Run> runs, const char* noun, Shells& all) {
  std::ranges::sort(runs, Paced(), &Run::edge);
  const size_t count = all.sides.size();
  DisjointSets sets(2 * count);
  ForEachEdge(runs, [&](std::span<const Run> edge) {
    const int clash = edge.size() == 2 && edge[0].forward == edge[1].forward ? 1 : 0;
    for (const Run& run : edge.subspan(1)) {
      sets.Join(2 * edge[0].element, 2 * run.element + clash);
      sets.Join(2 * edge[0].element + 1, 2 * run.element + 1 - clash);
    }
  });
  // A set's least member is of its first element, which comes first here too.
  const auto turned = [&](int element) { return sets.Find(2 * element) % 2 == 1; };
  all.shell_of.assign(count, -1);
  for (const Run& run : runs) all.shell_of[run.element] = 0;
  std::vector<int64_t> votes;
  for (int element = 0; std::cmp_less(element, count); ++element) {
    Pace(20);
    if (all.shell_of[element] < 0) continue;
    const int first = sets.Find(2 * element) / 2;
    if (first == element) votes.push_back(0);
    all.shell_of[element] =
        first == element ? static_cast<int>(votes.size()) - 1 : all.shell_of[first];
    votes[all.shell_of[element]] += turned(element) ? -1 : 1;
  }
  // For each shell: its edges with one element, and the others that do not pair off.
  std::vector<std::array<int64_t, 2>> flaws(votes.size());
  ForEachEdge(runs, [&](std::span<const Run> edge) {
    int balance = 0;
    for (const Run& run : edge) balance += run.forward == turned(run.element) ? 1 : -1;
    if (balance != 0) ++flaws[all.shell_of[edge[0].element]][edge.size() == 1 ? 0 : 1];
  });
  for (const auto& [open, unpaired] : flaws) {
    std::string& opening = all.shells.emplace_back().opening;
    if (open > 0) {
      opening =
          absl::StrFormat("%d of its edges %s only one %s", open, open == 1 ? "has" : "have", noun);
    } else if (unpaired > 0) {
      opening = absl::StrFormat(
          "it has no inside, since at %d of its edges the %ss cannot all face one way", unpaired,
          noun);
    }
  }
  int64_t count_turned = 0;
  for (int element = 0; std::cmp_less(element, count); ++element) {
    if (!all.InClosed(element) || turned(element) == (votes[all.shell_of[element]] < 0)) continue;
    all.sides[element] = static_cast<int8_t>(-all.sides[element]);
    ++count_turned;
  }
  if (count_turned > 0)
    all.assumptions.push_back(absl::StrFormat(
        "%d of the %ss faced against their neighbours, and were turned", count_turned, noun));
}

Shells ShellsOfMesh(const TriangleMesh& mesh) {
  PositionIndex index(mesh.positions);
  std::vector<uint64_t> welded(mesh.vertex_count());
  for (uint32_t vertex = 0; vertex < welded.size(); ++vertex) {
    Pace(50);
    welded[vertex] = index.FirstAt(vertex);
  }
  std::vector<Run> runs;
  runs.reserve(mesh.triangles.size());
  for (int triangle = 0; std::cmp_less(triangle, mesh.triangle_count()); ++triangle) {
    Pace(20);
    const auto corner = [&](int k) { return welded[mesh.triangles[3 * triangle + k % 3]]; };
    if (corner(0) == corner(1) || corner(1) == corner(2) || corner(2) == corner(0)) continue;
    for (int k = 0; k < 3; ++k) {
      const uint64_t from = corner(k);
      const uint64_t to = corner(k + 1);
      runs.push_back({std::min(from, to) << 32 | std::max(from, to), triangle, from < to});
    }
  }
  Shells all{.sides = std::vector<int8_t>(mesh.triangle_count(), 1)};
  Join(std::move(runs), "triangle", all);
  return all;
}

Shells ShellsOfCad(const brep::Brep& cad) {
  const brep::Definition& model = cad.definition();
  Shells all;
  std::vector<Run> runs;
  // For each of the model's own shells.
  std::vector<int> defects(model.shells.size(), -1);
  for (int face = 0; face < std::ssize(model.faces); ++face) {
    const brep::FaceProfile& profile = cad.faces()[face];
    const auto shell = static_cast<uint64_t>(model.faces[face].shell);
    all.sides.push_back(model.faces[face].reversed ? -1 : 1);
    if (!profile.defect.empty()) {
      defects[shell] = face;
      continue;
    }
    for (const brep::Use& use : cad.geometry().UsesOf(face)) {
      const brep::Edge& edge = model.edges[use.trim->edge];
      const Run run{shell << 32 | use.trim->edge, face,
                    (use.trim->reversed != model.faces[face].reversed) == profile.clockwise};
      runs.push_back(run);
      // An edge that is only a point leaves no opening, so it pairs with itself.
      if (cad.geometry().UsesOfEdge(use.trim->edge).size() == 1 && edge.start == edge.end &&
          cad.edges()[use.trim->edge].length <=
              4 * edge.tolerance + 1e-7 * profile.bounds.diagonal().norm())
        runs.push_back({run.edge, face, !run.forward});
    }
  }
  Join(std::move(runs), "face", all);
  for (size_t face = 0; face < model.faces.size(); ++face) {
    if (all.shell_of[face] < 0) continue;
    Shells::Shell& shell = all.shells[all.shell_of[face]];
    shell.part = model.PartOf(face);
    shell.declared = model.shells[model.faces[face].shell].solid;
    if (const int broken = defects[model.faces[face].shell]; broken >= 0)
      shell.opening =
          absl::StrFormat("face %d is missing, since %s", broken, cad.faces()[broken].defect);
  }
  return all;
}

// The most that a few points of an edge's first use are from its others.
absl::StatusOr<double> GapAlong(const mesh::Topology& topology, const mesh::Edge& edge) {
  const mesh::SidePath& first = topology.paths[edge.uses[0].path];
  std::vector<double> along;
  for (const double share : {0.0, 0.13, 0.37, 0.5, 0.71, 0.89, 1.0})
    along.push_back(edge.uses[0].range.At(share));
  ASSIGN_OR_RETURN(const std::vector<Jet> jets,
                   first.face().view->Evaluate(first.Parameters(along), 0));
  double gap = 0;
  for (const mesh::EdgeUse& use : std::span(edge.uses).subspan(1)) {
    for (const Jet& jet : jets) {
      ASSIGN_OR_RETURN(const auto foot, topology.paths[use.path].Project(jet.point, use.range));
      gap = std::max(gap, foot.distance);
    }
  }
  return gap;
}

absl::StatusOr<Shells> ShellsOfSheets(const Figure& figure, std::span<const Sheet> sheets,
                                      Job& job) {
  Shells all{.gaps = std::vector<double>(sheets.size())};
  const double seam = kWidestSeam * figure.size();
  std::vector<mesh::Face> faces;
  for (int i = 0; i < std::ssize(sheets); ++i) {
    const SpaceView& view = sheets[i].view;
    all.sides.push_back(static_cast<int8_t>(sheets[i].side));
    if (view.patch().parameters() != 2 || view.patch().dimension() != 3 || figure.site) continue;
    faces.push_back({&view, i, {view.axis(0).domain(), view.axis(1).domain()}});
    faces.back().triangular = view.patch().triangular();
    RETURN_IF_ERROR(mesh::PlaceLines(faces.back(), seam));
  }
  std::vector<Run> runs;
  if (!faces.empty()) {
    ASSIGN_OR_RETURN(const mesh::Topology topology, mesh::BuildTopology(faces, seam, job));
    for (uint64_t edge = 0; edge < topology.edges.size(); ++edge) {
      ASSIGN_OR_RETURN(const double gap, GapAlong(topology, topology.edges[edge]));
      for (const mesh::EdgeUse& use : topology.edges[edge].uses) {
        const int sheet = faces[use.path / 4].patch;
        runs.push_back({edge, sheet, (use.path % 4 < 2) != use.reversed});
        all.gaps[sheet] = std::max(all.gaps[sheet], gap);
      }
    }
  }
  Join(std::move(runs), "surface", all);
  for (size_t i = 0; i < sheets.size(); ++i) {
    const Patch& patch = sheets[i].view.patch();
    if (all.shell_of[i] >= 0 || patch.parameters() == 1) continue;
    if (i == 0 || sheets[i - 1].patch != sheets[i].patch) {
      all.shells.push_back({.opening = patch.parameters() == 3 ? "" : "it is an open surface",
                            .declared = patch.parameters() == 3});
    }
    all.shell_of[i] = static_cast<int>(all.shells.size()) - 1;
  }
  return all;
}

}  // namespace

absl::StatusOr<Shells> FindShells(const Figure& figure, std::span<const Sheet> sheets, Job& job) {
  if (figure.cad != nullptr) return ShellsOfCad(*figure.cad);
  if (figure.mesh != nullptr) return ShellsOfMesh(*figure.mesh);
  return ShellsOfSheets(figure, sheets, job);
}

void TurnOutward(std::span<const double> volumes, std::span<const Box3> boxes, Shells& shells) {
  const auto closed = [&](int shell) { return shells.shells[shell].closed(); };
  const int count = static_cast<int>(volumes.size());
  bool any_inward = false;
  for (int shell = 0; shell < count; ++shell) any_inward |= closed(shell) && volumes[shell] < 0;
  if (!any_inward) return;
  // The boxes of different parts are in different coordinates, and only happen to meet.
  const BoxTree tree(boxes);
  std::vector<bool> turn(count);
  int cavities = 0;
  for (int shell = 0; shell < count; ++shell) {
    if (!closed(shell)) continue;
    int outer = shell;
    for (const int other : tree.Meeting(Box3(boxes[shell].center()))) {
      Pace(20);
      if (closed(other) && shells.shells[other].part == shells.shells[shell].part &&
          std::abs(volumes[other]) > std::abs(volumes[outer]) &&
          Widened(boxes[other], 0.02 * boxes[other].diagonal().norm()).contains(boxes[shell]))
        outer = other;
    }
    turn[shell] = volumes[outer] < 0;
    if (outer != shell && (volumes[shell] < 0) != turn[shell] && !shells.shells[shell].declared)
      ++cavities;
  }
  for (size_t element = 0; element < shells.sides.size(); ++element) {
    if (shells.shell_of[element] >= 0 && turn[shells.shell_of[element]])
      shells.sides[element] = static_cast<int8_t>(-shells.sides[element]);
  }
  if (const auto turned = std::ranges::count(turn, true); turned > 0)
    shells.assumptions.push_back(
        absl::StrFormat("%d of the closed shells faced inward, and were turned", turned));
  if (cavities > 0)
    shells.assumptions.push_back(
        absl::StrFormat("%d of the closed shells face inward within the box of a larger one, and "
                        "count as its cavities",
                        cavities));
}

}  // namespace batten::query
