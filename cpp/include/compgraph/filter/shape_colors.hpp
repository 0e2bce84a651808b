// The image of some of the shapes of a multivariate tree of shapes.
//
// Pixels of kept nodes keep their colours. A gap is a removed node under a kept one, with all the
// removed nodes that hang from it. Its pixels all take the colour nearest to the mean of its rim:
// its parent's value, or else that of a kept pixel just outside it, the first in raster order. A
// parent's pixels can be far away and of any colour, so a gap that touches no kept pixel is offered
// what the gaps beside it took, of those that are inside its parent. On copies of one grey image
// the parent's value is always the nearest. Linear time.
#pragma once

#include <tuple>
#include <utility>

#include "compgraph/core/detail/ancestors.hpp"
#include "compgraph/core/detail/bulk.hpp"
#include "compgraph/core/detail/group_means.hpp"
#include "compgraph/core/domain.hpp"

namespace compgraph {
namespace detail {

// The rows that a node's own pixels take: a pixel's or a level's, or neither if it is kept.
struct ShapeColor {
  Index pixel = kNone, level = kNone;
};

// The best colour so far for each gap.
class GapColors {
 public:
  GapColors(GroupMeans rims, const std::vector<Index>& parent_levels, const AnySamples& pixel,
            const AnySamples& value)
      : rims_(std::move(rims)), pixel_(pixel), value_(value) {
    for (Index gap = 0; gap < parent_levels.size(); ++gap)
      best_.push_back(rank(gap, {kNone, parent_levels[gap]}));
  }

  void offer(Index gap, ShapeColor color) { best_[gap] = std::min(best_[gap], rank(gap, color)); }

  ShapeColor operator[](Index gap) const {
    return {std::get<1>(best_[gap]) - 1, std::get<2>(best_[gap])};
  }

 private:
  using Rank = std::tuple<double, Index, Index>;  // a distance, one past a pixel, and a level

  Rank rank(Index gap, ShapeColor color) {
    if (color.pixel == kNone) return {rims_.distance(gap, value_, color.level), 0, color.level};
    return {rims_.distance(gap, pixel_, color.pixel), color.pixel + 1, kNone};
  }

  GroupMeans rims_;
  const AnySamples &pixel_, &value_;
  std::vector<Rank> best_;
};

// Passes colours on from the settled gaps, a layer at a time. A contact is a giver and a taker.
inline void pass_colors_on(const std::vector<std::pair<Index, Index>>& contacts, Flags settled,
                           GapColors& colors, const Context& context) {
  const Lists takers = gather_lists(settled.size(), [&](auto add) {
    for (const auto& [giver, taker] : contacts)
      if (!settled[taker]) add(giver, taker);
  });
  std::vector<Index> layer, next;
  for (Index gap = 0; gap < settled.size(); ++gap)
    if (settled[gap]) layer.push_back(gap);
  for (std::size_t done = 0; !layer.empty(); next.clear()) {
    for (const Index giver : layer) {
      context.tick(done++, kNone);
      for (const Index taker : takers[giver]) {
        if (settled[taker]) continue;
        colors.offer(taker, colors[giver]);
        next.push_back(taker);
      }
    }
    layer.clear();
    for (const Index gap : next)
      if (!std::exchange(settled[gap], 1)) layer.push_back(gap);
  }
}

inline std::vector<ShapeColor> shape_colors(const Domain& domain, const Graph& tree,
                                            const Flags& keep, const AnySamples& pixel,
                                            const AnySamples& value, const Context& context) {
  std::vector<Index> gap_of(tree.num_nodes(), kNone), tops, parent_levels;
  for (Index node = 1; node < tree.num_nodes(); ++node) {
    if (keep[node]) continue;
    gap_of[node] = gap_of[tree.parent(node)];
    if (gap_of[node] != kNone) continue;
    gap_of[node] = static_cast<Index>(tops.size());
    tops.push_back(node);
    parent_levels.push_back(tree.level[tree.parent(node)]);
  }
  const TreeAncestry ancestors(tree);
  const auto& extent = domain.extent();
  const Domain faces = Domain::grid({extent.begin(), extent.end()}, 1);
  GroupMeans rims(tops.size(), pixel.channels());
  std::vector<std::pair<Index, Index>> offers;  // a gap, and a kept pixel beside it
  std::vector<std::pair<Index, Index>> contacts;
  Flags settled(tops.size());
  polled_for(context, 0, domain.size(), domain.size(), [&](std::size_t p) {
    const Index gap = tree.node_map[p] == kNone ? kNone : gap_of[tree.node_map[p]];
    if (gap == kNone) return;
    bool on_rim = false;
    faces.for_each_neighbor(static_cast<Index>(p), [&](Index q) {
      const Index other = tree.node_map[q];
      if (other == kNone || ancestors.holds(tops[gap], other)) return;
      on_rim = true;
      if (gap_of[other] == kNone) {
        offers.emplace_back(gap, q);
        settled[gap] = 1;
      } else if (!settled[gap] && ancestors.holds(tree.parent(tops[gap]), other)) {
        contacts.emplace_back(gap_of[other], gap);
      }
    });
    if (on_rim) rims.add(gap, pixel, static_cast<Index>(p));
  });

  GapColors best(std::move(rims), parent_levels, pixel, value);
  for (const auto& [gap, q] : offers) best.offer(gap, {q, kNone});
  pass_colors_on(contacts, std::move(settled), best, context);
  std::vector<ShapeColor> colors(tree.num_nodes());
  for (Index node = 1; node < tree.num_nodes(); ++node)
    if (gap_of[node] != kNone) colors[node] = best[gap_of[node]];
  return colors;
}

inline void paint_shape_colors(const Domain& domain, const Graph& tree, const void* values,
                               const AnySamples& image, const Flags& keep, void* out,
                               const Context& context) {
  require(tree.is_tree() && keep.size() == tree.num_nodes(),
          "there must be one flag for each node of a tree");
  require(domain.is_grid() && tree.node_map.size() == image.pixels && domain.size() == image.pixels,
          "the tree is not one of this image");
  const AnySamples levels = image.like(values, image.channels(), image.channels());
  const auto colors = shape_colors(domain, tree, keep, image, levels, context);
  with_width(image.stride_bytes(), [&](auto bytes) {
    for (std::size_t p = 0; p < image.pixels; ++p) {
      const auto [pixel, level] =
          tree.node_map[p] == kNone ? ShapeColor{} : colors[tree.node_map[p]];
      const Byte* row =
          level != kNone ? levels.bytes(level) : image.bytes(pixel == kNone ? p : pixel);
      std::memcpy(static_cast<Byte*>(out) + p * bytes, row, bytes);
    }
  });
}

}  // namespace detail

// Writes to `out` the image of the nodes that `keep` flags. `tree` is the tree of shapes of `image`
// on `domain`, and `values` has a row a level, as ComponentGraph::values. `out` has room for the
// image, and does not overlap it. Invalid pixels are copied.
template <class T>
void restore_shape_colors(const Domain& domain, const Graph& tree, const T* values,
                          ImageView<T> image, const Flags& keep, T* out,
                          const Context& context = Context()) {
  detail::paint_shape_colors(domain, tree, values, image, keep, out, context);
}

}  // namespace compgraph
