#ifndef SERVER_GEOMETRY_QUERY_SEARCHER_H_
#define SERVER_GEOMETRY_QUERY_SEARCHER_H_

#include <atomic>
#include <span>
#include <vector>

#include <functional>
#include "server/geometry/query/index.h"

namespace batten::query {

// A point that a query found, in the figure's coordinates.
struct Answer {
  // NaN if there is none.
  double distance = NAN;
  std::array<double, 3> point = {NAN, NAN, NAN};
  // Outward from a solid, and along Su x Sv elsewhere. On a curve it is zero.
  std::array<double, 3> normal = {NAN, NAN, NAN};
  // Or the face, or the triangle.
  double patch = -1;
  // The node of an assembly that placed it, or -1.
  double node = -1;
  std::array<double, 3> parameters = {NAN, NAN, NAN};
};

struct Ray {
  Vec3 origin;
  // Not zero.
  Vec3 direction;
  // Of the distance.
  Interval range;
};

// Answers batches of queries, for one thread at a time. Points must be finite.
class Searcher {
 public:
  // The index must outlive it.
  explicit Searcher(const Index& index) : index_(index) {}

  // With `signs`, a distance is negative within a solid. Nothing past `limit` is found.
  absl::Status Closest(std::span<const Vec3> points, bool signs, double limit,
                       std::span<Answer> answers);
  absl::Status FirstHits(std::span<const Ray> rays, std::span<Answer> answers);
  // For each ray, by rising distance. One that only touches may give one hit or two.
  absl::StatusOr<std::vector<std::vector<Answer>>> AllHits(std::span<const Ray> rays);

  // The most that any answer so far may be off.
  double error() const { return index_.error() + doubt_; }
  // How many of them were hits in the gap between two faces.
  int64_t gap_hits() const { return gap_hits_; }

 private:
  // Calls work(first, end) for runs of the queries that take little enough time to be stopped
  // between.
  absl::Status InRuns(size_t count, const std::function<absl::Status(size_t, size_t)>& work);
  // Calls work(scene, queries) for each tile that tiles_of(query) lists.
  absl::Status ByTile(
      std::span<const size_t> order, const std::function<std::vector<int>(size_t)>& tiles_of,
      const std::function<absl::Status(const Scene&, std::span<const size_t>)>& work);
  absl::Status ForRays(
      std::span<const Ray> rays,
      const std::function<absl::Status(const Scene&, std::span<const size_t>)>& work);

  absl::Status ClosestIn(const Scene& scene, std::span<const size_t> chosen,
                         std::span<const Vec3> points, bool signs, double limit,
                         std::span<Answer> answers);
  // Each ray's part of the rows is as SceneTable::Cast gives it, with distances in the figure.
  absl::StatusOr<Buffer> Cast(const Scene& scene, std::span<const size_t> chosen,
                              std::span<const Ray> rays, std::span<const Answer> so_far,
                              int room) const;
  Answer ToAnswer(const Scene& scene, const Transform& inverse, const double* row) const;
  void NoteDoubt(double doubt);

  const Index& index_;
  size_t run_ = 256;
  std::atomic<double> doubt_ = 0;
  std::atomic<int64_t> gap_hits_ = 0;
};

}  // namespace batten::query

#endif  // SERVER_GEOMETRY_QUERY_SEARCHER_H_
