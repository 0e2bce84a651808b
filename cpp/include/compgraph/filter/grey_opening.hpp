// The area opening or closing of a one-channel image, without building its tree.
//
// A basin's ceiling (basins.hpp) is the level at which the component round its peak first has
// enough pixels. The opening cuts each pixel down to its basin's ceiling. Invalid pixels are put
// at the least valid level, where what they connect no longer matters.
//
// Wide samples are sorted only into bands of levels. By the time that a band comes, most of its
// pixels are in basins that have their ceiling, and only the others need an exact order.
//
// Time: linear, but for a union-find on the basins. Memory: 12 to 24 bytes a pixel.
#pragma once

#include "compgraph/build/detail/basins.hpp"
#include "compgraph/order/detail/grey_levels.hpp"

namespace compgraph {
namespace detail {

// Finds each basin's ceiling, from the passes and the pixels, which come from the highest down.
template <class Level>
class Ceilings {
 public:
  Ceilings(std::size_t basins, Level floor, Index min_area)
      : sets_(basins), ceiling_(basins, floor), floor_(floor), min_area_(min_area) {}

  bool settled(Index basin) { return sets_.area[sets_.find(basin)] >= min_area_; }

  void add_pixel(Index basin, Level level) {
    const Index set = sets_.find(basin);
    if (++sets_.area[set] == min_area_) ceiling_[set] = level;
  }

  void add_pass(Pass pass, Level level) {
    std::vector<Index>& area = sets_.area;
    const Index a = sets_.find(pass.a), b = sets_.find(pass.b);
    const Index less = sets_.smaller(a, b), more = a ^ b ^ less;
    if (area[less] >= min_area_ || a == b) return;
    // A set that has its ceiling takes in no other, as theirs will be lower.
    const Index target = area[more] < min_area_ ? more : less;
    sets_.attach(less, target);
    area[target] = std::min(area[less] + area[more], min_area_);
    ceiling_[target] = area[target] == min_area_ ? level : floor_;
  }

  // Each basin's ceiling; the floor if it never had enough pixels.
  std::vector<Level> finish() {
    for (Index basin = 0; basin < ceiling_.size(); ++basin)
      ceiling_[basin] = ceiling_[sets_.find(basin)];
    return std::move(ceiling_);
  }

 private:
  BasinSets sets_;
  std::vector<Level> ceiling_;
  Level floor_;
  Index min_area_;
};

template <class Level>
void sweep_levels(const Basins& basins, const Level* level, Level top, std::size_t range,
                  Ceilings<Level>& ceilings, const Context& context) {
  const auto bucket_of = [=](std::size_t p) { return static_cast<std::size_t>(top - level[p]); };
  const BasinsByLevel sorted(basins, range + 1, bucket_of, context.part(0, 0.5));
  const Context sweep = context.part(0.5, 1);
  for (std::size_t k = 0; k < range; ++k) {  // the floor itself changes no ceiling
    const auto now = static_cast<Level>(top - k);
    sorted.passes.for_each(k, kNone, sweep, [&](Pass pass) { ceilings.add_pass(pass, now); });
    sorted.pixels.for_each(k, basins.map().pixels, sweep,
                           [&](Index basin) { ceilings.add_pixel(basin, now); });
  }
}

// A band holds 2^shift levels.
template <class Level>
void sweep_bands(const Basins& basins, const Level* level, Level top, std::size_t bands,
                 unsigned shift, Ceilings<Level>& ceilings, const Context& context) {
  struct Event {
    Index pixel;
    Pass basins;  // the same one twice for a pixel
  };
  const BasinMap basin = basins.map();
  const Pass* pass = basins.passes.data();
  const auto band_of = [=](std::size_t p) {
    return static_cast<std::size_t>((top - level[p]) >> shift);
  };
  const Buckets<Event> passes(
      bands, basins.passes.size(), [=](std::size_t i) { return band_of(pass[i].a); },
      [=](std::size_t i) { return Event{pass[i].a, {basin(pass[i].a), basin(pass[i].b)}}; },
      context.part(0, 0.1));
  const Buckets<std::array<Index, 2>> pixels(
      bands, basin.pixels, band_of,
      [=](std::size_t p) { return std::array{static_cast<Index>(p), basin(p)}; },
      context.part(0.1, 0.4));

  const Context sweep = context.part(0.4, 1);
  std::vector<Event> events;
  std::vector<Index> order;
  for (std::size_t k = 0; k < bands; ++k) {
    events.clear();
    passes.for_each(k, kNone, sweep, [&](const Event& event) {
      if (!ceilings.settled(event.basins.a) || !ceilings.settled(event.basins.b))
        events.push_back(event);
    });
    pixels.for_each(k, basin.pixels, sweep, [&](std::array<Index, 2> item) {
      if (!ceilings.settled(item[1])) events.push_back({item[0], {item[1], item[1]}});
    });
    order.resize(events.size());
    std::iota(order.begin(), order.end(), Index{0});
    radix_sort(
        order, [&](Index i) { return sort_key(static_cast<Level>(top - level[events[i].pixel])); },
        sweep);
    polled_for(sweep, 0, order.size(), kNone, [&](std::size_t i) {
      const Event& event = events[order[i]];
      if (event.basins.a == event.basins.b) {
        ceilings.add_pixel(event.basins.a, level[event.pixel]);
      } else {
        ceilings.add_pass(event.basins, level[event.pixel]);
      }
    });
  }
}

// Opens an image of unsigned levels in place.
template <class Level>
void open_levels(const Domain& domain, Level* level, Index min_area, const Context& context) {
  Level floor = level[0], top = level[0];
  for (std::size_t p = 0, size = domain.size(); p < size; ++p) {
    floor = std::min(floor, level[p]);
    top = std::max(top, level[p]);
  }
  const Basins basins(domain, level, context.part(0, 0.4));
  Ceilings<Level> ceilings(basins.count(), floor, min_area);
  const auto range = static_cast<std::uint64_t>(top - floor);
  if (range < 1 << 16) {
    sweep_levels(basins, level, top, range, ceilings, context.part(0.4, 1));
  } else if constexpr (sizeof(Level) > 2) {
    unsigned shift = 0;
    while (range >> shift > std::clamp<std::size_t>(domain.size() / 4, 1, 1 << 18)) ++shift;
    sweep_bands(basins, level, top, (range >> shift) + 1, shift, ceilings, context.part(0.4, 1));
  }
  const std::vector<Level> ceiling = ceilings.finish();
  polled_for(context.part(1, 1), 0, domain.size(), domain.size(),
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
    const std::unique_ptr<Level[]> level(new Level[image.pixels]);
    coder.encode(level.get());
    coder.sink_invalid(level.get());
    open_levels(domain, level.get(), area, context);
    coder.decode(level.get(), out);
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
