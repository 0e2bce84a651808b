// Extinction values: how long each maximum lasts under the openings by an increasing attribute.
// Vachier and Meyer, "Extinction value: a new measurement of persistence", for trees.
//
// A leaf is a maximum. Every other node belongs to the maximum of its strongest child: the one of
// greatest attribute, and of those the one whose maximum is highest. A maximum lasts while a node
// that belongs to it is kept. Linear time.
#pragma once

#include <tuple>

#include "compgraph/core/graph.hpp"

namespace compgraph {
namespace detail {

// For each node, the node whose strength is its extinction value.
template <class Number>
std::vector<Index> extinction_nodes(const Graph& graph, const std::vector<Number>& strength) {
  const auto nodes = static_cast<Index>(graph.num_nodes());
  require(strength.size() == nodes, "there must be one strength for each node");
  std::vector<Index> strongest_child(nodes, kNone);
  std::vector<Index> maximum(nodes);  // the leaf that each node belongs to
  std::vector<Index> peak(nodes);     // the strongest node from each node down to that leaf
  std::vector<Index> last(nodes, kNone);
  const auto raise = [&](Index& node, Index other) {
    if (node == kNone || strength[other] > strength[node]) node = other;
  };
  const auto rank = [&](Index node) {
    return std::tuple(strength[peak[node]], graph.level[maximum[node]], maximum[node]);
  };
  for (Index node = nodes; node-- > 0;) {
    const bool leaf = strongest_child[node] == kNone;
    maximum[node] = leaf ? node : maximum[strongest_child[node]];
    peak[node] = node;
    if (!leaf) raise(peak[node], peak[strongest_child[node]]);
    raise(last[maximum[node]], peak[node]);
    for (const Index parent : graph.parents[node])
      if (strongest_child[parent] == kNone || rank(node) > rank(strongest_child[parent]))
        strongest_child[parent] = node;
  }
  for (Index node = nodes; node-- > 1;)
    for (const Index parent : graph.parents[node]) raise(last[parent], last[node]);
  return last;
}

}  // namespace detail

namespace attribute {

// `strength` has an increasing attribute for each node of `graph`. Returns, for a leaf, the
// greatest strength of the nodes that belong to it. For any other node, the greatest such value of
// the leaves under it. A node counts as at least as strong as its children.
template <class Number>
std::vector<Number> extinction(const Graph& graph, const std::vector<Number>& strength) {
  std::vector<Number> values;
  values.reserve(strength.size());
  for (const Index node : detail::extinction_nodes(graph, strength))
    values.push_back(strength[node]);
  return values;
}

}  // namespace attribute
}  // namespace compgraph
