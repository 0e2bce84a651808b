// The sieve of a label map: each pixel gets the most specific class, from its own up to the root,
// whose connected region around it is within that class's bounds on the area.
//
// This is the direct filter of the full multivalued component-tree. It runs on the maximal tree of
// the flat zones, where a node stands for every class from its own up to, but not including, its
// parent's. The time is quasi-linear in the pixels, whatever the labels and the bounds.
#pragma once

#include "compgraph/build/hierarchy_tree.hpp"

namespace compgraph {

// Inclusive, in pixels.
struct AreaBounds {
  std::uint64_t min = 0;
  std::uint64_t max = std::numeric_limits<std::uint64_t>::max();

  bool hold(std::uint64_t area) const { return min <= area && area <= max; }
};

// What a flat zone gets when it loses its label.
enum class Fill {
  ancestor,  // the class that it rose to
  neighbor,  // the label of the largest adjacent zone that kept its own, if there is one; zones
             // under the class that it rose to come first, and the least label breaks a tie
};

template <class T>
struct SieveRules {
  Hierarchy hierarchy;
  Legend<T> legend;                // if it takes any label, different labels never form one region
  std::vector<AreaBounds> bounds;  // of each class
  Fill fill = Fill::ancestor;

  // Without a hierarchy: every label hangs from `background`, which Fill::neighbor ignores.
  static SieveRules flat(AreaBounds bounds, Fill fill = Fill::ancestor, T background = 0) {
    const auto root = fill == Fill::ancestor ? std::optional<T>(background) : std::nullopt;
    return {Hierarchy({0, 0}), Legend<T>({root, std::nullopt}, 1), {bounds, bounds}, fill};
  }
};

namespace detail {

// A maximal tree with the area of each node, and the class that each node's pixels rise to.
struct AreaTree : ClassTree {
  std::vector<Area> area;
  std::vector<Index> risen;  // kNone until it is settled

  AreaTree(const Hierarchy& hierarchy, const std::vector<Index>& vertex_level,
           const std::vector<Area>& weight, const std::vector<Contact>& edges,
           const Context& context)
      : ClassTree(maximal_tree(hierarchy, vertex_level, edges, context)),
        area(size(), 0),
        risen(size(), kNone) {
    for (std::size_t v = 0; v < weight.size(); ++v) area[node_of[v]] += weight[v];
    for (std::size_t n = size() - 1; n > 0; --n) area[parent[n]] += area[n];
  }

  // Settles the nodes that are not yet, and returns the class that each vertex rises to.
  std::vector<Index> settle(const Hierarchy& hierarchy, const std::vector<AreaBounds>& bounds,
                            const Context& context) {
    // An area that fails a class fails its ancestors too, up to the next with other bounds.
    std::vector<Index> next(hierarchy.size(), 0);
    for (Index c = 1; c < hierarchy.size(); ++c) {
      const Index up = hierarchy.parent(c);
      next[c] = bounds[up].min == bounds[c].min && bounds[up].max == bounds[c].max ? next[up] : up;
    }
    risen[0] = 0;
    for (Index n = 1; n < size(); ++n) {
      context.tick(n, size());
      if (risen[n] != kNone) continue;
      Index c = level[n];
      while (c > level[parent[n]] && !bounds[c].hold(area[n])) c = next[c];
      risen[n] = c > level[parent[n]] ? c : risen[parent[n]];
    }
    std::vector<Index> of_vertex(node_of.size());
    for (std::size_t v = 0; v < node_of.size(); ++v) of_vertex[v] = risen[node_of[v]];
    return of_vertex;
  }
};

// Flat zones, as the fills see them.
template <class T>
struct Regions {
  std::vector<T> label;
  std::vector<Area> area;
  std::vector<Index> level, risen;

  bool lost(Index zone) const { return risen[zone] != level[zone]; }

  bool outranks(Index a, Index b) const {
    return area[a] != area[b] ? area[a] > area[b] : label[a] < label[b];
  }

  // The new label of each zone. Fill::neighbor needs the contacts of lost zones with the others.
  std::vector<T> filled(const SieveRules<T>& rules, const std::vector<Contact>& contacts,
                        const Context& context) const {
    std::vector<T> result = label;
    if (rules.fill == Fill::ancestor) {
      for (Index zone = 0; zone < result.size(); ++zone)
        if (lost(zone)) result[zone] = rules.legend.label_of(risen[zone]);
      return result;
    }
    std::vector<Index> donor(label.size(), kNone);
    const auto is_better = [&](Index zone, Index offer, Index best) {
      if (best == kNone || best == offer) return true;
      const bool related = rules.hierarchy.leq(risen[zone], level[offer]);
      if (related != rules.hierarchy.leq(risen[zone], level[best])) return related;
      return outranks(offer, best);
    };
    for (std::size_t i = 0; i < contacts.size(); ++i) {
      context.tick(i, contacts.size());
      Index zone = contacts[i].a, offer = contacts[i].b;
      if (lost(zone) == lost(offer)) continue;
      if (lost(offer)) std::swap(zone, offer);
      if (!is_better(zone, offer, donor[zone])) continue;
      donor[zone] = offer;
      result[zone] = label[offer];
    }
    return result;
  }
};

// Zones that meet only at the root need no edge, as the root is kept whatever its area.
inline std::vector<Contact> related_contacts(const Zones& zones, const std::vector<Index>& level,
                                             const Hierarchy& hierarchy, const Context& context) {
  const auto related = [&](Index a, Index b) { return hierarchy.meet(level[a], level[b]) != 0; };
  return find_contacts(zones, related, context);
}

template <class T>
void require_consistent(const SieveRules<T>& rules) {
  require(rules.legend.size() == rules.hierarchy.size() &&
              rules.bounds.size() == rules.hierarchy.size(),
          "the legend and the bounds need one entry a class");
}

// The sieve of one image in steps, between which a tile can learn of the others.
template <class T>
struct Sifting {
  ImageView<T> image;
  const SieveRules<T>& rules;
  Zones zones;
  Regions<T> regions;
  AreaTree tree;

  static Sifting of(const Domain& domain, ImageView<T> image, const SieveRules<T>& rules,
                    const Context& context) {
    require_consistent(rules);
    auto [zones, label] = find_zones(domain, image, context.part(0, 0.5));
    std::vector<Index> level = levels_of(label, rules.legend, context.part(0.5, 0.55));
    std::vector<Contact> edges;
    if (!rules.legend.takes_any_label())
      edges = related_contacts(zones, level, rules.hierarchy, context.part(0.55, 0.8));
    AreaTree tree(rules.hierarchy, level, zones.area, edges, context.part(0.8, 1));
    Regions<T> regions{std::move(label), std::move(zones.area), std::move(level), {}};
    return {image, rules, std::move(zones), std::move(regions), std::move(tree)};
  }

  void settle(const Context& context) {
    regions.risen = tree.settle(rules.hierarchy, rules.bounds, context);
  }

  std::vector<T> new_labels(const Context& context) {
    settle(context.part(0, 0.1));
    std::vector<Contact> contacts;
    if (rules.fill == Fill::neighbor) {
      const auto one_lost = [&](Index a, Index b) { return regions.lost(a) != regions.lost(b); };
      contacts = find_contacts(zones, one_lost, context.part(0.1, 0.8));
    }
    return regions.filled(rules, contacts, context.part(0.8, 1));
  }

  void paint(const std::vector<T>& label, T* out, const Context& context) const {
    const Runs& runs = zones.runs;
    runs.for_each_block(context, [&](std::size_t, std::size_t begin, std::size_t end) {
      const Index first = runs.first(begin), last = runs.first(end);
      std::copy(image[runs.start(first)], image[runs.start(last)], out + runs.start(first));
      for (Index run = first; run < last; ++run) {
        const Index zone = zones.of_run[run];
        if (zone != kNone && label[zone] != regions.label[zone])
          std::fill(out + runs.start(run), out + runs.start(run + 1), label[zone]);
      }
    });
  }
};

}  // namespace detail

// Writes the sieved map to `out`, another buffer of the image's size. Invalid pixels are copied.
template <class T>
void sieve(const Domain& domain, ImageView<T> image, const SieveRules<T>& rules, T* out,
           const Context& context = Context()) {
  auto sifting = detail::Sifting<T>::of(domain, image, rules, context.part(0, 0.65));
  sifting.paint(sifting.new_labels(context.part(0.65, 0.9)), out, context.part(0.9, 1));
}

}  // namespace compgraph
