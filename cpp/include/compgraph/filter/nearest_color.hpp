// The "nearest colour" restitution of a multivariate tree, after Carlinet and Géraud.
//
// Pixels of kept nodes keep their colours. A gap is a removed node under a kept one, with all the
// removed nodes that hang from it. Its pixels all take one colour: the one that changes them least
// (nearest to their mean, then first in raster order) among the pixels that touch its support
// and belong to the kept nodes just above it. On a grey image that is the parent's value.
//
// Linear time; a logarithm more where gaps nest, which an increasing criterion never makes them.
#pragma once

#include <cmath>

#include "compgraph/core/context.hpp"
#include "compgraph/core/detail/group_means.hpp"
#include "compgraph/core/domain.hpp"
#include "compgraph/core/graph.hpp"

namespace compgraph {
namespace detail {

// The gaps form a tree of their own, whose root, gap 0, stands for none.
class Gaps {
 public:
  Gaps(const Graph& tree, const Flags& keep) : around_(tree.num_nodes(), 0), gaps_(1) {
    for (Index node = 1; node < tree.num_nodes(); ++node) {
      const Index parent = tree.parent(node), outer = around_[parent];
      around_[node] = outer;
      if (keep[node] || (parent != 0 && !keep[parent])) continue;
      // Skew-binary jumps reach any ancestor in logarithmic time.
      const Gap &up = gaps_[outer], &above = gaps_[up.jump];
      const bool even = up.depth - above.depth == above.depth - gaps_[above.jump].depth;
      around_[node] = static_cast<Index>(gaps_.size());
      gaps_.push_back({outer, even ? above.jump : outer, up.depth + 1});
    }
  }

  std::size_t count() const { return gaps_.size(); }

  // The smallest gap whose support holds the node's.
  Index around(Index node) const { return around_[node]; }

  // The gap just inside `outer` that holds `inner`, which is strictly inside `outer`.
  Index toward(Index outer, Index inner) const {
    const Index depth = gaps_[outer].depth + 1;
    while (gaps_[inner].depth > depth) {
      const Gap& gap = gaps_[inner];
      inner = gaps_[gap.jump].depth >= depth ? gap.jump : gap.parent;
    }
    return inner;
  }

 private:
  struct Gap {
    Index parent = 0, jump = 0, depth = 0;
  };
  std::vector<Index> around_;
  std::vector<Gap> gaps_;
};

// A pixel that changes, and the one whose colour it takes; kNone if its gap touches none.
struct Recoloring {
  Index pixel, source;
};

inline std::vector<Recoloring> find_recolorings(const Domain& domain, const Graph& tree,
                                                const Flags& keep, const AnySamples& image,
                                                const Context& context) {
  const auto kept = [&](Index node) { return node == 0 || keep[node]; };
  const Gaps gaps(tree, keep);
  std::vector<Index> inside;  // the pixels that lie in some gap's support
  std::vector<Recoloring> changes;
  GroupMeans means(gaps.count(), image.channels());
  for (Index p = 0; p < domain.size(); ++p) {
    context.tick(p, 4 * domain.size());
    const Index node = tree.node_map[p], gap = node == kNone ? 0 : gaps.around(node);
    if (gap != 0) inside.push_back(p);
    if (gap == 0 || kept(node)) continue;
    changes.push_back({p, kNone});
    means.add(gap, image, p);
  }

  std::vector<std::pair<double, Index>> best(gaps.count(), {HUGE_VAL, kNone});
  for (std::size_t i = 0; i < inside.size(); ++i) {
    context.tick(i, inside.size());
    const Index inner = gaps.around(tree.node_map[inside[i]]);
    domain.for_each_neighbor(inside[i], [&](Index q) {
      // Of two adjacent pixels' nodes, one holds the other.
      const Index node = tree.node_map[q];
      if (node == kNone || gaps.around(node) >= inner || !kept(node)) return;
      const Index gap = gaps.toward(gaps.around(node), inner);
      best[gap] = std::min(best[gap], {means.distance(gap, image, q), q});
    });
  }
  for (Recoloring& change : changes)
    change.source = best[gaps.around(tree.node_map[change.pixel])].second;
  return changes;
}

inline void paint_nearest_colors(const Domain& domain, const Graph& tree, const AnySamples& image,
                                 const Flags& keep, const void* root_color, void* out,
                                 const Context& context) {
  require(tree.is_tree() && keep.size() == tree.num_nodes(),
          "there must be one flag for each node of a tree");
  require(tree.node_map.size() == image.pixels && domain.size() == image.pixels,
          "the tree is not one of this image");
  const auto changes = find_recolorings(domain, tree, keep, image, context);
  auto* const to = static_cast<Byte*>(out);
  std::copy(image.bytes(), image.bytes(image.pixels), to);
  const std::size_t bytes = image.stride_bytes();
  for (const auto [pixel, source] : changes)
    std::memcpy(to + pixel * bytes, source == kNone ? root_color : image.bytes(source), bytes);
}

}  // namespace detail

// Writes to `out` the image of the nodes that `keep` flags. `tree` is the multivariate tree of
// `image` on `domain`. `out` has room for the image, and does not overlap it. A gap that touches no
// pixel, as an island in a mask, takes the channels at `root_color`. Invalid pixels are copied.
template <class T>
void restore_nearest_colors(const Domain& domain, const Graph& tree, ImageView<T> image,
                            const Flags& keep, const T* root_color, T* out,
                            const Context& context = Context()) {
  detail::paint_nearest_colors(domain, tree, image, keep, root_color, out, context);
}

}  // namespace compgraph
