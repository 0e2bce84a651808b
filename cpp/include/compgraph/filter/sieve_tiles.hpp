// The exact sieve of a map that is cut into tiles without overlap, whatever the bounds.
//
// A region that does not reach its tile's rim is whole, and the tile can settle it. The others go
// into the tile's outline. The outlines, joined across the seams, are sieved as one small graph,
// and each tile is then sieved again with that verdict. So every tile is read twice, and the
// joined graph grows with the length of the seams, not with the area.
#pragma once

#include <map>

#include "compgraph/filter/sieve.hpp"

namespace compgraph::detail {

// Some zones of a tile, or of all the tiles, with the nodes that hold them. The zones' labels go
// beside it.
struct Outline {
  std::vector<Index> level;    // of each node
  std::vector<Area> weight;    // its pixels, less those of its children in the outline
  std::vector<Contact> links;  // of nodes with their parents
  std::vector<Area> area;      // of each zone
  std::vector<Index> node;
  std::vector<Contact> contacts;  // of zones
};

// Where an outline lies in its tile.
struct Placement {
  std::vector<Index> nodes;  // the tile's number for each node of the outline
  std::vector<Index> zones;  // and for its first zones, those on the rim
};

// What the whole map makes of each node and each zone of an outline. The new labels go beside it.
struct Verdict {
  std::vector<Index> risen;
  std::vector<Area> area;
};

template <class T>
void place(const std::vector<T>& values, const std::vector<Index>& places, std::vector<T>& target) {
  for (std::size_t i = 0; i < places.size(); ++i) {
    require(i < values.size() && places[i] < target.size(),
            "a tile changed between its two readings");
    target[places[i]] = values[i];
  }
}

// Numbers some of `size` things in the order in which they are first asked for.
struct Selection {
  std::vector<Index> number, members;

  explicit Selection(std::size_t size) : number(size, kNone) {}
  bool has(Index thing) const { return number[thing] != kNone; }

  Index add(Index thing) {
    if (!has(thing)) {
      number[thing] = static_cast<Index>(members.size());
      members.push_back(thing);
    }
    return number[thing];
  }
};

inline void add_with_ancestors(const ClassTree& tree, Index node, Selection& nodes) {
  for (; !nodes.has(node); node = tree.parent[node]) nodes.add(node);
}

// The contacts through which a rim zone might get its new label. Of inner neighbours that are sure
// to share their fate and their preference, only the best can win.
inline std::vector<Contact> possible_donors(const Sifting& tile, const ClassTree& tree,
                                            const Selection& rim_zones, const Selection& open_nodes,
                                            const Context& context) {
  const Regions& regions = tile.regions;
  const auto is_open = [&](Index zone) { return open_nodes.has(tree.node_of[zone]); };
  const auto may_give = [&](Index zone, Index offer) {
    return rim_zones.has(zone) && (is_open(offer) || !regions.lost(offer));
  };
  const auto wanted = [&](Index a, Index b) { return may_give(a, b) || may_give(b, a); };
  std::vector<Contact> donors;
  std::map<std::array<Index, 3>, Index> best;
  for (auto [zone, offer] : find_contacts(tile.zones, wanted, context)) {
    if (!rim_zones.has(zone)) std::swap(zone, offer);
    if (rim_zones.has(offer)) {
      donors.push_back({zone, offer});
      continue;
    }
    const Index fate = is_open(offer) ? tree.node_of[offer] : kNone;
    const Index kinship = tile.plan.hierarchy.meet(regions.level[zone], regions.level[offer]);
    Index& holder = best.try_emplace({zone, fate, kinship}, offer).first->second;
    if (regions.outranks(offer, holder)) holder = offer;
  }
  for (const auto& [group, offer] : best) donors.push_back({group[0], offer});
  return donors;
}

// `rim` lists the pixels that may have a neighbour in another tile, and each becomes the outline's
// zone there, or kNone. Returns the tile's number for each zone of the outline.
inline std::vector<Index> trace_outline(Sifting& tile, std::vector<Index>& rim, Outline& outline,
                                        Placement& placement, const Context& context) {
  AreaTree tree = tile.build_tree(context.part(0, 0.5));
  const Runs& runs = tile.zones.runs;
  Selection zones(tile.regions.level.size()), nodes(tree.size());
  for (Index& entry : rim) {
    require(entry < runs.start(runs.size()), "a rim pixel is outside the tile");
    const Index zone = tile.zones.of_run[runs.run_at(entry)];
    entry = zone == kNone ? kNone : zones.add(zone);
  }
  placement.zones = zones.members;
  for (const Index zone : zones.members) add_with_ancestors(tree, tree.node_of[zone], nodes);

  if (tile.plan.fill == Fill::neighbor) {
    tile.regions.risen = tree.settle(tile.plan, context.part(0.5, 0.6));
    for (const auto [zone, offer] : possible_donors(tile, tree, zones, nodes, context.part(0.6, 1)))
      outline.contacts.push_back({zones.number[zone], zones.add(offer)});
  }
  for (const Index zone : zones.members) {
    add_with_ancestors(tree, tree.node_of[zone], nodes);
    outline.area.push_back(tile.regions.area[zone]);
    outline.node.push_back(nodes.number[tree.node_of[zone]]);
  }
  for (const Index node : nodes.members) {
    outline.level.push_back(tree.level[node]);
    outline.weight.push_back(tree.area[node]);
  }
  for (const Index node : nodes.members) {
    if (node == 0) continue;
    outline.weight[nodes.number[tree.parent[node]]] -= tree.area[node];
    outline.links.push_back({nodes.number[node], nodes.number[tree.parent[node]]});
  }
  placement.nodes = std::move(nodes.members);
  return std::move(zones.members);
}

// The first reading of a tile: as trace_outline, but returns the labels of the outline's zones.
template <class T>
std::vector<T> outline_tile(const Domain& domain, ImageView<T> image, const SieveRules<T>& rules,
                            std::vector<Index>& rim, Outline& outline, Placement& placement,
                            const Context& context) {
  std::vector<T> label;
  Sifting tile = start_sifting(domain, image, rules, label, context.part(0, 0.3));
  return pick(label.data(), trace_outline(tile, rim, outline, placement, context.part(0.3, 1)));
}

// Joins the pieces of each zone and settles them all, into `regions` and `verdict`. The first piece
// stands for its zone there and in the contacts; returns that of each piece.
inline std::vector<Index> join_pieces(Outline& outline, const SievePlan& plan, Regions& regions,
                                      Verdict& verdict, const Context& context) {
  const std::size_t count = outline.node.size();
  UnionFind pieces(count);
  for (const auto [a, b] : outline.contacts) {
    const bool alike = !regions.has_lesser_label(a, b) && !regions.has_lesser_label(b, a);
    if (alike) pieces.unite(a, b);
    if (alike || !plan.flat) outline.links.push_back({outline.node[a], outline.node[b]});
  }
  AreaTree tree(plan.hierarchy, outline.level, outline.weight, outline.links, context.part(0, 0.9));
  verdict.risen = tree.settle(plan, context.part(0.9, 1));

  std::vector<Index> whole(count);
  regions.area.assign(count, 0);
  for (Index piece = 0; piece < count; ++piece) {
    whole[piece] = pieces.find(piece);
    regions.area[whole[piece]] += outline.area[piece];
  }
  regions.level = pick(outline.level.data(), outline.node);
  regions.risen = pick(verdict.risen.data(), outline.node);
  verdict.area = pick(regions.area.data(), whole);
  for (Contact& contact : outline.contacts) contact = {whole[contact.a], whole[contact.b]};
  return whole;
}

// Sieves the outlines of all tiles, put end to end, with the contacts across the seams added.
// Returns the new labels of their zones.
template <class T>
std::vector<T> judge_outline(Outline& outline, const std::vector<T>& label,
                             const SieveRules<T>& rules, Verdict& verdict, const Context& context) {
  Regions regions;
  regions.break_ties_by(label);
  const auto whole = join_pieces(outline, SievePlan(rules), regions, verdict, context.part(0, 0.7));
  return pick(regions.filled(label, rules, outline.contacts, context.part(0.7, 1)).data(), whole);
}

inline void settle_tile(Sifting& tile, const Placement& placement, const Verdict& verdict,
                        const Context& context) {
  AreaTree tree = tile.build_tree(context.part(0, 0.9));
  place(verdict.risen, placement.nodes, tree.risen);
  place(verdict.area, placement.zones, tile.regions.area);
  tile.regions.risen = tree.settle(tile.plan, context.part(0.9, 1));
}

// The second reading of a tile, given the verdict on its own outline and its rim's new labels.
template <class T>
void finish_tile(const Domain& domain, ImageView<T> image, const SieveRules<T>& rules,
                 const Placement& placement, const Verdict& verdict,
                 const std::vector<T>& rim_label, T* out, const Context& context) {
  std::vector<T> label;
  Sifting tile = start_sifting(domain, image, rules, label, context.part(0, 0.3));
  settle_tile(tile, placement, verdict, context.part(0.3, 0.6));
  const auto offers = tile.offers(context.part(0.6, 0.8));
  std::vector<T> filled = tile.regions.filled(label, rules, offers, context.part(0.8, 0.9));
  place(rim_label, placement.zones, filled);
  tile.paint(image.data, filled, out, context.part(0.9, 1));
}

}  // namespace compgraph::detail
