// The values of an order, with their type erased. A level is a row of the palette.
//
// Levels are numbered from low to high priority, so a value below another has the smaller level.
// A partial order also gives each level a row of ranks, a point in a product of chains:
// a <= b iff that holds rank by rank. Orders whose graphs are trees need no ranks, and a
// caller's own order has a comparison in their place.
#pragma once

#include <algorithm>
#include <functional>

#include "compgraph/core/types.hpp"

namespace compgraph {

struct Palette {
  std::size_t size = 0;   // levels
  std::size_t width = 0;  // ranks a level; 0 if there are none
  std::vector<Index> ranks;
  std::function<bool(Index, Index)> own_leq = {};

  const Index* operator[](std::size_t level) const { return ranks.data() + level * width; }
  bool leq(Index a, Index b) const;
};

// An image whose values are levels. Level 0 is the least value of the order.
struct LevelImage {
  std::vector<Index> level;  // of each pixel; kNone where invalid
  Palette palette;
};

namespace detail {

inline bool rows_leq(const Index* a, const Index* b, std::size_t width) {
  for (std::size_t c = 0; c < width; ++c)
    if (a[c] > b[c]) return false;
  return true;
}

inline bool rows_equal(const Index* a, const Index* b, std::size_t width) {
  for (std::size_t c = 0; c < width; ++c)
    if (a[c] != b[c]) return false;
  return true;
}

inline void meet_into(Index* target, const Index* other, std::size_t width) {
  for (std::size_t c = 0; c < width; ++c) target[c] = std::min(target[c], other[c]);
}

inline void join_into(Index* target, const Index* other, std::size_t width) {
  for (std::size_t c = 0; c < width; ++c) target[c] = std::max(target[c], other[c]);
}

// Moves the pixels to another palette, in which old level i is `renumbered[i]`.
inline std::vector<Index> relevel(std::vector<Index> levels, const Index* renumbered) {
  for (Index& level : levels)
    if (level != kNone) level = renumbered[level];
  return levels;
}

// The greatest rank of each channel.
inline std::vector<Index> top_ranks(const Palette& palette) {
  std::vector<Index> top(palette.width, 0);
  for (std::size_t level = 0; level < palette.size; ++level)
    join_into(top.data(), palette[level], palette.width);
  return top;
}

}  // namespace detail

inline bool Palette::leq(Index a, Index b) const {
  return width > 0 ? detail::rows_leq((*this)[a], (*this)[b], width) : own_leq(a, b);
}

}  // namespace compgraph
