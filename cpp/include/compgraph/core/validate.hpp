// Checks a graph that came from outside, so that no operation on it can read out of bounds or hang.
// Time: linear in the pixels, the edges and the palette.
#pragma once

#include "compgraph/core/graph.hpp"

namespace compgraph {

// Throws std::invalid_argument unless `graph` keeps the invariants of core/graph.hpp.
inline void validate(const Graph& graph) {
  using detail::require;
  const std::size_t nodes = graph.num_nodes();
  const Palette& palette = graph.palette;
  const auto& start = graph.parents.start;
  const auto all_below = [](const std::vector<Index>& indices, std::size_t bound) {
    return std::all_of(indices.begin(), indices.end(), [&](Index i) { return i < bound; });
  };
  require(nodes > 0 && start.size() == nodes + 1, "the number of nodes is inconsistent");
  require(start[0] == 0 && start[1] == 0 && start.back() == graph.num_edges(),
          "the number of edges is inconsistent");
  require(std::adjacent_find(start.begin() + 1, start.end(), std::greater_equal<>()) == start.end(),
          "a node has no parent");
  require(graph.level[0] == 0 && all_below(graph.level, palette.size), "a level is out of range");
  require(palette.width <= palette.ranks.size() &&
              palette.ranks.size() == palette.size * palette.width &&
              all_below(palette.ranks, palette.size),
          "the ranks are inconsistent");
  require(graph.is_tree() || palette.width > 0 || palette.own_leq, "the ranks are missing");
  require(graph.area.empty() || graph.area.size() == nodes, "the areas are inconsistent");

  Flags has_pixels(nodes, 0);
  for (const Index node : graph.node_map) {
    require(node == kNone || node < nodes, "a pixel's node is out of range");
    if (node != kNone) has_pixels[node] = 1;
  }
  for (auto node = static_cast<Index>(nodes); node-- > 1;) {
    require(has_pixels[node], "a support is empty");
    Index next = node;
    for (std::size_t i = graph.parents[node].size(); i-- > 0;) {
      require(graph.parents[node][i] < next, "a node comes before its parent");
      has_pixels[next = graph.parents[node][i]] = 1;
    }
  }
}

}  // namespace compgraph
