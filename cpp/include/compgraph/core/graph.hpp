// A component-graph or component-tree as flat arrays.
//
// Node 0 is the root: its support is every valid pixel and its level is 0. Parents are numbered
// before children, so most operations are one loop. A pixel lies in the support of its node in
// `node_map` and of that node's ancestors, and of no other. No support is empty, but perhaps the
// root's.
#pragma once

#include <utility>

#include "compgraph/core/detail/any_samples.hpp"
#include "compgraph/core/lists.hpp"
#include "compgraph/core/palette.hpp"

namespace compgraph {

// Which valued components are nodes.
enum class Variant {
  generators,  // those with a pixel of their own value
  maximal,     // those of maximal value for their support
  full,        // all
};

struct Graph {
  Lists parents;                // ascending, for each node
  std::vector<Index> level;     // of each node
  std::vector<Index> node_map;  // each pixel's smallest node; kNone where invalid
  Palette palette;
  std::vector<Index> area;    // of each node, if the builder counted them on its way; else empty
  bool maps_supports = true;  // false in a subgraph where some pixel has no smallest node

  std::size_t num_nodes() const { return level.size(); }
  std::size_t num_edges() const { return parents.entries.size(); }
  bool is_tree() const { return num_edges() + 1 == num_nodes(); }

  // In a tree, the only parent of a node other than the root.
  Index parent(Index node) const { return parents.entries[node - 1]; }
};

// A graph and the values of its levels.
template <class T>
struct ComponentGraph : Graph {
  std::size_t channels = 1;
  std::vector<T> values;     // one row a level
  bool channelwise = false;  // whether the ranks are those of the channels

  const T* value(Index node) const { return values.data() + level[node] * channels; }
};

// The reverse of `graph.parents`.
inline Lists children_of(const Graph& graph) {
  return detail::gather_lists(graph.num_nodes(), [&](auto add) {
    for (Index node = 1; node < graph.num_nodes(); ++node)
      for (const Index parent : graph.parents[node]) add(parent, node);
  });
}

namespace detail {

// A graph and the values of its levels, in the type of its image.
struct RawGraph {
  Graph graph;
  RawSamples values;
};

// A tree from each node's parent (the root's entry is ignored), over `levels` levels.
inline Graph make_tree(std::vector<Index> parent, std::vector<Index> level,
                       std::vector<Index> node_map, std::size_t levels) {
  Graph tree;
  tree.parents.start.resize(parent.size() + 1);
  std::iota(tree.parents.start.begin() + 1, tree.parents.start.end(), Index{0});
  parent.erase(parent.begin());
  tree.parents.entries = std::move(parent);
  tree.level = std::move(level);
  tree.node_map = std::move(node_map);
  tree.palette.size = levels;
  return tree;
}

}  // namespace detail
}  // namespace compgraph
