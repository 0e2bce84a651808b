// Builds the component-graph of an image: the Hasse diagram of its valued components, where (X, v)
// is below (Y, w) if X is strictly inside Y, or X = Y and w <= v.
//
// docs/algorithm.md has the methods and their costs.
#pragma once

#include "compgraph/build/detail/edge_estimate.hpp"
#include "compgraph/build/detail/exhaustive.hpp"
#include "compgraph/build/detail/variants.hpp"
#include "compgraph/build/max_tree.hpp"
#include "compgraph/order/own_order.hpp"
#include "compgraph/order/product.hpp"

namespace compgraph {

// Every method gives the same graph.
enum class Method {
  automatic,   // the max-tree for one channel, else the contraction
  flood,       // one flood a node
  exhaustive,  // every value, then all pairs of nodes
};

struct BuildOptions {
  Variant variant = Variant::generators;
  Method method = Method::automatic;
};

namespace detail {

inline void check_pixels(const Domain& domain, std::size_t pixels, bool partial,
                         const Context& context) {
  require(pixels == domain.size(), "the image and its domain differ in size");
  if (!partial || pixels <= context.limits().pixels) return;
  throw LimitError("the image has more than " + std::to_string(context.limits().pixels) +
                   " pixels, and its graph could fill the memory: filter it in patches, or raise "
                   "the limit on pixels");
}

inline Tuning tuned_for(Method method, Tuning tuning) {
  if (method == Method::flood) tuning.flood_zones = kMaxIndex;
  return tuning;
}

// Widens the palette to every combination of the channels' ranks.
inline LevelImage with_all_combinations(const LevelImage& image, const Summands& summands,
                                        const Context& context) {
  double combinations = 1;
  for (const auto& channel : summands) combinations *= static_cast<double>(channel.size());
  check_exhaustive(combinations, image.level.size());
  std::vector<Index> rows = image.palette.ranks, level;
  for (std::size_t code = 0; code < static_cast<std::size_t>(combinations); ++code) {
    std::size_t rest = code;
    for (const auto& channel : summands) {
      rows.push_back(static_cast<Index>(rest % channel.size()));
      rest /= channel.size();
    }
  }
  Palette palette = arrange_rows(rows, summands, level, context);
  return {relevel(image.level, level.data()), std::move(palette)};
}

inline Graph build_product(const Domain& domain, LevelImage image, const Scales& scales,
                           BuildOptions options, const Tuning& given, const Context& context) {
  const bool chain = image.palette.width == 1, full = options.variant == Variant::full;
  const bool only_generators = options.variant == Variant::generators || (chain && !full);
  if (chain && !full && options.method == Method::automatic)
    return max_tree(domain, image.level, image.palette.size, context);

  const Tuning tuning = tuned_for(options.method, given);
  Graph graph;
  if (options.method == Method::exhaustive) {
    if (!only_generators)
      image = with_all_combinations(image, scales.summands(), context.part(0, 0));
    graph = Exhaustive::build(domain, std::move(image), options.variant, context);
  } else if (only_generators) {
    graph = link_generators(domain, std::move(image), tuning, context);
  } else {
    const double split = full ? 0.7 : 1;
    graph = link_maximal(domain, image, scales.summands(), options.variant, tuning,
                         context.part(0, split));
    if (full) graph = expand_maximal(graph, scales.summands(), context.part(split, 1));
  }
  add_root(graph);
  return graph;
}

inline RawGraph product_graph(const Domain& domain, const AnySamples& image, const Product& order,
                              BuildOptions options, const Tuning& tuning, const Context& given) {
  const Context context = tuning.for_pixels(image.pixels, given);
  const bool tree = image.channels() == 1 && options.method == Method::automatic;
  check_pixels(domain, image.pixels, !tree, context);
  if (image.channels() > 1 && options.variant == Variant::generators &&
      options.method == Method::automatic)
    check_edges_of_windows(domain, image, order, context.part(0, 0));
  Scales scales{image, order};
  LevelImage ranked = rank_image(scales, context.part(0, 0.05));
  Graph graph =
      build_product(domain, std::move(ranked), scales, options, tuning, context.part(0.05, 1));
  RawSamples values = scales.decode(graph.palette);
  return {std::move(graph), std::move(values)};
}

inline Graph poset_graph(const Domain& domain, std::vector<Index> level, const Poset& order,
                         BuildOptions options, const Tuning& given, const Context& context) {
  check_pixels(domain, level.size(), true, context);
  const Tuning tuning = tuned_for(options.method, given);
  Graph graph;
  if (options.method == Method::exhaustive) {
    graph =
        Exhaustive::build(domain, {std::move(level), order.palette()}, options.variant, context);
  } else if (options.variant == Variant::generators) {
    graph = link_generators(domain, {std::move(level), order.palette()}, tuning, context);
  } else {
    graph = link_labels(domain, level, order, options.variant, tuning, context);
  }
  add_root(graph);
  return graph;
}

}  // namespace detail

// The graph of `image`, whose pixels `domain` connects, under a channel-wise `order`. `options`
// choose the variant and the method.
template <class T>
ComponentGraph<T> component_graph(const Domain& domain, ImageView<T> image,
                                  const Product& order = {}, BuildOptions options = {},
                                  const Context& context = Context()) {
  auto [graph, values] = detail::product_graph(domain, image, order, options, {}, context);
  return {std::move(graph), image.channels, detail::samples_as<T>(values), true};
}

// The same for an `image` of labels under a finite `order`, every label of which T must hold.
template <class T>
ComponentGraph<T> component_graph(const Domain& domain, ImageView<T> image, const Poset& order,
                                  BuildOptions options = {}, const Context& context = Context()) {
  std::vector<T> values;
  for (const Poset::Label label : order.labels()) {
    values.push_back(static_cast<T>(label));
    if (static_cast<Poset::Label>(+values.back()) != label || (std::is_unsigned_v<T> && label < 0))
      throw std::invalid_argument("label " + std::to_string(label) +
                                  " does not fit the image's type");
  }
  return {detail::poset_graph(domain, order.levels_of(image), order, options, {}, context), 1,
          std::move(values), false};
}

// The same under a caller's own `order`. It gives the generators, by one flood a node.
template <class T>
ComponentGraph<T> component_graph(const Domain& domain, ImageView<T> image,
                                  const OwnOrder<T>& order, const Context& context = Context()) {
  detail::check_pixels(domain, image.pixels, true, context);
  std::vector<T> values;
  Graph graph = detail::link_generators(
      domain, detail::level_image(image, order, values, context.part(0, 0.05)), {},
      context.part(0.05, 1));
  detail::add_root(graph);
  return {std::move(graph), image.channels, std::move(values), false};
}

}  // namespace compgraph
