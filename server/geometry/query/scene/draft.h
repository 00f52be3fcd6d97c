#ifndef SERVER_GEOMETRY_QUERY_SCENE_DRAFT_H_
#define SERVER_GEOMETRY_QUERY_SCENE_DRAFT_H_

#include <initializer_list>
#include <span>
#include <vector>

#include "kernels/query/scene_table.h"
#include "server/geometry/query/figure.h"

namespace batten::query {

namespace layout = kernels::scene;
using kernels::SceneView;

struct Leaf {
  Box3 box;
  size_t offset = 0;
};

// Records of a SceneTable in the making. Drafts can be written side by side, and then joined.
class Draft {
 public:
  // Returns the record's offset.
  size_t Add(std::span<const double> record) {
    numbers_.insert(numbers_.end(), record.begin(), record.end());
    return numbers_.size() - record.size();
  }
  size_t AddLeaf(std::span<const double> record, const Box3& box) {
    return leaves_.emplace_back(box, Add(record)).offset;
  }
  // Marks an entry as an offset, or the negative of one, which must follow its record when that
  // moves.
  void MarkLink(size_t entry) { links_.push_back(entry); }

  // Moves another draft's records and leaves here.
  void Append(Draft other);

  // Adds a tree over the leaves so far, which it forgets, and returns its link and its box.
  std::pair<double, Box3> PlantTree();

  size_t size() const { return numbers_.size(); }
  double* at(size_t offset) { return &numbers_[offset]; }
  // Valid until the next record is added.
  const double* data() const { return numbers_.data(); }
  bool has_leaves() const { return !leaves_.empty(); }
  std::vector<double> Finish() &&;

 private:
  // No record is at 0, so that a link's sign always shows.
  std::vector<double> numbers_ = std::vector<double>(layout::kSceneHead);
  std::vector<size_t> links_;
  std::vector<Leaf> leaves_;
};

inline void Put(const Vec3& vector, double* entries) { std::ranges::copy(vector, entries); }
inline Vec3 ToVec(const kernels::Padded& vector) { return Vec3(vector.data()); }

}  // namespace batten::query

#endif  // SERVER_GEOMETRY_QUERY_SCENE_DRAFT_H_
