#include "server/geometry/core/triangulation.h"

#include <utility>

namespace batten {
namespace {

// A link that the triangle across will make.
constexpr int kLater = -2;

}  // namespace

Triangulation::Triangulation(std::span<const int> ring, int centre) {
  const bool on_ring = centre == ring[0];
  const int count = static_cast<int>(ring.size()) - (on_ring ? 2 : 0);
  const int open_end = on_ring ? kBorder : kLater;
  for (int i = 0; i < count; ++i) {
    const int first = on_ring ? i + 1 : i;
    const int closing = on_ring ? kBorder : 2;
    Write(i, {ring[first], ring[(first + 1) % ring.size()], centre},
          {kBorder, i + 1 < count ? kLater : closing, i > 0 ? 3 * i - 2 : open_end});
  }
}

Triangulation::Triangulation(std::vector<int> origins, std::vector<int> twins)
    : HalfEdges(std::move(origins), std::move(twins)), is_changed_(origins_.size() / 3) {
  for (int triangle = 0; triangle < triangle_count(); ++triangle)
    Write(triangle, corners(triangle),
          {Twin(3 * triangle), Twin(3 * triangle + 1), Twin(3 * triangle + 2)});
}

void Triangulation::Reserve(size_t triangles) {
  origins_.reserve(3 * triangles);
  twins_.reserve(3 * triangles);
  changed_.reserve(triangles);
  is_changed_.reserve(triangles);
}

void Triangulation::Write(int triangle, std::array<int, 3> vertices, std::array<int, 3> across) {
  if (triangle == triangle_count()) {
    origins_.resize(origins_.size() + 3);
    twins_.resize(twins_.size() + 3);
    is_changed_.push_back(0);
  }
  for (int k = 0; k < 3; ++k) {
    const int edge = 3 * triangle + k;
    origins_[edge] = vertices[k];
    twins_[edge] = across[k];
    if (across[k] >= 0) {
      twins_[across[k]] = edge;
    } else if (across[k] == kBorder) {
      if (std::cmp_less_equal(border_from_.size(), vertices[k]))
        border_from_.resize(vertices[k] + 1);
      border_from_[vertices[k]] = edge;
    }
  }
  if (std::exchange(is_changed_[triangle], 1) == 0) changed_.push_back(triangle);
}

void Triangulation::SplitTriangle(int triangle, int vertex) {
  const auto [a, b, c] = corners(triangle);
  const int ab = Twin(3 * triangle);
  const int bc = Twin(3 * triangle + 1);
  const int ca = Twin(3 * triangle + 2);
  const int second = triangle_count();
  const int third = second + 1;
  Write(triangle, {a, b, vertex}, {ab, kLater, kLater});
  Write(second, {b, c, vertex}, {bc, kLater, 3 * triangle + 1});
  Write(third, {c, a, vertex}, {ca, 3 * triangle + 2, 3 * second + 1});
  facing_ = {3 * triangle, 3 * second, 3 * third};
}

void Triangulation::SplitEdge(int edge, int vertex) {
  const int twin = Twin(edge);
  const int a = From(edge);
  const int b = To(edge);
  const int c = Apex(edge);
  const int bc = Twin(Next(edge));
  const int ca = Twin(Previous(edge));
  const int first = edge / 3;
  const int second = triangle_count();
  const int beyond = twin == kBorder ? kBorder : kLater;
  Write(first, {b, c, vertex}, {bc, kLater, beyond});
  Write(second, {c, a, vertex}, {ca, beyond, 3 * first + 1});
  facing_ = {3 * first, 3 * second};
  if (twin == kBorder) return;

  const int d = Apex(twin);
  const int ad = Twin(Next(twin));
  const int db = Twin(Previous(twin));
  const int third = twin / 3;
  const int fourth = second + 1;
  Write(third, {a, d, vertex}, {ad, kLater, 3 * second + 1});
  Write(fourth, {d, b, vertex}, {db, 3 * first + 2, 3 * third + 1});
  facing_.insert(facing_.end(), {3 * third, 3 * fourth});
}

void Triangulation::Flip(int edge) {
  const int twin = Twin(edge);
  const int a = From(edge);
  const int b = To(edge);
  const int c = Apex(edge);
  const int d = Apex(twin);
  const int bc = Twin(Next(edge));
  const int ca = Twin(Previous(edge));
  const int ad = Twin(Next(twin));
  const int db = Twin(Previous(twin));
  // Both keep c as their last corner, so that their first half-edges face it.
  Write(edge / 3, {a, d, c}, {ad, kLater, ca});
  Write(twin / 3, {d, b, c}, {db, bc, edge - edge % 3 + 1});
}

std::vector<int> Triangulation::TakeChanged() {
  std::vector<int> triangles;
  TakeChanged(triangles);
  return triangles;
}

void Triangulation::TakeChanged(std::vector<int>& triangles) {
  for (const int triangle : changed_) is_changed_[triangle] = 0;
  triangles.swap(changed_);
  changed_.clear();
}

}  // namespace batten
