// The channel-wise order: a <= b when that holds in every channel, in that channel's direction.
//
// Each channel is ranked on its own, which keeps the order, and the distinct rows of ranks are the
// levels. Time: linear in the samples.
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
struct Scales {
  AnySamples image;  // which gives the values' type
  Product order;
  std::vector<RawSamples> values = {};

  Summands summands() const {
    Summands terms(values.size());
    for (std::size_t c = 0; c < values.size(); ++c) {
      const bool reversed = is_reversed(order, c, values.size());
      terms[c].resize(values[c].size() / image.sample_bytes());
      image.with_type([&](auto zero) {
        for (std::size_t i = 0; i < terms[c].size(); ++i)
          terms[c][i] =
              summand_of(load<decltype(zero)>(values[c].data(), i), image.sign_bit(), reversed);
      });
    }
    return terms;
  }

  // One row of samples a level. With one channel, a level is a rank.
  RawSamples decode(const Palette& palette) const {
    return values.size() == 1 ? values[0]
                              : decode_ranks(values, image.sample_bytes(), palette.ranks);
  }
};

// The palette of a chain.
inline Palette chain_palette(std::size_t levels) {
  Palette palette{levels, 1, std::vector<Index>(levels), {}};
  std::iota(palette.ranks.begin(), palette.ranks.end(), Index{0});
  return palette;
}

// Ranks `scales.image` under `scales.order`, and fills in `scales.values`.
inline LevelImage rank_image(Scales& scales, const Context& context) {
  const AnySamples& image = scales.image;
  const std::size_t width = image.channels();
  require(width > 0, "an image needs at least one channel");
  const Flags valid = valid_pixels(image);
  std::vector<std::unique_ptr<RankedChannel>> channels(width);
  scales.values.resize(width);
  parallel_for(context.part(0, 0.3), width, [&](std::size_t c) {
    const bool reversed = is_reversed(scales.order, c, width);
    channels[c] = std::make_unique<RankedChannel>(
        image, valid, c, reversed, width == 1 ? context.part(0, 0) : context.nested());
    scales.values[c] = std::move(channels[c]->scale);
    // The root of an empty image is 0.
    if (scales.values[c].empty()) scales.values[c].resize(image.sample_bytes());
  });
  if (width == 1)
    return {channels[0]->take(context),
            chain_palette(scales.values[0].size() / image.sample_bytes())};
  return arrange_pixels(image.pixels, std::move(channels), scales.summands(), context.part(0.3, 1));
}

}  // namespace detail
}  // namespace compgraph
