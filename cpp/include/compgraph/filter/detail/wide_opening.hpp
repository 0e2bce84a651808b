// The area opening of an image with too many channels to be packed. The flood takes the small nodes
// and the contraction the large ones, and no edge of the graph is stored.
#pragma once

#include "compgraph/build/detail/contraction/areas_goal.hpp"
#include "compgraph/build/detail/search.hpp"

namespace compgraph::detail {

// The contraction's goal: each entry gets the highest level among its holders that are large
// enough.
class HighestLargeGoal {
 public:
  using Load = AreasGoal::Load;
  using Result = std::vector<Index>;  // of each entry; 0 if it has no such holder

  HighestLargeGoal(const Sites& sites, const EntryList& entry_list, std::size_t min_area)
      : areas(entry_list), sites_(sites), queries_(entry_list.queries), min_area_(min_area) {}

  Load carry(const Load& load, const Step& step) {
    step.trace_entries();
    return areas.carry(load, step);
  }

  Result solve(Leaf& leaf, const Load& load) const {
    const auto area = leaf.count_areas(load.data(), [](auto&&...) {});
    QueryMask large{}, holders;
    for (std::size_t bit = 0; bit < leaf.bits(); ++bit)
      if (area[bit] >= min_area_) large.set(bit);
    Result highest(leaf.entries(), 0);
    for (std::size_t entry = 0; entry < highest.size(); ++entry) {
      leaf.find_holders(entry, holders);
      holders.keep(large);
      if (const std::size_t first = holders.first(BaselineSteps{}); first < QueryMask::kBits)
        highest[entry] = sites_.level[queries_[leaf.tag(first)]];
    }
    return highest;
  }

  static Result merge(const Answers<Result>& answers) {
    Result highest(answers.entries, 0);
    for (const auto& [went, found] : answers.parts)
      for (std::size_t entry = 0; entry < went.size(); ++entry)
        if (went[entry] != kNone) highest[entry] = std::max(highest[entry], found[went[entry]]);
    return highest;
  }

  AreasGoal areas;

 private:
  const Sites& sites_;
  const SiteList& queries_;
  std::size_t min_area_;
};

// The level of each pixel in the opening. The sites are the pixels.
inline std::vector<Index> open_wide(const Sites& sites, std::size_t min_area, const Tuning& tuning,
                                    const Context& context) {
  const Flags valid = sites.valid();
  std::vector<Index> opened(sites.size()), zone_of, of_zone;
  for (Index p = 0; p < opened.size(); ++p) opened[p] = valid[p] ? 0 : kNone;
  SiteNodes nodes(sites.size());
  const auto on_small = [&](const Flood& flood, Index site, const std::vector<Index>& support) {
    if (nodes.area[site] < min_area) return;
    if (zone_of.empty()) zone_of = flood.zones().zone_of;
    of_zone.resize(flood.zones().size());
    for (const Index zone : support) of_zone[zone] = std::max(of_zone[zone], sites.level[site]);
  };
  const auto on_large = [&](const Flags& asked, const Context& step) {
    const EntryList entry_list = list_entries(sites, asked, valid, step.part(0, 0));
    HighestLargeGoal goal(sites, entry_list, min_area);
    const auto highest = HighestLargeGoal::merge(
        contract(sites, entry_list, goal.areas.first_load(sites.size()), goal, tuning, step));
    for (std::size_t entry = 0; entry < highest.size(); ++entry)
      opened[entry_list.site(entry)] = highest[entry];
  };
  flood_then_contract(sites, valid, nodes, tuning, context, on_small, on_large);
  for (Index p = 0; p < zone_of.size(); ++p)
    if (valid[p]) opened[p] = std::max(opened[p], of_zone[zone_of[p]]);
  return opened;
}

}  // namespace compgraph::detail
