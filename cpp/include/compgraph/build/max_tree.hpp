// The max-tree of an image of levels, on a grid or a mesh.
//
// Sweeps the levels downwards over the image's basins (basins.hpp). A level's passes are opened
// before its pixels are placed, so each set of basins is by then a whole component, and gets a
// node exactly when it has a pixel of that level. Nodes come out numbered by level.
//
// Time: linear in pixels and levels, but for a union-find on the basins.
#pragma once

#include "compgraph/build/detail/basins.hpp"
#include "compgraph/core/graph.hpp"

namespace compgraph {
namespace detail {

// Nodes in the order of the sweep, so children come first. Entry 0 stands for no node.
struct SweptNodes {
  std::vector<Index> parent{0}, level{kNone}, area{0};
};

// Bucket k holds level levels - 1 - k. Replaces each pixel's basin by its node.
inline SweptNodes sweep_nodes(BasinsByLevel& sorted, std::size_t basins, std::size_t levels,
                              const Context& context) {
  SweptNodes nodes;
  for (auto* column : {&nodes.parent, &nodes.level, &nodes.area})
    column->reserve(sorted.pixels.start[levels] / 2);
  BasinSets sets(basins);
  std::vector<Index> latest(basins, 0);          // node of each set
  std::vector<std::pair<Index, Index>> orphans;  // a node whose set was absorbed, and that set
  std::vector<Index> changed(basins + 1), older(basins + 1);  // a level's sets; their last nodes
  const Index total = sorted.pixels.start[levels];
  for (std::size_t k = 0; k < levels; ++k) {
    sorted.passes.for_each(k, kNone, context, [&](Pass pass) {
      const Index a = sets.find(pass.a), b = sets.find(pass.b);
      if (a == b) return;
      const Index less = sets.smaller(a, b), more = a ^ b ^ less;
      sets.attach(less, more);
      sets.area[more] += sets.area[less];
      orphans.emplace_back(latest[less], more);
    });
    const auto first = static_cast<Index>(nodes.level.size());
    std::size_t made = 0;
    sorted.pixels.for_each(k, total, context, [&, first](Index& item) {
      const Index set = sets.find(item), node = latest[set];
      const Index fresh = node < first;  // arithmetic, as a branch on it could not be predicted
      changed[made] = set;
      older[made] = node;
      item = latest[set] = node + ((first + static_cast<Index>(made) - node) & (0 - fresh));
      made += fresh;
      ++sets.area[set];
    });
    for (Index j = 0; j < made; ++j) {
      nodes.parent[older[j]] = first + j;
      nodes.parent.push_back(0);
      nodes.level.push_back(static_cast<Index>(levels - 1 - k));
      nodes.area.push_back(sets.area[changed[j]]);
    }
    for (const auto& [node, set] : orphans) nodes.parent[node] = latest[sets.find(set)];
    orphans.clear();
  }
  return nodes;
}

// `level` is signed, so that an invalid pixel, at -1, is below all others and joins none.
template <class Level>
Graph build_max_tree(const Domain& domain, const Level* level, std::size_t levels,
                     const Context& context) {
  const std::size_t size = domain.size();
  const auto bucket_of = [=](std::size_t p) { return levels - 1 - level[p]; };
  Basins basins(domain, level, context.part(0, 0.35));
  BasinsByLevel sorted(basins, levels + 1, bucket_of, context.part(0.35, 0.55));
  const Index valid = sorted.pixels.start[levels];
  const SweptNodes swept = sweep_nodes(sorted, basins.count(), levels, context.part(0.55, 0.9));

  const bool has_root = swept.level.back() == 0 && swept.area.back() == valid;
  const auto last = static_cast<Index>(swept.level.size() - (has_root ? 1 : 0));
  std::vector<Index> parent(last, 0), node_level(last, 0), area(last, valid);
  for (Index node = 1; node < last; ++node) {
    const Index above = swept.parent[last - node];
    parent[node] = above == 0 ? 0 : last - above;
    node_level[node] = swept.level[last - node];
    area[node] = swept.area[last - node];
  }
  // The counting sort is replayed, to bring each pixel's node back in raster order.
  Index* items = sorted.pixels.items.get();
  std::fill(items + valid, items + size, last - kNone);
  std::vector<Index> node_map = basins.take_buffer();
  polled_for(context.part(0.9, 1), 0, size, size,
             [=, out = node_map.data(), next = sorted.pixels.start.data()](std::size_t p) {
               out[p] = last - items[next[bucket_of(p)]++];
             });
  Graph tree = make_tree(std::move(parent), std::move(node_level), std::move(node_map),
                         std::max<std::size_t>(levels, 1));
  tree.area = std::move(area);
  return tree;
}

}  // namespace detail

// The max-tree on `domain` of `level`, which has an entry below `levels` for each pixel, or kNone
// where it is invalid. A root is added at level 0 if the valid pixels are disconnected, or if none
// is at level 0.
inline Graph max_tree(const Domain& domain, const std::vector<Index>& level, std::size_t levels,
                      const Context& context = Context()) {
  detail::require(level.size() == domain.size(), "there must be one level a pixel");
  Index needed = 0;
  for (const Index value : level) needed = std::max<Index>(needed, value + 1);
  detail::require(needed <= levels && levels <= kMaxIndex, "a pixel's level is out of range");
  return detail::build_max_tree(domain, reinterpret_cast<const std::int32_t*>(level.data()), levels,
                                context);
}

}  // namespace compgraph
