// Disjoint sets with path halving. The least member represents a set, so that one ascending pass
// can number the sets. Time: logarithmic for each call, amortised.
#pragma once

#include <algorithm>
#include <numeric>

#include "compgraph/core/types.hpp"

namespace compgraph::detail {

// The root of x in a forest, where `up` has each element's parent.
// The path is halved on the way.
inline Index find_root(Index* up, Index x) {
  while (up[x] != x) x = up[x] = up[up[x]];
  return x;
}

class UnionFind {
 public:
  explicit UnionFind(std::size_t size = 0) { reset(size); }

  void reset(std::size_t size) {
    up_.resize(size);
    std::iota(up_.begin(), up_.end(), Index{0});
  }

  Index find(Index x) { return find_root(up_.data(), x); }

  // Returns the representative of the union.
  Index unite(Index a, Index b) {
    a = find(a);
    b = find(b);
    return up_[std::max(a, b)] = std::min(a, b);
  }

  // Each element's representative, until the next union.
  const Index* representatives() {
    for (Index& up : up_) up = up_[up];
    return up_.data();
  }

  // Returns each element's representative and leaves the structure empty.
  std::vector<Index> take_representatives() {
    representatives();
    return std::move(up_);
  }

  // Numbers the sets whose representative is `wanted` by their least member, the others kNone.
  // Returns each element's number and leaves the structure empty.
  template <class Wanted>
  std::vector<Index> take_numbers(Wanted wanted, Index& count) {
    count = 0;
    for (Index x = 0; x < up_.size(); ++x) {
      if (up_[x] != x) {
        up_[x] = up_[up_[x]];
      } else {
        up_[x] = wanted(x) ? count++ : kNone;
      }
    }
    return std::move(up_);
  }

 private:
  std::vector<Index> up_;
};

}  // namespace compgraph::detail
