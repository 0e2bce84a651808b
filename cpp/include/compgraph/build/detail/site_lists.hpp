// Lists of sites, chosen and sorted on all threads.
// No list depends on the number of threads. Time: linear in the sites and the levels.
#pragma once

#include <numeric>

#include "compgraph/build/detail/sites.hpp"
#include "compgraph/core/detail/bulk.hpp"
#include "compgraph/core/detail/parallel.hpp"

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

// A stable counting sort, which calls place(site, its position). Each thread counts and places its
// own stretch of the sites. Returns where each level ends.
template <class Place>
Offsets place_by_level(const SiteList& sites, const std::vector<Index>& level, std::size_t levels,
                       Levels order, const Context& context, Place place) {
  const std::size_t stretches =
      std::clamp<std::size_t>(sites.size() / (levels / 2 + kBlockSize), 1, context.threads());
  std::vector<Offsets> next(stretches);
  const auto for_each_site = [&](const Context& step, auto visit) {
    parallel_for(step, stretches, [&](std::size_t s) {
      next[s].resize(levels, 0);
      polled_for(step.nested(), s * sites.size() / stretches, (s + 1) * sites.size() / stretches,
                 kNone,
                 [=, counts = next[s].data(), site = sites.data(),
                  of = level.data()](std::size_t i) { visit(site[i], counts[of[site[i]]]++); });
    });
  };
  for_each_site(context.part(0, 0.3), [](Index, Index) {});
  Index total = 0;
  for (std::size_t at = 0; at < levels; ++at)
    for (Offsets& counts : next)
      total += std::exchange(counts[order == Levels::ascending ? at : levels - 1 - at], total);
  for_each_site(context.part(0.3, 1), place);
  return std::move(next.back());
}

inline SiteList sorted_by_level(const SiteList& sites, const std::vector<Index>& level,
                                std::size_t levels, Levels order, const Context& context) {
  SiteList sorted(sites.size());
  place_by_level(sites, level, levels, order, context,
                 [out = sorted.data()](Index site, Index at) { out[at] = site; });
  return sorted;
}

}  // namespace compgraph::detail
