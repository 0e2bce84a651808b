// Which samples are specks.
//
// A sample's height is how far it is above its channel's area opening, or below its closing. Only
// what is small has any. With a given contrast, a speck is whatever is higher than that; the
// automatic one asks for more (sharp.hpp).
//
// Time: the two grey filters, and two passes. Memory: three copies of the image.
#pragma once

#include "compgraph/core/detail/buffer.hpp"
#include "compgraph/filter/grey_opening.hpp"
#include "compgraph/restore/detail/sharp.hpp"

namespace compgraph::detail {

// How far `high` is above `low`, which is no higher, with no overflow; zero for NaNs and equal
// infinities.
template <class T>
auto rise(T low, T high) {
  if constexpr (std::is_floating_point_v<T>) {
    using Wide = std::common_type_t<T, double>;
    return high > low ? static_cast<double>(Wide{high} - Wide{low}) : 0;
  } else {
    using Unsigned = std::make_unsigned_t<T>;
    return static_cast<Unsigned>(static_cast<Unsigned>(high) - static_cast<Unsigned>(low));
  }
}

// One channel over its opening, or its closing over the channel.
template <class T>
struct Relief {
  Buffer<T> ground;
  const T *lower = nullptr, *upper = nullptr;

  std::vector<Index> higher_than(double contrast, std::size_t pixels,
                                 const Context& context) const {
    constexpr std::size_t kBatch = 4096;
    std::vector<Index> found;
    for (std::size_t begin = 0; begin < pixels; begin += kBatch) {
      std::array<Index, kBatch> batch;
      std::size_t count = 0;
      for (std::size_t p = begin, end = std::min(pixels, begin + kBatch); p < end; ++p) {
        batch[count] = static_cast<Index>(p);
        count += static_cast<double>(rise(lower[p], upper[p])) > contrast;
      }
      found.insert(found.end(), batch.data(), batch.data() + count);
      context.tick(begin + kBatch - 1, kNone);
    }
    return found;
  }

  void add_heights(std::size_t begin, std::vector<float>& sums, double scale) const {
    for (std::size_t i = 0; i < sums.size(); ++i)
      sums[i] +=
          static_cast<float>(scale * static_cast<double>(rise(lower[begin + i], upper[begin + i])));
  }
};

struct SpeckSearch {
  std::size_t min_area;
  std::vector<double> sides;       // 1 for bright specks, -1 for dark ones
  std::vector<double> contrast;    // of each channel; empty for the automatic one
  std::vector<NoiseModel> models;  // of each channel, for the automatic one
};

// add(i, begin, sums, scale) adds the scaled heights of relief i, from the pixel `begin` on.
using AddHeights = std::function<void(std::size_t, std::size_t, std::vector<float>&, double)>;

// For each pixel, the spread of its channels' signed heights, each in its own unit.
inline std::vector<float> find_discord(std::size_t pixels, const SpeckSearch& search,
                                       const AddHeights& add, const Context& context) {
  std::vector<float> discord(pixels);
  parallel_blocks(context, pixels, [&](std::size_t begin, std::size_t end) {
    const std::size_t count = end - begin, sides = search.sides.size();
    std::vector<float> low(count, 1), high(count, -1), height;
    for (std::size_t c = 0; c < search.models.size(); ++c) {
      const double unit = AutoContrast(search.models[c]).unit();
      if (!(unit > 0)) continue;
      height.assign(count, 0);
      for (std::size_t side = 0; side < sides; ++side)
        add(c * sides + side, begin, height, search.sides[side] / unit);
      for (std::size_t i = 0; i < count; ++i) {
        low[i] = std::min(low[i], height[i]);
        high[i] = std::max(high[i], height[i]);
      }
    }
    for (std::size_t i = 0; i < count; ++i) discord[begin + i] = std::max(0.0F, high[i] - low[i]);
  });
  return discord;
}

// The pixels that stand out: a list for each side of each channel.
template <class T>
std::vector<std::vector<Index>> find_specks(const Domain& grid, const Domain& block,
                                            ImageView<T> image, const std::uint8_t* valid,
                                            const SpeckSearch& search, const Context& context) {
  const std::size_t pixels = image.pixels, channels = image.channels, sides = search.sides.size();
  Buffer<T> planes(channels > 1 ? pixels * channels : 0);
  if (channels > 1) {
    parallel_blocks(context.part(0, 0.05), pixels, [&](std::size_t begin, std::size_t end) {
      constexpr std::size_t kCached = 1024;
      for (std::size_t from = begin; from < end; from += kCached) {
        for (std::size_t c = 0; c < channels; ++c) {
          T* plane = planes.data() + c * pixels;
          const T* sample = image[from] + c;
          for (std::size_t p = from, to = std::min(end, from + kCached), step = channels; p < to;
               ++p)
            plane[p] = sample[(p - from) * step];
        }
      }
    });
  }
  const auto plane_of = [&](std::size_t i) {
    return channels > 1 ? planes.data() + i / sides * pixels : image.data;
  };
  const bool automatic = search.contrast.empty();
  std::vector<Relief<T>> reliefs(channels * sides);
  std::vector<std::vector<Index>> specks(reliefs.size());
  parallel_for(context.part(0.05, 0.8), reliefs.size(), [&](std::size_t i) {
    Relief<T>& relief = reliefs[i];
    const bool dark = search.sides[i % sides] < 0;
    relief.ground.resize(pixels);
    grey_area_opening(grid, ImageView<T>{plane_of(i), pixels, 1, valid}, search.min_area, dark,
                      relief.ground.data(), context.nested());
    relief.lower = dark ? plane_of(i) : relief.ground.data();
    relief.upper = dark ? relief.ground.data() : plane_of(i);
    const double least =
        automatic ? AutoContrast(search.models[i / sides]).least() : search.contrast[i / sides];
    specks[i] = relief.higher_than(least, pixels, context.nested());
    if (!automatic) release(relief.ground);
  });
  if (!automatic) return specks;

  std::vector<float> discord;
  if (channels > 1) {
    const AddHeights add = [&](std::size_t i, std::size_t begin, std::vector<float>& sums,
                               double scale) { reliefs[i].add_heights(begin, sums, scale); };
    discord = find_discord(pixels, search, add, context.part(0.8, 0.85));
  }
  parallel_for(context.part(0.85, 1), reliefs.size(), [&](std::size_t i) {
    const Outcrops outcrops{{plane_of(i), 1, 1},
                            {reliefs[i].ground.data(), 1, 1},
                            search.sides[i % sides],
                            std::move(specks[i])};
    specks[i] = sharp_specks(grid, block, valid, outcrops, AutoContrast(search.models[i / sides]),
                             discord, search.min_area, context.nested());
  });
  return specks;
}

}  // namespace compgraph::detail
