#ifndef SERVER_GEOMETRY_METHODS_LATTICE_PAVING_H_
#define SERVER_GEOMETRY_METHODS_LATTICE_PAVING_H_

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "server/geometry/core/jacobian.h"
#include "server/geometry/core/space_view.h"

namespace batten::micro {

inline constexpr size_t kMaxTiles = 10'000'000;

// Two faces of volumes that lie on each other. Face 2 a + s is where parameter a is least if s is
// 0.
struct SharedFace {
  std::array<int, 2> volumes;
  std::array<int, 2> faces;
  // Whether they are the two ends of one parameter, and the other two run alike.
  bool aligned = false;
};

absl::StatusOr<std::vector<SharedFace>> FindSharedFaces(Compute& compute, const Patches& volumes);

// The place of one tile.
struct Cell {
  int volume = 0;
  GridIndex index{};
};

// Volumes that are cut into cells, one for each tile. The Compute must outlive it.
class Paving {
 public:
  struct Volume {
    std::shared_ptr<const Patch> patch;
    // The cells' ends along each parameter.
    Knots cuts;
    std::array<size_t, 3> counts{};
    // The number of its first cell.
    size_t first = 0;
    JacobianCheck jacobian;
    // Across each face: the volume in which the tiles go on, which may be this one; or -1.
    std::array<int, 6> beyond = {-1, -1, -1, -1, -1, -1};
    // At each corner of a cell, if the tiles are graded.
    std::vector<double> grades;
  };

  // `grade` is a formula, or empty. Returns InvalidArgument, saying where, if a volume folds.
  static absl::StatusOr<Paving> Create(Compute& compute, const Patches& volumes,
                                       const std::array<int, 3>& counts, bool per_span,
                                       const std::string& grade, Job& job);

  Compute& compute() const { return *compute_; }
  const std::vector<Volume>& volumes() const { return volumes_; }
  size_t size() const { return size_; }
  bool graded() const { return !volumes_[0].grades.empty(); }
  const std::vector<std::string>& warnings() const { return warnings_; }

  // Cells are numbered volume by volume, with w varying fastest.
  Cell CellAt(size_t number) const;
  size_t NumberOf(const Cell& cell) const;
  Box RegionOf(const Cell& cell) const;
  // Across a face of a cell.
  std::optional<Cell> Beyond(Cell cell, int face) const;
  // A bit for each face of the cell that has none beyond it.
  int OuterFaces(const Cell& cell) const;
  // Whether any cell has a neighbour along the parameter.
  bool RepeatsAlong(int axis) const;
  // Trilinear between the cell's corners, at a point of the unit cube; 0 if ungraded.
  double GradeAt(const Cell& cell, const Vec3& point) const;

 private:
  explicit Paving(Compute& compute) : compute_(&compute) {}

  absl::Status Grade(const std::string& formula, Volume& volume) const;
  absl::Status Join(const Patches& patches);

  Compute* compute_;
  std::vector<Volume> volumes_;
  size_t size_ = 0;
  std::vector<std::string> warnings_;
};

}  // namespace batten::micro

#endif  // SERVER_GEOMETRY_METHODS_LATTICE_PAVING_H_
