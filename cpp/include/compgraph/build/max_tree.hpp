// The max-tree of an image of levels, on a grid or a mesh.
//
// Sweeps the levels downwards over the image's basins (basins.hpp). A level's passes are opened
// before its pixels are placed, so each set of basins is by then a whole component, and gets a
// node exactly when it has a pixel of that level. Nodes come out numbered by level.
//
// Threads take ranges of the levels. Each first opens all the passes above its range, which is
// quick, and the nodes of the ranges are linked at the end.
//
// Time: linear in pixels and levels, but for a union-find on the basins.
#pragma once

#include <cmath>

#include "compgraph/build/detail/level_sweep.hpp"
#include "compgraph/core/graph.hpp"

namespace compgraph {
namespace detail {

struct BasinsByLevel {
  Buckets<Pass> passes;
  Buckets<Index> pixels;
};

// The first bucket of each thread's range, and then `buckets`. The later ranges have more passes to
// catch up with, so they are shorter, and more than a few would not pay.
inline std::vector<std::size_t> level_ranges(const CountingSort& pixels, std::size_t buckets,
                                             const Context& context) {
  constexpr double kShrink = 0.9;
  const std::size_t count = pixels.start(buckets);
  const int ranges =
      with_at_most(std::min<std::size_t>(count / (2 * kBlockSize), 8), context).threads();
  std::vector<std::size_t> first{0};
  for (int range = 1; range < ranges; ++range) {
    const double share = (1 - std::pow(kShrink, range)) / (1 - std::pow(kShrink, ranges));
    std::size_t bucket = first.back();
    while (bucket < buckets && pixels.start(bucket) < share * static_cast<double>(count)) ++bucket;
    if (bucket > first.back() && bucket < buckets) first.push_back(bucket);
  }
  first.push_back(buckets);
  return first;
}

// The nodes of a range of levels, in the order of the sweep, so children come first.
struct SweptNodes {
  Buffer<Index> level, area;  // the area counts a node's own pixels alone
  // Entry b, for a basin b that names a set as the range begins, stands for that set's last node
  // from the levels above. The nodes of this range follow.
  Buffer<Index> parent;
  std::vector<Index> latest;  // of each set at the end, as an entry of `parent`
};

// Bucket k holds level levels - 1 - k. Replaces the basin of each pixel in the buckets from `begin`
// to `end` by its node, as an entry of `parent`.
inline SweptNodes sweep_nodes(BasinsByLevel& sorted, std::size_t basins, std::size_t levels,
                              std::size_t begin, std::size_t end, const Context& context) {
  const Context quiet = context.nested();
  BasinSets sets(basins);  // by their numbers of basins, so that all ranges name the sets alike
  std::fill(sets.area.begin(), sets.area.end(), 1);
  const auto join = [&](Pass pass, auto on_joined) {
    const Index a = sets.find(pass.a), b = sets.find(pass.b);
    if (a == b) return;
    const Index less = sets.smaller(a, b), more = a ^ b ^ less;
    sets.attach(less, more);
    sets.area[more] += sets.area[less];
    on_joined(less);
  };
  sorted.passes.for_each(0, begin, quiet, [&](Pass pass) { join(pass, [](Index) {}); });

  // Only what is written takes memory, so there is room for a node a pixel.
  const std::size_t most = sorted.pixels.start(end) - sorted.pixels.start(begin) + 1;
  SweptNodes nodes{Buffer<Index>(most), Buffer<Index>(most), Buffer<Index>(basins + most),
                   std::vector<Index>(basins)};
  std::fill_n(nodes.parent.begin(), basins, kNone);
  std::iota(nodes.latest.begin(), nodes.latest.end(), Index{0});
  Index *const latest = nodes.latest.data(), *const parent = nodes.parent.data();
  Index* const area = nodes.area.data();
  std::vector<Index> absorbed, older(basins + 1);  // a level's sets; the nodes before its new ones
  const auto offset = static_cast<Index>(basins);
  Index count = offset;
  for (std::size_t k = begin; k < end; ++k) {
    sorted.passes.for_each(k, k + 1, quiet, [&](Pass pass) {
      join(pass, [&](Index set) { absorbed.push_back(set); });
    });
    const Index first = count;
    sorted.pixels.for_each(k, k + 1, context, [&, first, before = older.data()](Index& item) {
      const Index set = sets.find(item), node = latest[set];
      const Index fresh = node < first;  // arithmetic, as a branch on it could not be predicted
      before[count - first] = node;
      area[count - offset] = 0;
      item = latest[set] = node + ((count - node) & (0 - fresh));
      count += fresh;
      ++area[item - offset];
    });
    for (Index node = first; node < count; ++node) {
      parent[older[node - first]] = node;
      parent[node] = kNone;
      nodes.level[node - offset] = static_cast<Index>(levels - 1 - k);
    }
    for (const Index set : absorbed) parent[latest[set]] = latest[sets.find(set)];
    absorbed.clear();
  }
  nodes.level.resize(count - offset);
  return nodes;
}

// The nodes of all ranges, numbered in the reverse of the sweep, after a root.
struct JoinedNodes {
  std::vector<Index> parent, level, area;
  std::vector<Index> base;  // for each range, a node's number plus its entry there

  JoinedNodes(std::vector<SweptNodes> ranges, Index basins, const Context& context)
      : base(ranges.size()) {
    Index count = 1;
    for (std::size_t r = ranges.size(); r-- > 0;) {
      count += static_cast<Index>(ranges[r].level.size());
      base[r] = count - 1 + basins;
    }
    for (auto* column : {&parent, &level, &area}) *column = large_zeros<Index>(count, context);
    std::vector<Index> next_node(basins, 0);  // of each set, in the ranges below
    for (std::size_t r = ranges.size(); r-- > 0; ranges.pop_back()) {
      SweptNodes& swept = ranges[r];
      // The ranges below have the lesser numbers, so this gives them entries past the last.
      parallel_each(context, basins, [&](std::size_t set) {
        Index& above = swept.parent[swept.latest[set]];
        above = above == kNone ? base[r] - next_node[set] : above;
      });
      parallel_each(context, basins,
                    [&](std::size_t set) { next_node[set] = base[r] - swept.parent[set]; });
      parallel_each(context, swept.level.size(), [&, last = base[r] - basins](std::size_t i) {
        parent[last - i] = last + basins - swept.parent[basins + i];
        level[last - i] = swept.level[i];
        area[last - i] = swept.area[i];
      });
    }
    for (Index node = count; node-- > 1;) area[parent[node]] += area[node];
    if (count > 1 && level[1] == 0 && area[1] == area[0]) drop_added_root();
  }

 private:
  void drop_added_root() {
    for (auto* column : {&parent, &level, &area}) column->erase(column->begin());
    for (auto* numbers : {&parent, &base})
      for (Index& number : *numbers) --number;
  }
};

// `level` is signed, so that an invalid pixel, at -1, is below all others and joins none.
template <class Level>
Graph build_max_tree(const Domain& domain, const Level* level, std::size_t levels,
                     const Context& context) {
  const auto bucket_of = [=](std::size_t p) { return levels - 1 - level[p]; };
  Basins basins(domain, level, context.part(0, 0.35));
  BasinsByLevel sorted{
      passes_by_level(basins.passes.data(), basins.passes.size(), basins.map(), levels + 1,
                      bucket_of, context.part(0.35, 0.4)),
      {levels + 1, domain.size(), bucket_of, basins.map(), context.part(0.4, 0.55)}};
  release(basins.passes);
  const std::vector<std::size_t> first = level_ranges(sorted.pixels, levels, context);
  std::vector<SweptNodes> ranges(first.size() - 1);
  const Context sweep = context.part(0.55, 0.85), quiet = context.part(0.85, 0.85);
  parallel_for(sweep, ranges.size(), [&](std::size_t r) {
    ranges[r] = sweep_nodes(sorted, basins.count(), levels, first[r], first[r + 1],
                            r == 0 ? sweep : sweep.nested());
  });
  JoinedNodes nodes(std::move(ranges), static_cast<Index>(basins.count()), quiet);

  Index* const items = sorted.pixels.items.data();
  for (std::size_t r = 0; r < nodes.base.size(); ++r) {
    Index* const own = items + sorted.pixels.start(first[r]);
    parallel_each(quiet, items + sorted.pixels.start(first[r + 1]) - own,
                  [own, base = nodes.base[r]](std::size_t i) { own[i] = base - own[i]; });
  }
  std::fill(items + sorted.pixels.start(levels), items + domain.size(), kNone);
  Graph tree = make_tree(std::move(nodes.parent), std::move(nodes.level), basins.take_buffer(),
                         std::max<std::size_t>(levels, 1));
  tree.area = std::move(nodes.area);
  // The counting sort is replayed, to bring each pixel's node back in raster order.
  sorted.pixels.place(
      bucket_of,
      [out = tree.node_map.data(), items](std::size_t p, Index at) { out[p] = items[at]; },
      context.part(0.85, 1));
  return tree;
}

}  // namespace detail

// The max-tree on `domain` of `level`, which has an entry below `levels` for each pixel, or kNone
// where it is invalid. A root is added at level 0 if the valid pixels are disconnected, or if none
// is at level 0.
inline Graph max_tree(const Domain& domain, const std::vector<Index>& level, std::size_t levels,
                      const Context& context = Context()) {
  detail::require(level.size() == domain.size(), "there must be one level a pixel");
  const auto after = [of = level.data()](std::size_t p) -> Index { return of[p] + 1; };
  const Index needed =
      level.empty() ? 0 : detail::parallel_range(context.part(0, 0), level.size(), after).second;
  detail::require(needed <= levels && levels <= kMaxIndex, "a pixel's level is out of range");
  return detail::build_max_tree(domain, reinterpret_cast<const std::int32_t*>(level.data()), levels,
                                context);
}

}  // namespace compgraph
