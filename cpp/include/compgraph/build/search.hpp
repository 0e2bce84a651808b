// The one way to visit the supports of many sites: the flood takes the small nodes, if the order
// makes that pay, and the contraction takes the rest.
#pragma once

#include "compgraph/build/contraction/solver.hpp"
#include "compgraph/build/flood.hpp"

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
  if (width == 0 || width > kMaxPackedWidth) return kMaxIndex;
  if (tuning.flood_zones != kNone) return tuning.flood_zones;
  return width > 4 || share_of_slopes(sites) < 0.2 ? 256 : 0;
}

// Calls small(flood, site, zones of its support) for each small node, the higher first. Then, if
// any are left, calls large(their sites, context).
// Returns the sites of the large nodes.
template <class Small, class Large>
Flags flood_then_contract(const Sites& sites, Flags asked, SiteNodes& nodes, const Tuning& tuning,
                          const Context& context, Small small, Large large) {
  const std::size_t bound = flood_bound(sites, tuning);
  const double split = bound == 0 ? 0 : bound == kMaxIndex ? 1 : 0.2;
  if (bound > 0) {
    Flood flood(sites, asked, nodes, context.part(0, split));
    asked = flood.run(bound, [&](Index site, const auto& support) { small(flood, site, support); });
  }
  if (std::find(asked.begin(), asked.end(), 1) != asked.end()) large(asked, context.part(split, 1));
  return asked;
}

template <class Goal>
Solved<typename Goal::Result> contract(const Sites& sites, const Flags& asked,
                                       const std::vector<Pair>& pairs, typename Goal::Load load,
                                       Goal& goal, SiteNodes& nodes, const Tuning& tuning,
                                       const Context& context) {
  Solver<Goal> solver(sites, goal, nodes, tuning, context.part(0.05, 1));
  return solver.run(whole_subproblem(sites, asked, pairs, context.part(0, 0.05)), std::move(load));
}

}  // namespace compgraph::detail
