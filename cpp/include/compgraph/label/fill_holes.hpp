// Fills the holes of a label map: the zones of background that miss the border and all invalid
// pixels, and whose neighbours have one label, or one class above them that is not the root.
//
// Only the runs of the inner background look at their neighbours. A hole that a seam cuts needs a
// few of them as witnesses: those that changed its answer.
//
// Time: quasi-linear in the pixels.
#pragma once

#include "compgraph/label/tool.hpp"

namespace compgraph {
namespace detail {

// What lies around each zone of background.
class Surroundings {
 public:
  Surroundings(const Regions& regions, const ClassRules& classes)
      : regions_(regions),
        classes_(classes),
        witness_(regions.size(), kNone),
        level_(regions.size(), 0) {}

  // Notes a neighbour, and returns whether it is news.
  bool add(Index hole, Index other) {
    const Index before = level_[hole];
    if (witness_[hole] == kNone) {
      witness_[hole] = other;
      level_[hole] = regions_.level[other];
    } else if (regions_.key[other] != regions_.key[witness_[hole]]) {
      level_[hole] = classes_.flat ? 0 : classes_.hierarchy.meet(before, regions_.level[other]);
    }
    return level_[hole] != before;
  }

  // Fills the holes that are not `open`, up to the area that their new class allows.
  Changes changes(const Flags& open, const std::vector<Area>& most) const {
    Changes changes(regions_.size());
    for (Index hole = 0; hole < regions_.size(); ++hole) {
      const Index level = level_[hole];
      if (level == 0 || open[hole] || regions_.area[hole] > most[level]) continue;
      changes.source[hole] = witness_[hole];
      if (level != regions_.level[witness_[hole]]) changes.give_class(hole, level);
    }
    return changes;
  }

 private:
  const Regions& regions_;
  const ClassRules& classes_;
  std::vector<Index> witness_;  // a neighbour
  std::vector<Index> level_;    // the class of all the neighbours so far, or the root
};

class HoleFiller : public LabelTool {
 public:
  HoleFiller(ClassRules classes, std::vector<Area> most, const std::array<bool, 3>& axes)
      : LabelTool(classes), most_(classes.for_each_class(std::move(most))), axes_(axes) {}

  Changes settle(const LabelMap& map, const Decision* decision,
                 const Context& context) const override {
    Flags open = map.border_zones(axes_);
    if (decision)
      for (const Index zone : decision->zones) open[zone] = 1;
    const Flags holes = closed_background(map.regions, open);
    Surroundings around(map.regions, classes());
    if (const Index only = only_label(map); only != kNone) {
      for (Index zone = 0; zone < holes.size(); ++zone)
        if (holes[zone]) around.add(zone, only);
    } else {
      look_around(map, holes, around, open, context);
    }
    return around.changes(open, most_);
  }

  void trace(const LabelMap& tile, Tracing& trace, const Context& context) const override {
    trace.marked = tile.border_zones(axes_);
    Flags holes = closed_background(tile.regions, trace.marked);
    for (Index zone = 0; zone < holes.size(); ++zone) {
      // A piece that is no hole spoils the whole zone.
      trace.marked[zone] = !holes[zone];
      if (!trace.zones.has(zone)) holes[zone] = 0;
    }
    Surroundings around(tile.regions, classes());
    for (const Contact pair : look_around(tile, holes, around, trace.marked, context))
      trace.add_contact(pair);
  }

  Changes judge(JoinedOutline& joined, const Context& /*context*/) const override {
    const Regions& regions = joined.regions;
    Surroundings around(regions, classes());
    for (const auto [a, b] : joined.contacts) {
      if (regions.level[a] == 0) around.add(a, b);
      if (regions.level[b] == 0) around.add(b, a);
    }
    for (Index zone = 0; zone < regions.size(); ++zone)
      joined.marked[zone] |= joined.beside_nodata[zone];
    return around.changes(joined.marked, most_);
  }

 private:
  Flags closed_background(const Regions& regions, const Flags& open) const {
    const Area largest = *std::max_element(most_.begin(), most_.end());
    Flags holes(regions.size());
    for (Index zone = 0; zone < regions.size(); ++zone)
      holes[zone] = regions.level[zone] == 0 && !open[zone] && regions.area[zone] <= largest;
    return holes;
  }

  // In a binary map without nodata, any zone of the foreground: nothing else can lie around a hole.
  static Index only_label(const LabelMap& map) {
    const Regions& regions = map.regions;
    Index found = kNone;
    for (Index zone = 0; zone < regions.size(); ++zone) {
      if (regions.level[zone] == 0) continue;
      if (found != kNone && regions.key[zone] != regions.key[found]) return kNone;
      found = zone;
    }
    const std::vector<Index>& of_run = map.zones.of_run;
    return std::find(of_run.begin(), of_run.end(), kNone) == of_run.end() ? found : kNone;
  }

  // Opens the holes beside nodata, and returns the contacts that were news.
  static std::vector<Contact> look_around(const LabelMap& map, const Flags& holes,
                                          Surroundings& around, Flags& open,
                                          const Context& context) {
    std::vector<Contact> news;
    for (const auto [hole, other] :
         find_neighbors(map.zones, holes, Among::zones_and_nodata, context)) {
      if (other == kNone) {
        open[hole] = 1;
      } else if (around.add(hole, other)) {
        news.push_back({hole, other});
      }
    }
    return news;
  }

  std::vector<Area> most_;
  std::array<bool, 3> axes_;
};

}  // namespace detail

// Writes the map `image` to `out`, another buffer of its size, with its holes filled. `classes`
// names the background. Holes have the connectivity of the grid `domain`; SciPy's is 1. `max_areas`
// has one inclusive bound for all classes, one for the holes of each, or none.
template <class T>
void fill_holes(const Domain& domain, ImageView<T> image, const LabelClasses<T>& classes,
                std::vector<std::uint64_t> max_areas, T* out, const Context& context = Context()) {
  if (max_areas.empty()) max_areas.push_back(std::numeric_limits<std::uint64_t>::max());
  const detail::HoleFiller tool(detail::ClassRules::of(classes), std::move(max_areas),
                                detail::flag_axes(domain));
  detail::apply_tool(tool, domain, image, classes.legend, out, context);
}

}  // namespace compgraph
