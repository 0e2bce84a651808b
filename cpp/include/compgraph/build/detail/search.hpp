// The one way to visit the supports of many sites: the flood takes the small nodes, if the order
// makes that pay, and the contraction takes the rest.
#pragma once

#include "compgraph/build/detail/contraction/solver.hpp"
#include "compgraph/build/detail/contraction/whole_problem.hpp"
#include "compgraph/build/detail/flood.hpp"

namespace compgraph::detail {

// The share of adjacent pixels of which one is strictly below the other, judged on a sample.
inline double share_of_slopes(const Sites& sites) {
  constexpr std::size_t kSample = 1009;
  std::size_t pairs = 0, slopes = 0;
  for (std::size_t i = 0; i < std::min(kSample, sites.domain.size()); ++i) {
    const std::size_t pixel = i * sites.domain.size() / std::min(kSample, sites.domain.size());
    sites.domain.for_each_edge(pixel, pixel + 1, [&](Index p, Index q) {
      const auto [low, high] = std::minmax(sites.level[p], sites.level[q]);
      ++pairs;
      slopes += low != high && high != kNone && sites.palette.leq(low, high);
    });
  }
  return static_cast<double>(slopes) / static_cast<double>(std::max<std::size_t>(pairs, 1));
}

// How many zones a flood may cover before it leaves the node to the contraction. Where neighbours
// are mostly equal or not comparable, as with many channels, supports have few zones.
inline std::size_t flood_bound(const Sites& sites, const Tuning& tuning) {
  const std::size_t width = sites.palette.width;
  if (width == 0) return kMaxIndex;
  if (tuning.flood_zones != kNone) return tuning.flood_zones;
  if (width > kMaxPackedWidth) return 8 * width;  // the contraction pays for every channel
  return width > 4 || share_of_slopes(sites) < 0.2 ? 256 : 0;
}

// Calls on_small(flood, site, zones of its support) for each small node, the higher first. Then, if
// any are left, calls on_large(their sites, context).
// Returns the sites of the large nodes.
template <class Small, class Large>
Flags flood_then_contract(const Sites& sites, Flags asked, SiteNodes& nodes, const Tuning& tuning,
                          const Context& context, Small on_small, Large on_large) {
  const std::size_t bound = flood_bound(sites, tuning);
  const double split = bound == 0 ? 0 : bound == kMaxIndex ? 1 : 0.2;
  if (bound > 0) {
    Flood flood(sites, asked, nodes, context.part(0, split));
    asked =
        flood.run(bound, [&](Index site, const auto& support) { on_small(flood, site, support); });
  }
  if (std::find(asked.begin(), asked.end(), 1) != asked.end())
    on_large(asked, context.part(split, 1));
  return asked;
}

// The asked sites are the queries, sorted as the problem will have them. The others that count are
// items.
inline EntryList list_entries(const Sites& sites, const Flags& asked, const Flags& counted,
                              const Context& context) {
  const Context quiet = context.part(0, 0);
  const auto is_asked = [flags = asked.data()](Index site) { return flags[site]; };
  const auto is_item = [&](Index site) { return counted[site] > asked[site]; };
  return {sorted_by_level(list_sites(sites.size(), quiet, is_asked), sites.level,
                          sites.palette.size, Levels::descending, context),
          list_sites(sites.size(), quiet, is_item)};
}

inline std::unique_ptr<Subproblem> whole_problem(const Sites& sites, const EntryList& entry_list,
                                                 const Tuning& tuning, const Context& context) {
  if (sites.palette.width > kMaxPackedWidth)
    return whole_wide_problem(sites, entry_list, tuning, context);
  std::unique_ptr<Subproblem> whole;
  with_packed_type(sites.palette, [&](auto zero) {
    using V = decltype(zero);
    const PackedImage<V> image(sites.domain, sites.palette, sites.level, context.part(0, 0.1));
    ColorBasins<V> basins(image, context.part(0.1, 0.7));
    whole = whole_problem(sites, image, basins, entry_list, nullptr, tuning, context.part(0.7, 1));
  });
  return whole;
}

// `load` has a row for each entry of the list.
template <class Goal>
Answers<typename Goal::Result> contract(const Sites& sites, const EntryList& entry_list,
                                        typename Goal::Load load, Goal& goal, const Tuning& tuning,
                                        const Context& context) {
  Solver<Goal> solver(goal, sites.palette.width, tuning, context.part(0.05, 1));
  return solver.run(whole_problem(sites, entry_list, tuning, context.part(0, 0.05)),
                    std::move(load));
}

}  // namespace compgraph::detail
