// Removes conflicts: pixels whose kept nodes have no greatest value. These are the processes F+ and
// F- of Naegel and Passat, "Towards connected filtering based on component-graphs", with their free
// choices fixed. The nodes that hold a pixel are its own node and that node's ancestors, so all the
// work is on the graph.
#pragma once

#include "compgraph/filter/select.hpp"
#include "compgraph/order/detail/embedding.hpp"

namespace compgraph::detail {

// Under a total order or a hierarchy, the values that hold a pixel form a chain.
inline bool may_conflict(const Graph& graph) {
  return graph.palette.width > 0 || graph.palette.own_leq;
}

// Whether each node is some pixel's smallest.
inline Flags nodes_with_pixels(const Graph& graph) {
  Flags owns(graph.num_nodes(), 0);
  for (const Index node : graph.node_map)
    if (node != kNone) owns[node] = 1;
  return owns;
}

// Adds to each pixel in conflict its lowest node that is above all its kept ones. That node may put
// other pixels in conflict, hence the rounds; "generators" needs one, as it is the pixel's own.
inline Flags resolve_upper(const Graph& graph, const Palette& palette, const Flags& asked,
                           const Context& context) {
  const std::size_t width = palette.width;
  const Flags owns = nodes_with_pixels(graph);
  Flags keep = asked;
  std::vector<Index> joins(graph.num_nodes() * width, 0);  // of the kept nodes above each
  std::vector<Index> lowest(graph.num_nodes(), 0);         // above that join; kNone if none is
  for (bool again = true; std::exchange(again, false);) {
    context.poll();
    for (Index node = 1; node < graph.num_nodes(); ++node) {
      context.tick(node, kNone);
      Index* join = &joins[node * width];
      const Index* value = palette[graph.level[node]];
      for (const Index parent : graph.parents[node]) join_into(join, &joins[parent * width], width);
      if (keep[node]) join_into(join, value, width);

      Index best = rows_leq(join, value, width) ? node : kNone;
      for (const Index parent : graph.parents[node]) {
        const Index other = lowest[parent];
        if (other == kNone || !rows_equal(join, &joins[parent * width], width)) continue;
        if (best == kNone || graph.level[other] <= graph.level[best]) best = other;
      }
      lowest[node] = best;
      if (!owns[node] || best == kNone || keep[best]) continue;
      keep[best] = 1;
      join_into(join, palette[graph.level[best]], width);
      again = again || best != node;
    }
  }

  // Later rounds may have covered up a node that an earlier one added.
  keep = asked;
  for (Index node = 0; node < graph.num_nodes(); ++node)
    if (owns[node] && lowest[node] != kNone) keep[lowest[node]] = 1;
  return keep;
}

// From the highest kept node down, each claims its pixels that are still free. A node survives if
// it is below every claim on its support.
class LowerResolution {
 public:
  LowerResolution(const Graph& graph, const Palette& palette, const Context& context)
      : graph_(graph),
        palette_(palette),
        context_(context),
        children_(children_of(graph)),
        owns_(nodes_with_pixels(graph)),
        claimed_(graph.num_nodes(), 0),
        ceiling_(graph.num_nodes() * palette.width, kNone) {}

  Flags run(Flags keep) {
    // If descendants always take their turn first, a ceiling can wait for its node's turn to move
    // on.
    bool in_order = true;
    for (Index node = 1; node < graph_.num_nodes(); ++node)
      for (const Index parent : graph_.parents[node])
        in_order = in_order && graph_.level[parent] <= graph_.level[node];
    passes_on_.assign(graph_.num_nodes(), !in_order);

    const std::vector<Index> order = positions_by_key(graph_.level, palette_.size).entries;
    for (std::size_t i = order.size(); i-- > 1;) {
      const Index node = order[i];
      done_ = 1 - static_cast<double>(i) / static_cast<double>(order.size());
      const Index* value = palette_[graph_.level[node]];
      keep[node] &= rows_leq(value, ceiling(node), palette_.width);
      if (keep[node]) claim(node, value);
      if (!std::exchange(passes_on_[node], 1)) pass_on(node);
    }
    return keep;
  }

 private:
  // The meet of the claims on a node's support.
  Index* ceiling(Index node) { return &ceiling_[node * palette_.width]; }

  void claim(Index owner, const Index* value) {
    for (below_.assign(1, owner); !below_.empty();) {
      const Index node = below_.back();
      below_.pop_back();
      if (std::exchange(claimed_[node], 1)) continue;
      if (owns_[node] && lower(node, value) && passes_on_[node]) pass_on(node);
      for (const Index child : children_[node])
        if (!claimed_[child]) below_.push_back(child);
    }
  }

  bool lower(Index node, const Index* value) {
    if (rows_leq(ceiling(node), value, palette_.width)) return false;
    meet_into(ceiling(node), value, palette_.width);
    return true;
  }

  void pass_on(Index start) {
    for (above_.assign(1, start); !above_.empty();) {
      if (++steps_ % 16384 == 0) context_.report(done_);
      const Index node = above_.back();
      above_.pop_back();
      for (const Index parent : graph_.parents[node])
        if (lower(parent, ceiling(node)) && passes_on_[parent]) above_.push_back(parent);
    }
  }

  const Graph& graph_;
  const Palette& palette_;
  const Context& context_;
  Lists children_;
  Flags owns_, claimed_, passes_on_;
  std::vector<Index> ceiling_, below_, above_;
  std::size_t steps_ = 0;
  double done_ = 0;
};

}  // namespace compgraph::detail
