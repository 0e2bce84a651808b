// The Hasse diagram of some of a graph's nodes.
//
// Each node gets its nearest kept ancestors from its parents, less those that are above another.
// Two nodes that share a pixel are nested iff the meets of their supports compare, so that test
// needs no search of the graph.
//
// Time: for each node, at most the square of the ancestors that its parents offer.
#pragma once

#include "compgraph/build/detail/sites.hpp"
#include "compgraph/filter/reconstruct.hpp"

namespace compgraph {
namespace detail {

// The meet of the ranks of each node's pixels.
inline std::vector<Index> support_meets(const Graph& graph, const Palette& palette) {
  const std::size_t width = palette.width;
  const Flags owns = nodes_with_pixels(graph);
  std::vector<Index> meets(graph.num_nodes() * width, kNone);
  for (auto node = static_cast<Index>(graph.num_nodes()); node-- > 0;) {
    if (owns[node]) meet_into(meets.data() + node * width, palette[graph.level[node]], width);
    for (const Index parent : graph.parents[node])
      meet_into(meets.data() + parent * width, meets.data() + node * width, width);
  }
  return meets;
}

}  // namespace detail

// The graph of the root and of the nodes of `graph` that `keep` flags, in their old order.
// `node_map` gives each pixel's highest kept node. If a pixel has no smallest one, attributes are
// refused, but for areas that the whole graph had counted: measure and reconstruct on the whole
// graph.
inline Graph subgraph(const Graph& graph, Flags keep, const Context& context = Context()) {
  using namespace detail;
  keep = with_root(graph, std::move(keep));
  Palette storage;
  const Palette& palette = graph.is_tree() ? storage : with_ranks(graph.palette, storage, context);
  const std::size_t width = palette.width;
  const std::vector<Index> meets = support_meets(graph, palette);
  const auto is_above = [&](Index outer, Index inner) {
    const Index *a = meets.data() + outer * width, *b = meets.data() + inner * width;
    return rows_leq(a, b, width) &&
           (!rows_equal(a, b, width) || palette.leq(graph.level[outer], graph.level[inner]));
  };

  Graph part;
  part.maps_supports = graph.maps_supports;
  const Flags owns = nodes_with_pixels(graph);
  Lists nearest;  // for a removed node; empty for a kept one
  std::vector<Index> number(graph.num_nodes(), kNone), offered, lowest;
  for (Index node = 0; node < graph.num_nodes(); ++node) {
    if (node % 256 == 0) context.report(static_cast<double>(node) / graph.num_nodes());
    offered.clear();
    lowest.clear();
    for (const Index parent : graph.parents[node]) {
      if (keep[parent]) offered.push_back(parent);
      offered.insert(offered.end(), nearest[parent].begin(), nearest[parent].end());
    }
    std::sort(offered.rbegin(), offered.rend());
    offered.erase(std::unique(offered.begin(), offered.end()), offered.end());
    for (const Index outer : offered) {
      const auto holds = [&](Index inner) { return is_above(outer, inner); };
      if (std::none_of(lowest.rbegin(), lowest.rend(), holds)) lowest.push_back(outer);
    }
    check_edges(nearest.entries.size() + part.num_edges() + lowest.size(), context);
    if (keep[node]) {
      number[node] = static_cast<Index>(part.num_nodes());
      part.level.push_back(graph.level[node]);
      if (!graph.area.empty()) part.area.push_back(graph.area[node]);
      for (auto i = lowest.rbegin(); i != lowest.rend(); ++i)
        part.parents.entries.push_back(number[*i]);
      part.parents.close_list();
    } else {
      if (owns[node] && lowest.size() > 1) part.maps_supports = false;
      nearest.entries.insert(nearest.entries.end(), lowest.begin(), lowest.end());
    }
    nearest.close_list();
  }
  part.node_map = relevel(graph.node_map, relevel(highest_kept(graph, keep), number.data()).data());
  part.palette = graph.palette;
  return part;
}

}  // namespace compgraph
