// The merging sieve: small flat zones join their neighbours until none is left but islands.
//
// A small zone beside large ones joins the best of them. The others, the loose zones, go on in
// rounds, as in Boruvka's algorithm: every group that is still small joins the group of the best
// zone that it touches. A group has the label of its large zone, or else of its largest. The best
// zone is the nearest in the hierarchy, then the largest, then of the least label, then the first.
// Each round at least doubles the small groups, so there are at most log2 of the bound.
#pragma once

#include "compgraph/core/detail/union_find.hpp"
#include "compgraph/label/tool.hpp"

namespace compgraph::detail {

class Merger {
 public:
  // `least` is the bound of each class, and `offers` has the pairs (small zone, large neighbour).
  Merger(const Regions& regions, const ClassRules& classes, const std::vector<Area>& least,
         const Flags& is_small, const std::vector<Contact>& offers)
      : regions_(regions), classes_(classes), least_(least), donor_(regions.size(), kNone) {
    for (const Contact offer : offers) {
      Index& best = donor_[offer.a];
      if (best == kNone || is_better(offer, {offer.a, best})) best = offer.b;
    }
    state_.resize(regions.size());
    for (Index zone = 0; zone < regions.size(); ++zone)
      state_[zone] = is_small[zone] && donor_[zone] == kNone ? State::moving : State::done;
    leader_.resize(regions.size());
    std::iota(leader_.begin(), leader_.end(), Index{0});
  }

  // Before the rounds.
  Flags loose_zones() const {
    Flags loose(state_.size());
    for (Index zone = 0; zone < loose.size(); ++zone) loose[zone] = state_[zone] != State::done;
    return loose;
  }

  // The zone's label is known already.
  void fix(Index zone) {
    donor_[zone] = kNone;
    state_[zone] = State::done;
  }

  // What the zone does depends on other tiles. The doubt spreads to the groups that it may join.
  void doubt(Index zone) {
    if (state_[zone] != State::done) state_[zone] = State::open;
  }

  // `contacts` has the pairs (loose zone, neighbour), and may have others.
  void run_rounds(std::vector<Contact> contacts, const Context& context) {
    contacts_ = std::move(contacts);
    drop_spent_contacts();
    if (contacts_.empty()) return;
    size_ = regions_.area;
    best_.assign(regions_.size(), {kNone, kNone});
    while (join_best_neighbors(context)) drop_spent_contacts();
  }

  Changes changes() {
    Changes changes(regions_.size());
    for (Index zone = 0; zone < regions_.size(); ++zone) {
      const Index leader = leader_of(zone);
      changes.source[zone] = donor_[leader] == kNone ? leader : donor_[leader];
    }
    return changes;
  }

  // The zones of the groups in doubt, and of those that they touch. Merged without the rest of the
  // tile they do as they did here, since every choice of a group fell on a later member.
  Flags zones_in_doubt() {
    Flags of_group(regions_.size(), 0), of_zone(regions_.size());
    for (const Contact pair : contacts_) of_group[leader_of(pair.b)] = 1;
    for (Index zone = 0; zone < regions_.size(); ++zone)
      of_zone[zone] = of_group[leader_of(zone)] || state_[leader_of(zone)] == State::open;
    return of_zone;
  }

 private:
  enum class State : std::uint8_t { moving, open, done };  // of a group, kept at its leader

  Index leader_of(Index zone) { return find_root(leader_.data(), zone); }

  Index kinship(Contact pair) const {
    const Hierarchy& hierarchy = classes_.hierarchy;
    return hierarchy.depth(hierarchy.meet(regions_.level[pair.a], regions_.level[pair.b]));
  }

  bool is_better(Contact offer, Contact best) const {
    if (!classes_.flat && kinship(offer) != kinship(best)) return kinship(offer) > kinship(best);
    return regions_.outranks(offer.b, best.b);
  }

  void drop_spent_contacts() {
    contacts_.resize(keep_pairs(contacts_.data(), contacts_.size(), [&](Index a, Index b) {
      return state_[leader_of(a)] != State::done && leader_of(a) != leader_of(b);
    }));
  }

  // One round. Returns whether any group moved.
  bool join_best_neighbors(const Context& context) {
    std::vector<Index> movers, touched;
    for (std::size_t i = 0; i < contacts_.size(); ++i) {
      if (i % kBlockSize == 0) context.poll();
      const Contact offer = contacts_[i];
      const Index group = leader_of(offer.a);
      if (state_[group] != State::moving) continue;
      if (state_[leader_of(offer.b)] == State::open) touched.push_back(group);
      if (best_[group].a == kNone) movers.push_back(group);
      if (best_[group].a == kNone || is_better(offer, best_[group])) best_[group] = offer;
    }
    for (const Index group : touched) state_[group] = State::open;
    for (const Index group : movers) unite(group, std::exchange(best_[group], {kNone, kNone}).b);
    for (const Index group : movers)
      if (state_[group] == State::moving && size_[group] >= least_[regions_.level[group]])
        state_[group] = State::done;
    return !movers.empty();
  }

  // Each group makes one choice, so two that are done never meet.
  void unite(Index zone, Index other) {
    Index a = leader_of(zone), b = leader_of(other);
    if (a == b) return;
    if (state_[b] == State::done || (state_[a] != State::done && regions_.outranks(b, a)))
      std::swap(a, b);
    leader_[b] = a;
    size_[a] += size_[b];
    state_[a] = std::max(state_[a], state_[b]);
  }

  const Regions& regions_;
  const ClassRules& classes_;
  const std::vector<Area>& least_;
  std::vector<Contact> contacts_;
  std::vector<Index> donor_;  // the large zone that a small one joins at once, or kNone
  std::vector<Index> leader_;
  std::vector<State> state_;
  std::vector<Area> size_;
  std::vector<Contact> best_;
};

class MergingSieve : public LabelTool {
 public:
  MergingSieve(ClassRules classes, std::vector<Area> least)
      : LabelTool(classes), least_(classes.for_each_class(std::move(least))) {}

  Changes settle(const LabelMap& map, const Decision* decision,
                 const Context& context) const override {
    Merger merger = start(map, context.part(0, 0.6));
    if (decision)
      for (const Index zone : decision->zones) merger.fix(zone);
    const Context later = context.part(0.6, 1);
    merger.run_rounds(find_neighbors(map.zones, merger.loose_zones(), Among::zones, later), later);
    return merger.changes();
  }

  void trace(const LabelMap& tile, Tracing& trace, const Context& context) const override {
    Merger merger = start(tile, context.part(0, 0.5));
    auto contacts =
        find_neighbors(tile.zones, merger.loose_zones(), Among::zones, context.part(0.5, 0.8));
    for (const Index zone : trace.zones.members) merger.doubt(zone);
    for (const auto [zone, other] : contacts)
      if (trace.zones.has(other)) merger.doubt(zone);
    merger.run_rounds(std::move(contacts), context);

    const Flags is_small = small_zones(tile.regions);
    Flags asking = merger.zones_in_doubt();
    for (Index zone = 0; zone < asking.size(); ++zone) {
      if (asking[zone]) trace.zones.add(zone);
      asking[zone] = is_small[zone] && trace.zones.has(zone);
    }
    for (const Contact pair :
         find_neighbors(tile.zones, asking, Among::zones, context.part(0.8, 1)))
      if (trace.zones.has(pair.b) || !is_small[pair.b]) trace.add_contact(pair);
  }

  Changes judge(JoinedOutline& joined, const Context& context) const override {
    const Flags is_small = small_zones(joined.regions);
    std::vector<Contact> offers, contacts;
    for (const auto [a, b] : joined.contacts) {
      if (is_small[a]) (is_small[b] ? contacts : offers).push_back({a, b});
      if (is_small[b]) (is_small[a] ? contacts : offers).push_back({b, a});
    }
    Merger merger(joined.regions, classes(), least_, is_small, offers);
    merger.run_rounds(std::move(contacts), context);
    return merger.changes();
  }

 private:
  Merger start(const LabelMap& map, const Context& context) const {
    const Flags is_small = small_zones(map.regions);
    return {map.regions, classes(), least_, is_small,
            find_neighbors(map.zones, is_small, Among::unflagged, context)};
  }

  Flags small_zones(const Regions& regions) const {
    Flags is_small(regions.size());
    for (Index zone = 0; zone < regions.size(); ++zone)
      is_small[zone] = regions.area[zone] < least_[regions.level[zone]];
    return is_small;
  }

  std::vector<Area> least_;
};

}  // namespace compgraph::detail
