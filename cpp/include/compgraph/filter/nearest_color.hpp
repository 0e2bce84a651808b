// The "nearest colour" restitution of a multivariate tree, after Carlinet and Géraud.
//
// Pixels of kept nodes keep their colours. A gap is a removed node under a kept one, with all the
// removed nodes that hang from it. Its pixels all take one colour: the one that changes them least
// (nearest to their mean, then first in raster order) among the pixels that touch its support
// and belong to the kept nodes just above it. On a grey image that is the parent's value.
//
// Linear time; a logarithm more where gaps nest, which an increasing criterion never makes them.
#pragma once

#include "compgraph/core/context.hpp"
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
      const Gap &up = gaps_[outer], &far = gaps_[up.jump];
      const bool even = up.depth - far.depth == far.depth - gaps_[far.jump].depth;
      around_[node] = static_cast<Index>(gaps_.size());
      gaps_.push_back({outer, even ? far.jump : outer, up.depth + 1});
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

}  // namespace detail

// Writes the filtered image to `out`, which does not overlap it. A gap that touches no pixel, as
// an island in a mask, takes `root_color`. Invalid pixels are copied.
template <class T>
void restore_nearest_colors(const Domain& domain, const Graph& tree, ImageView<T> image,
                            const Flags& keep, const T* root_color, T* out,
                            const Context& context) {
  detail::require(tree.is_tree() && keep.size() == tree.num_nodes(),
                  "there must be one flag for each node of a tree");
  detail::require(tree.node_map.size() == image.pixels && domain.size() == image.pixels,
                  "the tree is not one of this image");
  using Real = std::conditional_t<sizeof(T) <= 4, double, long double>;
  const std::size_t channels = image.channels;
  const auto kept = [&](Index node) { return node == 0 || keep[node]; };
  const detail::Gaps gaps(tree, keep);

  std::vector<Index> inside;  // the pixels that lie in some gap's support
  std::vector<Real> count(gaps.count()), sum(gaps.count() * channels);
  for (Index p = 0; p < image.pixels; ++p) {
    const Index node = tree.node_map[p], gap = node == kNone ? 0 : gaps.around(node);
    if (gap != 0) inside.push_back(p);
    if (gap == 0 || kept(node)) continue;
    ++count[gap];
    for (std::size_t c = 0; c < channels; ++c) sum[gap * channels + c] += image[p][c];
  }

  std::vector<Index> source(gaps.count(), kNone);
  std::vector<Real> least(gaps.count());
  for (std::size_t i = 0; i < inside.size(); ++i) {
    context.tick(i, inside.size());
    const Index inner = gaps.around(tree.node_map[inside[i]]);
    domain.for_each_neighbor(inside[i], [&](Index q) {
      // Of two adjacent pixels' nodes, one holds the other.
      const Index node = tree.node_map[q];
      if (node == kNone || gaps.around(node) >= inner || !kept(node)) return;
      const Index gap = gaps.toward(gaps.around(node), inner);
      Real distance = 0;  // times the count, which keeps ties between integers exact
      for (std::size_t c = 0; c < channels; ++c) {
        const Real difference = count[gap] * image[q][c] - sum[gap * channels + c];
        distance += difference == difference ? difference * difference : 0;
      }
      if (source[gap] != kNone && std::pair(least[gap], source[gap]) <= std::pair(distance, q))
        return;
      least[gap] = distance;
      source[gap] = q;
    });
  }

  std::copy_n(image.data, image.pixels * channels, out);
  for (const Index p : inside) {
    if (kept(tree.node_map[p])) continue;
    const Index from = source[gaps.around(tree.node_map[p])];
    std::copy_n(from == kNone ? root_color : image[from], channels, out + p * channels);
  }
}

}  // namespace compgraph
