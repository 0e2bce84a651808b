// The values of an order, with their type forgotten. A level is a row of the palette.
//
// Levels are numbered from low to high priority, so a value below another has the smaller level.
// A partial order also gives each level a row of ranks, a point in a product of chains:
// a <= b iff that holds rank by rank. Orders whose graphs are trees need no ranks.
#pragma once

#include <algorithm>

#include "compgraph/core/types.hpp"

namespace compgraph {

struct Palette {
  std::size_t size = 0;   // levels
  std::size_t width = 0;  // ranks a level; 0 if there are none
  std::vector<Index> ranks;

  const Index* operator[](std::size_t level) const { return ranks.data() + level * width; }
  bool leq(Index a, Index b) const;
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

}  // namespace detail

inline bool Palette::leq(Index a, Index b) const {
  return detail::rows_leq((*this)[a], (*this)[b], width);
}

}  // namespace compgraph
