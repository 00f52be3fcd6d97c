#ifndef SERVER_GEOMETRY_QUERY_SCENE_PIECES_H_
#define SERVER_GEOMETRY_QUERY_SCENE_PIECES_H_

#include <atomic>
#include <vector>

#include "server/geometry/query/scene/draft.h"

namespace batten::query {

// A rectangle of a sheet, and the kShape that stands for it there.
struct Piece {
  Rectangle ranges;
  double shape = 0;
};

// Writes sheets of any family as polynomials: exactly if they are those already, and otherwise to a
// tolerance. Thread-safe.
class PieceWriter {
 public:
  // The pieces are in the coordinates that `frame` leads to.
  PieceWriter(Transform frame, double tolerance)
      : frame_(std::move(frame)), tolerance_(tolerance) {}

  // Adds pieces that cover one span to the draft and the list, and returns their error.
  absl::StatusOr<double> Write(const Sheet& sheet, const Rectangle& span, Draft& draft,
                               std::vector<Piece>& pieces);

 private:
  absl::StatusOr<double> Follow(const Sheet& sheet, const Rectangle& ranges,
                                const std::array<int, 2>& degrees, bool exact, int depth,
                                Draft& draft, std::vector<Piece>& pieces);

  Transform frame_;
  double tolerance_;
  std::atomic<int64_t> halvings_ = 0;
};

}  // namespace batten::query

#endif  // SERVER_GEOMETRY_QUERY_SCENE_PIECES_H_
