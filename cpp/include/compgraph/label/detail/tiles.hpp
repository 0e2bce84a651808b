// Any tool for label maps on a map that is cut into tiles without overlap, exactly.
//
// A region that does not reach its tile's rim is whole, and the tile can settle it. The others go
// into the tile's outline. The outlines, joined across the seams, are judged as one small graph,
// and each tile is then settled with that verdict. So every tile is read twice, and the joined
// graph grows with the length of the seams, not with the area.
#pragma once

#include "compgraph/core/detail/radix_sort.hpp"
#include "compgraph/label/sieve.hpp"

namespace compgraph::detail {

// The first reading of a tile. `rim` lists the pixels that may have a neighbour in another tile,
// and each becomes the outline's zone there, or kNone.
inline Tracing trace_tile(const LabelTool& tool, const LabelMap& tile, std::vector<Index>& rim,
                          const Context& context) {
  const Runs& runs = tile.zones.runs;
  Tracing trace{Selection(tile.regions.size()), {}, {}, {}};
  for (Index& entry : rim) {
    require(entry < runs.start(runs.size()), "a rim pixel is outside the tile");
    const Index zone = tile.zones.of_run[runs.run_at(entry)];
    entry = zone == kNone ? kNone : trace.zones.add(zone);
  }
  tool.trace(tile, trace, context);
  trace.marked.resize(tile.regions.size());
  trace.judged = std::min(trace.judged, trace.zones.members.size());
  trace.outline.area = pick(tile.regions.area.data(), trace.zones.members);
  trace.outline.marked = pick(trace.marked.data(), trace.zones.members);
  for (const Index zone : trace.zones.members) {
    const std::size_t pixel = tile.zones.pixel[zone], line = pixel / tile.extent[2];
    const std::uint64_t plane = tile.origin[0] + line / tile.extent[1];
    const std::uint64_t row = plane * tile.whole[1] + tile.origin[1] + line % tile.extent[1];
    trace.outline.first.push_back(row * tile.whole[2] + tile.origin[2] + pixel % tile.extent[2]);
  }
  return trace;
}

// Joins the pieces of each zone in the outlines of all tiles, which lie end to end with the
// contacts across the seams added; there kNone stands for nodata. The regions' levels and keys come
// for each piece. Returns the zone of each piece.
inline std::vector<Index> join_pieces(JoinedOutline& joined, bool flat, const Context& context) {
  Regions& regions = joined.regions;
  const std::size_t count = joined.area.size();
  UnionFind sets(count);
  for (const auto [a, b] : joined.contacts) {
    if (a == kNone || b == kNone) continue;
    const bool alike = regions.key[a] == regions.key[b];
    if (alike) sets.unite(a, b);
    if (!joined.node.empty() && (alike || !flat))
      joined.links.push_back({joined.node[a], joined.node[b]});
  }
  std::vector<Index> by_first(count);
  std::iota(by_first.begin(), by_first.end(), Index{0});
  radix_sort(by_first, [&](Index piece) { return joined.first[piece]; }, context);
  Selection zones(count);
  std::vector<Index> zone_of(count);
  for (const Index piece : by_first) zone_of[piece] = zones.add(sets.find(piece));

  regions = {std::vector<Area>(zones.members.size(), 0), pick(regions.level.data(), zones.members),
             pick(regions.key.data(), zones.members)};
  if (!joined.node.empty()) joined.node = pick(joined.node.data(), zones.members);
  const Flags marked_pieces = std::exchange(joined.marked, Flags(regions.size(), 0));
  for (Index piece = 0; piece < count; ++piece) {
    regions.area[zone_of[piece]] += joined.area[piece];
    joined.marked[zone_of[piece]] |= marked_pieces[piece];
  }
  joined.beside_nodata.assign(regions.size(), 0);
  std::size_t kept = 0;
  for (const auto [a, b] : joined.contacts) {
    if (a == kNone || b == kNone) {
      joined.beside_nodata[zone_of[std::min(a, b)]] = 1;
    } else if (zone_of[a] != zone_of[b]) {
      joined.contacts[kept++] = {zone_of[a], zone_of[b]};
    }
  }
  joined.contacts.resize(kept);
  return zone_of;
}

// Judges the outlines, whose pieces have the given labels. Returns the zone of each piece, and
// turns `label` into the pieces' new labels.
template <class T>
std::vector<Index> judge_outlines(const LabelTool& tool, JoinedOutline& joined,
                                  const Legend<T>& legend, std::vector<T>& label,
                                  const Context& context) {
  joined.regions = {{}, levels_of(label, legend, context.part(0, 0.1)), keys_of(label)};
  std::vector<Index> zone_of = join_pieces(joined, tool.classes().flat, context);
  std::vector<T> of_zone(joined.regions.size());
  place(label, zone_of, of_zone);
  label =
      pick(tool.judge(joined, context.part(0.3, 1)).applied_to(of_zone, legend).data(), zone_of);
  return zone_of;
}

inline Changes settle_tile(const LabelTool& tool, LabelMap& tile, const Verdict& verdict,
                           const Context& context) {
  place(verdict.area, verdict.zones, tile.regions.area);
  Changes changes = tool.settle(tile, &verdict, context);
  place(verdict.zones, verdict.zones, changes.source);
  return changes;
}

}  // namespace compgraph::detail
