// The nodes of several trees of one image, ordered by inclusion: Carlinet and Géraud's graph of
// components, or of shapes. A node's depth is the longest chain of nodes that leads down to it.
//
// Each node needs only the least node of each tree that is strictly round it. Those come from
// minima over supports, so the time is channels x channels x pixels, however deep the trees are.
#pragma once

#include "compgraph/core/detail/parallel.hpp"
#include "compgraph/core/detail/radix_sort.hpp"
#include "compgraph/core/graph.hpp"

namespace compgraph::detail {

// One tree a channel. It stops as soon as their graph is sure to be past the limit.
inline std::vector<Graph> build_trees(std::size_t channels,
                                      const std::function<Graph(std::size_t)>& build,
                                      const Context& context) {
  std::vector<Graph> trees(channels);
  std::atomic<std::size_t> nodes{0};
  const std::size_t limit = std::min(context.limits().edges, kMaxIndex);
  parallel_for(context, channels, [&](std::size_t c) {
    trees[c] = build(c);
    nodes += trees[c].num_nodes();
    if (nodes > limit / channels)
      throw LimitError("the graph of components would have more than " + std::to_string(limit) +
                       " edges: use fewer channels or patches, or raise the limit on edges");
  });
  return trees;
}

// `least` has a row for each node of tree i, and a column for each tree j. Lowers each cell, but
// those of column i, to the least key_at(j)(pixel) in the node's support.
template <class KeyAt>
void least_over_supports(const std::vector<Graph>& trees, std::size_t i, KeyAt key_at, Index* least,
                         const Context& context) {
  const Graph& tree = trees[i];
  const std::size_t channels = trees.size();
  for (std::size_t j = 0; j < channels; ++j) {
    if (j == i) continue;
    context.poll();
    const auto key = key_at(j);
    const Index* node = tree.node_map.data();
    for (std::size_t p = 0, size = tree.node_map.size(); p < size; ++p) {
      if (node[p] == kNone) continue;
      Index& cell = least[node[p] * channels + j];
      cell = std::min(cell, key(p));
    }
  }
  for (auto node = static_cast<Index>(tree.num_nodes()); --node > 0;) {
    context.tick(node, kNone);
    meet_into(&least[tree.parent(node) * channels], &least[node * channels], channels);
  }
}

// enclose(i, around, context) is given rows as in least_over_supports, full of kNone. It writes
// the least node of each other tree that holds each node of tree i.
using Enclose = std::function<void(std::size_t, Index*, const Context&)>;

// The depth of each node of each tree. The trees have their areas, and roots of one support.
inline std::vector<std::vector<Index>> inclusion_depths(const std::vector<Graph>& trees,
                                                        const Enclose& enclose,
                                                        const Context& context) {
  const std::size_t channels = trees.size();
  std::vector<Index> first, area;  // the nodes are numbered one tree after another
  for (const Graph& tree : trees) {
    first.push_back(static_cast<Index>(area.size()));
    area.insert(area.end(), tree.area.begin(), tree.area.end());
  }
  std::vector<Index> around(area.size() * channels, kNone);
  parallel_for(context.part(0, 0.6), channels, [&](std::size_t i) {
    enclose(i, &around[first[i] * channels], context.nested());
    for (Index node = 1; node < trees[i].num_nodes(); ++node) {
      Index* row = &around[(first[i] + node) * channels];
      row[i] = node;
      for (std::size_t j = 0; j < channels; ++j) {
        const bool same_set = trees[j].area[row[j]] == trees[i].area[node];
        row[j] = first[j] + (same_set ? trees[j].parent(row[j]) : row[j]);
      }
    }
  });

  // Larger nodes come first, so all that hold a node are done before it.
  const Context last = context.part(0.6, 1);
  std::vector<Index> by_area(area.size()), depth(area.size(), 0);
  std::iota(by_area.begin(), by_area.end(), Index{0});
  radix_sort(by_area, [&](Index node) { return area[0] - area[node]; }, last);
  for (std::size_t k = channels; k < by_area.size(); ++k) {  // the roots stay at 0
    last.tick(k, by_area.size());
    const Index* row = &around[by_area[k] * channels];
    Index deepest = 0;
    for (std::size_t j = 0; j < channels; ++j) deepest = std::max(deepest, depth[row[j]]);
    depth[by_area[k]] = deepest + 1;
  }
  std::vector<std::vector<Index>> depths(channels);
  for (std::size_t j = 0; j < channels; ++j)
    depths[j].assign(&depth[first[j]], &depth[first[j]] + trees[j].num_nodes());
  return depths;
}

}  // namespace compgraph::detail
