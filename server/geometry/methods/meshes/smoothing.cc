#include "server/geometry/methods/meshes/smoothing.h"

#include <numeric>
#include <random>
#include <utility>

#include "kernels/base/status.h"
#include "kernels/mesh/averages.h"
#include "server/base/parallel.h"

namespace batten::meshes {
namespace {

constexpr int kMostSweeps = 100'000;

absl::Status Validate(const SmoothingOptions& options, size_t vertices) {
  if (options.sweeps < 0 || options.sweeps > kMostSweeps)
    return InvalidArgument("sweeps is %d; it must be from 0 to %d", options.sweeps, kMostSweeps);
  if (!(options.weights[0] > 0 && options.weights[0] <= 1))
    return InvalidArgument("weights[0] is %g; it must be above 0 and up to 1", options.weights[0]);
  if (options.weights.size() > 1 && !(options.weights[1] >= -1 && options.weights[1] < 0))
    return InvalidArgument("weights[1] is %g; it must be from -1 to below 0", options.weights[1]);
  if (options.max_move && !(*options.max_move > 2 * options.rounding))
    return InvalidArgument("max_move is %g; it must be above %g", *options.max_move,
                           2 * options.rounding);
  for (const uint32_t vertex : options.fixed) {
    if (vertex >= vertices)
      return Error(absl::StatusCode::kOutOfRange,
                   "fixed has the index %d, but there are only %d vertices or cells", vertex,
                   vertices);
  }
  return absl::OkStatus();
}

// A step multiplies a wave by 1 - weight * k, where k is from 0 for the smoothest to 2 for a
// checkerboard.
absl::Status CheckGrowth(const SmoothingOptions& options, std::vector<std::string>& warnings) {
  double largest = 0;
  for (int i = 0; i <= 2000; ++i) {
    double factor = 1;
    for (const double weight : options.weights) factor *= 1 - weight * i / 1000;
    largest = std::max(largest, std::abs(factor));
  }
  const double growth = std::pow(largest, options.sweeps);
  if (growth > 1e6)
    return InvalidArgument(
        "these weights and sweeps would make some waves over a million times as high");
  if (growth > 1.25)
    warnings.push_back(
        absl::StrFormat("these weights and sweeps can make some waves %.3g times as high", growth));
  if (options.weights == std::vector{1.0} && options.order == Order::kSimultaneous)
    warnings.emplace_back(
        "with the weight 1, noise that alternates from one vertex to the next never fades; use "
        "0.5, or another order");
  return absl::OkStatus();
}

// for_each_link(add) calls add(vertex, neighbour) for each, and does so alike each time.
template <typename ForEachLink>
kernels::Smoother SmootherOf(Compute& compute, size_t vertices, ForEachLink for_each_link) {
  kernels::Smoother smoother{compute.Acquire<int>(vertices + 1)};
  const std::span<int> starts = smoother.starts.as<int>();
  std::ranges::fill(starts, 0);
  for_each_link([&](int vertex, int /*neighbour*/) { ++starts[vertex]; });
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  smoother.neighbours = compute.Acquire<int>(starts.back() + 1);
  const std::span<int> neighbours = smoother.neighbours.as<int>();
  for_each_link([&](int vertex, int neighbour) { neighbours[--starts[vertex]] = neighbour; });
  return smoother;
}

// The standard's distributions differ from library to library, and a seed must give one result.
void DrawOrder(Order order, std::span<const int> free, std::mt19937_64& random,
               std::vector<int>& drawn) {
  drawn.resize(free.size());
  for (size_t i = 0; i < free.size(); ++i) {
    Pace(30);
    if (order == Order::kRandom) {
      drawn[i] = free[random() % free.size()];
    } else {
      drawn[i] = free[i];
      std::swap(drawn[i], drawn[random() % (i + 1)]);
    }
  }
}

absl::Status Sweep(Compute& compute, kernels::Smoother smoother, const SmoothingOptions& options,
                   std::vector<double>& numbers, SmoothingReport& report, Job& job) {
  RETURN_IF_ERROR(CheckGrowth(options, report.warnings));
  smoother.home = compute.Copy<double>(numbers);
  // A move to the very limit may round to just past it.
  const double slack =
      options.max_move ? 1e-15 * std::max(-RangeOf(numbers).min, RangeOf(numbers).max) : 0;
  smoother.reach =
      std::max(options.max_move.value_or(INFINITY) * (1 - 1e-14) - options.rounding - slack, 0.0);
  const std::span<const int> starts = smoother.starts.as<int>();
  std::vector<int> free;
  for (int vertex = 0; vertex + 1 < std::ssize(starts); ++vertex) {
    if (starts[vertex + 1] > starts[vertex]) free.push_back(vertex);
  }
  if (free.empty())
    report.warnings.emplace_back("nothing moved, since every vertex is fixed or on the border");
  // Without a device, or room on it, the reference does the work.
  for (const Buffer* buffer : {&smoother.starts, &smoother.neighbours, &smoother.home})
    compute.Upload(*buffer).IgnoreError();
  Buffer points = compute.Copy<double>(numbers);
  Buffer next = compute.Acquire<double>(options.order == Order::kSimultaneous ? numbers.size() : 1);
  std::mt19937_64 random(options.seed);
  std::vector<int> drawn;
  for (int sweep = 0; sweep < options.sweeps; ++sweep) {
    job.Report("smoothing", 1.0 * sweep / options.sweeps);
    for (const double weight : options.weights) {
      if (options.order == Order::kSimultaneous) {
        RETURN_IF_ERROR(smoother.Step(compute, points, weight, next));
        std::swap(points, next);
      } else {
        DrawOrder(options.order, free, random, drawn);
        smoother.StepInOrder(drawn, weight, points);
      }
    }
  }
  for (const size_t vertex : free) {
    Pace(10);
    double squared = 0;
    for (size_t at = smoother.width * vertex; at < smoother.width * (vertex + 1); ++at)
      squared += std::pow(
          points.as<double>()[at] - std::exchange(numbers[at], points.as<double>()[at]), 2);
    const double move = std::sqrt(squared);
    report.max_move = std::max(report.max_move, move);
    report.mean_move += move;
    report.held += move >= smoother.reach * (1 - 1e-6) ? 1 : 0;
  }
  return absl::OkStatus();
}

// Whether a vertex heeds a neighbour.
bool Heeds(BorderRule rule, bool on_border, bool along_border) {
  return !on_border || rule == BorderRule::kFree || (rule == BorderRule::kCurve && along_border);
}

kernels::Smoother MeshSmoother(Compute& compute, const JoinedMesh& joined,
                               const SmoothingOptions& options) {
  enum State : uint8_t { kInner, kOnBorder, kStays };
  std::vector<State> states(joined.firsts.size());
  std::ranges::transform(joined.on_border, states.begin(),
                         [](bool on_border) { return on_border ? kOnBorder : kInner; });
  const auto for_each_edge = [&](auto visit) {
    for (size_t first = 0; first < joined.triangles.size(); first += 3) {
      Pace(10);
      const uint32_t* corners = &joined.triangles[first];
      for (int k = 0; k < 3; ++k)
        visit(static_cast<int>(corners[k]), static_cast<int>(corners[(k + 1) % 3]));
    }
  };
  HashSet<std::pair<int, int>> between_borders;
  for_each_edge([&](int from, int to) {
    if (states[from] == kOnBorder && states[to] == kOnBorder) between_borders.emplace(from, to);
  });
  for (const uint32_t vertex : options.fixed) states[joined.firsts[vertex]] = kStays;
  return SmootherOf(compute, states.size(), [&](auto add) {
    const auto link = [&](int from, int to, bool along_border) {
      if (states[from] != kStays && Heeds(options.border, states[from] == kOnBorder, along_border))
        add(from, to);
    };
    for_each_edge([&](int from, int to) {
      if (states[from] == kInner) return add(from, to);
      const bool along_border =
          joined.on_border[from] && joined.on_border[to] && !between_borders.contains({to, from});
      link(from, to, along_border);
      if (along_border) link(to, from, true);
    });
  });
}

}  // namespace

absl::StatusOr<SmoothingReport> SmoothMesh(Compute& compute, TriangleMesh& mesh,
                                           const JoinedMesh& joined,
                                           const SmoothingOptions& options, Job& job) {
  RETURN_IF_ERROR(Validate(options, mesh.vertex_count()));
  kernels::Smoother smoother;
  double before = 0;
  const bool closed = std::ranges::count(joined.on_border, true) == 0;
  const Vec3 apex = mesh.position(joined.triangles[0]);
  RETURN_IF_ERROR(ParallelFor(2, [&](size_t task) {
    if (task == 0) smoother = MeshSmoother(compute, joined, options);
    if (task == 1) before = VolumeOf(mesh.positions, joined.triangles, apex);
    return absl::OkStatus();
  }));
  SmoothingReport report;
  RETURN_IF_ERROR(Sweep(compute, std::move(smoother), options, mesh.positions, report, job));
  size_t distinct = mesh.vertex_count();
  for (size_t vertex = 0; vertex < mesh.vertex_count(); ++vertex) {
    if (joined.firsts[vertex] == vertex) continue;
    Vec3::Map(&mesh.positions[3 * vertex]) = mesh.position(joined.firsts[vertex]);
    --distinct;
  }
  report.mean_move /= static_cast<double>(distinct);
  std::ranges::fill(mesh.normals, 0);
  mesh.normals = UnitNormals(mesh);
  if (closed || options.border == BorderRule::kFixed)
    report.volume_change = VolumeOf(mesh.positions, joined.triangles, apex) - before;
  if (closed) report.volume = before;
  if (closed && std::abs(*report.volume_change) > 0.05 * std::abs(before))
    report.warnings.push_back(
        absl::StrFormat("the volume changed by %.1f%%; %s would keep it better",
                        100 * *report.volume_change / before,
                        options.weights.size() == 1 ? "Taubin's method or max_move" : "max_move"));
  return report;
}

absl::StatusOr<SmoothingReport> SmoothHeights(Compute& compute, HeightGrid& grid,
                                              const SmoothingOptions& options, Job& job) {
  std::vector<double>& heights = grid.heights;
  RETURN_IF_ERROR(Validate(options, heights.size()));
  if (std::ranges::any_of(heights, [](double height) { return std::isinf(height); }))
    return InvalidArgument("heights has an infinite value");
  const std::array counts = {grid.columns, static_cast<int>(heights.size() / grid.columns)};
  // -1 if it has no data.
  const auto cell_at = [&](std::array<int, 2> at) {
    for (int axis = 0; axis < 2; ++axis) {
      if (at[axis] >= 0 && at[axis] < counts[axis]) continue;
      if (axis == 1 || !grid.goes_round) return -1;
      at[axis] = (at[axis] + counts[axis]) % counts[axis];
    }
    return std::isnan(heights[at[1] * counts[0] + at[0]]) ? -1 : at[1] * counts[0] + at[0];
  };
  std::vector<bool> stays(heights.size());
  for (const uint32_t cell : options.fixed) stays[cell] = true;
  kernels::Smoother smoother = SmootherOf(compute, heights.size(), [&](auto add) {
    for (int cell = 0; cell < std::ssize(heights); ++cell) {
      Pace(30);
      if (stays[cell] || std::isnan(heights[cell])) continue;
      const int x = cell % counts[0];
      const int y = cell / counts[0];
      const std::array beside = {cell_at({x - 1, y}), cell_at({x + 1, y}), cell_at({x, y - 1}),
                                 cell_at({x, y + 1})};
      const bool on_border = std::ranges::min(beside) < 0;
      // Along a border are the neighbours that have one opposite, so a plane stays as it is.
      for (int k = 0; k < 4; ++k) {
        if (beside[k] >= 0 && Heeds(options.border, on_border, beside[k ^ 1] >= 0))
          add(cell, beside[k]);
      }
    }
  });
  smoother.width = 1;
  const std::vector<double> before = heights;
  SmoothingReport report;
  RETURN_IF_ERROR(Sweep(compute, std::move(smoother), options, heights, report, job));
  double change = 0;
  double valid = 0;
  for (size_t cell = 0; cell < heights.size(); ++cell) {
    if (std::isnan(heights[cell])) continue;
    change += heights[cell] - before[cell];
    ++valid;
  }
  report.volume_change = change;
  report.mean_move /= std::max(valid, 1.0);
  return report;
}

}  // namespace batten::meshes
