#include "server/geometry/query/searcher.h"

#include <chrono>
#include <map>
#include <numeric>

#include <bit>
#include "server/base/parallel.h"

namespace batten::query {
namespace {

// A launch cannot be stopped, and queries differ a thousandfold in cost.
constexpr std::chrono::milliseconds kRunTime{15};
constexpr size_t kLeastRun = 64;
// Cheap queries may be followed by dear ones. Only a GPU needs long runs to be kept busy.
constexpr size_t kLongestRun = 1 << 13;
constexpr size_t kLongestGpuRun = 1 << 20;
// Hits for each ray at first. Those with more are cast again.
constexpr int kUsualHits = 8;
constexpr int kMostHits = 100'000;

// The indices of points, in the order of a Z curve through a grid over their box. Neighbours take
// the same branches and read the same memory, which nearly halves the time on a CPU.
template <typename Place>
std::vector<size_t> InCoherentOrder(size_t count, const Box3& box, const Place& place) {
  const int bits = std::min(static_cast<int>(std::bit_width(count)), 17);
  // Each bit halves the axis that is then the longest.
  std::array<std::vector<uint32_t>, 3> codes = {{{0}, {0}, {0}}};
  Vec3 sizes = box.sizes().cwiseMax(kSmallest);
  for (int bit = bits - 1; bit >= 0; --bit) {
    Eigen::Index axis = 0;
    sizes.maxCoeff(&axis);
    sizes[axis] /= 2;
    for (const uint32_t code : std::exchange(codes[axis], {}))
      codes[axis].insert(codes[axis].end(), {code, code | 1U << bit});
  }
  const Vec3 rates = sizes.cwiseInverse();
  std::vector<uint32_t> keys(count);
  std::vector<uint32_t> starts((1 << bits) + 1);
  for (size_t i = 0; i < count; ++i) {
    const Vec3 cell = (place(i) - box.min()).cwiseProduct(rates);
    for (int k = 0; k < 3; ++k)
      keys[i] |= codes[k][static_cast<size_t>(
          std::clamp(cell[k], 0.0, static_cast<double>(codes[k].size() - 1)))];
    ++starts[keys[i] + 1];
  }
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<size_t> order(count);
  for (size_t i = 0; i < count; ++i) order[starts[keys[i]]++] = i;
  return order;
}

struct Hit {
  Answer answer;
  // Between the ray and the normal.
  double cosine = 0;
  // As kDoubt.
  double doubt = 0;
};

// Whether two hits are one crossing, found on both sides of an edge or in its tube. `apart` along
// the ray is that times the cosine from the surface.
bool IsSameCrossing(const Hit& a, const Hit& b, double error) {
  const double apart = std::abs(a.answer.distance - b.answer.distance);
  const double doubt = std::max(a.doubt, b.doubt);
  const double shallow = std::min(std::abs(a.cosine), std::abs(b.cosine));
  if (a.answer.node != b.answer.node) return false;
  // Along a ray that lies in a face, everything is near that face.
  constexpr double kLeastCosine = 1e-3;
  // A tube has the normal of only one of its faces.
  if (doubt > 0 && (a.doubt == 0 || b.doubt == 0))
    return apart * std::max(std::abs(a.doubt == 0 ? a.cosine : b.cosine), kLeastCosine) <=
           2 * (doubt + error);
  if (doubt > 0) return apart * std::max(shallow, 20 * kLeastCosine) <= 2 * (doubt + error);
  const double steep = std::max(std::abs(a.cosine), std::abs(b.cosine));
  if (steep < kLeastCosine / 10) return apart * steep <= error;
  // At the tip of a cone, one face has normals that point all ways.
  if (a.cosine * b.cosine <= 0) return a.answer.patch == b.answer.patch && apart <= error;
  return apart * std::clamp(kLeastCosine, shallow, steep) <= error;
}

}  // namespace

absl::Status Searcher::InRuns(size_t count,
                              const std::function<absl::Status(size_t, size_t)>& work) {
  using Clock = std::chrono::steady_clock;
  // A CPU's cores take a run each, which also spreads the host's share of the work.
  const Compute& compute = index_.compute();
  const bool on_cpu = compute.shares_memory() || compute.device_name().empty();
  const size_t side_by_side = on_cpu ? ProcessorCount() : 1;
  for (size_t done = 0; done < count;) {
    const size_t now = std::min(count - done, run_ * side_by_side);
    const Clock::time_point start = Clock::now();
    RETURN_IF_ERROR(
        ParallelBatches(now, std::max((now + side_by_side - 1) / side_by_side, kLeastRun),
                        [&](size_t first, size_t end) { return work(done + first, done + end); }));
    const Clock::duration taken = Clock::now() - start;
    if (taken < kRunTime / 2 && now == run_ * side_by_side)
      run_ = std::min(4 * run_, on_cpu ? kLongestRun : kLongestGpuRun);
    if (taken > 4 * kRunTime) run_ = std::max(run_ / 2, kLeastRun);
    done += now;
  }
  return absl::OkStatus();
}

absl::Status Searcher::ByTile(
    std::span<const size_t> order, const std::function<std::vector<int>(size_t)>& tiles_of,
    const std::function<absl::Status(const Scene&, std::span<const size_t>)>& work) {
  std::map<int, std::vector<size_t>> tiles;
  if (index_.boxes().size() == 1) tiles[0].assign(order.begin(), order.end());
  for (size_t k = 0; k < order.size() && index_.boxes().size() > 1; ++k) {
    Pace(300);
    for (const int tile : tiles_of(order[k])) tiles[tile].push_back(order[k]);
  }
  for (const auto& [tile, members] : tiles) {
    ASSIGN_OR_RETURN(const auto scene, index_.Open(tile));
    const std::span<const size_t> all = members;
    RETURN_IF_ERROR(InRuns(all.size(), [&](size_t first, size_t end) {
      return work(*scene, all.subspan(first, end - first));
    }));
  }
  return absl::OkStatus();
}

void Searcher::NoteDoubt(double doubt) {
  for (double known = doubt_; doubt > known && !doubt_.compare_exchange_weak(known, doubt);) {
  }
}

Answer Searcher::ToAnswer(const Scene& scene, const Transform& inverse, const double* row) const {
  Answer answer{.distance = row[layout::kDistance],
                .patch = row[layout::kRowFace],
                .node = row[layout::kRowPlacement],
                .parameters = {row[layout::kRowAt], row[layout::kRowAt + 1], 0}};
  Put(inverse * Vec3(row + layout::kRowPoint), answer.point.data());
  std::copy_n(row + layout::kRowNormal, 3, answer.normal.begin());
  if (index_.figure().cells || index_.figure().meshed_graph) {
    answer.patch = 0;
    answer.parameters = {answer.point[0], answer.point[1], 0};
  } else if (!scene.labels.empty()) {
    const Scene::Label& label = scene.labels[static_cast<size_t>(answer.patch)];
    const double u = row[layout::kRowAt];
    answer.patch = label.patch;
    answer.parameters.fill(label.fixed);
    answer.parameters[label.axes[0]] = u;
    answer.parameters[label.axes[1]] = row[layout::kRowAt + 1] * (label.triangular ? 1 - u : 1);
  }
  return answer;
}

absl::Status Searcher::ClosestIn(const Scene& scene, std::span<const size_t> chosen,
                                 std::span<const Vec3> points, bool signs, double limit,
                                 std::span<Answer> answers) {
  Buffer queries = index_.compute().Acquire<double>(chosen.size() * layout::kPointSize);
  for (double* query = queries.as<double>().data(); const size_t i : chosen) {
    Put(scene.frame * points[i], query);
    query[3] = std::fmin(limit, answers[i].distance);
    query += layout::kPointSize;
  }
  ASSIGN_OR_RETURN(const Buffer rows,
                   scene.table.Nearest(index_.compute(), queries, signs && scene.has_solids));
  const Transform inverse = scene.frame.inverse();
  const GridInfo* ground = index_.figure().ground();
  const bool stretched = ground != nullptr && (ground->geographic || ground->distortion);
  for (const double* row = rows.as<double>().data(); const size_t i : chosen) {
    if (std::isfinite(row[layout::kDistance])) {
      Answer found = ToAnswer(scene, inverse, row);
      if (stretched) {
        // The scene's own scale holds at its middle. If the true one differs by a share s, the
        // point is off the true nearest by about s of the distance, which lengthens that by s^2.
        const Vec3 step = points[i] - Vec3(found.point.data());
        const Eigen::Matrix3d local = index_.figure().FrameAt(points[i] - step / 2).linear();
        found.distance = (local * step).norm();
        NoteDoubt(found.distance *
                  (local * inverse.linear() - Eigen::Matrix3d::Identity()).squaredNorm());
      }
      if (!(found.distance >= answers[i].distance)) answers[i] = found;
    }
    row += layout::kRowSize;
  }
  return absl::OkStatus();
}

absl::Status Searcher::Closest(std::span<const Vec3> points, bool signs, double limit,
                               std::span<Answer> answers) {
  std::ranges::fill(answers, Answer());
  const auto search = [&](const Scene& scene, std::span<const size_t> chosen) {
    return ClosestIn(scene, chosen, points, signs, limit, answers);
  };
  const auto home = [&](size_t i) {
    // By x and y, whose units may not be z's.
    const Box3& bounds = index_.figure().bounds;
    return index_.tree().Nearest({points[i].x(), points[i].y(), bounds.center().z()}, 1);
  };
  Box3 box;
  for (const Vec3& point : points) box.extend(point);
  const std::vector<size_t> order =
      InCoherentOrder(points.size(), box, [&](size_t i) { return points[i]; });
  RETURN_IF_ERROR(ByTile(order, home, search));
  if (index_.boxes().size() <= 1) return absl::OkStatus();
  return ByTile(
      order,
      [&](size_t i) {
        const double distance = std::fmin(std::fmin(limit, answers[i].distance), kLargest);
        const Vec3 reach =
            1.1 * distance * index_.figure().FrameAt(points[i]).linear().inverse().rowwise().norm();
        std::vector<int> tiles = index_.tree().Meeting({points[i] - reach, points[i] + reach});
        if (tiles.size() == 1 && std::isfinite(answers[i].distance)) return std::vector<int>();
        std::erase(tiles, home(i)[0]);
        return tiles;
      },
      search);
}

absl::Status Searcher::ForRays(
    std::span<const Ray> rays,
    const std::function<absl::Status(const Scene&, std::span<const size_t>)>& work) {
  Box3 all;
  for (const Box3& box : index_.boxes()) all.extend(box);
  // Rays gain nothing from being sorted.
  std::vector<size_t> order(rays.size());
  std::iota(order.begin(), order.end(), 0);
  return ByTile(
      order,
      [&](size_t i) {
        const Ray& ray = rays[i];
        const Vec3 way =
            ray.direction / (index_.figure().FrameAt(ray.origin).linear() * ray.direction).norm();
        // Where it leaves the box along the axis that it leaves first.
        double end = ray.range.max;
        for (int k = 0; k < 3; ++k) {
          if (way[k] != 0)
            end = std::min(end, ((way[k] > 0 ? all.max() : all.min())[k] - ray.origin[k]) / way[k]);
        }
        return index_.tree().NearSegment(ray.origin, ray.origin + 1.001 * std::max(end, 0.0) * way,
                                         0);
      },
      work);
}

absl::StatusOr<Buffer> Searcher::Cast(const Scene& scene, std::span<const size_t> chosen,
                                      std::span<const Ray> rays, std::span<const Answer> so_far,
                                      int room) const {
  const bool is_ground = index_.figure().ground() != nullptr;
  Buffer queries = index_.compute().Acquire<double>(chosen.size() * layout::kRaySize);
  // From the figure's lengths, which are those at the ray's origin, to the scene's.
  std::vector<double> scales(chosen.size(), 1);
  for (size_t k = 0; k < chosen.size(); ++k) {
    const Ray& ray = rays[chosen[k]];
    double* query = &queries.as<double>()[k * layout::kRaySize];
    const Vec3 way = scene.frame.linear() * ray.direction;
    if (is_ground)
      scales[k] =
          way.norm() / (index_.figure().FrameAt(ray.origin).linear() * ray.direction).norm();
    Put(scene.frame * ray.origin, query);
    Put(way.normalized(), query + 4);
    query[3] = scales[k] * ray.range.min;
    query[7] = scales[k] * (so_far.empty() ? ray.range.max
                                           : std::fmin(ray.range.max, so_far[chosen[k]].distance));
  }
  ASSIGN_OR_RETURN(Buffer rows, scene.table.Cast(index_.compute(), queries, room));
  const size_t per_ray = kernels::SceneTable::RowsPerRay(room);
  for (size_t row = 0; is_ground && row < chosen.size() * per_ray; ++row) {
    if (room == 0 || row % per_ray != 0)
      rows.as<double>()[row * layout::kRowSize] /= scales[row / per_ray];
  }
  return rows;
}

absl::Status Searcher::FirstHits(std::span<const Ray> rays, std::span<Answer> answers) {
  std::ranges::fill(answers, Answer());
  const double error = index_.error() - index_.figure().error;
  return ForRays(rays, [&](const Scene& scene, std::span<const size_t> chosen) -> absl::Status {
    ASSIGN_OR_RETURN(const Buffer rows, Cast(scene, chosen, rays, answers, 0));
    const Transform inverse = scene.frame.inverse();
    for (const double* on_face = rows.as<double>().data(); const size_t i : chosen) {
      const double* in_tube = on_face + layout::kRowSize;
      const auto hit_of = [&](const double* row) {
        return Hit{ToAnswer(scene, inverse, row),
                   Vec3(row + layout::kRowNormal)
                       .dot((scene.frame.linear() * rays[i].direction).normalized()),
                   row[layout::kDoubt]};
      };
      const bool has_face = std::isfinite(on_face[layout::kDistance]);
      if (in_tube[layout::kDistance] < on_face[layout::kDistance] &&
          !(has_face && IsSameCrossing(hit_of(in_tube), hit_of(on_face), error))) {
        answers[i] = ToAnswer(scene, inverse, in_tube);
        NoteDoubt(in_tube[layout::kDoubt]);
        if (in_tube[layout::kDoubt] > error) ++gap_hits_;
      } else if (has_face) {
        answers[i] = ToAnswer(scene, inverse, on_face);
      }
      on_face += 2 * layout::kRowSize;
    }
    return absl::OkStatus();
  });
}

absl::StatusOr<std::vector<std::vector<Answer>>> Searcher::AllHits(std::span<const Ray> rays) {
  std::vector<std::vector<Hit>> hits(rays.size());
  const std::function<absl::Status(const Scene&, std::span<const size_t>, int)> cast =
      [&](const Scene& scene, std::span<const size_t> chosen, int room) -> absl::Status {
    ASSIGN_OR_RETURN(const Buffer rows, Cast(scene, chosen, rays, {}, room));
    const Transform inverse = scene.frame.inverse();
    for (size_t k = 0; k < chosen.size(); ++k) {
      const double* row = &rows.as<double>()[k * (room + 1) * layout::kRowSize];
      const int count = static_cast<int>(row[0]);
      if (count > kMostHits)
        return TooLarge("a ray has %d hits; the limit is %d", count, kMostHits);
      // Another device may round differently, and find a few more.
      if (count > room) RETURN_IF_ERROR(cast(scene, chosen.subspan(k, 1), 2 * count));
      const Vec3 way = (scene.frame.linear() * rays[chosen[k]].direction).normalized();
      for (int i = 0; i < count && count <= room; ++i) {
        row += layout::kRowSize;
        hits[chosen[k]].push_back({ToAnswer(scene, inverse, row),
                                   Vec3(row + layout::kRowNormal).dot(way), row[layout::kDoubt]});
      }
    }
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(ForRays(rays, [&](const Scene& scene, std::span<const size_t> chosen) {
    return cast(scene, chosen, kUsualHits);
  }));
  const double error = index_.error() - index_.figure().error;
  std::vector<std::vector<Answer>> answers(rays.size());
  for (size_t i = 0; i < rays.size(); ++i) {
    // Hits on faces are kept first, and those in tubes only if they are news.
    std::ranges::sort(hits[i], {},
                      [](const Hit& hit) { return std::pair(hit.doubt > 0, hit.answer.distance); });
    std::vector<Hit> kept;
    for (const Hit& hit : hits[i]) {
      Pace(20 * std::ssize(kept) + 20);
      if (std::ranges::any_of(kept,
                              [&](const Hit& other) { return IsSameCrossing(hit, other, error); }))
        continue;
      kept.push_back(hit);
      answers[i].push_back(hit.answer);
      NoteDoubt(hit.doubt);
      if (hit.doubt > error) ++gap_hits_;
    }
    std::ranges::stable_sort(answers[i], {}, &Answer::distance);
  }
  return answers;
}

}  // namespace batten::query
