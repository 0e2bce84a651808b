// The channel-wise order: a <= b when that holds in every channel, in that channel's direction.
#pragma once

#include "compgraph/core/parallel.hpp"
#include "compgraph/order/arrange.hpp"
#include "compgraph/order/ranks.hpp"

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
  std::vector<std::vector<Index>> planes(width);
  parallel_for(context.part(0, 0.4), width, [&](std::size_t c) {
    auto channel = rank_channel(image, c, is_reversed(scales.order, c, width), context.nested());
    if (channel.scale.empty()) channel.scale.push_back(T{});  // the root of an empty image
    scales.values[c] = std::move(channel.scale);
    planes[c] = std::move(channel.rank);
  });
  if (width == 1) return {std::move(planes[0]), chain_palette(scales.values[0].size())};

  Buffer<Index> rows(image.pixels * width);
  parallel_blocks(context.part(0, 0), image.pixels, [&](std::size_t begin, std::size_t end) {
    for (std::size_t c = 0; c < width; ++c)
      for (std::size_t p = begin; p < end; ++p) rows[p * width + c] = planes[c][p];
  });
  release(planes);
  LevelImage ranked;
  ranked.palette = arrange_rows(rows, scales.summands(), ranked.level, context.part(0.4, 1));
  return ranked;
}

}  // namespace detail
}  // namespace compgraph
