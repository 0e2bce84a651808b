// The tree of shapes: the hole-filled components of an image's upper and lower level sets, which
// nest. With channels, the multivariate tree of shapes. docs/trees.md has the definitions.
//
// Each channel is ranked, so the tree depends only on the order of its values. Time: quasi-linear
// in the pixels, for each pair of channels.
#pragma once

#include "compgraph/build/detail/shapes/fuse.hpp"
#include "compgraph/build/detail/shapes/outside.hpp"
#include "compgraph/build/node_colors.hpp"
#include "compgraph/core/detail/group_means.hpp"
#include "compgraph/order/detail/ranks.hpp"

namespace compgraph {
namespace detail {

// For each node, the one of its own pixels that is nearest to their mean. A node that has none
// takes the first of its children's.
inline std::vector<Index> typical_pixels(const Graph& tree, const AnySamples& image,
                                         const Context& context) {
  const std::size_t pixels = tree.node_map.size();
  GroupMeans means(tree.num_nodes(), image.channels());
  polled_for(context, 0, pixels, 2 * pixels, [&](std::size_t p) {
    if (tree.node_map[p] != kNone) means.add(tree.node_map[p], image, p);
  });
  std::vector<Index> typical(tree.num_nodes(), kNone);
  std::vector<double> least(tree.num_nodes(), -1);  // of nodes that have no pixel
  polled_for(context, 0, pixels, pixels, [&](std::size_t p) {
    const Index node = tree.node_map[p];
    if (node == kNone) return;
    const double distance = means.distance(node, image, p);
    if (typical[node] != kNone && distance >= least[node]) return;
    least[node] = distance;
    typical[node] = static_cast<Index>(p);
  });
  for (auto node = static_cast<Index>(tree.num_nodes()); --node > 0;) {
    const Index parent = tree.parent(node);
    if (least[parent] < 0) typical[parent] = std::min(typical[parent], typical[node]);
  }
  return typical;
}

// The tree's levels are the ranks, and invalid pixels have the smallest shape round them.
inline Graph shapes_of_ranks(const Domain& domain, const std::vector<Index>& rank,
                             std::size_t levels, const Context& context) {
  return nested_shapes(domain, rank, levels, outside_level(domain, rank, context), context);
}

inline RawGraph build_shapes(const Domain& domain, const AnySamples& image,
                             const Context& context) {
  const std::size_t channels = image.channels(), bytes = image.sample_bytes();
  require(domain.ndim() >= 2, "a tree of shapes needs a grid of 2 or 3 axes");
  require(!domain.wraps(), "a tree of shapes needs a grid that does not wrap");
  require(channels > 0 && image.pixels == domain.size(), "the image and its domain differ in size");
  Flags valid = valid_pixels(image);
  Graph tree;
  RawSamples values(channels * bytes);
  if (channels == 1 || image.pixels == 0) {
    RankedChannel ranked(image, valid, 0, false, context.part(0, 0.1));
    tree = shapes_of_ranks(domain, ranked.take(context), ranked.count(), context.part(0.1, 1));
    for (std::size_t p = 0; p < valid.size(); ++p)
      tree.node_map[p] = valid[p] ? tree.node_map[p] : kNone;
    count_areas(tree);
    if (ranked.count() > 0) values = pick_rows(ranked.scale.data(), bytes, tree.level);
    values.resize(tree.num_nodes() * channels * bytes);
  } else {
    const auto channel_tree = [&](std::size_t c) {
      RankedChannel ranked(image, valid, c, false, context.nested());
      Graph shapes =
          shapes_of_ranks(domain, ranked.take(context.nested()), ranked.count(), context.nested());
      if (ranked.count() > 0)
        std::memcpy(&values[c * bytes], &ranked.scale[shapes.level[0] * bytes], bytes);
      count_areas(shapes);
      return shapes;
    };
    auto trees = build_trees(channels, channel_tree, context.part(0, 0.35));
    valid.resize(image.pixels, 1);
    tree = fuse_shapes(domain, std::move(trees), valid, context.part(0.35, 0.95));
    const auto typical = typical_pixels(tree, image, context.part(0.95, 1));
    for (Index node = 1; node < tree.num_nodes(); ++node)
      values.insert(values.end(), image.bytes(typical[node]), image.bytes(typical[node] + 1));
  }
  give_each_node_a_level(tree);
  return {std::move(tree), std::move(values)};
}

}  // namespace detail

// The tree of shapes of `image`. `domain` is a grid of 2 or 3 axes, whose connectivity plays no
// part. Node n has level n. The root's value is the median of the border in each channel.
template <class T>
ComponentGraph<T> tree_of_shapes(const Domain& domain, ImageView<T> image,
                                 const Context& context = Context()) {
  auto [tree, values] = detail::build_shapes(domain, image, context);
  return {std::move(tree), image.channels, detail::samples_as<T>(values), false};
}

}  // namespace compgraph
