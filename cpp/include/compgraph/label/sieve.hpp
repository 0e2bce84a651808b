// The sieve of a label map: each pixel gets the most specific class, from its own up to the root,
// whose connected region around it is within that class's bounds on the area.
//
// This is the direct filter of the full multivalued component-tree. It runs on the maximal tree of
// the flat zones. The time is quasi-linear in the pixels, whatever the labels and the bounds.
#pragma once

#include <map>

#include "compgraph/label/detail/sieve_merge.hpp"
#include "compgraph/label/detail/sieve_tree.hpp"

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
  merge,     // flat zones under their class's lower bound join neighbours until none is left
};

template <class T>
struct SieveRules {
  Hierarchy hierarchy;
  Legend<T> legend;                // if it takes any label, different labels never form one region
  std::vector<AreaBounds> bounds;  // of each class
  Fill fill = Fill::ancestor;

  // Without a hierarchy: every label hangs from `background`, which only Fill::ancestor uses.
  static SieveRules flat(AreaBounds bounds, Fill fill = Fill::ancestor, T background = 0) {
    const auto root = fill == Fill::ancestor ? std::optional<T>(background) : std::nullopt;
    return {Hierarchy({0, 0}), Legend<T>({root, std::nullopt}, 1), {bounds, bounds}, fill};
  }
};

namespace detail {

// The sieve with Fill::ancestor or Fill::neighbor.
class RisingSieve : public LabelTool {
 public:
  RisingSieve(ClassRules classes, std::vector<AreaBounds> bounds, Fill fill)
      : LabelTool(classes), bounds_(std::move(bounds)), fill_(fill), next_(bounds_.size(), 0) {
    for (Index c = 1; c < bounds_.size(); ++c) {
      const Index up = classes.hierarchy.parent(c);
      const bool same = bounds_[up].min == bounds_[c].min && bounds_[up].max == bounds_[c].max;
      next_[c] = same ? next_[up] : up;
    }
  }

  Changes settle(const LabelMap& map, const Decision* decision,
                 const Context& context) const override {
    const Regions& regions = map.regions;
    const std::vector<Index> risen = rise(map, decision, context.part(0, 0.5));
    if (fill_ == Fill::ancestor) return to_ancestors(regions, risen);
    Flags lost(regions.size());
    std::transform(risen.begin(), risen.end(), regions.level.begin(), lost.begin(),
                   std::not_equal_to());
    const auto offers = find_neighbors(map.zones, lost, Among::unflagged, context.part(0.5, 0.8));
    Changes changes = to_neighbors(regions, risen, offers, context.part(0.8, 0.9));
    Flags stranded = stranded_zones(regions, risen, changes);
    if (decision) place(decision->marked, decision->zones, stranded);
    changes.leaves_specks =
        any_speck_stays(map, changes, std::move(stranded), context.part(0.9, 1));
    return changes;
  }

  void trace(const LabelMap& tile, Tracing& trace, const Context& context) const override {
    AreaTree tree = tree_of(tile, classes(), nullptr, context.part(0, 0.5));
    trace.judged = trace.zones.members.size();
    if (fill_ == Fill::neighbor) trace_donors(tile, tree, trace, context.part(0.5, 1));
    trace_nodes(tree, trace);
  }

  Changes judge(JoinedOutline& joined, const Context& context) const override {
    AreaTree tree = tree_of(joined, classes(), context.part(0, 0.7));
    joined.risen = rise(tree, context.part(0.7, 0.8));
    const std::vector<Index> risen = pick(joined.risen.data(), joined.node);
    if (fill_ == Fill::ancestor) return to_ancestors(joined.regions, risen);
    Changes changes = to_neighbors(joined.regions, risen, joined.contacts, context.part(0.8, 1));
    joined.marked = stranded_zones(joined.regions, risen, changes);
    return changes;
  }

 private:
  std::vector<Index> rise(AreaTree& tree, const Context& context) const {
    const auto first_keeping = [&](Index node) {
      Index c = tree.level[node];
      while (c > tree.level[tree.parent[node]] && !bounds_[c].hold(tree.area[node])) c = next_[c];
      return c;
    };
    return tree.settle(first_keeping, context);
  }

  // The class that each zone rises to. Without a hierarchy a zone is a region, and needs no tree.
  std::vector<Index> rise(const LabelMap& map, const Decision* decision,
                          const Context& context) const {
    if (!classes().flat) {
      AreaTree tree = tree_of(map, classes(), decision, context.part(0, 0.9));
      return rise(tree, context.part(0.9, 1));
    }
    std::vector<Index> risen = map.regions.level;
    for (Index zone = 0; zone < risen.size(); ++zone)
      if (!bounds_[risen[zone]].hold(map.regions.area[zone])) risen[zone] = 0;
    return risen;
  }

  static Changes to_ancestors(const Regions& regions, const std::vector<Index>& risen) {
    Changes changes(regions.size());
    for (Index zone = 0; zone < regions.size(); ++zone)
      if (risen[zone] != regions.level[zone]) changes.give_class(zone, risen[zone]);
    return changes;
  }

  Changes to_neighbors(const Regions& regions, const std::vector<Index>& risen,
                       const std::vector<Contact>& contacts, const Context& context) const {
    const auto lost = [&](Index zone) { return risen[zone] != regions.level[zone]; };
    const auto is_better = [&](Index zone, Index offer, Index best) {
      if (best == zone || best == offer) return true;
      const auto is_related = [&](Index other) {
        return classes().hierarchy.leq(risen[zone], regions.level[other]);
      };
      const bool related = is_related(offer);
      return related != is_related(best) ? related : regions.outranks(offer, best);
    };
    Changes changes(regions.size());
    std::vector<Index>& donor = changes.source;
    for (std::size_t i = 0; i < contacts.size(); ++i) {
      context.tick(i, contacts.size());
      const auto [a, b] = contacts[i];
      const Index zone = lost(a) ? a : b, offer = a ^ b ^ zone;
      if (lost(a) != lost(b) && is_better(zone, offer, donor[zone])) donor[zone] = offer;
    }
    return changes;
  }

  // The small zones that found no donor.
  Flags stranded_zones(const Regions& regions, const std::vector<Index>& risen,
                       const Changes& changes) const {
    Flags stranded(regions.size());
    for (Index zone = 0; zone < regions.size(); ++zone) {
      const Index level = regions.level[zone];
      stranded[zone] = changes.source[zone] == zone && risen[zone] != level &&
                       regions.area[zone] < bounds_[level].min;
    }
    return stranded;
  }

  // Whether a stranded zone has neighbours, none of which took its label.
  static bool any_speck_stays(const LabelMap& map, const Changes& changes, Flags stranded,
                              const Context& context) {
    const std::vector<std::uint64_t>& key = map.regions.key;
    const auto contacts = find_neighbors(map.zones, stranded, Among::zones, context);
    for (const auto [zone, other] : contacts)
      if (key[changes.source[other]] == key[zone]) stranded[zone] = 0;
    return std::any_of(contacts.begin(), contacts.end(),
                       [&](Contact pair) { return stranded[pair.a]; });
  }

  // Adds the contacts through which a rim zone might get its new label. Of inner neighbours that
  // are sure to share their fate and their preference, only the best can win.
  void trace_donors(const LabelMap& tile, AreaTree& tree, Tracing& trace,
                    const Context& context) const {
    const Regions& regions = tile.regions;
    const Flags on_rim = trace.zones.flags();
    const Selection open = tree.nodes_holding(trace.zones.members);
    const std::vector<Index> risen = rise(tree, context.part(0, 0.2));
    std::map<std::array<Index, 3>, Index> best;
    for (const auto [zone, offer] :
         find_neighbors(tile.zones, on_rim, Among::zones, context.part(0.2, 1))) {
      const Index fate = open.has(tree.node_of[offer]) ? tree.node_of[offer] : kNone;
      if (on_rim[offer]) {
        if (zone < offer) trace.add_contact({zone, offer});
      } else if (fate != kNone || risen[offer] == regions.level[offer]) {
        const Index kinship = classes().hierarchy.meet(regions.level[zone], regions.level[offer]);
        Index& holder = best.try_emplace({zone, fate, kinship}, offer).first->second;
        if (regions.outranks(offer, holder)) holder = offer;
      }
    }
    for (const auto& [group, offer] : best) trace.add_contact({group[0], offer});
  }

  std::vector<AreaBounds> bounds_;
  Fill fill_;
  std::vector<Index> next_;  // an area that fails a class fails its ancestors too, up to this one
};

inline std::unique_ptr<LabelTool> make_sieve(ClassRules classes,
                                             const std::vector<AreaBounds>& bounds, Fill fill) {
  require(bounds.size() == classes.hierarchy.size(), "the bounds need one entry a class");
  if (fill != Fill::merge) return std::make_unique<RisingSieve>(classes, bounds, fill);
  std::vector<Area> least;
  for (const AreaBounds& bound : bounds) {
    require(bound.max == AreaBounds().max, "merging makes regions larger: give no upper bound");
    least.push_back(bound.min);
  }
  return std::make_unique<MergingSieve>(classes, std::move(least));
}

}  // namespace detail

// Sieves the map `image`, on the grid `domain`, by the bounds and the fill of `rules`. The result
// goes to `out`, another buffer of the image's size. Invalid pixels are copied.
template <class T>
void sieve(const Domain& domain, ImageView<T> image, const SieveRules<T>& rules, T* out,
           const Context& context = Context()) {
  const auto tool = detail::make_sieve(detail::ClassRules::of(rules), rules.bounds, rules.fill);
  detail::apply_tool(*tool, domain, image, rules.legend, out, context);
}

}  // namespace compgraph
