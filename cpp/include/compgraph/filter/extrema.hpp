// The h-maxima of a grey image, and the filling of its pits.
//
// A maximum's height is its extinction value by contrast: how far it stands above the highest pass
// that leads to a higher pixel. The passes between basins (basins.hpp) open from the highest down,
// and each settles the height of the lower of the two peaks that it joins.
//
// Filling pits is a reconstruction by erosion (geodesic.hpp) whose marker is the outlets.
//
// Time: linear, but for a union-find on the basins.
#pragma once

#include "compgraph/filter/geodesic.hpp"

namespace compgraph {
namespace detail {

// Whether a peak at one level stands high enough above a pass at another.
using IsHighEnough = std::function<bool(std::uint64_t peak, std::uint64_t pass)>;

// Sets `out` to 1 on the maxima that are high enough, and to 0 elsewhere.
template <class Level>
void mark_high_maxima(const Domain& domain, const Level* level, const IsHighEnough& is_high_enough,
                      std::uint8_t* out, const Context& context) {
  const std::size_t size = domain.size();
  const Basins basins(domain, level, context.part(0, 0.5));
  const BasinMap basin = basins.map();
  std::vector<Level> peaks(basins.count(), 0);
  Level* const peak = peaks.data();
  polled_for(context.part(0.5, 0.6), 0, size, size,
             [=](std::size_t p) { peak[basin(p)] = std::max(peak[basin(p)], level[p]); });

  const std::size_t count = basins.passes.size();
  std::vector<Pass> passes(count);
  Buffer<Keyed<decltype(sort_key(Level{}))>> order(count);
  for (Index i = 0; i < count; ++i) {
    const Pass pass = basins.passes[i];
    passes[i] = {basin(pass.a), basin(pass.b)};
    order[i] = {level[pass.a], i};
  }
  sort_keyed(order, context.part(0.6, 0.7));

  // A set goes by the basin of its highest peak. Peaks that meet at one level share one height.
  BasinSets sets(peaks.size());
  std::vector<Pass> ties;
  Flags is_settled(peaks.size(), 0), is_high(peaks.size(), 0);
  polled_for(context.part(0.7, 0.9), 0, count, count, [&](std::size_t i) {
    const auto [key, index] = order[count - 1 - i];
    Index lower = sets.find(passes[index].a), higher = sets.find(passes[index].b);
    if (lower == higher) return;
    if (peak[lower] > peak[higher] || (peak[lower] == peak[higher] && lower < higher))
      std::swap(lower, higher);
    sets.attach(lower, higher);
    is_settled[lower] = 1;
    if (peak[lower] == peak[higher]) {
      ties.push_back({lower, higher});
    } else {
      is_high[lower] = is_high_enough(peak[lower], key);
    }
  });
  const Level floor = *std::min_element(level, level + size);
  for (Index each = 0; each < peaks.size(); ++each)
    if (!is_settled[each]) is_high[each] = is_high_enough(peak[each], floor);
  for (auto tie = ties.rbegin(); tie != ties.rend(); ++tie) is_high[tie->a] = is_high[tie->b];
  parallel_each(context.part(0.9, 1), size, [=, high = is_high.data()](std::size_t p) {
    out[p] = high[basin(p)] & (level[p] == peak[basin(p)] ? 1 : 0);
  });
}

// The valid pixels that are on the border of a grid, or beside an invalid pixel. `valid` is empty
// if all are.
inline std::vector<Index> outlets_of(const Domain& grid, const Flags& valid) {
  std::vector<Index> outlets;
  const auto add = [&](std::size_t p) {
    if (valid.empty() || valid[p]) outlets.push_back(static_cast<Index>(p));
  };
  for (std::size_t axis = 3 - grid.ndim(); axis < 3; ++axis) {
    if (grid.wraps(axis)) continue;
    grid.for_each_first(axis, [&](Index p) {
      add(p);
      add(p + grid.stride(axis) * (grid.extent()[axis] - 1));
    });
  }
  for (Index p = 0; p < valid.size(); ++p)
    if (!valid[p]) grid.for_each_neighbor(p, add);
  return outlets;
}

// Cuts an image of levels down to its reconstruction from the outlets.
template <class Level>
void reconstruct_from_outlets(const Domain& grid, const Flags& valid, Level* level,
                              const Context& context) {
  const std::vector<Index> outlets = outlets_of(grid, valid);
  require(!outlets.empty() || std::find(valid.begin(), valid.end(), 0) != valid.end() ||
              grid.size() == 0,
          "every axis wraps and no cell is missing, so water has no outlet: mask the sea");
  const Basins basins(grid, level, context.part(0, 0.6));
  const BasinMap basin = basins.map();
  std::vector<Level> ceilings(basins.count(), 0);
  for (const Index p : outlets) ceilings[basin(p)] = std::max(ceilings[basin(p)], level[p]);
  spread_ceilings(basins, level, ceilings, context.part(0.6, 0.9));
  parallel_each(context.part(0.9, 1), grid.size(), [=, cut = ceilings.data()](std::size_t p) {
    level[p] = std::min(level[p], cut[basin(p)]);
  });
}

// Whether one sample stands high enough above or below another. Both have the image's type.
using DifferEnough = std::function<bool(const void*, const void*)>;

inline void find_high_maxima(const Domain& domain, const AnySamples& image,
                             const DifferEnough& differ_enough, bool minima, std::uint8_t* out,
                             const Context& context) {
  with_level_type(image, domain.size(), [&](auto zero) {
    using Level = decltype(zero);
    const GreyLevels<Level> coder(image, nullptr, minima, context.part(0, 0));
    Buffer<Level> level(image.pixels);
    coder.encode(level.data());
    coder.sink_invalid(level.data());
    const auto is_high_enough = [&](std::uint64_t peak, std::uint64_t pass) {
      std::array<Byte, sizeof(long double)> first{}, second{};
      coder.decode_one(static_cast<Level>(peak), first.data());
      coder.decode_one(static_cast<Level>(pass), second.data());
      return differ_enough(first.data(), second.data());
    };
    mark_high_maxima(domain, level.data(), is_high_enough, out, context);
  });
}

inline void raise_pits(const Domain& grid, const AnySamples& elevation, void* out,
                       const Context& context) {
  require(grid.is_grid(), "pits are filled on a grid, not on a mesh");
  with_level_type(elevation, grid.size(), [&](auto zero) {
    const GreyLevels<decltype(zero)> coder(elevation, nullptr, true, context.part(0, 0));
    Buffer<decltype(zero)> level(elevation.pixels);
    coder.encode(level.data());
    coder.sink_invalid(level.data());
    reconstruct_from_outlets(grid, coder.valid, level.data(), context);
    coder.decode(level.data(), out);
  });
}

}  // namespace detail

// A difference of two samples, which a signed T might not hold.
template <class T>
using Height = std::conditional_t<std::is_floating_point_v<T>, T, std::uint64_t>;

// Sets `out`, which has a byte for each pixel, to 1 on the maxima of `image` from which every path
// to a higher pixel first falls by at least `h`, and to 0 elsewhere. The highest maxima count if
// the image's range is at least `h`. With `minima`, the image is turned upside down. Invalid pixels
// are on no path.
template <class T>
void h_maxima(const Domain& domain, ImageView<T> image, Height<T> h, bool minima, std::uint8_t* out,
              const Context& context = Context()) {
  detail::require(h > 0, "h must be positive");
  const auto differ_enough = [h](const void* a, const void* b) {
    const auto [low, high] = std::minmax({detail::load<T>(a, 0), detail::load<T>(b, 0)});
    return static_cast<Height<T>>(+high) - static_cast<Height<T>>(+low) >= h;
  };
  detail::find_high_maxima(domain, image, differ_enough, minima, out, context);
}

// Raises each closed hollow of `elevation` to its rim, so that from every pixel a path that never
// rises leads to an outlet: a pixel on the grid's border, or beside an invalid one. `out` has room
// for the image, and does not overlap it. Invalid pixels are copied.
template <class T>
void fill_pits(const Domain& grid, ImageView<T> elevation, T* out,
               const Context& context = Context()) {
  detail::raise_pits(grid, elevation, out, context);
}

}  // namespace compgraph
