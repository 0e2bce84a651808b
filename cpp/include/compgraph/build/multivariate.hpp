// The multivariate tree of Carlinet and Géraud, "Introducing multivariate connected openings and
// closings": the max-tree of a depth map. A component of any channel's tree has as its depth the
// longest chain of such components that leads to it; a pixel has that of its deepest component.
//
// A connected set lies inside the component of channel j round its pixel that is lowest in j, and
// inside no smaller one. Nodes are numbered by level, so that component is the least entry of j's
// node map over the set, and one accumulation finds it for every node at once. The paper's graph
// of components thus costs channels x channels x pixels, however deep the trees are.
#pragma once

#include "compgraph/build/max_tree.hpp"
#include "compgraph/build/node_colors.hpp"
#include "compgraph/core/parallel.hpp"
#include "compgraph/order/ranks.hpp"

namespace compgraph {

template <class T>
struct MultivariateTree {
  Graph tree;                // node n has level n
  std::vector<Index> depth;  // of each node, in the depth map
  std::vector<T> infimum;    // of each node's support: one row of channels a node
};

namespace detail {

// The nodes of all the channels' trees, numbered one tree after another.
class ComponentUnion {
 public:
  ComponentUnion(const std::vector<Graph>& trees, const Context& context)
      : trees_(trees), channels_(trees.size()) {
    std::size_t nodes = 0;
    for (const Graph& tree : trees) {
      first_.push_back(static_cast<Index>(nodes));
      nodes += tree.num_nodes();
    }
    if (nodes > std::min(context.limits().edges, kMaxIndex) / channels_)
      throw LimitError("the graph of components would have " + std::to_string(nodes * channels_) +
                       " edges: use fewer channels or patches, or raise the limit on edges");
    for (const Graph& tree : trees) area_.insert(area_.end(), tree.area.begin(), tree.area.end());
    around_.assign(nodes * channels_, kNone);
    parallel_for(context, channels_, [&](std::size_t i) { link_tree(i, context.nested()); });
  }

  // Each pixel's depth; kNone where invalid.
  std::vector<Index> depth_map(const Context& context) const {
    const std::vector<Index> depth = node_depths(context);
    std::vector<Index> map(trees_[0].node_map.size(), 0);
    parallel_blocks(context, map.size(), [&](std::size_t begin, std::size_t end) {
      for (std::size_t j = 0; j < channels_; ++j) {
        const Index *node = trees_[j].node_map.data(), *of_node = &depth[first_[j]];
        for (std::size_t p = begin; p < end; ++p)
          map[p] = node[p] == kNone ? kNone : std::max(map[p], of_node[node[p]]);
      }
    });
    return map;
  }

 private:
  void link_tree(std::size_t i, const Context& context) {
    const Graph& tree = trees_[i];
    const std::size_t channels = channels_;
    Index* around = &around_[first_[i] * channels];
    for (std::size_t j = 0; j < channels; ++j) {
      if (j == i) continue;
      context.poll();
      const Index *mine = tree.node_map.data(), *theirs = trees_[j].node_map.data();
      for (std::size_t p = 0, size = tree.node_map.size(); p < size; ++p) {
        if (mine[p] == kNone) continue;
        Index& least = around[mine[p] * channels + j];
        least = std::min(least, theirs[p]);
      }
    }
    for (auto node = static_cast<Index>(tree.num_nodes()); --node > 0;) {
      context.tick(node, tree.num_nodes());
      Index* row = &around[node * channels];
      meet_into(&around[tree.parent(node) * channels], row, channels);
      row[i] = node;
      for (std::size_t j = 0; j < channels; ++j) {
        const bool same_set = trees_[j].area[row[j]] == tree.area[node];
        row[j] = first_[j] + (same_set ? trees_[j].parent(row[j]) : row[j]);
      }
    }
  }

  // Larger components come first, so all that contain a node are done before it.
  std::vector<Index> node_depths(const Context& context) const {
    std::vector<Index> by_area(area_.size()), depth(area_.size(), 0);
    std::iota(by_area.begin(), by_area.end(), Index{0});
    radix_sort(by_area, [&](Index node) { return area_[0] - area_[node]; }, context);
    for (std::size_t k = channels_; k < by_area.size(); ++k) {  // the roots stay at 0
      context.tick(k, 2 * by_area.size());
      const Index* row = &around_[by_area[k] * channels_];
      Index deepest = 0;
      for (std::size_t j = 0; j < channels_; ++j) deepest = std::max(deepest, depth[row[j]]);
      depth[by_area[k]] = deepest + 1;
    }
    return depth;
  }

  const std::vector<Graph>& trees_;
  std::size_t channels_;
  std::vector<Index> first_, area_;
  std::vector<Index> around_;  // for each node and channel, the least component strictly round it
};

// Not a template, so that all sample types share the threads' code.
inline std::vector<Graph> build_trees(std::size_t channels,
                                      const std::function<Graph(std::size_t)>& build,
                                      const Context& context) {
  std::vector<Graph> trees(channels);
  parallel_for(context, channels, [&](std::size_t c) { trees[c] = build(c); });
  return trees;
}

// The max-tree of the depth map of trees that each have a pixel at level 0, if they have any.
inline Graph fuse_trees(const Domain& domain, const std::vector<Graph>& trees,
                        const Context& context) {
  std::vector<Index> map =
      ComponentUnion(trees, context.part(0, 0.3)).depth_map(context.part(0.3, 0.55));
  Index least = kNone, end = 0;
  for (const Index depth : map) {
    least = std::min(least, depth);
    end = std::max<Index>(end, depth + 1);
  }
  // No pixel need be lowest in every channel, and a root added at depth 0 would repeat a node.
  least = std::min(least, end);
  for (Index& depth : map) depth -= depth == kNone ? 0 : least;
  Graph tree = max_tree(domain, map, end - least, context.part(0.55, 1));
  for (Index& level : tree.level) level += least;
  return tree;
}

// For each node of `fused`, the least level of `channel` in its support.
inline std::vector<Index> least_levels(const Graph& fused, const Graph& channel) {
  std::vector<Index> least(fused.num_nodes(), kNone);
  least[0] = 0;
  for (std::size_t p = 0; p < fused.node_map.size(); ++p) {
    const Index node = fused.node_map[p];
    if (node != kNone) least[node] = std::min(least[node], channel.node_map[p]);
  }
  for (auto node = static_cast<Index>(fused.num_nodes()); --node > 0;)
    least[fused.parent(node)] = std::min(least[fused.parent(node)], least[node]);
  for (Index& entry : least) entry = channel.level[entry];
  return least;
}

}  // namespace detail

// A direction of -1 takes that channel's min-tree; with none given, all take their max-tree.
template <class T>
MultivariateTree<T> multivariate_tree(const Domain& domain, ImageView<T> image,
                                      const std::vector<int>& directions, const Context& context) {
  const std::size_t channels = image.channels;
  detail::require(channels > 0 && image.pixels == domain.size(),
                  "the image and its domain differ in size");
  detail::require(directions.empty() || directions.size() == channels,
                  "there must be one direction a channel");
  std::vector<std::vector<T>> scales(channels);
  const auto channel_tree = [&](std::size_t c) {
    const bool reversed = !directions.empty() && directions[c] < 0;
    auto ranked = detail::rank_channel(image, c, reversed, context.nested());
    scales[c] = std::move(ranked.scale);
    return max_tree(domain, ranked.rank, scales[c].size(), context.nested());
  };
  const std::vector<Graph> trees =
      detail::build_trees(channels, channel_tree, context.part(0, 0.55));

  MultivariateTree<T> result;
  result.tree = detail::fuse_trees(domain, trees, context.part(0.55, 0.95));
  result.depth = result.tree.level;
  detail::give_each_node_a_level(result.tree);
  result.infimum.resize(result.depth.size() * channels);
  for (std::size_t c = 0; c < channels && !scales[c].empty(); ++c) {
    context.poll();
    const std::vector<Index> least = detail::least_levels(result.tree, trees[c]);
    for (std::size_t node = 0; node < least.size(); ++node)
      result.infimum[node * channels + c] = scales[c][least[node]];
  }
  return result;
}

}  // namespace compgraph
