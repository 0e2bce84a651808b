// Gives the objects that touch the border of a label map to the background. An object is a flat
// zone or, with a hierarchy, a region of a class just under the root: a cell with its nucleus.
// Time: quasi-linear in the pixels.
#pragma once

#include "compgraph/label/detail/sieve_tree.hpp"

namespace compgraph {
namespace detail {

class BorderClearer : public LabelTool {
 public:
  BorderClearer(ClassRules classes, const std::array<bool, 3>& axes)
      : LabelTool(classes), axes_(axes) {}

  Changes settle(const LabelMap& map, const Decision* decision,
                 const Context& context) const override {
    Flags cut = map.border_zones(axes_);
    if (decision) place(decision->marked, decision->zones, cut);
    spread(cut, related_contacts(map, classes(), context));
    return changes_of(map.regions, cut);
  }

  // The rim zones of an object are linked to the first of them.
  void trace(const LabelMap& tile, Tracing& trace, const Context& context) const override {
    trace.marked = tile.border_zones(axes_);
    const auto object = spread(trace.marked, related_contacts(tile, classes(), context));
    std::vector<Index> first_on_rim(object.size(), kNone);
    for (Index number = 0; number < trace.zones.members.size(); ++number) {
      Index& first = first_on_rim[object[trace.zones.members[number]]];
      if (first == kNone) first = number;
      if (first != number) trace.outline.contacts.push_back({first, number});
    }
  }

  Changes judge(JoinedOutline& joined, const Context& /*context*/) const override {
    const std::vector<Index>& level = joined.regions.level;
    std::vector<Contact>& contacts = joined.contacts;
    contacts.resize(keep_pairs(contacts.data(), contacts.size(), [&](Index a, Index b) {
      return !classes().flat && classes().hierarchy.meet(level[a], level[b]) != 0;
    }));
    spread(joined.marked, contacts);
    return changes_of(joined.regions, joined.marked);
  }

 private:
  // Flags every zone of the objects that have a flagged one, and returns each zone's object.
  static std::vector<Index> spread(Flags& cut, const std::vector<Contact>& related) {
    UnionFind sets(cut.size());
    for (const auto [a, b] : related) sets.unite(a, b);
    std::vector<Index> object = sets.take_representatives();
    for (Index zone = 0; zone < cut.size(); ++zone) cut[object[zone]] |= cut[zone];
    for (Index zone = 0; zone < cut.size(); ++zone) cut[zone] = cut[object[zone]];
    return object;
  }

  static Changes changes_of(const Regions& regions, const Flags& cut) {
    Changes changes(regions.size());
    for (Index zone = 0; zone < regions.size(); ++zone)
      if (cut[zone]) changes.give_class(zone, 0);
    return changes;
  }

  std::array<bool, 3> axes_;
};

}  // namespace detail

// Writes the map `image`, on the grid `domain`, to `out`, another buffer of its size, without the
// objects on its border. `classes` names the background.
// Only the two ends of the axes in `along` count, or of all axes if it is empty.
template <class T>
void clear_border(const Domain& domain, ImageView<T> image, const LabelClasses<T>& classes,
                  const std::vector<int>& along, T* out, const Context& context = Context()) {
  const detail::BorderClearer tool(detail::ClassRules::of(classes),
                                   detail::flag_axes(domain, along));
  detail::apply_tool(tool, domain, image, classes.legend, out, context);
}

}  // namespace compgraph
