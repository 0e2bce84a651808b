// Lists every support of a product order once, with its greatest value: the meet of its pixels.
//
// The supports are found by nested max-trees: that of the first channel, then inside each of its
// nodes that of the second, and so on. A component that has lost the pixels which held an earlier
// channel down is met again at a higher threshold, and is skipped here. The last channel is never
// descended into, so the cost is far below that of one labelling a value.
#pragma once

#include <random>

#include "compgraph/build/detail/flat_zones.hpp"
#include "compgraph/core/detail/radix_sort.hpp"
#include "compgraph/core/graph.hpp"

namespace compgraph::detail {

[[noreturn]] inline void refuse(const std::string& excess, const Context& context) {
  throw LimitError("the graph " + excess + " " + std::to_string(context.limits().nodes) +
                   " nodes: quantise the image to fewer levels, use the \"generators\" variant, or "
                   "raise the limit on nodes");
}

[[noreturn]] inline void refuse_nodes(const Context& context) {
  refuse("would have more than", context);
}

// Valued components, each as one of its pixels and a row of ranks.
struct Components {
  std::vector<Index> anchor, rows;
};

class NestedTrees {
 public:
  NestedTrees(const FlatZones& zones, const Palette& palette, const Context& context)
      : zones_(zones), palette_(palette), context_(context), slot_(zones.size(), kNone) {
    std::vector<Index> all(zones.size());
    std::iota(all.begin(), all.end(), Index{0});
    first_ = grow({all.data(), all.data() + all.size()}, 0);
  }

  // Refuses a graph that is plainly past the budget, in nodes or in the steps that list them, by
  // Knuth's estimate of a search tree's size. Near the budget it is left to the exact count.
  // The zones may be a sample, which gets only a share of the budget.
  void check_size(Variant variant, double share = 1) {
    constexpr double kStepsPerNode = 20;
    const double nodes = share * std::max(static_cast<double>(context_.limits().nodes), 1e6);
    if (mostly_exceeds(kStepsPerNode * nodes, false, &Estimate::steps))
      refuse("would take too long to list within the budget of", context_);
    if (mostly_exceeds(1.5 * nodes, variant == Variant::full, &Estimate::nodes))
      refuse_nodes(context_);
  }

  Components list() {
    Components found;
    std::vector<std::pair<Tree, std::size_t>> path;  // each with its next node
    path.emplace_back(std::move(first_), 0);
    while (!path.empty()) {
      const Tree& tree = path.back().first;
      const std::size_t channel = path.size() - 1, n = path.back().second++;
      if (channel == 0 && n > 0)
        context_.report(static_cast<double>(n) / (tree.nodes.size() + 1.0));
      if (n == tree.nodes.size()) {
        path.pop_back();
      } else if (!is_closed(tree, n, channel)) {
        continue;
      } else if (channel + 1 < palette_.width && tree.nodes[n].size > 1) {
        path.emplace_back(grow(tree.zones_of(n), channel + 1), 0);
      } else {
        if (found.anchor.size() >= context_.limits().nodes) refuse_nodes(context_);
        found.anchor.push_back(zones_.pixel[tree.zones_of(n)[0]]);
        found.rows.insert(found.rows.end(), meet_of(tree, n), meet_of(tree, n + 1));
      }
    }
    return found;
  }

 private:
  struct Node {
    Index begin, size;  // in Tree::zones
    Index thresholds;   // how many of this channel's give this component
  };

  struct Tree {
    std::vector<Node> nodes;
    std::vector<Index> meets;  // a row a node
    std::vector<Index> floor;  // the meet of all its zones
    std::vector<Index> zones;  // those of a node are contiguous

    IndexRange zones_of(std::size_t n) const {
      return {&zones[nodes[n].begin], &zones[nodes[n].begin] + nodes[n].size};
    }
  };

  // A component while it grows: its zones are a linked list that starts at its representative.
  struct Growing {
    Index last, size, node;
  };

  struct Estimate {
    double nodes, steps;  // a step adds one zone to one tree
  };

  const Index* meet_of(const Tree& tree, std::size_t n) const {
    return tree.meets.data() + n * palette_.width;
  }

  bool is_closed(const Tree& tree, std::size_t n, std::size_t channel) const {
    return rows_equal(meet_of(tree, n), tree.floor.data(), channel);
  }

  // The max-tree of one channel within some zones.
  Tree grow(IndexRange within, std::size_t channel) {
    const std::size_t width = palette_.width;
    const auto rank_of = [&](Index zone) { return palette_[zones_.level[zone]][channel]; };
    std::vector<Index> order(within.begin(), within.end());
    radix_sort(order, [&](Index zone) { return ~rank_of(zone); }, context_);
    Tree tree;
    tree.floor.assign(width, kNone);
    UnionFind sets(order.size());
    std::vector<Growing> growing(order.size());
    std::vector<Index> next(order.size(), kNone), meets(order.size() * width);

    for (Index begin = 0, end = 0; begin < order.size(); begin = end) {
      const Index rank = rank_of(order[begin]);
      for (; end < order.size() && rank_of(order[end]) == rank; ++end) {
        if (++steps_ % 16384 == 0) context_.poll();
        Index root = slot_[order[end]] = end;
        growing[end] = {end, 1, kNone};
        std::copy_n(palette_[zones_.level[order[end]]], width, &meets[end * width]);
        meet_into(tree.floor.data(), &meets[end * width], width);
        for (const Index zone : zones_.neighbors[order[end]]) {
          const Index other = slot_[zone] == kNone ? root : sets.find(slot_[zone]);
          if (other == root) continue;
          const Index ended = std::exchange(growing[other].node, kNone);
          if (ended != kNone) tree.nodes[ended].thresholds -= rank + 1;
          const Index joined = std::max(root, other);
          root = sets.unite(root, other);
          next[std::exchange(growing[root].last, growing[joined].last)] = joined;
          growing[root].size += growing[joined].size;
          meet_into(&meets[root * width], &meets[joined * width], width);
        }
      }
      for (Index i = begin; i < end; ++i) {
        const Index root = sets.find(i);
        if (growing[root].node != kNone) continue;
        growing[root].node = static_cast<Index>(tree.nodes.size());
        tree.nodes.push_back({root, growing[root].size, rank + 1});
        tree.meets.insert(tree.meets.end(), &meets[root * width], &meets[root * width] + width);
      }
    }

    for (Index root = 0; root < order.size(); ++root) {
      for (Index i = sets.find(root) == root ? root : kNone; i != kNone; i = next[i]) {
        slot_[order[i]] = static_cast<Index>(tree.zones.size());
        tree.zones.push_back(order[i]);
      }
    }
    for (Node& node : tree.nodes) node.begin = slot_[order[node.begin]];
    for (const Index zone : order) slot_[zone] = kNone;
    return tree;
  }

  // Descends into one node a channel, drawn in proportion to its size, and scales up the counts.
  Estimate estimate(bool full, std::mt19937& random) {
    Tree inner;
    double scale = 1, steps = 0;
    for (std::size_t channel = 0;; ++channel) {
      const Tree& tree = channel == 0 ? first_ : inner;
      const bool last = channel + 1 == palette_.width;
      std::vector<double> running{0};
      for (std::size_t n = 0; n < tree.nodes.size(); ++n) {
        const double copies = full ? tree.nodes[n].thresholds : is_closed(tree, n, channel);
        running.push_back(running.back() + copies * (last ? 1 : tree.nodes[n].size));
      }
      if (last || running.back() == 0) return {scale * running.back(), steps};
      steps += scale * running.back();
      const double drawn = running.back() * static_cast<double>(random()) / 4294967296.0;
      const auto n = std::upper_bound(running.begin(), running.end(), drawn) - running.begin() - 1;
      scale *= running.back() / tree.nodes[n].size;
      inner = grow(tree.zones_of(n), channel + 1);
    }
  }

  // A vote of a few descents, in which one far past the bound counts twice.
  bool mostly_exceeds(double bound, bool full, double Estimate::* count) {
    constexpr int kDescents = 5;
    std::mt19937 random(0);
    for (int descent = 0, over = 0; descent < kDescents; ++descent) {
      const double found = estimate(full, random).*count;
      over += found > 20 * bound ? 2 : found > bound;
      if (over > kDescents / 2) return true;
    }
    return false;
  }

  const FlatZones& zones_;
  const Palette& palette_;
  Context context_;
  std::vector<Index> slot_;  // where a zone is in the tree that is growing; else kNone
  std::size_t steps_ = 0;
  Tree first_;
};

}  // namespace compgraph::detail
