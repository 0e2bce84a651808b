// Runs any tool for label maps on a map that is cut into tiles without overlap, exactly.
//
// A region that does not reach its tile's rim is whole, and the tile can settle it. The others go
// into the tile's outline. The outlines, joined across the seams, are judged as one small graph,
// and each tile is then settled with that decision. So every tile is read twice, and the joined
// graph grows with the length of the seams, not with the area.
#pragma once

#include <map>

#include "compgraph/core/detail/radix_sort.hpp"
#include "compgraph/label/sieve.hpp"

namespace compgraph::detail {

// Where a tile lies in the whole map, along the three axes of Domain::extent().
struct TilePlace {
  LabelMap::Triple origin, extent, whole;

  // Calls visit(position in the tile) on the first slice (side 0) or the last (side 1) along an
  // axis, if that axis is cut. All such slices together are the tile's rim.
  template <class Visit>
  void for_each_rim_pixel(int axis, int side, Visit visit) const {
    if (extent[axis] == whole[axis] || extent[axis] == 0) return;
    LabelMap::Triple begin{}, end = extent, at;
    begin[axis] = side * (extent[axis] - 1);
    end[axis] = begin[axis] + 1;
    for (at[0] = begin[0]; at[0] < end[0]; ++at[0])
      for (at[1] = begin[1]; at[1] < end[1]; ++at[1])
        for (at[2] = begin[2]; at[2] < end[2]; ++at[2]) visit(at);
  }

  std::size_t face_size(int axis) const {
    const bool cut = extent[axis] != whole[axis] && extent[axis] > 0;
    return cut ? extent[0] * extent[1] * extent[2] / extent[axis] : 0;
  }
};

// The first reading of a tile. `rim` gets the outline's zone, or kNone, at each pixel of the rim,
// by axis and then by side.
inline Tracing trace_tile(const LabelTool& tool, const LabelMap& tile, std::vector<Index>& rim,
                          const Context& context) {
  const TilePlace place{tile.origin, tile.extent, tile.whole};
  Tracing trace{Selection(tile.regions.size()), {}, {}, {}};
  for (int face = 0; face < 6; ++face) {
    place.for_each_rim_pixel(face / 2, face % 2, [&](const LabelMap::Triple& at) {
      const Index zone =
          tile.zones.of_run[tile.zones.runs.run_at(at[0] * tile.extent[1] + at[1], at[2])];
      rim.push_back(zone == kNone ? kNone : trace.zones.add(zone));
    });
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

// A tile after its first reading, once its outline has been added to the others.
struct TracedTile {
  TilePlace place;
  AnySamples rim;                // from trace_tile(), in any signed type, with -1 for kNone
  Index first_zone, first_node;  // of its outline among all
};

// Adds a tile's outline to the end of the others.
inline TracedTile add_outline(Outline& all, const Outline& one, const TilePlace& place,
                              const AnySamples& rim) {
  if (all.area.size() + all.level.size() + one.area.size() + one.level.size() > kMaxIndex)
    throw LimitError("too many regions reach the seams: use larger chunks or patches");
  require(rim.pixels == 2 * (place.face_size(0) + place.face_size(1) + place.face_size(2)),
          "the rim is not that of this tile");
  const auto zone = static_cast<Index>(all.area.size()),
             node = static_cast<Index>(all.level.size());
  const auto append = [](auto& to, const auto& from) {
    to.insert(to.end(), from.begin(), from.end());
  };
  append(all.area, one.area);
  append(all.first, one.first);
  append(all.marked, one.marked);
  append(all.level, one.level);
  append(all.weight, one.weight);
  for (const Index own : one.node) all.node.push_back(own + node);
  for (const auto [a, b] : one.contacts) all.contacts.push_back({a + zone, b + zone});
  for (const auto [a, b] : one.links) all.links.push_back({a + node, b + node});
  return {place, rim, zone, node};
}

// Adds the pairs of zones that touch across one seam, by steps along at most `reach` of the seam's
// own two axes, which may wrap. One of a pair may be kNone, for nodata.
inline void add_facing_pairs(const std::array<std::vector<Index>, 2>& sides, std::ptrdiff_t height,
                             std::ptrdiff_t width, int reach, std::array<bool, 2> wraps,
                             std::vector<Contact>& contacts) {
  const auto moved = [](std::ptrdiff_t to, std::ptrdiff_t length, bool wrapped) -> std::ptrdiff_t {
    return to >= 0 && to < length ? to : wrapped ? (to + length) % length : -1;
  };
  for (int step = 0; step < 9; ++step) {
    const std::ptrdiff_t down = step / 3 - 1, across = step % 3 - 1;
    if (std::abs(down) + std::abs(across) > reach) continue;
    Contact last{kNone, kNone};
    for (std::ptrdiff_t y = 0; y < height; ++y) {
      const std::ptrdiff_t to_y = moved(y + down, height, wraps[0]);
      for (std::ptrdiff_t x = 0; x < width && to_y >= 0; ++x) {
        const std::ptrdiff_t to_x = moved(x + across, width, wraps[1]);
        if (to_x < 0) continue;
        const Contact pair{sides[0][y * width + x], sides[1][to_y * width + to_x]};
        if ((pair.a & pair.b) != kNone && (pair.a != last.a || pair.b != last.b))
          contacts.push_back(last = pair);
      }
    }
  }
}

// Each seam is taken across the whole map, so that contacts at corners need no special case. The
// ends of an axis that wraps are one more seam, unless that axis is uncut and each tile wraps
// itself.
inline void add_seam_contacts(const std::vector<TracedTile>& tiles, int connectivity,
                              const std::array<bool, 3>& wraps, std::vector<Contact>& contacts,
                              const Context& context) {
  for (int axis = 0; axis < 3 && !tiles.empty(); ++axis) {
    const LabelMap::Triple& whole = tiles[0].place.whole;
    const int rows = axis == 0 ? 1 : 0, columns = axis == 2 ? 1 : 2;
    // For each place along the axis, twice the number of each tile that ends there, or that plus 1
    // if it starts there.
    std::map<std::size_t, std::vector<Index>> seams;
    for (Index i = 0; i < tiles.size(); ++i) {
      const TilePlace& place = tiles[i].place;
      const std::size_t end = place.origin[axis] + place.extent[axis];
      seams[end == whole[axis] ? 0 : end].push_back(2 * i);
      seams[place.origin[axis]].push_back(2 * i + 1);
    }
    for (const auto& [at, members] : seams) {
      if (at == 0 && (!wraps[axis] || tiles[0].place.face_size(axis) == 0)) continue;
      context.poll();
      std::array<std::vector<Index>, 2> sides;
      for (auto& side : sides) side.assign(whole[rows] * whole[columns], kNone);
      for (const Index member : members) {
        const TracedTile& tile = tiles[member / 2];
        const TilePlace& place = tile.place;
        const int own_side = member % 2 == 0 ? 1 : 0;
        std::size_t next = own_side * place.face_size(axis);
        for (int before = 0; before < axis; ++before) next += 2 * place.face_size(before);
        place.for_each_rim_pixel(axis, own_side, [&](const LabelMap::Triple& pixel) {
          const double zone = tile.rim[static_cast<Index>(next++)];
          const std::size_t y = place.origin[rows] + pixel[rows],
                            x = place.origin[columns] + pixel[columns];
          if (zone >= 0)
            sides[member % 2].at(y * whole[columns] + x) =
                tile.first_zone + static_cast<Index>(zone);
        });
      }
      add_facing_pairs(sides, whole[rows], whole[columns], connectivity - 1,
                       {wraps[rows], wraps[columns]}, contacts);
    }
  }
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

// Joins the outlines of `tiles`, which lie end to end in `joined`, and judges them. `pieces` has
// the label of each of their zones. Returns the answers for all their nodes and zones, end to end
// likewise: a tile's decision is its own part of these, with its own numbers for them.
inline Decision judge_tiles(const LabelTool& tool, const std::vector<TracedTile>& tiles,
                            int connectivity, JoinedOutline& joined, const AnySamples& pieces,
                            const RawLegend& legend, const Context& context,
                            const std::array<bool, 3>& wraps = {}) {
  require(pieces.pixels == joined.area.size(), "there must be one label for each zone");
  add_seam_contacts(tiles, connectivity, wraps, joined.contacts, context);
  const LabelTable labels(pieces, {pieces.bytes(), pieces.bytes(pieces.pixels)}, legend);
  joined.regions.level = labels.classify(joined.regions.key, context.part(0, 0.1));
  const std::vector<Index> zone_of = join_pieces(joined, tool.classes().flat, context);
  // The tool numbers the classes after the zones, and the table after the pieces.
  const Index zones = joined.regions.size();
  std::vector<Index> in_table(zones + legend.labelled.size());
  for (Index piece = 0; piece < zone_of.size(); ++piece) in_table[zone_of[piece]] = piece;
  std::iota(in_table.begin() + zones, in_table.end(), static_cast<Index>(zone_of.size()));
  const std::vector<Index> source =
      pick(in_table.data(), tool.judge(joined, context.part(0.3, 1)).source);
  labels.require_labels(source);
  return {{},
          std::move(joined.risen),
          {},
          pick(joined.regions.area.data(), zone_of),
          pick(joined.marked.data(), zone_of),
          labels.pick(pick(source.data(), zone_of))};
}

// The second reading of a tile.
inline Changes settle_tile(const LabelTool& tool, LabelMap& tile, const Decision& decision,
                           const Context& context) {
  place(decision.area, decision.zones, tile.regions.area);
  Changes changes = tool.settle(tile, &decision, context);
  place(decision.zones, decision.zones, changes.source);
  std::vector<Index> decided(decision.zones.size()), in_table(tile.labels.labels().pixels);
  std::iota(in_table.begin(), in_table.end(), Index{0});
  std::iota(decided.begin(), decided.end(), tile.labels.append(decision.labels));
  require(tile.labels.labels().pixels == in_table.size() + decided.size(),
          "there must be one label for each zone");
  place(decided, decision.zones, in_table);
  for (Index& source : changes.source) source = in_table[source];
  return changes;
}

}  // namespace compgraph::detail
