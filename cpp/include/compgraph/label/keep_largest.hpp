// Keeps the largest regions of each label, or of classes of a hierarchy.
//
// Only counted classes matter. A pixel keeps its label if the first counted class at or above it
// keeps its region there; otherwise it rises to the next that does, or to the root. Among regions
// of one area the first in raster order wins. A heap for each class finds the winners in one pass
// over the maximal tree, and a tile need only name its own winners and the regions on its rim.
//
// Time: quasi-linear in the pixels.
#pragma once

#include "compgraph/label/detail/sieve_tree.hpp"

namespace compgraph {

// The count of a class whose regions share the fate of the counted class above, if there is one.
inline constexpr std::uint64_t kUncounted = std::numeric_limits<std::uint64_t>::max();

namespace detail {

// The best few nodes of each of many groups.
class LargestSoFar {
 public:
  // entries(enter) calls enter(group, places, node) for each contestant. It is called twice.
  template <class Entries>
  LargestSoFar(std::size_t groups, const std::vector<Area>& area, const std::vector<Index>& first,
               Entries entries)
      : beats_{area.data(), first.data()}, start_(groups + 1, 0), taken_(groups, 0) {
    entries(
        [&](Index group, Area places, Index) { start_[group + 1] += start_[group + 1] < places; });
    std::partial_sum(start_.begin(), start_.end(), start_.begin());
    heaps_.resize(start_.back());
    entries([&](Index group, Area, Index node) { enter(group, node); });
  }

  const std::vector<Index>& winners() const { return heaps_; }

  bool has(Index group, Index node) const {
    return taken_[group] > 0 && !beats_(heaps_[start_[group]], node);
  }

 private:
  struct Beats {
    const Area* area;
    const Index* first;
    bool operator()(Index a, Index b) const {
      return area[a] != area[b] ? area[a] > area[b] : first[a] < first[b];
    }
  };

  // The top of a heap is its worst winner.
  void enter(Index group, Index node) {
    Index* heap = heaps_.data() + start_[group];
    Index& taken = taken_[group];
    if (start_[group] + taken == start_[group + 1]) {
      if (taken == 0 || !beats_(node, heap[0])) return;
      std::pop_heap(heap, heap + taken--, beats_);
    }
    heap[taken++] = node;
    std::push_heap(heap, heap + taken, beats_);
  }

  Beats beats_;
  std::vector<std::size_t> start_;
  std::vector<Index> taken_, heaps_;
};

class LargestKeeper : public LabelTool {
 public:
  LargestKeeper(ClassRules classes, std::vector<Area> counts)
      : LabelTool(classes),
        count_(classes.for_each_class(std::move(counts))),
        counted_(count_.size(), 0),
        next_(count_.size(), 0) {
    for (Index c = 1; c < count_.size(); ++c) {
      next_[c] = counted_[classes.hierarchy.parent(c)];
      counted_[c] = count_[c] == kUncounted ? next_[c] : c;
    }
  }

  Changes settle(const LabelMap& map, const Decision* decision,
                 const Context& context) const override {
    AreaTree tree = tree_of(map, classes(), decision, context.part(0, 0.7));
    const Context rising = context.part(0.7, 1);
    if (!decision) return changes_of(map.regions, rise(tree, tree.node_of, map.regions, rising));
    const auto holds = [&](Index, Index c) { return keeps_all(c); };  // the winners are settled
    return changes_of(map.regions, tree.settle(next_, holds, rising));
  }

  void trace(const LabelMap& tile, Tracing& trace, const Context& context) const override {
    const AreaTree tree = tree_of(tile, classes(), nullptr, context);
    const Selection open = tree.nodes_holding(trace.zones.members);
    const Contest contest = contest_of(tree, tree.node_of, tile.regions);
    const LargestSoFar inner = find_largest(tree, contest, open.flags(), context);
    // A node's first zone gives its label, and its rank among equals.
    for (const Index node : open.members) trace.zones.add(contest.first[node]);
    for (const Index node : inner.winners()) trace.zones.add(contest.first[node]);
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
    std::vector<Index> first;  // zone of each node
    std::vector<Index> label;  // of each node, numbered from 0; empty with a hierarchy
    std::size_t groups = 0;

    Index group(Index node, Index level) const { return label.empty() ? level : label[node]; }
  };

  // No map has as many regions as this.
  bool keeps_all(Index c) const { return counted_[c] == c && count_[c] >= Area{1} << 62; }

  Contest contest_of(const AreaTree& tree, const std::vector<Index>& node_of_zone,
                     const Regions& regions) const {
    Contest contest{std::vector<Index>(tree.size(), kNone), {}, count_.size()};
    std::vector<Index>& first = contest.first;
    for (Index zone = regions.size(); zone-- > 0;) first[node_of_zone[zone]] = zone;
    for (std::size_t n = tree.size() - 1; n > 0; --n)
      first[tree.parent[n]] = std::min(first[tree.parent[n]], first[n]);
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

  LargestSoFar find_largest(const AreaTree& tree, const Contest& contest, const Flags& left_out,
                            const Context& context) const {
    const auto entries = [&](auto enter) {
      for (Index n = 1; n < tree.size(); ++n) {
        if (n % kBlockSize == 0) context.poll();
        if (left_out[n]) continue;
        for (Index c = counted_[tree.level[n]]; c > tree.level[tree.parent[n]]; c = next_[c])
          if (!keeps_all(c)) enter(contest.group(n, c), count_[c], n);
      }
    };
    return {contest.groups, tree.area, contest.first, entries};
  }

  std::vector<Index> rise(AreaTree& tree, const std::vector<Index>& node_of_zone,
                          const Regions& regions, const Context& context) const {
    const Contest contest = contest_of(tree, node_of_zone, regions);
    const LargestSoFar largest = find_largest(tree, contest, Flags(tree.size(), 0), context);
    const auto holds = [&](Index node, Index c) {
      return keeps_all(c) || largest.has(contest.group(node, c), node);
    };
    return tree.settle(next_, holds, context);
  }

  Changes changes_of(const Regions& regions, const std::vector<Index>& risen) const {
    Changes changes(regions.size());
    for (Index zone = 0; zone < regions.size(); ++zone)
      if (risen[zone] != counted_[regions.level[zone]]) changes.give_class(zone, risen[zone]);
    return changes;
  }

  std::vector<Area> count_;
  std::vector<Index> counted_;  // the first counted class at or above each, or the root
  std::vector<Index> next_;     // and strictly above it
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
