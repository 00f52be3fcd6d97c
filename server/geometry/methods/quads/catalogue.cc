#include "server/geometry/methods/quads/catalogue.h"

#include <algorithm>
#include <set>
#include <utility>

#include <mutex>
#include "kernels/base/job.h"
#include "server/base/waiting.h"

namespace batten::quads {
namespace {

constexpr int kMostInnerVertices = 4;
constexpr size_t kMostFreeQuads = 8;

// A layout as it grows, with its vertices in any order.
struct Growth {
  // Adds a quad outside `shared` edges of the border, from its place `first`. Returns false if a
  // valence is then out of range.
  bool Attach(size_t first, int shared) {
    std::ranges::rotate(border, border.begin() + static_cast<ptrdiff_t>(first));
    if (std::ssize(border) < shared + 3 && shared == 3) return false;
    Quad quad{};
    for (int k = 0; k <= shared; ++k) quad[k] = border[shared - k];
    for (int k = shared + 1; k < 4; ++k) {
      quad[k] = static_cast<int>(valences.size());
      valences.push_back(2);
    }
    quads.push_back(quad);
    const bool fits = std::max(++valences[border[0]], ++valences[border[shared]]) <= kMostValence &&
                      std::all_of(border.begin() + 1, border.begin() + shared,
                                  [&](int closed) { return valences[closed] >= 3; });
    border.insert(border.erase(border.begin() + 1, border.begin() + shared),
                  quad.begin() + shared + 1, quad.end());
    return fits;
  }

  // Surrounds a vertex of the border until it has that valence.
  bool Close(int vertex, int valence) {
    const auto place = [&] { return std::ranges::find(border, vertex) - border.begin(); };
    bool fits = valences[vertex] <= valence;
    while (fits && valences[vertex] < valence) fits = Attach(place(), 1);
    return fits && Attach((place() + border.size() - 1) % border.size(), 2);
  }

  // The quads as a walk from one edge of the border numbers them. The least over those edges is the
  // same for all copies of a layout.
  std::vector<int> CodeFrom(size_t first) const {
    std::vector<int> names(valences.size(), -1);
    std::vector<bool> seen(quads.size());
    std::vector<std::pair<int, int>> edges = {{border[first], border[(first + 1) % border.size()]}};
    std::vector<int> code;
    for (int next = 0, named = 0; next < std::ssize(edges); ++next) {
      const auto [from, to] = edges[next];
      for (size_t quad = 0; quad < quads.size(); ++quad) {
        const auto at = std::ranges::find(quads[quad], from) - quads[quad].begin();
        if (seen[quad] || at == 4 || quads[quad][(at + 1) % 4] != to) continue;
        seen[quad] = true;
        for (int k = 0; k < 4; ++k) {
          const int vertex = quads[quad][(at + k) % 4];
          if (names[vertex] < 0) names[vertex] = named++;
          code.push_back(names[vertex]);
          edges.emplace_back(quads[quad][(at + k + 1) % 4], vertex);
        }
      }
    }
    return code;
  }

  std::vector<int> Code() const {
    // Only starts with the least valences can be told from the others without a walk.
    const auto mark = [&](size_t at) {
      return std::pair(valences[border[at]], valences[border[(at + 1) % border.size()]]);
    };
    std::pair least = mark(0);
    for (size_t first = 0; first < border.size(); ++first) least = std::min(least, mark(first));
    std::vector<int> code;
    for (size_t first = 0; first < border.size(); ++first) {
      if (mark(first) == least)
        code = code.empty() ? CodeFrom(first) : std::min(code, CodeFrom(first));
    }
    return code;
  }

  Layout ToLayout() const {
    Layout layout{quads};
    std::vector<int> names(valences.size(), -1);
    for (const int vertex : border) {
      names[vertex] = layout.vertices++;
      layout.valences.push_back(valences[vertex]);
    }
    for (Quad& quad : layout.quads) {
      for (int& vertex : quad) {
        if (names[vertex] < 0) names[vertex] = layout.vertices++;
        vertex = names[vertex];
      }
    }
    return layout;
  }

  std::vector<Quad> quads = {{0, 1, 2, 3}};
  std::vector<int> border = {0, 1, 2, 3};
  std::vector<int> valences = {2, 2, 2, 2};
};

// Grows one quad for some rounds, by each of three steps at each place of the border.
template <typename Step>
void Grow(int rounds, Step step, std::set<std::vector<int>>& known, std::vector<Layout>& layouts) {
  std::vector<Growth> last(1);
  for (int round = 0; round <= rounds; ++round) {
    std::set<std::vector<int>> fresh;
    for (const Growth& growth : std::exchange(last, {})) {
      if (known.insert(growth.Code()).second) layouts.push_back(growth.ToLayout());
      for (size_t choice = 0; choice < 3 * growth.border.size() && round < rounds; ++choice) {
        Pace(5000);
        Growth larger = growth;
        if (step(larger, choice / 3, static_cast<int>(choice % 3)) &&
            fresh.insert(larger.Code()).second)
          last.push_back(std::move(larger));
      }
    }
  }
}

std::vector<Layout> MakeCatalogue() {
  std::set<std::vector<int>> known;
  std::vector<Layout> layouts;
  Grow(
      kMostFreeQuads - 1,
      [](Growth& growth, size_t place, int way) { return growth.Attach(place, way + 1); }, known,
      layouts);
  Grow(
      kMostInnerVertices,
      [](Growth& growth, size_t place, int way) {
        return growth.Close(growth.border[place], way + 3);
      },
      known, layouts);
  return layouts;
}

}  // namespace

const std::vector<Layout>& Catalogue() {
  // A job that is stopped leaves it for the next, and one that waits can be stopped.
  static JobMutex mutex;
  static std::vector<Layout> layouts;
  const std::scoped_lock lock(mutex);
  if (layouts.empty()) layouts = MakeCatalogue();
  return layouts;
}

}  // namespace batten::quads
