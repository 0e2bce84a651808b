// The channel-wise order: a <= b when that holds in every channel, in that channel's direction.
#pragma once

#include "compgraph/core/detail/parallel.hpp"
#include "compgraph/order/detail/arrange.hpp"
#include "compgraph/order/detail/pixel_levels.hpp"
#include "compgraph/order/detail/ranks.hpp"

namespace compgraph {

struct Product {
  std::vector<int> directions;  // 1 or -1 for each channel; empty for all 1

  // The reverse order, under which an opening is a closing.
  Product dual(std::size_t channels) const {
    Product reverse{directions.empty() ? std::vector<int>(channels, 1) : directions};
    for (int& direction : reverse.directions) direction = -direction;
    return reverse;
  }
};

namespace detail {

inline bool is_reversed(const Product& order, std::size_t channel, std::size_t channels) {
  if (order.directions.empty()) return false;
  require(order.directions.size() == channels, "the order needs one direction for each channel");
  require(std::abs(order.directions[channel]) == 1, "a direction must be 1 or -1");
  return order.directions[channel] < 0;
}

// The value of each rank of each channel.
template <class T>
struct Scales {
  std::vector<std::vector<T>> values;
  Product order;

  void take(std::size_t channel, std::vector<T>& scale) {
    if (scale.empty()) scale.push_back(T{});  // the root of an empty image
    values[channel] = std::move(scale);
  }

  Summands summands() const {
    Summands terms(values.size());
    for (std::size_t c = 0; c < values.size(); ++c) {
      const bool reversed = is_reversed(order, c, values.size());
      for (const T value : values[c]) terms[c].push_back(summand_of(value, reversed));
    }
    return terms;
  }

  // One row of samples a level. With one channel, a level is a rank.
  std::vector<T> decode(const Palette& palette) const {
    if (values.size() == 1) return values[0];
    std::vector<T> samples(palette.ranks.size());
    for (std::size_t level = 0, i = 0; level < palette.size; ++level)
      for (std::size_t c = 0; c < palette.width; ++c, ++i) samples[i] = values[c][palette.ranks[i]];
    return samples;
  }
};

// The palette of a chain.
inline Palette chain_palette(std::size_t levels) {
  Palette palette{levels, 1, std::vector<Index>(levels), {}};
  std::iota(palette.ranks.begin(), palette.ranks.end(), Index{0});
  return palette;
}

// Ranks the image under `scales.order`, and fills in `scales.values`.
template <class T>
LevelImage rank_image(ImageView<T> image, Scales<T>& scales, const Context& context) {
  require(image.channels > 0, "an image needs at least one channel");
  const std::size_t width = image.channels;
  scales.values.resize(width);
  if (width == 1) {
    auto channel = rank_channel(image, 0, is_reversed(scales.order, 0, 1), context.nested());
    scales.take(0, channel.scale);
    return {std::move(channel.rank), chain_palette(scales.values[0].size())};
  }

  std::vector<std::optional<RankTable<T>>> tables(width);
  std::vector<std::vector<Index>> planes(width);
  parallel_for(context.part(0, 0.3), width, [&](std::size_t c) {
    const bool reversed = is_reversed(scales.order, c, width);
    auto& table = tables[c] = rank_table(image, c, reversed);
    if (table) return scales.take(c, table->scale);
    auto channel = rank_by_sorting(image, c, reversed, context.nested());
    scales.take(c, channel.scale);
    planes[c] = std::move(channel.rank);
  });
  auto read = [=, tables = std::move(tables), planes = std::move(planes)](
                  std::size_t c, std::size_t begin, std::size_t end, Index* out) {
    if (tables[c]) return look_up_ranks(image, c, *tables[c], begin, end, out);
    std::copy(planes[c].data() + begin, planes[c].data() + end, out);
  };
  return arrange_pixels(image.pixels, std::move(read), scales.summands(), context.part(0.3, 1));
}

}  // namespace detail
}  // namespace compgraph
