#ifndef SERVER_GEOMETRY_FIT_SCATTERED_LR_SPACE_H_
#define SERVER_GEOMETRY_FIT_SCATTERED_LR_SPACE_H_

#include <cstdint>
#include <span>
#include <vector>

#include "server/base/hash_tables.h"
#include "server/geometry/refined/refined.h"

namespace batten::fit {

// Asks for one span of one function to be halved.
struct Split {
  uint32_t function = 0;
  int axis = 0;
  double knot = 0;
};

// A height surface of LR B-splines (Dokken, Lyche and Pettersen), which starts as one polynomial.
// Refinement leaves the surface as it is. A function whose scale is 0 is a free place in the list.
//
// Spans are only ever halved. So a line is always flanked by the two that it came between, and a
// function that any line crosses is crossed at the middle of one of its spans.
class LrSpace {
 public:
  LrSpace(const Box& domain, int degree);
  LrSpace(const LrSpace&) = delete;
  LrSpace& operator=(const LrSpace&) = delete;

  const Box& domain() const { return domain_; }
  const BSplineList& list() const { return list_; }
  size_t count() const { return ids_.size(); }
  std::vector<double>& coefficients() { return coefficients_; }

  // Draws each knot as a line across its function, and splits every function that a line crosses.
  // With `alone` it splits the function itself and no other, as Sabin does. Stops at `limit`
  // functions. Returns the places that have changed, some of them more than once.
  std::vector<uint32_t> Refine(std::span<const Split> splits, bool alone, size_t limit);

  // The surface, raised by `offset`.
  RefinedDefinition Definition(double offset) const;

 private:
  // Hashes and compares functions by their knots.
  struct ByKnots {
    const BSplineList* list;

    std::string_view Bytes(uint32_t function) const;
    size_t operator()(uint32_t function) const;
    bool operator()(uint32_t a, uint32_t b) const { return Bytes(a) == Bytes(b); }
  };

  // By the value at which they stand: the stretches that are drawn, apart and rising.
  using Lines = HashMap<double, std::vector<Interval>>;

  void Draw(const Split& split);
  // A line that crosses the function, among those at the values that `worth_trying` accepts.
  template <typename Predicate>
  std::optional<Split> FindCrossing(uint32_t function, const Predicate& worth_trying) const;
  // Appends the children to `changed`.
  void Divide(const Split& split, std::vector<uint32_t>& changed);
  uint32_t Add(std::span<const double> knots, double scale, double coefficient);

  Box domain_;
  BSplineList list_;
  std::vector<double> coefficients_;
  HashSet<uint32_t, ByKnots, ByKnots> ids_;
  std::vector<uint32_t> free_;
  // Whether lines cross functions that they have not divided.
  bool behind_ = false;
  std::array<Lines, 2> lines_;
};

}  // namespace batten::fit

#endif  // SERVER_GEOMETRY_FIT_SCATTERED_LR_SPACE_H_
