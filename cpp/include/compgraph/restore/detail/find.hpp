// Finds the samples that are specks.
//
// A sample's height is its top-hat: how far it is above its channel's area opening, or below its
// closing. Only what is small has any. With a given contrast, a speck is whatever is higher than
// that; the automatic contrast asks for more (sharp.hpp).
//
// Time: the two grey filters, and two passes. Memory: three copies of the image.
#pragma once

#include "compgraph/core/detail/buffer.hpp"
#include "compgraph/filter/grey_opening.hpp"
#include "compgraph/restore/detail/sharp.hpp"

namespace compgraph::detail {

// How far `high` is above `low`, which is no higher, with no overflow; zero for NaNs and equal
// infinities. Integers of either sign come as unsigned ones.
template <class T>
double rise(T low, T high) {
  if constexpr (std::is_floating_point_v<T>) {
    using Real = std::common_type_t<T, double>;
    return high > low ? static_cast<double>(Real{high} - Real{low}) : 0;
  } else {
    return static_cast<double>(static_cast<T>(high - low));
  }
}

// One channel over its opening, or its closing over the channel.
struct TopHat {
  Buffer<Byte> background;  // the opening or the closing, in the image's type
  const void *lower = nullptr, *upper = nullptr;
};

// Lists the pixels from `begin` to `end` that are higher than `contrast`, and counts them.
inline std::size_t list_higher(const AnySamples& like, const TopHat& hat, std::size_t begin,
                               std::size_t end, double contrast, Index* out) {
  std::size_t count = 0;
  like.with_type([&, lower = hat.lower, upper = hat.upper](auto zero) {
    using T = decltype(zero);
    for (std::size_t p = begin; p < end; ++p) {
      out[count] = static_cast<Index>(p);
      count += rise(load<T>(lower, p), load<T>(upper, p)) > contrast;
    }
  });
  return count;
}

// Adds the heights of the pixels from `begin` on, in a unit that may be negative.
inline void add_heights(const AnySamples& like, const TopHat& hat, std::size_t begin, double unit,
                        std::vector<float>& sums) {
  const double factor = safe_factor(std::abs(unit)), scale = 1 / (factor * unit);
  like.with_type([&, lower = hat.lower, upper = hat.upper](auto zero) {
    using T = decltype(zero);
    for (std::size_t i = 0; i < sums.size(); ++i)
      sums[i] += static_cast<float>(
          scale * (factor * rise(load<T>(lower, begin + i), load<T>(upper, begin + i))));
  });
}

struct SpeckSearch {
  std::size_t min_area;
  std::vector<double> sides;       // 1 for bright specks, -1 for dark ones
  std::vector<double> contrast;    // of each channel; empty for the automatic one
  std::vector<NoiseModel> models;  // of each channel, for the automatic one and for point sources
};

// For each pixel, the spread of its channels' signed heights, each in its own unit.
inline std::vector<float> height_spreads(const AnySamples& image, const SpeckSearch& search,
                                         const std::vector<TopHat>& hats, const Context& context) {
  std::vector<float> spread(image.pixels);
  parallel_blocks(context, image.pixels, [&](std::size_t begin, std::size_t end) {
    const std::size_t count = end - begin, sides = search.sides.size();
    std::vector<float> low(count, 1), high(count, -1), height;
    for (std::size_t c = 0; c < search.models.size(); ++c) {
      const double unit = AutoContrast(search.models[c]).unit();
      if (!(unit > 0)) continue;
      height.assign(count, 0);
      for (std::size_t side = 0; side < sides; ++side)
        add_heights(image, hats[c * sides + side], begin, search.sides[side] * unit, height);
      for (std::size_t i = 0; i < count; ++i) {
        low[i] = std::min(low[i], height[i]);
        high[i] = std::max(high[i], height[i]);
      }
    }
    for (std::size_t i = 0; i < count; ++i) spread[begin + i] = std::max(0.0F, high[i] - low[i]);
  });
  return spread;
}

// The pixels that stand out: a list for each side of each channel. `block` is `grid` with the full
// connectivity.
inline std::vector<std::vector<Index>> find_specks(const Domain& grid, const Domain& block,
                                                   const AnySamples& image,
                                                   const std::uint8_t* valid,
                                                   const SpeckSearch& search,
                                                   const Context& context) {
  constexpr std::size_t kCached = 1024, kBatch = 4096;  // pixels
  const std::size_t pixels = grid.size(), channels = image.channels(), bytes = image.sample_bytes();
  const std::size_t sides = search.sides.size();
  Buffer<Byte> planes(channels > 1 ? pixels * channels * bytes : 0);
  if (channels > 1) {
    parallel_blocks(context.part(0, 0.05), pixels, [&](std::size_t begin, std::size_t end) {
      with_width(bytes, [=, from = image.bytes(), to = planes.data()](auto size) {
        for (std::size_t first = begin; first < end; first += kCached)
          for (std::size_t c = 0; c < channels; ++c)
            for (std::size_t p = first, last = std::min(end, first + kCached); p < last; ++p)
              std::memcpy(to + (c * pixels + p) * size, from + (p * channels + c) * size, size);
      });
    });
  }
  const auto plane_of = [&](std::size_t i) {
    return channels > 1 ? &planes[i / sides * pixels * bytes] : image.bytes();
  };
  const bool automatic = search.contrast.empty();
  std::vector<TopHat> hats(channels * sides);
  std::vector<std::vector<Index>> specks(hats.size());
  parallel_for(context.part(0.05, 0.8), hats.size(), [&](std::size_t i) {
    TopHat& hat = hats[i];
    const Context nested = context.nested();
    const bool dark = search.sides[i % sides] < 0;
    hat.background.resize(pixels * bytes);
    AnySamples plane = image.like(plane_of(i), 1, 1);
    plane.mask = valid;
    open_grey(grid, plane, search.min_area, dark, hat.background.data(), nested);
    hat.lower = dark ? plane_of(i) : hat.background.data();
    hat.upper = dark ? hat.background.data() : plane_of(i);
    const double least =
        automatic ? AutoContrast(search.models[i / sides]).least() : search.contrast[i / sides];
    for (std::size_t p = 0; p < pixels; p += kBatch) {
      std::array<Index, kBatch> batch;
      const std::size_t count =
          list_higher(image, hat, p, std::min(pixels, p + kBatch), least, batch.data());
      specks[i].insert(specks[i].end(), batch.data(), batch.data() + count);
      nested.tick(p + kBatch - 1, kNone);
    }
    if (!automatic) release(hat.background);
  });
  if (!automatic) return specks;

  std::vector<float> spread;
  if (channels > 1) spread = height_spreads(image, search, hats, context.part(0.8, 0.85));
  parallel_for(context.part(0.85, 1), hats.size(), [&](std::size_t i) {
    const Candidates candidates{image.like(plane_of(i), 1, 1),
                                image.like(hats[i].background.data(), 1, 1),
                                search.sides[i % sides], std::move(specks[i])};
    specks[i] = sharp_specks(grid, block, valid, candidates, AutoContrast(search.models[i / sides]),
                             spread, search.min_area, context.nested());
  });
  return specks;
}

}  // namespace compgraph::detail
