// The area opening or closing of a one-channel image, without building its tree.
//
// The opening cuts each pixel down to its basin's ceiling (ceilings.hpp). Invalid pixels are put at
// the least valid level, where what they connect no longer matters.
//
// Time: linear, but for a union-find on the basins. Memory: 8 to 24 bytes a pixel.
#pragma once

#include "compgraph/filter/detail/ceilings.hpp"
#include "compgraph/order/detail/grey_levels.hpp"

namespace compgraph {
namespace detail {

// Opens an image of unsigned levels in place.
template <class Level>
void open_levels(const Domain& domain, Level* level, Index min_area, const Context& context) {
  const Basins basins(domain, level, context.part(0, 0.4));
  const std::vector<Level> ceiling =
      CeilingSweep(basins, level, min_area, context).run(context.part(0.4, 1));
  parallel_each(context.part(1, 1), domain.size(),
                [level, basin = basins.map(), cut = ceiling.data()](std::size_t p) {
                  level[p] = std::min(level[p], cut[basin(p)]);
                });
}

inline void open_grey(const Domain& domain, const AnySamples& image, std::size_t min_area,
                      bool closing, void* out, const Context& context) {
  with_level_type(image, domain.size(), [&](auto zero) {
    using Level = decltype(zero);
    const auto area = static_cast<Index>(std::min(min_area, image.pixels));
    if (area <= 1) {
      std::memmove(out, image.bytes(), image.pixels * image.sample_bytes());
      return;
    }
    const GreyLevels<Level> coder(image, nullptr, closing, context);
    Buffer<Level> level(image.pixels);
    coder.encode(level.data());
    coder.sink_invalid(level.data());
    open_levels(domain, level.data(), area, context);
    coder.decode(level.data(), out);
  });
}

}  // namespace detail

// Removes the bright components of `image`, or if `closing` the dark ones, that have fewer than
// `min_area` pixels. `domain` says which pixels are adjacent. `out` has room for the image, and
// does not overlap it. Invalid pixels are copied.
template <class T>
void grey_area_opening(const Domain& domain, ImageView<T> image, std::size_t min_area, bool closing,
                       T* out, const Context& context = Context()) {
  detail::open_grey(domain, image, min_area, closing, out, context);
}

}  // namespace compgraph
