// From the Hasse diagram of the supports to that of the valued components.
//
// A smaller support comes first whatever the values, so the graph is the diagram of the supports
// with each support replaced by the diagram of its values: the lowest values of a support are the
// children of the highest values of its parents. Linear in the size of the result.
#pragma once

#include "compgraph/build/detail/sites.hpp"
#include "compgraph/core/graph.hpp"

namespace compgraph::detail {

// `supports` has no root. `members` lists the levels of each support, ascending; they must include
// any level between two of them. The result has no root and no palette either.
inline Graph expand_supports(const Graph& supports, const Lists& members, const Lists& lower_covers,
                             const std::vector<Index>& pixel_level, const Context& context) {
  const auto node_of = [&](Index support, Index level) {
    const IndexRange levels = members[support];
    const Index* at = std::lower_bound(levels.begin(), levels.end(), level);
    const bool found = at != levels.end() && *at == level;
    return found ? static_cast<Index>(at - members.entries.data()) : kNone;
  };

  Graph graph;
  graph.level = members.entries;
  auto& entries = graph.parents.entries;
  Flags covered(graph.num_nodes(), 0);
  Lists highest;
  for (Index support = 0; support < supports.num_nodes(); ++support) {
    const Index first = members.start[support], end = members.start[support + 1];
    for (Index node = first; node < end; ++node) {
      context.tick(node, graph.num_nodes());
      for (const Index level : lower_covers[graph.level[node]]) {
        const Index parent = node_of(support, level);
        if (parent == kNone) continue;
        entries.push_back(parent);
        covered[parent] = 1;
      }
      if (entries.size() == graph.parents.start.back()) {
        for (const Index parent : supports.parents[support])
          entries.insert(entries.end(), highest[parent].begin(), highest[parent].end());
      }
      check_edges(entries.size(), context);
      graph.parents.close_list();
      graph.area.push_back(supports.area[support]);
    }
    for (Index node = first; node < end; ++node)
      if (!covered[node]) highest.entries.push_back(node);
    highest.close_list();
  }

  for (std::size_t p = 0; p < pixel_level.size(); ++p) {
    const Index support = supports.node_map[p];
    graph.node_map.push_back(support == kNone ? kNone : node_of(support, pixel_level[p]));
  }
  return graph;
}

}  // namespace compgraph::detail
