// Goes from a criterion on nodes to the nodes that are kept, and from nodes to pixels. Each step is
// one pass over the edges.
#pragma once

#include "compgraph/core/graph.hpp"

namespace compgraph {

// A node is kept when:
enum class Policy {
  direct,   // it meets the criterion
  max,      // it or a descendant does
  min,      // it does, and all its parents are kept
  min_any,  // it does, and some parent is kept
};

namespace detail {

// One flag a node, each zero or one, with the root's set.
inline Flags with_root(const Graph& graph, Flags flags) {
  require(flags.size() == graph.num_nodes(), "there must be one flag for each node");
  for (auto& flag : flags) flag = flag != 0;
  flags[0] = 1;
  return flags;
}

}  // namespace detail

// Adds to `nodes`, a flag for each node of `graph`, the ancestors of the flagged ones.
inline Flags with_ancestors(const Graph& graph, Flags nodes) {
  detail::require(nodes.size() == graph.num_nodes(), "there must be one flag for each node");
  for (auto node = static_cast<Index>(graph.num_nodes()); node-- > 1;)
    for (const Index parent : graph.parents[node]) nodes[parent] |= nodes[node];
  return nodes;
}

// Adds to `nodes`, a flag for each node of `graph`, the descendants of the flagged ones.
inline Flags with_descendants(const Graph& graph, Flags nodes) {
  detail::require(nodes.size() == graph.num_nodes(), "there must be one flag for each node");
  for (Index node = 1; node < graph.num_nodes(); ++node)
    for (const Index parent : graph.parents[node]) nodes[node] |= nodes[parent];
  return nodes;
}

// Flags the nodes of `graph` that `policy` keeps, given those that meet the `criterion`. The root
// is always kept.
inline Flags select(const Graph& graph, Flags criterion, Policy policy = Policy::direct) {
  Flags keep = detail::with_root(graph, std::move(criterion));
  if (policy == Policy::direct) return keep;
  if (policy == Policy::max) return with_ancestors(graph, std::move(keep));
  for (Index node = 1; node < graph.num_nodes(); ++node) {
    std::size_t kept = 0;
    for (const Index parent : graph.parents[node]) kept += keep[parent];
    keep[node] &= kept >= (policy == Policy::min ? graph.parents[node].size() : 1);
  }
  return keep;
}

// Flags the pixels in the support of some node of `graph` that `nodes` flags.
inline Flags union_of_supports(const Graph& graph, Flags nodes) {
  const Flags inside = with_descendants(graph, std::move(nodes));
  Flags pixels(graph.node_map.size());
  for (std::size_t p = 0; p < pixels.size(); ++p)
    pixels[p] = graph.node_map[p] != kNone && inside[graph.node_map[p]];
  return pixels;
}

// Flags the pixels in the support of some node of `graph` that `keep` flags, root aside.
inline Flags segment(const Graph& graph, Flags keep) {
  keep = detail::with_root(graph, std::move(keep));
  keep[0] = 0;
  return union_of_supports(graph, std::move(keep));
}

}  // namespace compgraph
