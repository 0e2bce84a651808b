// The area opening or closing of a one-channel image, without building its tree.
//
// A basin's ceiling (basins.hpp) is the level at which the component round its peak first has
// enough pixels. The opening cuts each pixel down to its basin's ceiling. Invalid pixels are put
// at the least valid level, where what they connect no longer matters.
//
// Time: linear, but for a union-find on the basins. Memory: about ten bytes a pixel for 8-bit and
// 16-bit samples; wider ones are ranked first.
#pragma once

#include "compgraph/build/basins.hpp"
#include "compgraph/order/ranks.hpp"

namespace compgraph {
namespace detail {

// Each basin's ceiling; `floor` if it never has enough pixels. Bucket k holds level top - k.
inline std::vector<Index> find_ceilings(const BasinsByLevel& sorted, std::size_t basins,
                                        Index floor, Index top, Index min_area,
                                        const Context& context) {
  BasinSets sets(basins);
  std::vector<Index> ceiling(basins, floor);
  const Index* items = sorted.pixels.items.get();
  const Index total = sorted.pixels.start[top - floor];
  for (Index k = 0; k < top - floor; ++k) {
    for (Index i = sorted.passes.start[k]; i < sorted.passes.start[k + 1]; ++i) {
      context.tick(i, kNone);
      const Index a = sets.find(sorted.passes.items[i].a), b = sets.find(sorted.passes.items[i].b);
      const Index smaller = sets.area[a] < sets.area[b] ? a : b;
      if (a == b || sets.area[smaller] >= min_area) continue;
      if (sets.area[a ^ b ^ smaller] >= min_area) {  // stays apart, as the two ceilings differ
        sets.area[smaller] = min_area;
        ceiling[smaller] = top - k;
      } else if (const Index both = sets.join(a, b); sets.area[both] >= min_area) {
        ceiling[both] = top - k;
      }
    }
    for (Index i = sorted.pixels.start[k], end = sorted.pixels.start[k + 1]; i < end; ++i) {
      context.tick(i, total);
      const Index set = sets.find(items[i]);
      if (++sets.area[set] == min_area) ceiling[set] = top - k;
    }
  }
  for (Index basin = 0; basin < basins; ++basin) ceiling[basin] = ceiling[sets.find(basin)];
  return ceiling;
}

// Opens, in place, an image of levels whose least is `floor` and whose greatest is `top`.
template <class Level>
void open_levels(const Domain& domain, Level* level, Index floor, Index top, Index min_area,
                 const Context& context) {
  const Basins basins(domain, level, context.part(0, 0.45));
  const BasinsByLevel sorted(
      basins, domain.size(), std::size_t{top - floor} + 1,
      [=](std::size_t p) { return std::size_t{top - static_cast<Index>(level[p])}; },
      context.part(0.45, 0.7));
  const std::vector<Index> ceiling =
      find_ceilings(sorted, basins.count(), floor, top, min_area, context.part(0.7, 1));
  for (std::size_t p = 0, size = domain.size(); p < size; ++p)
    level[p] = std::min(level[p], static_cast<Level>(ceiling[basins.of(p)]));
}

// Integers of up to 16 bits are their own levels, once some bits are flipped.
template <class T>
void open_narrow(const Domain& domain, ImageView<T> image, Index min_area, bool closing, T* out,
                 const Context& context) {
  using Level = std::make_unsigned_t<T>;
  constexpr Level kAll = std::numeric_limits<Level>::max();
  const auto flip = static_cast<Level>(std::numeric_limits<T>::min() ^ (closing ? kAll : 0));
  auto* level = reinterpret_cast<Level*>(out);
  Level floor = kAll, top = 0;
  for (std::size_t p = 0; p < image.pixels; ++p) {
    level[p] = static_cast<Level>(image.data[p] ^ flip);
    top = std::max(top, level[p]);
    floor = std::min(floor, level[p]);
  }
  if (image.mask) {
    floor = top;
    for (std::size_t p = 0; p < image.pixels; ++p)
      floor = std::min(floor, image.mask[p] ? level[p] : kAll);
    for (std::size_t p = 0; p < image.pixels; ++p) level[p] = image.mask[p] ? level[p] : floor;
  }
  open_levels(domain, level, floor, top, min_area, context);
  for (std::size_t p = 0; p < image.pixels; ++p) level[p] ^= flip;
  for (std::size_t p = 0; image.mask && p < image.pixels; ++p)
    out[p] = image.mask[p] ? out[p] : image.data[p];
}

template <class T>
void open_wide(const Domain& domain, ImageView<T> image, Index min_area, bool closing, T* out,
               const Context& context) {
  RankedChannel<T> ranked = rank_channel(image, 0, closing, context);
  std::copy_n(image.data, image.pixels, out);
  if (ranked.scale.empty()) return;
  std::replace(ranked.rank.begin(), ranked.rank.end(), kNone, Index{0});
  open_levels(domain, reinterpret_cast<std::int32_t*>(ranked.rank.data()), 0,
              static_cast<Index>(ranked.scale.size() - 1), min_area, context.part(0.4, 1));
  for (std::size_t p = 0; p < image.pixels; ++p)
    if (image.valid(p) && out[p] != ranked.scale[ranked.rank[p]])
      out[p] = ranked.scale[ranked.rank[p]];
}

}  // namespace detail

// Removes the bright components, or if `closing` the dark ones, of fewer than `min_area` pixels.
// `out` has room for the image, and does not overlap it. Invalid pixels are copied.
template <class T>
void grey_area_opening(const Domain& domain, ImageView<T> image, std::size_t min_area, bool closing,
                       T* out, const Context& context) {
  detail::require(image.channels == 1, "a grey image has one channel");
  detail::require(image.pixels == domain.size(), "the image and its domain differ in size");
  const auto area = static_cast<Index>(std::min(min_area, image.pixels));
  if (area <= 1) {
    std::copy_n(image.data, image.pixels, out);
  } else if constexpr (std::is_integral_v<T> && sizeof(T) <= 2 && !std::is_same_v<T, bool>) {
    detail::open_narrow(domain, image, area, closing, out, context);
  } else {
    detail::open_wide(domain, image, area, closing, out, context);
  }
}

}  // namespace compgraph
