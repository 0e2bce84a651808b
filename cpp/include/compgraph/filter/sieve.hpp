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

// The rules without their labels. Most steps need no more, and are compiled once for all types.
struct SievePlan {
  const Hierarchy& hierarchy;
  const std::vector<AreaBounds>& bounds;
  Fill fill;
  bool flat;  // different labels never form one region

  template <class T>
  explicit SievePlan(const SieveRules<T>& rules)
      : hierarchy(rules.hierarchy),
        bounds(rules.bounds),
        fill(rules.fill),
        flat(rules.legend.takes_any_label()) {
    require(rules.legend.size() == hierarchy.size() && bounds.size() == hierarchy.size(),
            "the legend and the bounds need one entry a class");
    require(!flat || hierarchy.height() <= 1,
            "a legend that takes any label needs every class to hang from the root");
  }
};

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
  std::vector<Index> settle(const SievePlan& plan, const Context& context) {
    const std::vector<AreaBounds>& bounds = plan.bounds;
    // An area that fails a class fails its ancestors too, up to the next with other bounds.
    std::vector<Index> next(bounds.size(), 0);
    for (Index c = 1; c < bounds.size(); ++c) {
      const Index up = plan.hierarchy.parent(c);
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

// Flat zones: their areas, their own classes and those that they rise to.
struct Regions {
  std::vector<Area> area;
  std::vector<Index> level, risen;
  std::function<bool(Index, Index)> has_lesser_label;

  template <class T>
  void break_ties_by(const std::vector<T>& labels) {
    has_lesser_label = [label = labels.data()](Index a, Index b) { return label[a] < label[b]; };
  }

  bool lost(Index zone) const { return risen[zone] != level[zone]; }

  bool outranks(Index a, Index b) const {
    return area[a] != area[b] ? area[a] > area[b] : has_lesser_label(a, b);
  }

  // The zone whose label each one has under Fill::neighbor, which may be itself.
  std::vector<Index> donors(const Hierarchy& hierarchy, const std::vector<Contact>& contacts,
                            const Context& context) const {
    std::vector<Index> donor(level.size());
    std::iota(donor.begin(), donor.end(), Index{0});
    const auto is_better = [&](Index zone, Index offer, Index best) {
      if (best == zone || best == offer) return true;
      const bool related = hierarchy.leq(risen[zone], level[offer]);
      return related != hierarchy.leq(risen[zone], level[best]) ? related : outranks(offer, best);
    };
    for (std::size_t i = 0; i < contacts.size(); ++i) {
      context.tick(i, contacts.size());
      const auto [a, b] = contacts[i];
      const Index zone = lost(a) ? a : b, offer = a ^ b ^ zone;
      if (lost(a) != lost(b) && is_better(zone, offer, donor[zone])) donor[zone] = offer;
    }
    return donor;
  }

  // The new label of each zone. Fill::neighbor needs the contacts of lost zones with the others.
  template <class T>
  std::vector<T> filled(std::vector<T> label, const SieveRules<T>& rules,
                        const std::vector<Contact>& contacts, const Context& context) const {
    if (rules.fill == Fill::neighbor) {
      const std::vector<Index> donor = donors(rules.hierarchy, contacts, context);
      for (std::size_t zone = 0; zone < label.size(); ++zone) label[zone] = label[donor[zone]];
    } else {
      for (Index zone = 0; zone < label.size(); ++zone)
        if (lost(zone)) label[zone] = rules.legend.label_of(risen[zone]);
    }
    return label;
  }
};

// The sieve of one image in steps, between which a tile can learn of the others.
struct Sifting {
  SievePlan plan;
  Zones zones;
  Regions regions;

  // Zones that meet only at the root need no edge, as the root is kept whatever its area.
  AreaTree build_tree(const Context& context) const {
    const auto related = [&hierarchy = plan.hierarchy, level = regions.level.data()](
                             Index a, Index b) { return hierarchy.meet(level[a], level[b]) != 0; };
    std::vector<Contact> edges;
    if (!plan.flat) edges = find_contacts(zones, related, context.part(0, 0.6));
    return {plan.hierarchy, regions.level, regions.area, edges, context.part(0.6, 1)};
  }

  // For an image that is whole. Without a hierarchy each zone is a region, and no tree is needed.
  void settle(const Context& context) {
    if (!plan.flat) {
      regions.risen = build_tree(context.part(0, 0.9)).settle(plan, context.part(0.9, 1));
      return;
    }
    regions.risen = regions.level;
    for (std::size_t zone = 0; zone < regions.risen.size(); ++zone)
      if (!plan.bounds[regions.level[zone]].hold(regions.area[zone])) regions.risen[zone] = 0;
  }

  Flags lost_zones() const {
    Flags lost(regions.level.size());
    std::transform(regions.level.begin(), regions.level.end(), regions.risen.begin(), lost.begin(),
                   std::not_equal_to());
    return lost;
  }

  // The contacts that the fill needs.
  std::vector<Contact> offers(const Context& context) const {
    if (plan.fill != Fill::neighbor) return {};
    const Flags flags = lost_zones();
    const auto one_lost = [lost = flags.data()](Index a, Index b) { return lost[a] != lost[b]; };
    return find_contacts(zones, one_lost, context);
  }

  // Calls repaint(begin, end, runs) on stretches of pixels, with the runs in them that were lost.
  void for_each_loss(const std::function<void(Index, Index, IndexRange)>& repaint,
                     const Context& context) const {
    const Flags flags = lost_zones();
    const Runs& runs = zones.runs;
    runs.for_each_block(context, [&](std::size_t, std::size_t begin, std::size_t end) {
      const Index first = runs.first(begin), last = runs.first(end);
      const auto is_lost = [zone = &zones.of_run[first], lost = flags.data()](std::size_t i) {
        return zone[i] != kNone && lost[zone[i]];
      };
      std::vector<Index> found(last - first);
      Index* next = found.data();
      for_each_where(found.size(), is_lost,
                     [&](std::size_t i) { *next++ = first + static_cast<Index>(i); });
      repaint(runs.start(first), runs.start(last), {found.data(), next});
    });
  }

  template <class T>
  void paint(const T* image, const std::vector<T>& label, T* out, const Context& context) const {
    const auto repaint = [&, start = zones.runs.starts()](Index begin, Index end, IndexRange lost) {
      std::copy(image + begin, image + end, out + begin);
      for (const Index run : lost) {
        const T value = label[zones.of_run[run]];
        out[start[run]] = value;  // most of these runs are one pixel long
        std::fill(out + start[run] + 1, out + start[run + 1], value);
      }
    };
    for_each_loss(repaint, context);
  }
};

// Sets `label` to that of each zone. It must outlive the result.
template <class T>
Sifting start_sifting(const Domain& domain, ImageView<T> image, const SieveRules<T>& rules,
                      std::vector<T>& label, const Context& context) {
  const SievePlan plan(rules);
  Zones zones = find_zones(domain, image, label, context.part(0, 0.9));
  Regions regions{
      std::move(zones.area), levels_of(label, rules.legend, context.part(0.9, 1)), {}, {}};
  regions.break_ties_by(label);
  return {plan, std::move(zones), std::move(regions)};
}

}  // namespace detail

// Writes the sieved map to `out`, another buffer of the image's size. Invalid pixels are copied.
template <class T>
void sieve(const Domain& domain, ImageView<T> image, const SieveRules<T>& rules, T* out,
           const Context& context = Context()) {
  std::vector<T> label;
  detail::Sifting map = detail::start_sifting(domain, image, rules, label, context.part(0, 0.3));
  map.settle(context.part(0.3, 0.6));
  const auto offers = map.offers(context.part(0.6, 0.8));
  map.paint(image.data, map.regions.filled(label, rules, offers, context.part(0.8, 0.9)), out,
            context.part(0.9, 1));
}

}  // namespace compgraph
