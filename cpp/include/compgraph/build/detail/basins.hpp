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

#include "compgraph/build/detail/upper_links.hpp"
#include "compgraph/core/detail/bulk.hpp"
#include "compgraph/core/detail/union_find.hpp"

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
  template <class Level>
  Basins(const Domain& domain, const Level* level, const Context& context)
      : pixels_(static_cast<Index>(domain.size())) {
    link_.reserve(domain.size() + domain.size() / 2 + 1);  // a grid has no more peaks than that
    advise_huge_pages(link_.data(), link_.capacity());
    link_.resize(domain.size());
    passes.reserve(domain.size() / 3);
    advise_huge_pages(passes.data(), passes.capacity());
    find_climbs(domain, level, context.part(0, 0.6));
    follow_climbs(context.part(0.6, 1));
    std::size_t kept = 0;
    for (const Pass pass : passes) {
      passes[kept] = pass;
      kept += link_[pass.a] != link_[pass.b] ? 1 : 0;
    }
    passes.resize(kept);
  }

  std::size_t count() const { return link_.size() - pixels_; }
  BasinMap map() const { return {link_.data(), pixels_}; }

  // Gives up the memory of one index a pixel, for another use.
  std::vector<Index> take_buffer() {
    link_.resize(pixels_);
    return std::move(link_);
  }

  std::vector<Pass> passes;  // as pixels

 private:
  template <class Level>
  void find_climbs(const Domain& domain, const Level* level, const Context& context) {
    std::vector<Index> peaks;
    const auto peak = [&](Index p) { peaks.push_back(p); };
    const auto saddle = [&](Index p, Index q) { passes.push_back({p, q}); };
    if (domain.is_grid()) {
      std::make_unique<UpperLinks>(domain)->scan(level, link_.data(), peak, saddle, context);
      domain.for_each_seam_edge(
          [&](Index p, Index q) { level[p] < level[q] ? saddle(p, q) : saddle(q, p); });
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
    for (const Index p : peaks) {
      link_[p] = static_cast<Index>(link_.size());
      link_.push_back(link_[p]);
    }
  }

  // A pass forwards skips each stretch of a climb that goes backwards, and a pass backwards the
  // others. Few climbs turn so often that they need the loop.
  void follow_climbs(const Context& context) {
    Index* link = link_.data();
    const std::size_t pixels = pixels_;
    polled_for(context, 0, pixels, 3 * pixels, [=](std::size_t p) { link[p] = link[link[p]]; });
    polled_for(context, 0, pixels, pixels, [=](std::size_t i) {
      const std::size_t p = pixels - 1 - i;
      Index end = link[link[link[p]]];
      if (end < pixels) {
        while (end < pixels) end = link[end];
        for (Index q = link[p]; q < pixels;) q = std::exchange(link[q], end);
      }
      link[p] = end;
    });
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
    const Index set = up_[up_[basin]];
    return up_[set] == set ? set : up_[basin] = find_root(up_.data(), set);
  }

  // The one of two sets that has fewer pixels. A branch on that could not be predicted.
  Index smaller(Index a, Index b) const { return b ^ ((a ^ b) & (0 - Index{area[a] < area[b]})); }

  void attach(Index set, Index target) { up_[set] = target; }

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
    advise_huge_pages(items.get(), count);
    Index* next = start.data() + 1;
    polled_for(context, 0, count, 3 * count, [=](std::size_t i) { ++next[bucket_of(i) + 1]; });
    std::partial_sum(start.begin(), start.end(), start.begin());
    polled_for(context, 0, count, count,
               [=, out = items.get()](std::size_t i) { out[next[bucket_of(i)]++] = item_of(i); });
  }

  // Calls visit(item) on a bucket, as a part of a job that visits `total` items.
  template <class Visit>
  void for_each(std::size_t bucket, std::size_t total, const Context& context, Visit visit) const {
    polled_for(context, start[bucket], start[bucket + 1], total,
               [&, all = items.get()](std::size_t i) { visit(all[i]); });
  }
};

// The basins of the passes and of the pixels, in the bucket that bucket_of(pixel) gives.
struct BasinsByLevel {
  Buckets<Pass> passes;
  Buckets<Index> pixels;

  template <class BucketOf>
  BasinsByLevel(const Basins& basins, std::size_t buckets, BucketOf bucket_of,
                const Context& context)
      : passes(
            buckets, basins.passes.size(),
            [=, pass = basins.passes.data()](std::size_t i) { return bucket_of(pass[i].a); },
            [pass = basins.passes.data(), basin = basins.map()](std::size_t i) {
              return Pass{basin(pass[i].a), basin(pass[i].b)};
            },
            context.part(0, 0.1)),
        pixels(buckets, basins.map().pixels, bucket_of, basins.map(), context.part(0.1, 1)) {}
};

}  // namespace compgraph::detail
