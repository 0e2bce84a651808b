// The multivariate tree of Carlinet and Géraud, "Introducing multivariate connected openings and
// closings": the max-tree of a depth map. A component of any channel's tree has as its depth the
// longest chain of such components that leads to it; a pixel has that of its deepest component.
//
// A connected set lies inside the component of channel j round its pixel that is lowest in j, and
// inside no smaller one. Nodes are numbered by level, so that component is the least entry of j's
// node map over the set, and one accumulation finds it for every node at once (inclusion.hpp).
// Time: quasi-linear in the pixels, for each pair of channels.
#pragma once

#include "compgraph/build/detail/inclusion.hpp"
#include "compgraph/build/max_tree.hpp"
#include "compgraph/build/node_colors.hpp"
#include "compgraph/order/detail/ranks.hpp"

namespace compgraph {

template <class T>
struct MultivariateTree {
  Graph tree;                // node n has level n
  std::vector<Index> depth;  // of each node, in the depth map
  std::vector<T> infimum;    // of each node's support: one row of channels a node
};

namespace detail {

// Each pixel's depth; kNone where invalid.
inline std::vector<Index> depth_map(const std::vector<Graph>& trees, const Context& context) {
  const auto enclose = [&](std::size_t i, Index* around, const Context& inner) {
    const auto node_at = [&](std::size_t j) {
      return [nodes = trees[j].node_map.data()](std::size_t p) { return nodes[p]; };
    };
    least_over_supports(trees, i, node_at, around, inner);
  };
  const auto depths = inclusion_depths(trees, enclose, context.part(0, 0.9));
  std::vector<Index> map(trees[0].node_map.size(), 0);
  parallel_blocks(context.part(0.9, 1), map.size(), [&](std::size_t begin, std::size_t end) {
    for (std::size_t j = 0; j < trees.size(); ++j) {
      const Index *node = trees[j].node_map.data(), *of_node = depths[j].data();
      for (std::size_t p = begin; p < end; ++p)
        map[p] = node[p] == kNone ? kNone : std::max(map[p], of_node[node[p]]);
    }
  });
  return map;
}

// The max-tree of the depth map of trees that each have a pixel at level 0, if they have any.
inline Graph fuse_trees(const Domain& domain, const std::vector<Graph>& trees,
                        const Context& context) {
  std::vector<Index> map = depth_map(trees, context.part(0, 0.55));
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

// The infimum comes as the bytes of the image's type.
inline MultivariateTree<Byte> build_multivariate(const Domain& domain, const AnySamples& image,
                                                 const std::vector<int>& directions,
                                                 const Context& context) {
  const std::size_t channels = image.channels(), bytes = image.sample_bytes();
  require(channels > 0 && image.pixels == domain.size(), "the image and its domain differ in size");
  require(directions.empty() || directions.size() == channels,
          "there must be one direction a channel");
  const Flags valid = valid_pixels(image);
  std::vector<RawSamples> scales(channels);
  const auto channel_tree = [&](std::size_t c) {
    RankedChannel ranked(image, valid, c, !directions.empty() && directions[c] < 0,
                         context.nested());
    scales[c] = std::move(ranked.scale);
    return max_tree(domain, ranked.take(context.nested()), scales[c].size() / bytes,
                    context.nested());
  };
  const std::vector<Graph> trees = build_trees(channels, channel_tree, context.part(0, 0.55));

  MultivariateTree<Byte> result;
  result.tree = fuse_trees(domain, trees, context.part(0.55, 0.95));
  result.depth = result.tree.level;
  give_each_node_a_level(result.tree);
  result.infimum.resize(result.depth.size() * channels * bytes);
  for (std::size_t c = 0; c < channels && !scales[c].empty(); ++c) {
    context.poll();
    const std::vector<Index> least = least_levels(result.tree, trees[c]);
    with_width(bytes, [&](auto size) {
      for (std::size_t node = 0; node < least.size(); ++node)
        std::memcpy(&result.infimum[(node * channels + c) * size], &scales[c][least[node] * bytes],
                    size);
    });
  }
  return result;
}

}  // namespace detail

// The multivariate tree of `image`, whose pixels `domain` connects. `directions` has -1 for each
// channel that gives its min-tree and 1 for the others; if it is empty, all give their max-tree.
template <class T>
MultivariateTree<T> multivariate_tree(const Domain& domain, ImageView<T> image,
                                      const std::vector<int>& directions,
                                      const Context& context = Context()) {
  auto [tree, depth, infimum] = detail::build_multivariate(domain, image, directions, context);
  return {std::move(tree), std::move(depth), detail::samples_as<T>(infimum)};
}

}  // namespace compgraph
