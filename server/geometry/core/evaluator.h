#ifndef SERVER_GEOMETRY_CORE_EVALUATOR_H_
#define SERVER_GEOMETRY_CORE_EVALUATOR_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "server/geometry/core/patch.h"

namespace batten {

class SpaceView;

// The most points in one evaluation of one patch.
inline constexpr int64_t kMaxEvaluatedPoints = int64_t{1} << 32;

// `count` evenly spaced values over `range`, ends included; by default over the whole domain.
struct GridAxis {
  int64_t count = 0;
  std::optional<Interval> range;
};

// What to evaluate, and where: on `grid`, or at `points` if that is empty.
struct EvaluationPlan {
  std::vector<GridAxis> grid;
  // `point_columns` numbers for each point. Must outlive the evaluator.
  std::span<const double> points;
  int point_columns = 0;
  // For messages: the line of a file that each point came from. May be empty.
  std::span<const int32_t> point_lines;
  int derivatives = 0;
  bool normal = false;
  bool curvature = false;
  bool clamp = false;
};

// Evaluates one patch batch by batch, so that an answer of any size takes little memory.
class Evaluator {
 public:
  // Checks every parameter, so that a bad one is reported before any row is: OutOfRange if it lies
  // outside the domain, else InvalidArgument. `compute` and `patch` must outlive the evaluator.
  static absl::StatusOr<Evaluator> Create(Compute& compute, const Patch& patch,
                                          const EvaluationPlan& plan);

  // A row holds position, derivatives, normal and curvatures, in that order.
  std::vector<std::string> ColumnNames() const;
  int columns() const;
  int64_t rows() const { return rows_; }
  bool done() const { return next_row_ == rows_; }

  // Returns the next rows, a few megabytes at most. Requires !done().
  absl::StatusOr<Buffer> Next();

 private:
  Evaluator(Compute& compute, const Patch& patch, EvaluationPlan plan);

  absl::Status AdmitGrid();
  absl::Status AdmitPoints();
  absl::Status Rejection(const std::string& what, int axis, double value) const;
  // To the largest box of the grid that starts at the next row.
  void MoveBox(int64_t most_rows);
  // The order of derivative that the plan needs, normals and curvatures included.
  int NeededOrder() const;
  absl::StatusOr<Buffer> AddShapeColumns(std::span<const double> points, const Buffer& values);

  Compute* compute_;
  const Patch* patch_;
  EvaluationPlan plan_;
  std::shared_ptr<const SpaceView> view_;  // Only for normals and curvatures.
  bool points_move_ = false;               // Whether any point is wrapped or clamped.
  int64_t rows_ = 0;
  int64_t next_row_ = 0;
  std::vector<std::vector<double>> box_;  // A batch's values along each axis of the grid.
};

}  // namespace batten

#endif  // SERVER_GEOMETRY_CORE_EVALUATOR_H_
