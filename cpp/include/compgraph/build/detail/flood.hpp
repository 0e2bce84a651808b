// Finds the support of each site by flooding the adjacency graph of the flat zones, highest site
// first: Algorithm 2 of Naegel and Passat, "Colour image filtering with component-graphs".
//
// The flood needs nothing of the order but a comparison. Its cost is the sum of the supports'
// sizes, which is quadratic on photographs. With a bound on the size it settles the small nodes in
// linear time, and leaves the rest to the contraction.
#pragma once

#include "compgraph/build/detail/flat_zones.hpp"
#include "compgraph/build/detail/sites.hpp"

namespace compgraph::detail {

class Flood {
 public:
  Flood(const Sites& sites, const Flags& asked, SiteNodes& nodes, const Context& context)
      : sites_(sites),
        nodes_(nodes),
        context_(context.part(0.1, 1)),
        zones_(flat_zones(sites.domain, sites.level, context.part(0, 0.1))),
        visitor_(zones_.size(), kNone),
        large_(zones_.size(), 0) {
    queue_ = gather_lists(sites.palette.size, [&](auto add) {
               for (Index site = 0; site < sites.size(); ++site)
                 if (asked[site]) add(sites.level[site], site);
             }).entries;
    merge_within_zones();
  }

  const FlatZones& zones() const { return zones_; }

  // The asked sites in a zone: one for each level, ascending.
  IndexRange seated(Index zone) const { return seated_[zone]; }

  // Calls visit(site, zones of its support) for each node of at most `bound` zones, the higher
  // first, and records its sites and area. Returns the sites of the other nodes.
  //
  // Larger nodes are visited too during the first bound / 32 steps a pixel, which finish an image
  // of few zones. No node is left before then, so a visited one never holds one that is left.
  template <class Visit>
  Flags run(std::size_t bound, Visit visit) {
    Flags left(sites_.size(), 0);
    free_steps_ = std::uint64_t{sites_.domain.size()} * bound / 32;
    for (std::size_t i = queue_.size(); i-- > 0;) {
      const Index site = queue_[i];
      if (nodes_.same_as[site] != site || nodes_.area[site] > 0) continue;
      done_ = 1 - static_cast<double>(i) / static_cast<double>(queue_.size());
      if (spread(site, bound)) {
        visit(settle(site), support_);
      } else {
        left[site] = 1;
        if (site < sites_.domain.size()) large_[support_[0]] = 1;
      }
    }
    return left;
  }

 private:
  Index zone_of(Index site) const { return zones_.zone_of[sites_.pixel(site)]; }

  void merge_within_zones() {
    std::vector<Index> last(zones_.size(), kNone);
    for (const Index site : queue_) {
      Index& before = last[zone_of(site)];
      if (before != kNone && sites_.level[before] == sites_.level[site]) {
        nodes_.same_as[site] = before;
      } else {
        before = site;
      }
    }
    const auto merged = [&](Index site) { return nodes_.same_as[site] != site; };
    queue_.erase(std::remove_if(queue_.begin(), queue_.end(), merged), queue_.end());
    seated_ = gather_lists(zones_.size(), [&](auto add) {
      for (const Index site : queue_) add(zone_of(site), site);
    });
  }

  // Fills support_, unless it outgrows the bound or meets a zone whose own node did.
  bool spread(Index site, std::size_t bound) {
    const Index level = sites_.level[site];
    support_.assign(1, zone_of(site));
    visitor_[support_[0]] = site;
    for (std::size_t next = 0; next < support_.size(); ++next) {
      if (++steps_ % 16384 == 0) context_.report(done_);
      if ((support_.size() > bound && steps_ > free_steps_) || large_[support_[next]]) return false;
      for (const Index zone : zones_.neighbors[support_[next]]) {
        if (std::exchange(visitor_[zone], site) == site || zones_.level[zone] < level) continue;
        if (sites_.palette.leq(level, zones_.level[zone])) support_.push_back(zone);
      }
    }
    return true;
  }

  // Joins the sites of the same level in the support, and returns the least.
  Index settle(Index site) {
    Index area = 0;
    same_.clear();
    for (const Index zone : support_) {
      area += zones_.area[zone];
      for (const Index other : seated_[zone])
        if (sites_.level[other] == sites_.level[site]) same_.push_back(other);
    }
    const Index least = *std::min_element(same_.begin(), same_.end());
    for (const Index other : same_) nodes_.same_as[other] = least;
    nodes_.area[least] = area;
    return least;
  }

  const Sites& sites_;
  SiteNodes& nodes_;
  Context context_;
  FlatZones zones_;
  std::vector<Index> queue_;  // the sites by ascending priority
  Lists seated_;
  std::vector<Index> visitor_;  // the last site whose flood looked at each zone
  Flags large_;
  std::vector<Index> support_, same_;
  std::uint64_t steps_ = 0, free_steps_ = 0;
  double done_ = 0;
};

}  // namespace compgraph::detail
