// The image of some of the shapes of a multivariate tree of shapes.
//
// Pixels of kept nodes keep their colours. A gap is a removed node under a kept one, with all the
// removed nodes that hang from it. Its pixels all take the colour nearest to the mean of its rim:
// its parent's value, or else that of a kept pixel just outside it, the first in raster order. On
// copies of one grey image that is always the parent's value. Linear time.
#pragma once

#include "compgraph/core/ancestors.hpp"
#include "compgraph/core/bulk.hpp"
#include "compgraph/core/domain.hpp"
#include "compgraph/core/group_means.hpp"

namespace compgraph {
namespace detail {

// The rows that a node's own pixels take: a pixel's or a level's, or neither if it is kept.
struct ShapeColor {
  Index pixel = kNone, level = kNone;
};

inline std::vector<ShapeColor> shape_colors(const Domain& domain, const Graph& tree,
                                            const Flags& keep, std::size_t channels,
                                            const ReadColor& pixel, const ReadColor& value,
                                            const Context& context) {
  std::vector<Index> gap_of(tree.num_nodes(), kNone), tops;
  for (Index node = 1; node < tree.num_nodes(); ++node) {
    if (keep[node]) continue;
    gap_of[node] = gap_of[tree.parent(node)];
    if (gap_of[node] != kNone) continue;
    gap_of[node] = static_cast<Index>(tops.size());
    tops.push_back(node);
  }
  const TreeAncestry ancestors(tree);
  const auto& extent = domain.extent();
  const Domain faces = Domain::grid({extent.begin(), extent.end()}, 1);
  GroupMeans rims(tops.size(), channels);
  std::vector<std::pair<Index, Index>> offers;  // a gap, and a kept pixel beside it
  polled_for(context, 0, domain.size(), domain.size(), [&](std::size_t p) {
    const Index gap = tree.node_map[p] == kNone ? kNone : gap_of[tree.node_map[p]];
    if (gap == kNone) return;
    bool on_rim = false;
    faces.for_each_neighbor(static_cast<Index>(p), [&](Index q) {
      const Index other = tree.node_map[q];
      if (other == kNone || ancestors.holds(tops[gap], other)) return;
      on_rim = true;
      if (gap_of[other] == kNone) offers.emplace_back(gap, q);
    });
    if (on_rim) rims.add(gap, pixel, static_cast<Index>(p));
  });

  std::vector<std::pair<double, Index>> best(tops.size());  // a distance, and one past a pixel
  for (Index gap = 0; gap < tops.size(); ++gap)
    best[gap] = {rims.distance(gap, value, tree.level[tree.parent(tops[gap])]), 0};
  for (const auto& [gap, q] : offers)
    best[gap] = std::min(best[gap], {rims.distance(gap, pixel, q), q + 1});
  std::vector<ShapeColor> colors(tree.num_nodes());
  for (Index node = 1; node < tree.num_nodes(); ++node) {
    const Index gap = gap_of[node];
    if (gap != kNone) colors[node] = {best[gap].second - 1, tree.level[tree.parent(tops[gap])]};
  }
  return colors;
}

}  // namespace detail

// Writes the filtered image to `out`, which does not overlap it. `values` has a row a level, as
// ComponentGraph::values. Invalid pixels are copied.
template <class T>
void restore_shape_colors(const Domain& domain, const Graph& tree, const T* values,
                          ImageView<T> image, const Flags& keep, T* out,
                          const Context& context = Context()) {
  detail::require(tree.is_tree() && keep.size() == tree.num_nodes(),
                  "there must be one flag for each node of a tree");
  detail::require(
      domain.is_grid() && tree.node_map.size() == image.pixels && domain.size() == image.pixels,
      "the tree is not one of this image");
  const ImageView<T> levels{values, tree.palette.size, image.channels};
  const auto colors =
      detail::shape_colors(domain, tree, keep, image.channels, detail::color_reader(image),
                           detail::color_reader(levels), context);
  for (std::size_t p = 0; p < image.pixels; ++p) {
    const auto [pixel, level] =
        tree.node_map[p] == kNone ? detail::ShapeColor{} : colors[tree.node_map[p]];
    const T* row = level == kNone ? image[p] : pixel == kNone ? levels[level] : image[pixel];
    for (std::size_t c = 0; c < image.channels; ++c) out[p * image.channels + c] = row[c];
  }
}

}  // namespace compgraph
