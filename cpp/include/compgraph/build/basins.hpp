// The basins of a grey image: each pixel climbs through higher neighbours until it meets a peak.
//
// The pixels of a basin that are at or above any level are connected, as each one's climb only
// rises. So a level's components are sets of basins, joined by the passes at or above that level.
// A photograph has about one basin in twenty pixels, which keeps the union-find small and in
// cache; all work on pixels runs in raster order, with few branches to mispredict.
//
// Linear time, but for the union-find.
#pragma once

#include <memory>

#include "compgraph/build/upper_links.hpp"

namespace compgraph::detail {

// Where two basins meet: the lower of two adjacent pixels, and the basins of both.
struct Pass {
  Index pixel, a, b;
};

class Basins {
 public:
  template <class Level>
  Basins(const Domain& domain, const Level* level, const Context& context)
      : pixels_(static_cast<Index>(domain.size())) {
    link_.reserve(domain.size() + domain.size() / 2 + 1);  // a grid has no more peaks than that
    link_.resize(domain.size());
    find_climbs(domain, level, context.part(0, 0.6));
    follow_climbs(context.part(0.6, 1));
    std::size_t kept = 0;
    for (const Pass& pass : passes) {
      const Pass between{pass.pixel, of(pass.pixel), of(pass.b)};
      passes[kept] = between;
      kept += static_cast<std::size_t>(between.a != between.b);
    }
    passes.resize(kept);
  }

  std::size_t count() const { return link_.size() - pixels_; }
  Index of(std::size_t pixel) const { return link_[pixel] - pixels_; }

  // Gives up the memory of one index a pixel, for another use.
  std::vector<Index> take_buffer() {
    link_.resize(pixels_);
    return std::move(link_);
  }

  std::vector<Pass> passes;

 private:
  template <class Level>
  void find_climbs(const Domain& domain, const Level* level, const Context& context) {
    std::vector<Index> peaks;
    // A climb that starts backwards skips to where that neighbour's climb has got.
    const auto climb = [link = link_.data()](Index p, Index q) {
      link[p] = q;
      link[p] = link[std::min(p, q)];
    };
    const auto peak = [&](Index p) { peaks.push_back(p); };
    const auto saddle = [&](Index p, Index q) { passes.push_back({p, p, q}); };
    if (domain.is_grid()) {
      std::make_unique<UpperLinks>(domain)->scan(level, climb, peak, saddle, context);
    } else {
      for (Index p = 0; p < pixels_; ++p) {
        context.tick(p, pixels_);
        Index up = p;
        domain.for_each_neighbor(p, [&](Index q) {
          if (q < p ? level[q] < level[p] : level[q] <= level[p]) return;
          if (up != p) saddle(p, up);
          up = q;
        });
        climb(p, up);
        if (up == p) peak(p);
      }
    }
    for (const Index p : peaks) {
      link_[p] = static_cast<Index>(link_.size());
      link_.push_back(link_[p]);
    }
  }

  void follow_climbs(const Context& context) {
    Index* link = link_.data();
    const Index pixels = pixels_;
    for (Index p = pixels; p-- > 0;) {
      context.tick(pixels - p, pixels);
      Index end = link[link[link[p]]];
      if (end < pixels) {
        while (end < pixels) end = link[end];
        for (Index q = link[p]; q < pixels;) q = std::exchange(link[q], end);
      }
      link[p] = end;
    }
  }

  Index pixels_;
  std::vector<Index> link_;  // a later point of each pixel's climb; then each basin, to itself
};

// Disjoint sets of basins, with the pixels counted in each so far.
class BasinSets {
 public:
  explicit BasinSets(std::size_t count) : area(count), up_(count) {
    std::iota(up_.begin(), up_.end(), Index{0});
  }

  // Two steps nearly always arrive, and cost less than a mispredicted loop.
  Index find(Index basin) {
    Index set = up_[up_[basin]];
    while (up_[set] != set) set = up_[set] = up_[up_[set]];
    return up_[basin] = set;
  }

  // Joins two distinct sets under the name of the larger, which it returns.
  Index join(Index a, Index b) {
    const Index larger = area[a] < area[b] ? b : a;
    area[larger] = area[a] + area[b];
    return up_[a] = up_[b] = larger;
  }

  std::vector<Index> area;

 private:
  std::vector<Index> up_;
};

// Items in buckets by a counting sort: bucket k is items[start[k]] to items[start[k + 1] - 1].
template <class Item>
struct Buckets {
  std::vector<Index> start;
  std::unique_ptr<Item[]> items;  // not a vector, which would clear them first

  template <class BucketOf, class ItemOf>
  Buckets(std::size_t buckets, std::size_t count, BucketOf bucket_of, ItemOf item_of,
          const Context& context)
      : start(buckets + 2), items(new Item[count]) {
    if (count > kNone) throw LimitError("the image has too many saddles: filter it in patches");
    Index* next = start.data() + 1;
    for (std::size_t i = 0; i < count; ++i) {
      context.tick(i, 3 * count);
      ++next[bucket_of(i) + 1];
    }
    std::partial_sum(start.begin(), start.end(), start.begin());
    for (std::size_t i = 0; i < count; ++i) {
      context.tick(i, count);
      items[next[bucket_of(i)]++] = item_of(i);
    }
  }
};

// The passes and the pixels' basins, in the bucket that bucket_of(pixel) gives.
struct BasinsByLevel {
  struct Ends {
    Index a, b;
  };
  Buckets<Ends> passes;
  Buckets<Index> pixels;

  template <class BucketOf>
  BasinsByLevel(const Basins& basins, std::size_t size, std::size_t buckets, BucketOf bucket_of,
                const Context& context)
      : passes(
            buckets, basins.passes.size(),
            [&](std::size_t i) { return bucket_of(basins.passes[i].pixel); },
            [&](std::size_t i) { return Ends{basins.passes[i].a, basins.passes[i].b}; },
            context.part(0, 0.1)),
        pixels(
            buckets, size, bucket_of, [&](std::size_t p) { return basins.of(p); },
            context.part(0.1, 1)) {}
};

}  // namespace compgraph::detail
