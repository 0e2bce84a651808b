// Makes an image of the kept nodes. A pixel can lie in kept nodes whose values are not comparable;
// the rule decides what it gets. The first three rules are one pass over the edges.
#pragma once

#include "compgraph/filter/detail/paint.hpp"
#include "compgraph/filter/detail/resolve.hpp"
#include "compgraph/order/detail/ranks.hpp"

namespace compgraph {

enum class Rule {
  nearest,   // the value of the highest kept node that holds the pixel
  inherit,   // a removed node takes what its highest parent got
  supremum,  // the join of the kept nodes that hold the pixel
  upper,     // nodes are added until no pixel is in conflict
  lower,     // nodes are removed until no pixel is in conflict
};

// Adds nodes of `graph` to those that `keep` flags, or removes some, until no pixel is in conflict.
// `rule` is Rule::upper or Rule::lower.
inline Flags resolve(const Graph& graph, Flags keep, Rule rule,
                     const Context& context = Context()) {
  detail::require(rule == Rule::upper || rule == Rule::lower,
                  "only upper and lower resolve conflicts");
  keep = detail::with_root(graph, std::move(keep));
  if (!detail::may_conflict(graph)) return keep;
  Palette storage;
  const Palette& palette = detail::with_ranks(graph.palette, storage, context);
  if (rule == Rule::upper) return detail::resolve_upper(graph, palette, keep, context);
  return detail::LowerResolution(graph, palette, context).run(std::move(keep));
}

namespace detail {

// For each node, the highest kept node among it and its ancestors.
inline std::vector<Index> highest_kept(const Graph& graph, const Flags& keep) {
  std::vector<Index> highest(graph.num_nodes(), 0);
  const bool by_number = graph.is_tree() ? !may_conflict(graph)
                                         : std::is_sorted(graph.level.begin(), graph.level.end());
  for (Index node = 1; node < graph.num_nodes(); ++node) {
    Index best = keep[node] ? node : 0;
    if (by_number && best == 0) {
      for (const Index parent : graph.parents[node]) best = std::max(best, highest[parent]);
    } else if (!by_number) {
      for (const Index parent : graph.parents[node])
        if (best == 0 || graph.level[highest[parent]] > graph.level[best]) best = highest[parent];
    }
    highest[node] = best;
  }
  return highest;
}

inline std::vector<Index> inherited(const Graph& graph, const Flags& keep) {
  std::vector<Index> source(graph.num_nodes(), 0);
  for (Index node = 1; node < graph.num_nodes(); ++node) {
    source[node] = node;
    if (keep[node]) continue;
    Index highest = graph.parents[node][0];
    for (const Index parent : graph.parents[node])
      highest = graph.level[parent] > graph.level[highest] ? parent : highest;
    source[node] = source[highest];
  }
  return source;
}

// For each node, the join of the ranks of the kept nodes among it and its ancestors.
inline std::vector<Index> joined_ranks(const Graph& graph, const Palette& palette,
                                       const Flags& keep) {
  const std::size_t width = palette.width;
  std::vector<Index> joins(graph.num_nodes() * width, 0);
  for (Index node = 1; node < graph.num_nodes(); ++node) {
    const Index* value = palette[graph.level[node]];
    for (std::size_t c = 0; c < width; ++c) {
      Index rank = keep[node] ? value[c] : 0;
      for (const Index parent : graph.parents[node])
        rank = std::max(rank, joins[parent * width + c]);
      joins[node * width + c] = rank;
    }
  }
  return joins;
}

// The least level at or above each row of ranks.
inline std::vector<Index> least_levels_above(const Palette& palette, const std::vector<Index>& rows,
                                             const Context& context) {
  if (!has_joins(palette, context))
    throw std::invalid_argument(
        "the supremum rule needs a lattice, and two values of this order have upper bounds but no "
        "least one: use the upper rule");
  std::map<RankRow, Index> known;
  std::vector<Index> levels;
  for (const Index* row = rows.data(); row != rows.data() + rows.size(); row += palette.width) {
    context.tick(levels.size(), kNone);
    const auto [entry, fresh] = known.try_emplace(RankRow(row, row + palette.width), 0);
    Index& level = entry->second;
    while (fresh && level + 1 < palette.size && !rows_leq(row, palette[level], palette.width))
      ++level;
    levels.push_back(level);
  }
  return levels;
}

// For each node, the level that its own pixels get.
inline std::vector<Index> filtered_levels(const Graph& graph, Flags keep, Rule rule,
                                          const Context& context) {
  keep = with_root(graph, std::move(keep));
  if (rule == Rule::supremum && may_conflict(graph)) {
    Palette storage;
    const Palette& palette = with_ranks(graph.palette, storage, context);
    return least_levels_above(palette, joined_ranks(graph, palette, keep), context);
  }
  if (rule == Rule::upper || rule == Rule::lower)
    keep = resolve(graph, std::move(keep), rule, context);
  return relevel(rule == Rule::inherit ? inherited(graph, keep) : highest_kept(graph, keep),
                 graph.level.data());
}

// For each node, the samples that its own pixels get under Rule::supremum and a product order.
inline RawSamples joined_samples(const Graph& graph, const void* values, std::size_t sample_bytes,
                                 const Flags& keep) {
  const Palette& palette = graph.palette;
  std::vector<RawSamples> scales;
  for (const Index top : top_ranks(palette))
    scales.emplace_back((top + std::size_t{1}) * sample_bytes);
  with_width(sample_bytes, [&, from = static_cast<const Byte*>(values)](auto bytes) {
    for (std::size_t i = 0; i < palette.ranks.size(); i += palette.width)
      for (std::size_t c = 0; c < palette.width; ++c)
        std::memcpy(&scales[c][palette.ranks[i + c] * sample_bytes], from + (i + c) * bytes, bytes);
  });
  return decode_ranks(scales, sample_bytes, joined_ranks(graph, palette, with_root(graph, keep)));
}

inline void reconstruct_image(const Graph& graph, const void* values, bool channelwise,
                              const AnySamples& image, const Flags& keep, Rule rule, void* out,
                              const Context& context) {
  const Context last = context.part(1, 1);
  if (rule == Rule::supremum && channelwise && may_conflict(graph))
    return paint(image, graph.node_map,
                 joined_samples(graph, values, image.sample_bytes(), keep).data(), out, last);
  const std::vector<Index> levels = filtered_levels(graph, keep, rule, context);
  paint(image, relevel(graph.node_map, levels.data()), values, out, last);
}

}  // namespace detail

// Writes to `out` the image of the nodes that `keep` flags. `image` is the one that `graph` was
// built from, and `out` has room for it. `rule` settles the pixels whose kept nodes have no
// greatest value.
template <class T>
void reconstruct(const ComponentGraph<T>& graph, ImageView<T> image, const Flags& keep, T* out,
                 Rule rule = Rule::nearest, const Context& context = Context()) {
  detail::require(image.channels == graph.channels, "the image and the graph differ in channels");
  detail::reconstruct_image(graph, graph.values.data(), graph.channelwise, image, keep, rule, out,
                            context);
}

}  // namespace compgraph
