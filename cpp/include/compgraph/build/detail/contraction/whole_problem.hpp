// Sets up the problem (problem.hpp) of a whole image.
// The vertices are the basins of the image, and its entries are sites. Time: linear in both.
#pragma once

#include "compgraph/build/detail/contraction/color_basins.hpp"
#include "compgraph/build/detail/contraction/wide_subproblem.hpp"
#include "compgraph/build/detail/site_lists.hpp"

namespace compgraph::detail {

// The sites and the pairs that are a whole problem's entries.
struct EntryList {
  SiteList queries;  // in ascending order within each level; there must be one
  SiteList items;
  const std::vector<Pair>* pairs = nullptr;

  std::size_t entries() const { return sites() + (pairs ? pairs->size() : 0); }
  std::size_t sites() const { return queries.size() + items.size(); }
  Index site(std::size_t entry) const {
    return entry < queries.size() ? queries[entry] : items[entry - queries.size()];
  }
};

// Sorts the queries by descending level, which `levels` receives, and gives each entry its basin.
inline void place_entries(const Sites& sites, const BasinOfPixel& basins,
                          const EntryList& entry_list, VertexList& vertices, Index* levels,
                          const Context& context) {
  if (entry_list.entries() > kMaxIndex) throw LimitError("the image is too large to measure");
  Index* const vertex = make_room(vertices, entry_list.entries());
  const auto place_items = [&](std::size_t begin, std::size_t end) {
    for (std::size_t item = begin; item < end; ++item)
      vertex[entry_list.queries.size() + item] = basins[sites.pixel(entry_list.items[item])];
  };
  parallel_blocks(context.part(0, 0.1), entry_list.items.size(), place_items);
  for (std::size_t entry = entry_list.sites(); entry < entry_list.entries(); ++entry)
    vertex[entry] = basins[(*entry_list.pairs)[entry - entry_list.sites()].first];
  place_by_level(entry_list.queries, sites.level, sites.palette.size, Levels::descending,
                 context.part(0.1, 1), [&](Index site, Index at) {
                   vertex[at] = basins[sites.pixel(site)];
                   levels[at] = sites.level[site];
                 });
}

// With offers, a query's tag is its level and an item's is its number; without, a query's is its
// number.
template <class V>
std::unique_ptr<Subproblem> whole_problem(const Sites& sites, const PackedImage<V>& image,
                                          ColorBasins<V>& basins, const EntryList& entry_list,
                                          const Offers* offers, const Tuning& tuning,
                                          const Context& context) {
  Problem<V> whole = basins.take_problem(context.part(0, 0.1));
  const std::size_t queries = whole.queries = static_cast<Index>(entry_list.queries.size());
  Index* const tag = make_room(whole.tag, offers ? entry_list.entries() : queries);
  place_entries(sites, basins, entry_list, whole.vertex, tag, context.part(0.1, 0.7));
  V* const value = make_room(whole.value, entry_list.entries());

  const V some = whole.low = whole.high = image.of_level[sites.level[entry_list.queries[0]]];
  std::mutex mutex;
  const auto fill_queries = [&](std::size_t begin, std::size_t end) {
    V low = some, high = some;
    for (auto query = static_cast<Index>(begin); query < end; ++query) {
      const V own = value[query] = image.of_level[tag[query]];
      low = meet(low, own);
      high = join(high, own);
      if (!offers) tag[query] = query;
    }
    const std::lock_guard lock(mutex);
    whole.low = meet(whole.low, low);
    whole.high = join(whole.high, high);
  };
  const auto fill_items = [&](std::size_t begin, std::size_t end) {
    for (auto item = static_cast<Index>(begin); item < end; ++item) {
      value[queries + item] = image.of_level[sites.level[entry_list.items[item]]];
      if (offers) tag[queries + item] = item;
    }
  };
  parallel_blocks(context.part(0.7, 0.85), queries, fill_queries);
  parallel_blocks(context.part(0.85, 1), entry_list.items.size(), fill_items);
  for (std::size_t entry = entry_list.sites(); entry < entry_list.entries(); ++entry) {
    const auto [p, q] = (*entry_list.pairs)[entry - entry_list.sites()];
    value[entry] = meet(image.values[p], image.values[q]);
  }
  return PackedSubproblem<V>::whole(std::move(whole), offers, tuning);
}

// The same, without offers, for values that are too wide to be packed.
inline std::unique_ptr<Subproblem> whole_wide_problem(const Sites& sites,
                                                      const EntryList& entry_list,
                                                      const Tuning& tuning,
                                                      const Context& context) {
  const Index* level = sites.level.data();
  const auto for_each_valid_edge = [&](auto visit) {
    std::size_t steps = 0;
    sites.domain.for_each_edge([&](Index p, Index q) {
      context.tick(steps++, kNone);
      if (level[p] != kNone && level[q] != kNone) visit(p, q);
    });
  };
  UnionFind climbs(sites.domain.size());
  Flags has_climbed(sites.domain.size(), 0);
  for_each_valid_edge([&](Index upper, Index lower) {
    if (level[upper] < level[lower]) std::swap(upper, lower);
    if (has_climbed[lower] || !sites.palette.leq(level[lower], level[upper])) return;
    has_climbed[lower] = 1;
    climbs.unite(lower, upper);
  });

  Problem<LevelPair> whole;
  const std::vector<Index> basin = climbs.take_numbers([](Index) { return true; }, whole.vertices);
  for_each_valid_edge([&](Index p, Index q) {
    if (basin[p] == basin[q]) return;
    whole.edges.ends.push_back({basin[p], basin[q]});
    whole.edges.weight.push_back({{level[p], level[q]}});
  });
  if (std::max(entry_list.entries(), whole.edges.size()) > kMaxIndex)
    throw LimitError("the image has too many adjacent pixels: filter it in patches");
  for (std::size_t entry = 0; entry < entry_list.entries(); ++entry) {
    const auto [first, second] = entry < entry_list.sites()
                                     ? Pair{entry_list.site(entry), entry_list.site(entry)}
                                     : (*entry_list.pairs)[entry - entry_list.sites()];
    whole.vertex.push_back(basin[sites.pixel(first)]);
    whole.value.push_back({{level[first], level[second]}});
  }
  whole.queries = static_cast<Index>(entry_list.queries.size());
  whole.tag.resize(whole.queries);
  std::iota(whole.tag.begin(), whole.tag.end(), Index{0});
  std::vector<Index> levels(sites.palette.size);
  std::iota(levels.begin(), levels.end(), Index{0});
  return std::make_unique<WideSubproblem>(std::move(whole), std::move(levels), sites.palette,
                                          std::min(tuning.leaf_queries, QueryMask::kBits), false);
}

}  // namespace compgraph::detail
