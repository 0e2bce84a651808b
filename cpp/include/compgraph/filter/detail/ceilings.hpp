// The ceiling of each basin (basins.hpp): the level at which the component round its peak first has
// enough pixels.
//
// Each stretch of the image is swept alone. That is right for a set of basins unless a pass leaves
// the stretch above the set's ceiling. Those few sets are then swept again, together.
//
// Wide samples are sorted only into bands of levels. By the time that a band comes, most of its
// pixels are in basins that have their ceiling, and only the others need an exact order.
#pragma once

#include "compgraph/build/detail/level_sweep.hpp"
#include "compgraph/build/detail/site_lists.hpp"
#include "compgraph/core/detail/radix_sort.hpp"
#include "compgraph/order/detail/sort_key.hpp"

namespace compgraph::detail {

// Takes the passes and the pixels from the highest down. Threads may work on different basins.
template <class Level>
class Ceilings {
 public:
  Ceilings(std::size_t basins, Level floor, Index min_area)
      : sets_(basins), ceiling_(basins, floor), floor_(floor), min_area_(min_area) {}

  Index min_area() const { return min_area_; }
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

  // The floor if the basin never had enough pixels.
  Level of(Index basin) const { return ceiling_[set_of(basin)]; }
  Index set_of(Index basin) const { return sets_.look_up(basin); }

  // Every basin of a set must start again with the others.
  void start_again(Index basin) {
    sets_.attach(basin, basin);
    sets_.area[basin] = 0;
    ceiling_[basin] = floor_;
  }

 private:
  BasinSets sets_;
  std::vector<Level> ceiling_;
  Level floor_;
  Index min_area_;
};

template <class Level>
class CeilingSweep {
 public:
  CeilingSweep(const Basins& basins, const Level* level, Index min_area, const Context& context)
      : basins_(basins),
        level_(level),
        range_(parallel_range(context.part(0, 0), basins.map().pixels,
                              [=](std::size_t p) { return level[p]; })),
        ceilings_(basins.count(), range_.first, min_area) {}

  std::vector<Level> run(const Context& context) {
    const auto& stretches = basins_.stretches();
    const Context quiet = context.part(1, 1);
    // With a large area, nearly every set would be in doubt.
    if (stretches.size() == 1 || ceilings_.min_area() > stretches[0].end / 64) {
      sweep({nullptr, 0, basins_.map().pixels, basins_.passes.data(), basins_.passes.size()},
            context);
    } else {
      parallel_for(context, stretches.size(), [&](std::size_t s) {
        const auto& own = stretches[s];
        sweep({nullptr, own.begin, own.end - own.begin, basins_.passes.data() + own.first_pass,
               own.inner_passes},
              context.nested());
      });
      sweep_again(basins_in_doubt(quiet), quiet);
    }
    std::vector<Level> found(basins_.count());
    parallel_each(quiet, found.size(), [&](Index basin) { found[basin] = ceilings_.of(basin); });
    return found;
  }

 private:
  // Some passes, and some pixels: those of a list, or else a range.
  struct Part {
    const Index* listed;
    Index first;
    std::size_t pixels;
    const Pass* pass;
    std::size_t passes;

    Index pixel(std::size_t i) const { return listed ? listed[i] : first + static_cast<Index>(i); }
  };

  Flags basins_in_doubt(const Context& context) const {
    const BasinMap basin = basins_.map();
    const auto& last = basins_.stretches().back();
    Flags of_set(basins_.count(), 0), doubted(basins_.count());
    for (std::size_t i = last.first_pass + last.inner_passes; i < basins_.passes.size(); ++i) {
      const Pass pass = basins_.passes[i];
      for (const Index end : {basin(pass.a), basin(pass.b)})
        if (level_[pass.a] > ceilings_.of(end)) of_set[ceilings_.set_of(end)] = 1;
    }
    parallel_each(context, doubted.size(),
                  [&](Index each) { doubted[each] = of_set[ceilings_.set_of(each)]; });
    return doubted;
  }

  // The other sets keep their ceilings, which no pass to a doubted one is above.
  void sweep_again(const Flags& doubted, const Context& context) {
    for (Index basin = 0; basin < doubted.size(); ++basin)
      if (doubted[basin]) ceilings_.start_again(basin);
    const auto in_doubt = [flag = doubted.data(), basin = basins_.map()](Index p) {
      return flag[basin(p)];
    };
    const SiteList pixels = list_sites(basins_.map().pixels, context, in_doubt);
    const SiteList chosen =
        list_sites(basins_.passes.size(), context, [=, pass = basins_.passes.data()](Index i) {
          return in_doubt(pass[i].a) | in_doubt(pass[i].b);
        });
    Buffer<Pass> passes(chosen.size());
    for (std::size_t i = 0; i < passes.size(); ++i) passes[i] = basins_.passes[chosen[i]];
    sweep({pixels.data(), 0, pixels.size(), passes.data(), passes.size()}, context);
  }

  void sweep(const Part& part, const Context& context) {
    const auto range = static_cast<std::uint64_t>(range_.second - range_.first);
    if (range < 1 << 16) return sweep_levels(part, range, context);
    if constexpr (sizeof(Level) > 2) {
      unsigned shift = 0;
      while (range >> shift > std::clamp<std::size_t>(part.pixels / 4, 1, 1 << 18)) ++shift;
      sweep_bands(part, (range >> shift) + 1, shift, context);
    }
  }

  void sweep_levels(const Part& part, std::size_t range, const Context& context) {
    const Level *const level = level_, top = range_.second;
    const BasinMap basin = basins_.map();
    const auto bucket_of = [=](Index p) { return static_cast<std::size_t>(top - level[p]); };
    Buckets<Pass> passes =
        passes_by_level(part.pass, part.passes, basin, range + 1, bucket_of, context.part(0, 0.1));
    Buckets<Index> pixels(
        range + 1, part.pixels, [=](std::size_t i) { return bucket_of(part.pixel(i)); },
        [=](std::size_t i) { return basin(part.pixel(i)); }, context.part(0.1, 0.5));
    const Context step = context.part(0.5, 1), quiet = context.nested();
    for (std::size_t k = 0; k < range; ++k) {  // the floor itself changes no ceiling
      const auto now = static_cast<Level>(top - k);
      passes.for_each(k, k + 1, quiet, [&](Pass pass) { ceilings_.add_pass(pass, now); });
      pixels.for_each(k, k + 1, step, [&](Index own) { ceilings_.add_pixel(own, now); });
    }
  }

  // A band holds 2^shift levels.
  void sweep_bands(const Part& part, std::size_t bands, unsigned shift, const Context& context) {
    struct Event {
      Index pixel;
      Pass basins;  // the same one twice for a pixel
    };
    const Level *const level = level_, top = range_.second;
    const BasinMap basin = basins_.map();
    const Pass* pass = part.pass;
    const auto band_of = [=](Index p) {
      return static_cast<std::size_t>((top - level[p]) >> shift);
    };
    Buckets<Event> passes(
        bands, part.passes, [=](std::size_t i) { return band_of(pass[i].a); },
        [=](std::size_t i) { return Event{pass[i].a, {basin(pass[i].a), basin(pass[i].b)}}; },
        context.part(0, 0.1));
    Buckets<std::array<Index, 2>> pixels(
        bands, part.pixels, [=](std::size_t i) { return band_of(part.pixel(i)); },
        [=](std::size_t i) { return std::array{part.pixel(i), basin(part.pixel(i))}; },
        context.part(0.1, 0.4));

    const Context step = context.part(0.4, 1), quiet = context.nested();
    std::vector<Event> events;
    std::vector<Index> order;
    for (std::size_t k = 0; k < bands; ++k) {
      events.clear();
      passes.for_each(k, k + 1, quiet, [&](const Event& event) {
        if (!ceilings_.settled(event.basins.a) || !ceilings_.settled(event.basins.b))
          events.push_back(event);
      });
      pixels.for_each(k, k + 1, step, [&](std::array<Index, 2> item) {
        if (!ceilings_.settled(item[1])) events.push_back({item[0], {item[1], item[1]}});
      });
      order.resize(events.size());
      std::iota(order.begin(), order.end(), Index{0});
      radix_sort(
          order,
          [&](Index i) { return sort_key(static_cast<Level>(top - level[events[i].pixel])); },
          quiet);
      polled_for(quiet, 0, order.size(), kNone, [&](std::size_t i) {
        const Event& event = events[order[i]];
        if (event.basins.a == event.basins.b) {
          ceilings_.add_pixel(event.basins.a, level[event.pixel]);
        } else {
          ceilings_.add_pass(event.basins, level[event.pixel]);
        }
      });
    }
  }

  const Basins& basins_;
  const Level* level_;
  std::pair<Level, Level> range_;
  Ceilings<Level> ceilings_;
};

}  // namespace compgraph::detail
