// Algorithm 1 of Naegel and Passat, "Colour image filtering with component-graphs": label the
// threshold set of every value, compare all pairs of nodes, and reduce the relation transitively.
//
// The pairs are compared by the paper's Equation 3. The algorithm as printed also compares the
// values of nested supports, which would drop edges of the full variant. For small images only.
//
// Time: the pixels times the values, and then at least the square of the nodes.
#pragma once

#include <map>

#include "compgraph/build/detail/sites.hpp"
#include "compgraph/core/detail/simd.hpp"
#include "compgraph/core/graph.hpp"

namespace compgraph::detail {

inline constexpr std::size_t kExhaustiveNodes = 30'000;
inline constexpr double kExhaustiveValues = 4e6, kExhaustiveVisits = 1e9;

[[noreturn]] inline void refuse_exhaustive() {
  throw LimitError(
      "the exhaustive method takes at most 30,000 nodes, 4 million values, and a billion values "
      "times pixels: use the default method, quantise the image, or use the \"generators\" "
      "variant");
}

inline void check_exhaustive(double values, std::size_t pixels) {
  if (values > kExhaustiveValues || values * static_cast<double>(pixels) > kExhaustiveVisits)
    refuse_exhaustive();
}

struct BitSet {
  std::vector<std::uint64_t> words;

  explicit BitSet(std::size_t bits) : words(bits / 64 + 1, 0) {}
  void set(std::size_t bit) { words[bit / 64] |= std::uint64_t{1} << bit % 64; }
  bool test(std::size_t bit) const { return words[bit / 64] >> bit % 64 & 1; }
  bool operator<(const BitSet& other) const { return words < other.words; }

  bool is_subset_of(const BitSet& other) const {
    for (std::size_t w = 0; w < words.size(); ++w)
      if (words[w] & ~other.words[w]) return false;
    return true;
  }
};

// The covers of an order in which is_ancestor(b, a) implies b < a. The nearest ancestor that no
// parent so far accounts for is a parent.
template <class IsAncestor>
Lists transitive_reduction(std::size_t nodes, IsAncestor is_ancestor, const Context& context) {
  Lists parents;
  std::vector<BitSet> ancestors;
  for (Index a = 0; a < nodes; ++a) {
    context.report(static_cast<double>(a) / static_cast<double>(nodes));
    BitSet known(a);
    for (Index b = a; b-- > 0;) {
      if (known.test(b) || !is_ancestor(b, a)) continue;
      parents.entries.push_back(b);
      known.set(b);
      for (std::size_t w = 0; w < ancestors[b].words.size(); ++w)
        known.words[w] |= ancestors[b].words[w];
    }
    std::reverse(parents.entries.begin() + parents.start.back(), parents.entries.end());
    parents.close_list();
    check_edges(parents.entries.size(), context);
    ancestors.push_back(std::move(known));
  }
  return parents;
}

class Exhaustive {
 public:
  // The image's palette lists every value to try. The graph has no root yet.
  static Graph build(const Domain& domain, LevelImage image, Variant variant,
                     const Context& context) {
    check_exhaustive(static_cast<double>(image.palette.size), domain.size());
    Exhaustive search(domain, image, variant, context.limits().nodes);
    for (auto level = static_cast<Index>(image.palette.size); level-- > 0;) {
      context.report(0.5 - 0.5 * level / static_cast<double>(image.palette.size));
      search.threshold(level);
    }
    Graph graph = search.link(context.part(0.5, 1));
    graph.palette = std::move(image.palette);
    return graph;
  }

 private:
  struct Node {
    const BitSet* support;
    Index level, area, pixel;
  };

  Exhaustive(const Domain& domain, const LevelImage& image, Variant variant, std::size_t budget)
      : domain_(domain),
        image_(image),
        variant_(variant),
        budget_(std::min(kExhaustiveNodes, variant == Variant::generators ? kMaxIndex : budget)),
        visitor_(domain.size(), kNone),
        own_node_(domain.size(), kNone) {}

  void threshold(Index level) {
    const auto enter = [&](Index p) {
      if (image_.level[p] == kNone || visitor_[p] == level) return;
      visitor_[p] = level;
      if (image_.palette.leq(level, image_.level[p])) pixels_.push_back(p);
    };
    for (Index start = 0; start < domain_.size(); ++start) {
      pixels_.clear();
      enter(start);
      for (std::size_t next = 0; next < pixels_.size();)
        domain_.for_each_neighbor(pixels_[next++], enter);
      if (!pixels_.empty()) consider(level);
    }
  }

  // Levels come from high to low, so a support's maximal values come first.
  void consider(Index level) {
    const auto generates = [&](Index p) { return image_.level[p] == level; };
    if (variant_ == Variant::generators && std::none_of(pixels_.begin(), pixels_.end(), generates))
      return;
    BitSet support(domain_.size());
    for (const Index p : pixels_) support.set(p);
    auto& [stored, levels] = *supports_.try_emplace(std::move(support)).first;
    const auto above = [&](Index other) { return image_.palette.leq(level, other); };
    if (variant_ == Variant::maximal && std::any_of(levels.begin(), levels.end(), above)) return;
    if (nodes_.size() == budget_) refuse_exhaustive();
    levels.push_back(level);
    for (const Index p : pixels_)
      if (generates(p)) own_node_[p] = static_cast<Index>(nodes_.size());
    nodes_.push_back({&stored, level, static_cast<Index>(pixels_.size()), pixels_[0]});
  }

  Graph link(const Context& context) const {
    std::vector<Index> order(nodes_.size()), number(nodes_.size());
    std::iota(order.rbegin(), order.rend(), Index{0});
    std::stable_sort(order.begin(), order.end(),
                     [&](Index a, Index b) { return nodes_[a].area > nodes_[b].area; });
    Graph graph;
    for (Index i = 0; i < order.size(); ++i) {
      number[order[i]] = i;
      graph.level.push_back(nodes_[order[i]].level);
      graph.area.push_back(nodes_[order[i]].area);
    }
    for (const Index node : own_node_)
      graph.node_map.push_back(node == kNone ? kNone : number[node]);
    const auto is_ancestor = [&](Index b, Index a) {
      const Node &outer = nodes_[order[b]], &inner = nodes_[order[a]];
      if (outer.support == inner.support) return image_.palette.leq(outer.level, inner.level);
      return outer.support->test(inner.pixel) && inner.support->is_subset_of(*outer.support);
    };
    graph.parents = transitive_reduction(order.size(), is_ancestor, context);
    return graph;
  }

  const Domain& domain_;
  const LevelImage& image_;
  Variant variant_;
  std::size_t budget_;
  std::vector<Index> visitor_, own_node_, pixels_;
  std::map<BitSet, std::vector<Index>> supports_;
  std::vector<Node> nodes_;
};

}  // namespace compgraph::detail
