// Questions about ancestors in a tree, after linear preparation.
//
// Each node continues the path of its parent if it has the largest subtree among its siblings. A
// climb to the root then changes paths at most a logarithmic number of times.
#pragma once

#include "compgraph/core/graph.hpp"

namespace compgraph::detail {

class TreeAncestry {
 public:
  explicit TreeAncestry(const Graph& tree) : nodes_(tree.num_nodes()) {
    const auto count = static_cast<Index>(tree.num_nodes());
    std::vector<Index> heaviest(count, 0);
    for (Index node = count; node-- > 1;) {
      const Index parent = tree.parent(node), size = nodes_[node].size;
      nodes_[node].first = nodes_[parent].size;
      nodes_[parent].size += size;
      if (heaviest[parent] == 0 || size > nodes_[heaviest[parent]].size) heaviest[parent] = node;
    }
    for (Index node = 1; node < count; ++node) {
      const Index parent = tree.parent(node);
      nodes_[node].first += nodes_[parent].first;
      nodes_[node].exit = heaviest[parent] == node ? nodes_[parent].exit : parent;
    }
  }

  // A node's place in preorder, in which its subtree takes the next `subtree_size` places.
  Index preorder(Index node) const { return nodes_[node].first; }
  Index subtree_size(Index node) const { return nodes_[node].size; }

  bool holds(Index outer, Index inner) const {
    return nodes_[inner].first - nodes_[outer].first < nodes_[outer].size;
  }

  // The smallest node that holds both. Immediate for adjacent pixels of a max-tree.
  Index operator()(Index a, Index b) const {
    for (;;) {
      if (a > b) std::swap(a, b);
      if (holds(a, b)) return a;
      const Index from_a = nodes_[a].exit, from_b = nodes_[b].exit;
      (from_a + 1 > from_b + 1 ? a : b) = from_a + 1 > from_b + 1 ? from_a : from_b;
    }
  }

 private:
  struct Node {
    Index first = 0, size = 1;
    Index exit = kNone;  // the parent of the top of its path
  };
  std::vector<Node> nodes_;
};

}  // namespace compgraph::detail
