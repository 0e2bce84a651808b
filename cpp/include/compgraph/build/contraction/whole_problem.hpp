// The problem of a whole image.
#pragma once

#include "compgraph/build/contraction/color_basins.hpp"
#include "compgraph/build/contraction/subproblem.hpp"
#include "compgraph/build/site_lists.hpp"

namespace compgraph::detail {

// The sites and the pairs that are a whole problem's entries.
struct Roll {
  Buffer<Index> queries;  // in ascending order within each level; there must be one
  Buffer<Index> items;
  const std::vector<Pair>* pairs = nullptr;

  std::size_t entries() const { return sites() + (pairs ? pairs->size() : 0); }
  std::size_t sites() const { return queries.size() + items.size(); }
  Index site(std::size_t entry) const {
    return entry < queries.size() ? queries[entry] : items[entry - queries.size()];
  }
};

// Sorts the queries by descending level. With offers, a query's tag is its level and an item's is
// its number; without, a query's is its number.
template <class V>
std::unique_ptr<Subproblem> whole_problem(const Sites& sites, const PackedImage<V>& image,
                                          ColorBasins<V>& basins, const Roll& roll,
                                          const Offers* offers, const Tuning& tuning,
                                          const Context& context) {
  const std::size_t queries = roll.queries.size(), entries = roll.entries();
  if (entries > kMaxIndex) throw LimitError("the image is too large to measure");
  Problem<V> whole = basins.take_problem(context.part(0, 0.1));
  whole.queries = static_cast<Index>(queries);
  Index *const vertex = make_room(whole.vertex, entries), *const tag =
                                                              make_room(whole.tag,
                                                                        offers ? entries : queries);
  V* const value = make_room(whole.value, entries);

  const Buffer<Index> ends = place_by_level(
      roll.queries, sites.level, sites.palette.size, Levels::descending, context.part(0.1, 0.7),
      [&](Index site, Index at) { vertex[at] = basins[sites.pixel(site)]; });
  whole.low = whole.high = image.of_level[sites.level[roll.queries[0]]];
  std::mutex mutex;
  parallel_blocks(context.part(0.7, 0.85), ends.size(),
                  [&, some = whole.low](std::size_t begin, std::size_t end) {
                    V low = some, high = some;
                    for (auto level = static_cast<Index>(begin); level < end; ++level) {
                      const Index first = level + 1 < ends.size() ? ends[level + 1] : 0,
                                  last = ends[level];
                      const V own = image.of_level[level];
                      for (Index query = first; query < last; ++query) {
                        value[query] = own;
                        tag[query] = offers ? level : query;
                        low = meet(low, own);
                        high = join(high, own);
                      }
                    }
                    const std::lock_guard lock(mutex);
                    whole.low = meet(whole.low, low);
                    whole.high = join(whole.high, high);
                  });
  parallel_blocks(context.part(0.85, 1), roll.items.size(),
                  [&](std::size_t begin, std::size_t end) {
                    for (auto item = static_cast<Index>(begin); item < end; ++item) {
                      const Index site = roll.items[item];
                      vertex[queries + item] = basins[sites.pixel(site)];
                      value[queries + item] = image.of_level[sites.level[site]];
                      if (offers) tag[queries + item] = item;
                    }
                  });
  for (std::size_t i = 0; i < entries - roll.sites(); ++i) {
    const auto [p, q] = (*roll.pairs)[i];
    whole.vertex[roll.sites() + i] = basins[p];
    whole.value[roll.sites() + i] = meet(image.values[p], image.values[q]);
  }
  return PackedSubproblem<V>::whole(std::move(whole), offers, tuning);
}

}  // namespace compgraph::detail
