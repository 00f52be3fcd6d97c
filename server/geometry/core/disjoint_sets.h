#ifndef SERVER_GEOMETRY_CORE_DISJOINT_SETS_H_
#define SERVER_GEOMETRY_CORE_DISJOINT_SETS_H_

#include <algorithm>
#include <numeric>
#include <vector>

namespace batten {

// Sets of the numbers from 0, each known by its least member.
class DisjointSets {
 public:
  explicit DisjointSets(size_t count) : parents_(count) {
    std::iota(parents_.begin(), parents_.end(), 0);
  }

  // Returns a new number, alone in its set.
  int Add() { return parents_.emplace_back(static_cast<int>(parents_.size())); }

  int Find(int member) {
    for (; parents_[member] != member; member = parents_[member])
      parents_[member] = parents_[parents_[member]];
    return member;
  }

  void Join(int a, int b) {
    a = Find(a);
    b = Find(b);
    parents_[std::max(a, b)] = std::min(a, b);
  }

 private:
  std::vector<int> parents_;
};

}  // namespace batten

#endif  // SERVER_GEOMETRY_CORE_DISJOINT_SETS_H_
