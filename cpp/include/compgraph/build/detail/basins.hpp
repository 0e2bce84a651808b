// The basins of a grey image: each pixel climbs through higher neighbours until it meets a peak.
//
// The pixels of a basin that are at or above any level are connected, as each one's climb only
// rises. So a level's components are sets of basins, joined by the passes at or above that level.
// A photograph has about one basin in twenty pixels, which keeps the union-find small and in
// cache; all work on pixels runs in raster order, with few branches to mispredict.
//
// Threads take stretches of the image. A climb ends where it would leave its stretch, and a pass
// stands for that step. So the basins depend on the threads, but the components do not.
//
// Linear time, but for the union-find.
#pragma once

#include <memory>

#include "compgraph/build/detail/upper_links.hpp"
#include "compgraph/core/detail/bulk.hpp"

namespace compgraph::detail {

// Where two basins may meet: a pair of adjacent pixels, the lower first, or else their basins.
struct Pass {
  Index a, b;
};

// Gives each pixel's basin. Loops take it by value, so that it stays in registers.
struct BasinMap {
  const Index* link;
  Index pixels;

  Index operator()(std::size_t pixel) const { return link[pixel] - pixels; }
};

class Basins {
 public:
  struct Stretch {
    Index begin, end;
    std::size_t first_pass = 0, inner_passes = 0;  // those between two of its own basins
  };

  template <class Level>
  Basins(const Domain& domain, const Level* level, const Context& context)
      : pixels_(static_cast<Index>(domain.size())),
        link_(large_zeros<Index>(pixels_, context, pixels_ / 2 + 1)),  // with room for the peaks
        stretches_(stretches_of(domain, context.threads())) {
    std::vector<Climbs> climbs(stretches_.size());
    const auto for_each_stretch = [&](const Context& step, auto work) {
      parallel_for(step, climbs.size(), [&](std::size_t s) {
        work(stretches_[s], climbs[s], climbs.size() == 1 ? step : step.nested());
      });
    };
    for_each_stretch(context.part(0, 0.6), [&](Stretch& stretch, Climbs& own, const Context& step) {
      own = find_climbs(domain, level, stretch, step);
    });
    domain.for_each_seam_edge([&](Index p, Index q) {
      climbs[0].passes.push_back(level[p] < level[q] ? Pass{p, q} : Pass{q, p});
    });
    for (Climbs& own : climbs) {
      own.first_basin = static_cast<Index>(link_.size());
      link_.resize(link_.size() + own.peaks.size());
    }
    for_each_stretch(context.part(0.6, 1), [&](Stretch& stretch, Climbs& own, const Context& step) {
      follow_climbs(stretch, own, step);
      sort_out_passes(stretch, own);
    });
    gather_passes(climbs, context.part(1, 1));
  }

  const std::vector<Stretch>& stretches() const { return stretches_; }
  std::size_t count() const { return link_.size() - pixels_; }
  BasinMap map() const { return {link_.data(), pixels_}; }

  // Gives up the memory of one index a pixel, for another use.
  std::vector<Index> take_buffer() {
    link_.resize(pixels_);
    return std::move(link_);
  }

  Buffer<Pass> passes;  // as pixels: the inner ones of each stretch, then those between stretches

 private:
  struct Climbs {
    std::vector<Index> peaks;
    Buffer<Pass> passes, leaving;
    Index first_basin = 0;
  };

  // How far a step goes at most, in the flat buffer.
  static Index reach_of(const Domain& grid) {
    return grid.steps().empty() ? 0 : static_cast<Index>(grid.steps().back().offset);
  }

  // A stretch is thick, so that few climbs leave it, and if it can be, small enough for the cache.
  static std::vector<Stretch> stretches_of(const Domain& domain, std::size_t threads) {
    const std::size_t size = domain.size();
    const std::size_t least = std::max(2 * kBlockSize, std::size_t{16} * reach_of(domain));
    const std::size_t wanted = std::max(threads > 1 ? 2 * threads : 1, size / (8 * least));
    const std::size_t count =
        domain.is_grid() ? std::clamp<std::size_t>(size / least, 1, wanted) : 1;
    std::vector<Stretch> stretches;
    stretches.reserve(count);
    for (std::size_t s = 0; s < count; ++s)
      stretches.push_back(
          {static_cast<Index>(s * size / count), static_cast<Index>((s + 1) * size / count)});
    return stretches;
  }

  template <class Level>
  Climbs find_climbs(const Domain& domain, const Level* level, const Stretch& stretch,
                     const Context& context) {
    Climbs found;
    const Index begin = stretch.begin, end = stretch.end;
    found.passes.reserve((end - begin) / 3);
    const auto peak = [&](Index p) { found.peaks.push_back(p); };
    const auto saddle = [&](Index p, Index q) { found.passes.push_back({p, q}); };
    if (domain.is_grid()) {
      std::make_unique<UpperLinks>(domain)->scan(level, begin, end, link_.data(), peak, saddle,
                                                 context);
      const auto end_if_leaving = [&](Index p) {
        if (link_[p] >= begin && link_[p] < end) return;
        saddle(p, std::exchange(link_[p], p));
        peak(p);
      };
      for (Index i = 0; i < std::min(reach_of(domain), end - begin); ++i) {
        end_if_leaving(begin + i);
        end_if_leaving(end - 1 - i);
      }
    } else {
      for (Index p = 0; p < pixels_; ++p) {
        context.tick(p, pixels_);
        link_[p] = p;
        domain.for_each_neighbor(p, [&](Index q) {
          if (q < p ? level[q] < level[p] : level[q] <= level[p]) return;
          if (link_[p] != p) saddle(p, link_[p]);
          link_[p] = q;
        });
        if (link_[p] == p) peak(p);
      }
    }
    return found;
  }

  // A pass forwards skips each leg of a climb that goes backwards, and a pass backwards the
  // others. Few climbs turn so often that they need the loop.
  void follow_climbs(const Stretch& stretch, const Climbs& climbs, const Context& context) {
    Index* link = link_.data();
    Index basin = climbs.first_basin;
    for (const Index p : climbs.peaks) {
      link[p] = link[basin] = basin;
      ++basin;
    }
    const std::size_t pixels = pixels_, last = stretch.end - 1, count = stretch.end - stretch.begin;
    polled_for(context, stretch.begin, stretch.end, 3 * pixels,
               [=](std::size_t p) { link[p] = link[link[p]]; });
    polled_for(context, 0, count, count, [=](std::size_t i) {
      const std::size_t p = last - i;
      Index end = link[link[link[p]]];
      if (end < pixels) {
        while (end < pixels) end = link[end];
        for (Index q = link[p]; q < pixels;) q = std::exchange(link[q], end);
      }
      link[p] = end;
    });
  }

  // Drops the passes inside one basin, and sets aside those that leave the stretch.
  void sort_out_passes(Stretch& stretch, Climbs& climbs) const {
    const Index begin = stretch.begin, size = stretch.end - begin;
    const Index* link = link_.data();
    Pass* kept = climbs.passes.data();
    for (const Pass pass : climbs.passes) {
      if (pass.a - begin >= size || pass.b - begin >= size) {
        climbs.leaving.push_back(pass);
      } else {
        *kept = pass;
        kept += link[pass.a] != link[pass.b] ? 1 : 0;
      }
    }
    stretch.inner_passes = kept - climbs.passes.data();
    climbs.passes.resize(stretch.inner_passes);
  }

  void gather_passes(std::vector<Climbs>& climbs, const Context& context) {
    if (climbs.size() == 1) return passes.swap(climbs[0].passes);
    std::size_t inner = 0, leaving = 0;
    for (std::size_t s = 0; s < climbs.size(); ++s) {
      stretches_[s].first_pass = std::exchange(inner, inner + climbs[s].passes.size());
      leaving += climbs[s].leaving.size();
    }
    passes.resize(inner + leaving);
    parallel_for(context, climbs.size(), [&](std::size_t s) {
      std::copy(climbs[s].passes.begin(), climbs[s].passes.end(),
                passes.data() + stretches_[s].first_pass);
    });
    Pass* next = passes.data() + inner;
    for (const Climbs& own : climbs) next = std::copy(own.leaving.begin(), own.leaving.end(), next);
  }

  Index pixels_;
  std::vector<Index> link_;  // a later point of each pixel's climb; then each basin, to itself
  std::vector<Stretch> stretches_;
};

}  // namespace compgraph::detail
