// One node for each thing, out of the many that are nested in it or overlap it.
//
// On a tree the best cut below a node is the node itself or the best cuts below its children, so
// one pass finds it. On a graph nodes are taken by falling score. Two supports meet exactly when
// their nodes have a common descendant, so a taken node excludes the ancestors of its
// descendants. Those marks only grow: but for the sort, the time is linear in the edges.
#pragma once

#include "compgraph/core/context.hpp"
#include "compgraph/filter/select.hpp"

namespace compgraph {
namespace detail {

inline constexpr const char* kNeedsWholeGraph =
    "some pixel has no smallest node in this subgraph: cut and label the whole graph";

// Of two cuts with equal totals, that of the smaller nodes wins.
inline Flags best_cut(const Graph& tree, const std::vector<double>& score) {
  const auto nodes = static_cast<Index>(tree.num_nodes());
  std::vector<double> below(nodes, 0);
  Flags chosen(nodes, 0), covered(nodes, 0);
  for (Index node = nodes; node-- > 1;) {
    chosen[node] = score[node] > below[node];
    below[tree.parent(node)] += chosen[node] ? score[node] : below[node];
  }
  for (Index node = 1; node < nodes; ++node) {
    covered[node] = covered[tree.parent(node)] | chosen[tree.parent(node)];
    chosen[node] &= covered[node] ^ 1;
  }
  return chosen;
}

// Of equal scores, the first node goes first.
inline Flags greedy_cut(const Graph& graph, const std::vector<double>& score,
                        const Context& context) {
  std::vector<std::pair<double, Index>> queue;
  for (Index node = 1; node < graph.num_nodes(); ++node)
    if (score[node] > 0) queue.emplace_back(-score[node], node);
  std::sort(queue.begin(), queue.end());

  const Lists children = children_of(graph);
  Flags chosen(graph.num_nodes(), 0), inside = chosen, excluded = chosen;
  std::vector<Index> reached;
  const auto spread = [&](const Lists& links, Flags& marked) {
    for (const Index node : reached) marked[node] = 1;
    for (std::size_t i = 0; i < reached.size(); ++i) {
      context.tick(i, kNone);
      for (const Index next : links[reached[i]])
        if (!std::exchange(marked[next], 1)) reached.push_back(next);
    }
  };
  for (std::size_t i = 0; i < queue.size(); ++i) {
    context.tick(i, queue.size());
    const Index node = queue[i].second;
    if (excluded[node]) continue;
    chosen[node] = 1;
    reached.assign(1, node);
    spread(children, inside);
    spread(graph.parents, excluded);
  }
  return chosen;
}

}  // namespace detail

// Flags nodes of `graph` whose supports are disjoint, root aside, given a `score` for each. Only
// positive scores count. On a tree the total is the greatest possible; on any other graph, nodes
// are taken greedily, by falling score.
inline Flags cut(const Graph& graph, const std::vector<double>& score,
                 const Context& context = Context()) {
  detail::require(score.size() == graph.num_nodes(), "there must be one score for each node");
  detail::require(graph.maps_supports, detail::kNeedsWholeGraph);
  return graph.is_tree() ? detail::best_cut(graph, score)
                         : detail::greedy_cut(graph, score, context);
}

// Returns for each pixel: 1, 2, ... for the nodes of `graph` that `keep` flags, in order, root
// aside, and 0 elsewhere. A pixel in several gets the highest.
inline std::vector<Index> label(const Graph& graph, const Flags& keep) {
  detail::require(keep.size() == graph.num_nodes(), "there must be one flag for each node");
  detail::require(graph.maps_supports, detail::kNeedsWholeGraph);
  std::vector<Index> of_node(graph.num_nodes(), 0), labels(graph.node_map.size(), 0);
  for (Index node = 1, count = 0; node < graph.num_nodes(); ++node) {
    if (keep[node]) of_node[node] = ++count;
    for (const Index parent : graph.parents[node])
      of_node[node] = std::max(of_node[node], of_node[parent]);
  }
  for (std::size_t p = 0; p < labels.size(); ++p)
    if (graph.node_map[p] != kNone) labels[p] = of_node[graph.node_map[p]];
  return labels;
}

}  // namespace compgraph
