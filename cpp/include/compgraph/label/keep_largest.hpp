// Keeps the largest regions of each label, or of classes of a hierarchy.
//
// Only counted classes matter. A pixel keeps its label if the first counted class at or above it
// keeps its region there; otherwise it rises to the next that does, or to the root. Among regions
// of one area the first in raster order wins. The nodes of the maximal tree take the classes'
// places, the largest first, and a tile need only name its own winners and the regions on its rim.
//
// Time: quasi-linear in the pixels, the classes and the places that are taken.
#pragma once

#include "compgraph/core/detail/radix_sort.hpp"
#include "compgraph/label/detail/sieve_tree.hpp"

namespace compgraph {

// The count of a class whose regions share the fate of the counted class above, if there is one.
inline constexpr std::uint64_t kUncounted = std::numeric_limits<std::uint64_t>::max();

namespace detail {

class LargestKeeper : public LabelTool {
 public:
  LargestKeeper(ClassRules classes, std::vector<Area> counts)
      : LabelTool(classes),
        count_(classes.for_each_class(std::move(counts))),
        counted_(count_.size(), 0),
        keeping_all_(count_.size(), 0),
        contested_(count_.size(), 0) {
    for (Index c = 1; c < count_.size(); ++c) {
      const Index above = classes.hierarchy.parent(c);
      const bool counts = count_[c] != kUncounted, all = count_[c] >= kMoreThanAnyMapHas;
      counted_[c] = counts ? c : counted_[above];
      keeping_all_[c] = counts && all ? c : keeping_all_[above];
      contested_[c] = all ? contested_[above] : c;
    }
  }

  Changes settle(const LabelMap& map, const Decision* decision,
                 const Context& context) const override {
    AreaTree tree = tree_of(map, classes(), decision, context.part(0, 0.7));
    const Context rising = context.part(0.7, 1);
    if (!decision) return changes_of(map.regions, rise(tree, tree.node_of, map.regions, rising));
    const auto first_keeping = [&](Index n) { return keeping_all_[tree.level[n]]; };
    return changes_of(map.regions, tree.settle(first_keeping, rising));  // the winners are settled
  }

  void trace(const LabelMap& tile, Tracing& trace, const Context& context) const override {
    const AreaTree tree = tree_of(tile, classes(), nullptr, context);
    const Selection open = tree.nodes_holding(trace.zones.members);
    const Contest contest = contest_of(tree, tree.node_of, tile.regions, context);
    const std::vector<Index> won = first_wins(tree, contest, open.flags(), context);
    // A node's first zone gives its label, and its rank among equals.
    for (const Index node : open.members) trace.zones.add(contest.first[node]);
    for (Index node = 1; node < tree.size(); ++node)
      if (won[node] != 0) trace.zones.add(contest.first[node]);
    trace_nodes(tree, trace);
  }

  Changes judge(JoinedOutline& joined, const Context& context) const override {
    AreaTree tree = tree_of(joined, classes(), context.part(0, 0.7));
    const std::vector<Index> node_of_zone = pick(tree.node_of.data(), joined.node);
    joined.risen = rise(tree, node_of_zone, joined.regions, context.part(0.7, 1));
    return changes_of(joined.regions, pick(joined.risen.data(), joined.node));
  }

 private:
  // Who competes with whom: the nodes of one class or, without a hierarchy, of one label.
  struct Contest {
    std::vector<Index> first;    // zone of each node
    std::vector<Index> ranking;  // the nodes, the best first
    std::vector<Index> label;    // of each node, numbered from 0; empty with a hierarchy
    std::size_t groups = 0;

    Index group(Index node, Index level) const { return label.empty() ? level : label[node]; }
  };

  static constexpr Area kMoreThanAnyMapHas = Area{1} << 62;

  Contest contest_of(const AreaTree& tree, const std::vector<Index>& node_of_zone,
                     const Regions& regions, const Context& context) const {
    Contest contest{std::vector<Index>(tree.size(), kNone), {}, {}, count_.size()};
    std::vector<Index>& first = contest.first;
    contest.ranking.reserve(tree.size());
    for (Index zone = 0; zone < regions.size(); ++zone) {
      for (Index n = node_of_zone[zone]; first[n] == kNone; n = tree.parent[n]) {
        first[n] = zone;
        contest.ranking.push_back(n);
      }
    }
    radix_sort(contest.ranking, [&](Index n) { return ~tree.area[n]; }, context);
    if (!classes().flat) return contest;
    std::unordered_map<std::uint64_t, Index> numbers;
    contest.label.assign(tree.size(), 0);
    for (Index n = 1; n < tree.size(); ++n) {
      const auto fresh = static_cast<Index>(numbers.size());
      contest.label[n] = numbers.try_emplace(regions.key[first[n]], fresh).first->second;
    }
    contest.groups = numbers.size();
    return contest;
  }

  // For each node, the first class in which it takes a place, or the root. Later nodes skip a
  // class that is full, so a long chain of classes is not walked again and again.
  std::vector<Index> first_wins(const AreaTree& tree, const Contest& contest, const Flags& left_out,
                                const Context& context) const {
    std::vector<Index> won(tree.size(), 0), taken(contest.groups, 0), with_room = contested_;
    std::size_t steps = 0;
    for (const Index n : contest.ranking) {
      if (left_out[n]) continue;
      const Index end = tree.level[tree.parent[n]];
      for (Index c = find_root(with_room.data(), tree.level[n]); c > end;) {
        context.tick(steps++, kNone);
        const Index above = classes().hierarchy.parent(c);
        if (Index& places = taken[contest.group(n, c)]; places < count_[c]) {
          ++places;
          won[n] = std::max(won[n], c);
        } else if (contest.label.empty()) {
          with_room[c] = above;
        }
        c = find_root(with_room.data(), above);
      }
    }
    return won;
  }

  std::vector<Index> rise(AreaTree& tree, const std::vector<Index>& node_of_zone,
                          const Regions& regions, const Context& context) const {
    const Contest contest = contest_of(tree, node_of_zone, regions, context);
    const std::vector<Index> won = first_wins(tree, contest, Flags(tree.size(), 0), context);
    return tree.settle([&](Index n) { return std::max(won[n], keeping_all_[tree.level[n]]); },
                       context);
  }

  Changes changes_of(const Regions& regions, const std::vector<Index>& risen) const {
    Changes changes(regions.size());
    for (Index zone = 0; zone < regions.size(); ++zone)
      if (risen[zone] != counted_[regions.level[zone]]) changes.give_class(zone, risen[zone]);
    return changes;
  }

  std::vector<Area> count_;
  // At or above each class, the first that is counted, that keeps all its regions, and that keeps
  // only some; or the root.
  std::vector<Index> counted_, keeping_all_, contested_;
};

}  // namespace detail

// Writes the map `image`, on the grid `domain`, to `out`, another buffer of its size, with only its
// largest regions. `counts` says how many stay: one number for all `classes`, or one for each,
// which may be kUncounted.
template <class T>
void keep_largest(const Domain& domain, ImageView<T> image, const LabelClasses<T>& classes,
                  const std::vector<std::uint64_t>& counts, T* out,
                  const Context& context = Context()) {
  const detail::LargestKeeper tool(detail::ClassRules::of(classes), counts);
  detail::apply_tool(tool, domain, image, classes.legend, out, context);
}

}  // namespace compgraph
