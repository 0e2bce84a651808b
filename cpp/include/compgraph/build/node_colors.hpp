// The colours of a pre-order's nodes, whose own pixels tie in the order but differ in colour.
//
// Naegel and Passat, "Component-trees and multivalued images", Equation 3: a node has the mean or
// the lexicographic median of the lowest pixels in its support. Linear time on average.
#pragma once

#include <algorithm>

#include "compgraph/core/context.hpp"
#include "compgraph/core/graph.hpp"

namespace compgraph {

enum class Ties { mean, median };

namespace detail {

// Exact for integers of any size, with halves rounded to even.
template <class T>
T mean_sample(ImageView<T> image, std::size_t channel, const Index* pixels, std::size_t count) {
  T low = image[pixels[0]][channel], high = low;
  for (std::size_t i = 1; i < count; ++i) {
    low = std::min(low, image[pixels[i]][channel]);
    high = std::max(high, image[pixels[i]][channel]);
  }
  if (low == high) return low;
  if constexpr (std::is_integral_v<T>) {
    const auto wide = [](T x) { return static_cast<std::uint64_t>(x); };
    std::uint64_t upper = 0, lower = 0;  // sums of the halves of each excess over `low`
    for (std::size_t i = 0; i < count; ++i) {
      const std::uint64_t excess = wide(image[pixels[i]][channel]) - wide(low);
      upper += excess >> 32;
      lower += excess & 0xFFFFFFFF;
    }
    lower += upper % count << 32;
    const std::uint64_t floor = wide(low) + (upper / count << 32) + lower / count;
    return static_cast<T>(floor + (2 * (lower % count) + floor % 2 > count ? 1 : 0));
  } else {
    long double sum = 0;
    for (std::size_t i = 0; i < count; ++i) sum += image[pixels[i]][channel];
    const auto mean = static_cast<T>(sum / static_cast<long double>(count));
    return mean > low ? std::min(mean, high) : low;  // `low` too for the NaN of two infinities
  }
}

// Reorders `pixels`. Not a template, so that all sample types share its code.
inline Index lower_median(Index* pixels, std::size_t count,
                          const std::function<bool(Index, Index)>& less) {
  std::nth_element(pixels, pixels + (count - 1) / 2, pixels + count,
                   [&](Index p, Index q) { return less(p, q); });
  return pixels[(count - 1) / 2];
}

template <class T>
void summarize_colors(ImageView<T> image, Index* pixels, std::size_t count, Ties ties, T* out) {
  if (ties == Ties::mean) {
    for (std::size_t c = 0; c < image.channels; ++c) out[c] = mean_sample(image, c, pixels, count);
    return;
  }
  const Index median = lower_median(pixels, count, [&image](Index p, Index q) {
    return std::lexicographical_compare(image[p], image[p + 1], image[q], image[q + 1]);
  });
  std::copy_n(image[median], image.channels, out);
}

// For a tree whose nodes each have a value of their own.
inline void give_each_node_a_level(Graph& tree) {
  std::iota(tree.level.begin(), tree.level.end(), Index{0});
  tree.palette = {tree.num_nodes(), 0, {}};
}

}  // namespace detail

// One row of channels a node, for the max-tree of some score of `image`.
template <class T>
std::vector<T> node_colors(const Graph& tree, ImageView<T> image, Ties ties,
                           const Context& context) {
  detail::require(tree.is_tree() && tree.node_map.size() == image.pixels,
                  "the tree is not one of this image");
  const std::size_t channels = image.channels, nodes = tree.num_nodes();
  std::vector<T> colors(nodes * channels);
  Lists own = detail::positions_by_key(tree.node_map, nodes);
  for (auto node = static_cast<Index>(nodes); --node > 0;) {
    context.tick(nodes - node, nodes);
    T* color = &colors[node * channels];
    if (!own[node].empty())
      detail::summarize_colors(image, &own.entries[own.start[node]], own[node].size(), ties, color);
    // The full variant repeats a support at lower levels.
    if (own[tree.parent(node)].empty())
      std::copy_n(color, channels, &colors[tree.parent(node) * channels]);
  }
  std::vector<Index> lowest;  // a root that was added has none of them as its own
  for (Index node = 0; node < nodes; ++node)
    if (tree.level[node] == 0) lowest.insert(lowest.end(), own[node].begin(), own[node].end());
  if (!lowest.empty())
    detail::summarize_colors(image, lowest.data(), lowest.size(), ties, colors.data());
  return colors;
}

}  // namespace compgraph
