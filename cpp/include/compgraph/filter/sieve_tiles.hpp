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

// Some zones of a tile, or of all the tiles, with the nodes that hold them.
template <class T>
struct Outline {
  std::vector<Index> level;    // of each node
  std::vector<Area> weight;    // its pixels, less those of its children in the outline
  std::vector<Contact> links;  // of nodes with their parents
  std::vector<T> label;        // of each zone
  std::vector<Area> area;
  std::vector<Index> node;
  std::vector<Contact> contacts;  // of zones
};

// Where an outline lies in its tile.
struct Placement {
  std::vector<Index> nodes;      // the tile's number for each node of the outline
  std::vector<Index> rim_zones;  // and for its first zones, those on the rim
  std::vector<Index> rim;        // the outline's zone at each rim pixel; kNone where invalid
};

// What the whole map makes of each node and each zone of an outline.
template <class T>
struct Verdict {
  std::vector<Index> risen;
  std::vector<Area> area;
  std::vector<T> label;
};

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
template <class T>
std::vector<Contact> possible_donors(Sifting<T>& tile, const Selection& rim_zones,
                                     const Selection& open_nodes, const Context& context) {
  tile.settle(context.part(0, 0.1));
  const Regions<T>& regions = tile.regions;
  const auto is_open = [&](Index zone) { return open_nodes.has(tile.tree.node_of[zone]); };
  const auto may_give = [&](Index zone, Index offer) {
    return rim_zones.has(zone) && (is_open(offer) || !regions.lost(offer));
  };
  const auto wanted = [&](Index a, Index b) { return may_give(a, b) || may_give(b, a); };
  std::vector<Contact> donors;
  std::map<std::array<Index, 3>, Index> best;
  for (auto [zone, offer] : find_contacts(tile.zones, wanted, context.part(0.1, 1))) {
    if (!rim_zones.has(zone)) std::swap(zone, offer);
    if (rim_zones.has(offer)) {
      donors.push_back({zone, offer});
      continue;
    }
    const Index fate = is_open(offer) ? tile.tree.node_of[offer] : kNone;
    const Index kinship = tile.rules.hierarchy.meet(regions.level[zone], regions.level[offer]);
    Index& holder = best.try_emplace({zone, fate, kinship}, offer).first->second;
    if (regions.outranks(offer, holder)) holder = offer;
  }
  for (const auto& [group, offer] : best) donors.push_back({group[0], offer});
  return donors;
}

// `rim` lists the pixels that have a neighbour in another tile.
template <class T>
std::pair<Outline<T>, Placement> outline_tile(const Domain& domain, ImageView<T> image,
                                              const SieveRules<T>& rules, std::vector<Index> rim,
                                              const Context& context) {
  auto tile = Sifting<T>::of(domain, image, rules, context.part(0, 0.7));
  const AreaTree& tree = tile.tree;
  Selection zones(tile.regions.label.size()), nodes(tree.size());
  for (Index& entry : rim) {
    require(entry < image.pixels, "a rim pixel is outside the tile");
    const Index zone = tile.zones.of_run[tile.zones.runs.run_at(entry)];
    entry = zone == kNone ? kNone : zones.add(zone);
  }
  std::vector<Index> rim_zones = zones.members;
  for (const Index zone : rim_zones) add_with_ancestors(tree, tree.node_of[zone], nodes);

  Outline<T> outline;
  if (rules.fill == Fill::neighbor)
    for (const auto [zone, offer] : possible_donors(tile, zones, nodes, context.part(0.7, 1)))
      outline.contacts.push_back({zones.number[zone], zones.add(offer)});
  for (const Index zone : zones.members) {
    add_with_ancestors(tree, tree.node_of[zone], nodes);
    outline.label.push_back(tile.regions.label[zone]);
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
  return {std::move(outline), {std::move(nodes.members), std::move(rim_zones), std::move(rim)}};
}

// Sieves the outlines of all tiles, put end to end, with the contacts across the seams added.
template <class T>
Verdict<T> judge_outline(Outline<T> outline, const SieveRules<T>& rules, const Context& context) {
  require_consistent(rules);
  UnionFind pieces(outline.label.size());
  for (const auto [a, b] : outline.contacts) {
    const bool alike = outline.label[a] == outline.label[b];
    if (alike) pieces.unite(a, b);
    if (alike || !rules.legend.takes_any_label())
      outline.links.push_back({outline.node[a], outline.node[b]});
  }
  Verdict<T> verdict;
  verdict.risen =
      AreaTree(rules.hierarchy, outline.level, outline.weight, outline.links, context.part(0, 0.6))
          .settle(rules.hierarchy, rules.bounds, context.part(0.6, 0.7));

  Index count = 0;
  const std::vector<Index> whole = pieces.take_numbers([](Index) { return true; }, count);
  Regions<T> regions{std::vector<T>(count), std::vector<Area>(count, 0), std::vector<Index>(count),
                     std::vector<Index>(count)};
  for (std::size_t piece = 0; piece < whole.size(); ++piece) {
    regions.label[whole[piece]] = outline.label[piece];
    regions.area[whole[piece]] += outline.area[piece];
    regions.level[whole[piece]] = outline.level[outline.node[piece]];
    regions.risen[whole[piece]] = verdict.risen[outline.node[piece]];
  }
  for (Contact& contact : outline.contacts) contact = {whole[contact.a], whole[contact.b]};
  const std::vector<T> label = regions.filled(rules, outline.contacts, context.part(0.7, 1));
  for (const Index zone : whole) {
    verdict.area.push_back(regions.area[zone]);
    verdict.label.push_back(label[zone]);
  }
  return verdict;
}

// Sieves a tile, given the verdict on its own outline.
template <class T>
void finish_tile(const Domain& domain, ImageView<T> image, const SieveRules<T>& rules,
                 const Placement& placement, const Verdict<T>& verdict, T* out,
                 const Context& context) {
  auto tile = Sifting<T>::of(domain, image, rules, context.part(0, 0.65));
  for (std::size_t i = 0; i < placement.nodes.size(); ++i)
    tile.tree.risen.at(placement.nodes[i]) = verdict.risen.at(i);
  for (std::size_t i = 0; i < placement.rim_zones.size(); ++i)
    tile.regions.area.at(placement.rim_zones[i]) = verdict.area.at(i);
  std::vector<T> label = tile.new_labels(context.part(0.65, 0.9));
  for (std::size_t i = 0; i < placement.rim_zones.size(); ++i)
    label[placement.rim_zones[i]] = verdict.label.at(i);
  tile.paint(label, out, context.part(0.9, 1));
}

}  // namespace compgraph::detail
