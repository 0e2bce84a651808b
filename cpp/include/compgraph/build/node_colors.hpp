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

// The mean of one channel of some pixels. It is exact for integers of any size, with halves rounded
// to even. Those come as an unsigned T, and are averaged by their sort keys.
template <class T>
T mean_sample(const AnySamples& image, std::size_t channel, const Index* pixels,
              std::size_t count) {
  const auto flipped = [sign = image.sign_bit()](T value) {
    if constexpr (std::is_integral_v<T>) value ^= static_cast<T>(sign);
    return value;
  };
  const auto at = [&](std::size_t i) { return flipped(load<T>(image.bytes(pixels[i]), channel)); };
  T low = at(0), high = low;
  for (std::size_t i = 1; i < count; ++i) {
    low = std::min(low, at(i));
    high = std::max(high, at(i));
  }
  if (low == high) return flipped(low);
  if constexpr (std::is_integral_v<T>) {
    std::uint64_t upper = 0, lower = 0;  // sums of the halves of each excess over `low`
    for (std::size_t i = 0; i < count; ++i) {
      const std::uint64_t excess = std::uint64_t{at(i)} - low;
      upper += excess >> 32;
      lower += excess & 0xFFFFFFFF;
    }
    lower += upper % count << 32;
    const std::uint64_t floor = low + (upper / count << 32) + lower / count;
    return flipped(static_cast<T>(floor + (2 * (lower % count) + floor % 2 > count ? 1 : 0)));
  } else {
    long double sum = 0;
    for (std::size_t i = 0; i < count; ++i) sum += at(i);
    const auto mean = static_cast<T>(sum / static_cast<long double>(count));
    return mean > low ? std::min(mean, high) : low;  // `low` too for the NaN of two infinities
  }
}

// Whether one pixel comes before another in the lexicographic order.
template <class T>
bool comes_before(const AnySamples& image, Index p, Index q) {
  for (std::size_t c = 0; c < image.channels(); ++c) {
    const T a = load<T>(image.bytes(p), c), b = load<T>(image.bytes(q), c);
    if (a == b) continue;
    if constexpr (std::is_integral_v<T>) return (a ^ image.sign_bit()) < (b ^ image.sign_bit());
    return a < b;
  }
  return false;
}

// Writes the colour that stands for some pixels, which are reordered.
inline void summarize_colors(const AnySamples& image, Index* pixels, std::size_t count, Ties ties,
                             Byte* out) {
  bool (*less)(const AnySamples&, Index, Index) = nullptr;
  image.with_type([&](auto zero) {
    less = comes_before<decltype(zero)>;
    for (std::size_t c = 0; ties == Ties::mean && c < image.channels(); ++c)
      store(out, c, mean_sample<decltype(zero)>(image, c, pixels, count));
  });
  if (ties == Ties::mean) return;
  Index* const median = pixels + (count - 1) / 2;
  std::nth_element(pixels, median, pixels + count,
                   [&](Index p, Index q) { return less(image, p, q); });
  std::memcpy(out, image.bytes(*median), image.stride_bytes());
}

// For a tree whose nodes each have a value of their own.
inline void give_each_node_a_level(Graph& tree) {
  std::iota(tree.level.begin(), tree.level.end(), Index{0});
  tree.palette = {tree.num_nodes(), 0, {}};
}

inline RawSamples color_nodes(const Graph& tree, const AnySamples& image, Ties ties,
                              const Context& context) {
  require(tree.is_tree() && tree.node_map.size() == image.pixels,
          "the tree is not one of this image");
  const std::size_t bytes = image.stride_bytes(), nodes = tree.num_nodes();
  RawSamples colors(nodes * bytes);
  Lists own = positions_by_key(tree.node_map, nodes);
  for (auto node = static_cast<Index>(nodes); --node > 0;) {
    context.tick(nodes - node, nodes);
    Byte* color = &colors[node * bytes];
    if (!own[node].empty())
      summarize_colors(image, &own.entries[own.start[node]], own[node].size(), ties, color);
    // The full variant repeats a support at lower levels.
    if (own[tree.parent(node)].empty())
      std::copy_n(color, bytes, &colors[tree.parent(node) * bytes]);
  }
  std::vector<Index> lowest;  // a root that was added has none of them as its own
  for (Index node = 0; node < nodes; ++node)
    if (tree.level[node] == 0) lowest.insert(lowest.end(), own[node].begin(), own[node].end());
  if (!lowest.empty()) summarize_colors(image, lowest.data(), lowest.size(), ties, colors.data());
  return colors;
}

}  // namespace detail

// One row of channels a node, where `tree` is the max-tree of some score of `image`. `ties` says
// which colour stands for a node's own pixels.
template <class T>
std::vector<T> node_colors(const Graph& tree, ImageView<T> image, Ties ties,
                           const Context& context = Context()) {
  return detail::samples_as<T>(detail::color_nodes(tree, image, ties, context));
}

}  // namespace compgraph
