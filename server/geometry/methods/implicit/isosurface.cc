#include "server/geometry/methods/implicit/isosurface.h"

#include <algorithm>
#include <utility>

#include <numbers>
#include "server/geometry/core/jacobian.h"
#include "server/geometry/core/numbers.h"
#include "server/geometry/methods/implicit/coarsen.h"
#include "server/geometry/methods/implicit/contour.h"
#include "server/geometry/methods/implicit/refine.h"
#include "server/geometry/methods/implicit/scalar_field.h"

namespace batten::implicit {
namespace {

// What collapses may take of the tolerance. The rest is for the level set between the vertices.
constexpr double kCollapseShare = 0.7;

// Rims that cross are traced again, this much more closely.
constexpr double kCloserShare = 0.3;

Knots SurveyGrid(const Box& domain) {
  constexpr int kSteps = 32;
  Knots grid(3);
  for (int axis = 0; axis < 3; ++axis) {
    for (int i = 0; i <= kSteps; ++i) grid[axis].push_back(domain[axis].At(1.0 * i / kSteps));
  }
  return grid;
}

// Of a field's samples, or else of a grid of the patch's values.
absl::StatusOr<Interval> RangeOfValues(Compute& compute, const Patch& patch) {
  if (const auto* field = dynamic_cast<const ScalarField*>(&patch)) return field->range();
  ASSIGN_OR_RETURN(const Buffer values,
                   EvaluateWhole(compute, patch, SurveyGrid(patch.domain()), 0));
  return RangeOf(values.as<double>());
}

absl::StatusOr<bool> IsBoundaryMostlyBelow(Compute& compute, const Patch& patch, double value) {
  int64_t balance = 0;
  for (int axis = 0; axis < 3; ++axis) {
    Knots walls = SurveyGrid(patch.domain());
    walls[axis] = {walls[axis].front(), walls[axis].back()};
    ASSIGN_OR_RETURN(const Buffer values, EvaluateWhole(compute, patch, walls, 0));
    for (const double own : values.as<double>()) balance += own < value ? 1 : -1;
  }
  return balance > 0;
}

struct Draft {
  Contour contour;
  Refinement refinement;
  std::vector<Vec3> positions;
  mesh::Caps caps;
  double max_error = 0;
};

absl::StatusOr<Draft> MakeDraft(const LevelSet& level_set, const Care& care, bool open, Job& job) {
  Draft draft;
  job.Report("tracing", 0);
  ASSIGN_OR_RETURN(draft.contour, TraceContour(level_set, care));
  Sheet& sheet = draft.contour.sheet;
  if (sheet.triangles.empty()) return draft;

  job.Report("thinning", 0);
  const double collapsed = Coarsen(sheet, kCollapseShare * level_set.tolerance(), care);

  ASSIGN_OR_RETURN(draft.refinement, Refine(level_set, sheet, job));
  draft.positions.resize(sheet.vertices.size());
  std::ranges::transform(sheet.vertices, draft.positions.begin(), &Vertex::position);
  if (!open)
    draft.caps = mesh::CapWalls(draft.positions, draft.refinement.rim, level_set.domain(),
                                &draft.contour.corner_inside);

  draft.max_error = std::max({draft.refinement.max_error, collapsed, draft.contour.doubt});
  return draft;
}

// Refinement can stall where the level set grazes a wall or itself. A finer start there avoids
// that.
absl::StatusOr<Draft> MakeBestDraft(const LevelSet& level_set, bool open, Job& job) {
  const auto fault = [&](const Draft& draft) {
    return std::pair(std::max(draft.max_error, level_set.tolerance()), draft.caps.overlapping);
  };
  ASSIGN_OR_RETURN(Draft best, MakeDraft(level_set, Care(1, 1, {}), open, job));
  std::vector<Box3> troubles = best.refinement.misses;
  double rim_share = best.caps.overlapping ? kCloserShare : 1;
  for (const double share : {0.25, 0.1, 0.05, 0.02}) {
    if (best.refinement.misses.empty() && !best.caps.overlapping) break;
    for (Box3& box : troubles) box = Widened(box, level_set.tolerance());
    absl::StatusOr<Draft> finer = MakeDraft(level_set, Care(rim_share, share, troubles), open, job);
    if (absl::IsResourceExhausted(finer.status())) break;
    RETURN_IF_ERROR(finer.status());
    std::ranges::copy(finer->refinement.misses, std::back_inserter(troubles));
    if (finer->caps.overlapping) rim_share *= kCloserShare;
    if (fault(*finer) < fault(best)) best = *std::move(finer);
  }
  return best;
}

void AppendPoint(const Vec3& point, std::vector<double>& numbers) {
  numbers.insert(numbers.end(), point.begin(), point.end());
}

// Numbers the vertices as the triangles use them, which leaves out those that were collapsed.
void Assemble(const Sheet& sheet, std::span<const Vec3> positions, const mesh::Caps& caps,
              Isosurface& surface) {
  TriangleMesh& out = surface.mesh;
  constexpr uint32_t kUnused = UINT32_MAX;
  std::vector<uint32_t> numbers;
  const auto add = [&](std::span<const Corners> triangles, const Vec3* flat_normal) {
    if (!triangles.empty()) numbers.assign(positions.size(), kUnused);
    for (const Corners& corners : triangles) {
      Pace(50);
      for (const uint32_t vertex : corners) {
        if (numbers[vertex] == kUnused) {
          numbers[vertex] = out.vertex_count();
          AppendPoint(positions[vertex], out.positions);
          AppendPoint(flat_normal != nullptr ? *flat_normal : sheet.vertices[vertex].normal,
                      out.normals);
          if (flat_normal == nullptr) AppendPoint(sheet.vertices[vertex].foot, surface.feet);
        }
        out.triangles.push_back(numbers[vertex]);
      }
    }
  };
  for (std::vector<double>* numbers_of_points : {&out.positions, &out.normals, &surface.feet})
    numbers_of_points->reserve(3 * positions.size());
  out.triangles.reserve(3 * sheet.triangles.size());
  add(sheet.triangles, nullptr);
  for (int wall = 0; wall < 6; ++wall) {
    const Vec3 normal = (wall % 2 == 0 ? -1 : 1) * Vec3::Unit(wall / 2);
    add(caps.triangles[wall], &normal);
  }
  if (std::ranges::any_of(sheet.vertices,
                          [](const Vertex& vertex) { return vertex.normal.isZero(0); }))
    out.normals = UnitNormals(out);
}

}  // namespace

absl::StatusOr<Isosurface> ExtractIsosurface(Compute& compute, const Patch& patch,
                                             const IsosurfaceOptions& options, Job& job) {
  RETURN_IF_ERROR(CheckTolerance(options.tolerance));
  const Box domain = patch.domain();
  const double diagonal = std::hypot(domain[0].length(), domain[1].length(), domain[2].length());
  Isosurface surface;
  TessellationSummary& summary = surface.summary;
  summary.tolerance = options.tolerance.value_or(std::max(1e-3 * diagonal, 4 * options.rounding));
  RETURN_IF_ERROR(CheckRounding(summary.tolerance, options.rounding));
  double least = 1e-9 * diagonal;
  for (const Interval& range : domain) least = std::max(least, 1e-13 * std::abs(range.min));
  if (summary.tolerance < least)
    return InvalidArgument("tolerance is %g; on this domain it must be at least %g",
                           summary.tolerance, least);

  ASSIGN_OR_RETURN(const Interval range, RangeOfValues(compute, patch));
  // A density's empty parts may dip a little below 0, and do not make it a signed distance.
  const double dip = options.noise + 1e-3 * range.length();
  surface.value = options.value.value_or(range.min < -dip && range.max > dip ? 0 : range.At(0.5));
  if (!std::isfinite(surface.value))
    return InvalidArgument("value is %g; it must be finite", surface.value);
  if (!options.value)
    surface.assumptions.push_back(absl::StrFormat(
        "the level set at %.9g, of values from %.9g to %.9g", surface.value, range.min, range.max));
  surface.inside_above = options.inside_above.value_or(false);
  if (!options.inside_above) {
    ASSIGN_OR_RETURN(surface.inside_above, IsBoundaryMostlyBelow(compute, patch, surface.value));
    surface.assumptions.push_back(
        absl::StrFormat("the inside is %s the value", surface.inside_above ? "above" : "below"));
  }

  const LevelSet level_set(compute, patch, surface.value, surface.inside_above,
                           summary.tolerance - options.rounding, !options.on_surface);
  ASSIGN_OR_RETURN(const Draft draft, MakeBestDraft(level_set, options.open, job));
  const Sheet& sheet = draft.contour.sheet;
  if (sheet.triangles.empty())
    return InvalidArgument(
        "the level set at %g is empty, or far smaller than the tolerance; the values run from %g "
        "to %g",
        surface.value, range.min, range.max);
  Assemble(sheet, draft.positions, draft.caps, surface);

  summary.triangles = static_cast<int64_t>(surface.mesh.triangle_count());
  summary.open_edges = options.open ? std::ssize(draft.refinement.rim) : 0;
  summary.max_error = draft.max_error + options.rounding;
  summary.tolerance_met = summary.max_error <= summary.tolerance;
  for (const auto& [a, b, c] : sheet.triangles) {
    Pace(10);
    const auto agreement = [&](uint32_t one, uint32_t other) {
      return sheet.vertices[one].normal.dot(sheet.vertices[other].normal);
    };
    summary.max_angle = std::max(
        {summary.max_angle, 1 - agreement(a, b), 1 - agreement(b, c), 1 - agreement(c, a)});
  }
  summary.max_angle = std::acos(std::max(1 - summary.max_angle, -1.0)) * 180 / std::numbers::pi;
  if (const std::optional<Vec3>& at = draft.contour.singular_place) {
    summary.warnings.push_back(
        absl::StrFormat("the gradient nearly vanishes on the level set, as at (%g, %g, %g); at "
                        "such places parts that are closer or "
                        "smaller than the tolerance may be joined, parted or left out",
                        at->x(), at->y(), at->z()));
  }
  if (!summary.tolerance_met)
    summary.warnings.emplace_back("the tolerance was missed where the level set is singular");
  if (draft.caps.overlapping)
    summary.warnings.emplace_back(
        "rims in a wall of the domain come so close that their caps overlap; tighten the "
        "tolerance");
  return surface;
}

}  // namespace batten::implicit
