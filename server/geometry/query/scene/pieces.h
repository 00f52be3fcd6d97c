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

// Whether pieces hold a patch of this form to rounding. Powers lose digits with a high degree, and
// a ratio with weights that differ much.
bool FitsPieces(const Patch& patch, const std::optional<PolynomialForm>& form);

// Writes sheets of any family as polynomials: exactly if they are those already, and otherwise to a
// tolerance. Thread-safe.
class PieceWriter {
 public:
  // The pieces are in the coordinates that `frame` leads to.
  PieceWriter(Transform frame, double tolerance)
      : frame_(std::move(frame)), tolerance_(tolerance) {}

  // Adds pieces that cover some spans to the draft and the list, and returns their error. `form`
  // must be set only if it FitsPieces.
  absl::StatusOr<double> Write(const Sheet& sheet, const std::optional<PolynomialForm>& form,
                               std::span<const Rectangle> spans, Draft& draft,
                               std::vector<Piece>& pieces);

 private:
  // What the pieces of one sheet share.
  struct Recipe {
    const Sheet& sheet;
    std::array<int, 2> degrees{};
    bool exact = false;
    // For an exact ratio.
    const Patch* weights = nullptr;
  };

  absl::StatusOr<double> Follow(const Recipe& recipe, const Rectangle& ranges, int depth,
                                Draft& draft, std::vector<Piece>& pieces);

  Transform frame_;
  double tolerance_;
  std::atomic<int64_t> halvings_ = 0;
};

}  // namespace batten::query

#endif  // SERVER_GEOMETRY_QUERY_SCENE_PIECES_H_
