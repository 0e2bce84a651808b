// Lists of sites, chosen and sorted on all threads.
// No list depends on the number of threads. Time: linear in the sites and the levels.
#pragma once

#include <numeric>

#include "compgraph/build/detail/sites.hpp"
#include "compgraph/core/detail/counting_sort.hpp"

namespace compgraph::detail {

// The sites below `count` for which wanted(site) holds, in ascending order.
template <class Wanted>
SiteList list_sites(std::size_t count, const Context& context, Wanted wanted) {
  std::vector<SiteList> blocks(count / kBlockSize + 1);
  parallel_blocks(context, count, [&](std::size_t begin, std::size_t end) {
    SiteList listed(end - begin + 1);
    Index* next = listed.data();
    for (auto site = static_cast<Index>(begin); site < end; ++site) {
      *next = site;
      next += wanted(site);
    }
    blocks[begin / kBlockSize].assign(listed.data(), next);
  });
  std::vector<std::size_t> first{0};
  for (const auto& block : blocks) first.push_back(first.back() + block.size());
  SiteList sites(first.back());
  parallel_for(context.part(1, 1), blocks.size(), [&](std::size_t b) {
    const SiteList block = std::move(blocks[b]);
    std::copy(block.begin(), block.end(), sites.data() + first[b]);
  });
  return sites;
}

enum class Levels { ascending, descending };

// A stable sort, which calls place(site, its position).
template <class Place>
void place_by_level(const SiteList& sites, const std::vector<Index>& level, std::size_t levels,
                    Levels order, const Context& context, Place place) {
  const Index flip = order == Levels::ascending ? 0 : kNone,
              shift = flip & static_cast<Index>(levels);
  const auto bucket_of = [=, site = sites.data(), of = level.data()](std::size_t i) {
    return (of[site[i]] ^ flip) + shift;
  };
  CountingSort sort(sites.size(), levels, bucket_of, context.part(0, 0.3));
  sort.place(
      bucket_of, [=, site = sites.data()](std::size_t i, Index at) { place(site[i], at); },
      context.part(0.3, 1));
}

inline SiteList sorted_by_level(const SiteList& sites, const std::vector<Index>& level,
                                std::size_t levels, Levels order, const Context& context) {
  SiteList sorted(sites.size());
  place_by_level(sites, level, levels, order, context,
                 [out = sorted.data()](Index site, Index at) { out[at] = site; });
  return sorted;
}

}  // namespace compgraph::detail
