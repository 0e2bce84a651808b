// The flat zones of an image, by union-find, and their adjacency graph. Quasi-linear time.
#pragma once

#include "compgraph/core/context.hpp"
#include "compgraph/core/detail/parallel.hpp"
#include "compgraph/core/detail/union_find.hpp"
#include "compgraph/core/domain.hpp"

namespace compgraph::detail {

struct FlatZones {
  std::vector<Index> zone_of;       // each pixel; kNone where invalid
  std::vector<Index> level, pixel;  // of each zone; its first pixel
  std::vector<Index> area;
  Lists neighbors;

  std::size_t size() const { return level.size(); }
};

// `level` starts with one entry a pixel.
inline FlatZones flat_zones(const Domain& domain, const std::vector<Index>& level,
                            const Context& context) {
  UnionFind sets(domain.size());
  parallel_blocks(context.nested(), domain.size(), [&](std::size_t begin, std::size_t end) {
    domain.for_each_edge(begin, end, [&](Index p, Index q) {
      if (level[p] == level[q]) sets.unite(p, q);
    });
  });
  FlatZones zones;
  Index count = 0;
  zones.zone_of = sets.take_numbers([&](Index p) { return level[p] != kNone; }, count);

  const Lists pixels = positions_by_key(zones.zone_of, count);
  std::vector<Index> last_met(count, kNone);
  std::size_t step = 0;
  for (Index zone = 0; zone < count; ++zone) {
    zones.pixel.push_back(pixels[zone][0]);
    zones.level.push_back(level[pixels[zone][0]]);
    zones.area.push_back(static_cast<Index>(pixels[zone].size()));
    last_met[zone] = zone;
    for (const Index p : pixels[zone]) {
      context.tick(step++, domain.size());
      domain.for_each_neighbor(p, [&](Index q) {
        const Index other = zones.zone_of[q];
        if (other != kNone && std::exchange(last_met[other], zone) != zone)
          zones.neighbors.entries.push_back(other);
      });
    }
    if (zones.neighbors.entries.size() > kMaxIndex)
      throw LimitError("the image has too many adjacent flat zones: filter it in patches");
    zones.neighbors.close_list();
  }
  return zones;
}

}  // namespace compgraph::detail
