// Splits a problem's queries in two, and shrinks the problem to what one half needs.
//
// The reduced problem answers its queries as the larger one did. It takes time linear in the
// larger one. docs/algorithm.md has the proof.
#pragma once

#include "compgraph/build/contraction/problem.hpp"
#include "compgraph/build/contraction/recent.hpp"
#include "compgraph/core/union_find.hpp"

namespace compgraph::detail {

// The upper half is the queries above `rank` in `channel`. No value in it is below one in the
// lower.
struct Cut {
  static constexpr std::size_t kByVertex = kNone;  // for queries that all have one value
  std::size_t channel;
  Index rank;

  template <class V>
  bool is_upper(const Item<V>& item) const {
    return (channel == kByVertex ? item.vertex : item.value.lane[channel]) > rank;
  }
};

// Cuts the channel that reaches furthest above its median, judged on a sample of the queries. That
// lowers the top of the lower half the most, and it is at the top that items merge.
template <class V>
Cut choose_cut(const Problem<V>& problem) {
  if (problem.low == problem.high) return {Cut::kByVertex, problem.vertices / 2 - 1};
  constexpr std::size_t kSample = 127,
                        kMiddle = 72;  // a smaller upper half casts less on the lower
  std::array<V, kSample> sample;
  for (std::size_t i = 0; i < kSample; ++i)
    sample[i] = problem.items[problem.queries[i * problem.queries.size() / kSample].item].value;

  Cut best{0, 0};
  Index longest = 0;
  for (std::size_t c = 0; c < V::kLanes; ++c) {
    const Index high = problem.high.lane[c];
    if (high == problem.low.lane[c]) continue;
    std::array<Index, kSample> ranks;
    for (std::size_t i = 0; i < kSample; ++i) ranks[i] = sample[i].lane[c];
    std::nth_element(ranks.begin(), ranks.begin() + kMiddle, ranks.end());
    const Index rank = std::min(ranks[kMiddle], high - 1);
    if (high - rank > longest) best = {c, rank};
    longest = std::max(longest, high - rank);
  }
  return best;
}

enum class Side { upper, lower, both };

template <class V>
class Reduction {
 public:
  // Reduces `from` for the queries on one side of its cut. Queries found to be one node merge.
  static Problem<V> run(const Problem<V>& from, Side side, Trace& trace, SiteNodes& nodes,
                        const Context& context) {
    const Cut cut = side == Side::both ? Cut{} : choose_cut(from);
    Buffer<Index> queries(from.queries.size());
    std::size_t count = 0;
    for (Index q = 0; q < from.queries.size(); ++q) {
      queries[count] = q;
      count += side == Side::both ||
               cut.is_upper(from.items[from.queries[q].item]) == (side == Side::upper);
    }
    queries.resize(count);
    return Reduction(from, queries).run(trace, nodes, context);
  }

 private:
  struct Vertex {
    V cap;        // no query that is not <= cap ever stands here
    Index label;  // in the reduced problem
  };

  struct Place {
    Index vertex;
    V value;
  };

  Reduction(const Problem<V>& from, const Buffer<Index>& chosen)
      : from_(from), chosen_(chosen), vertices_(from.vertices, Vertex{V{}, kNone}) {}

  Problem<V> run(Trace& trace, SiteNodes& nodes, const Context& context) {
    bound_queries();
    clamp_edges();
    context.poll();
    contract_edges();
    context.poll();
    drop_parallel_edges();
    carry_items(trace.item, context);
    release(vertices_);
    carry_queries(trace, nodes);
    return std::move(to_);
  }

  const Item<V>& item_of(Index query) const { return from_.items[from_.queries[query].item]; }

  void bound_queries() {
    V low = item_of(chosen_[0]).value, high = low;
    for (const Index query : chosen_) {
      const Item<V>& item = item_of(query);
      low = meet(low, item.value);
      high = join(high, item.value);
      vertices_[item.vertex].cap = join(vertices_[item.vertex].cap, item.value);
    }
    to_.low = low;
    to_.high = high;
  }

  // Drops the edges that no query crosses.
  void clamp_edges() {
    const V low = to_.low, high = to_.high;
    to_.edges.resize(from_.edges.size());
    Edge<V>* out = to_.edges.data();
    for (const Edge<V>& edge : from_.edges) {
      *out = {edge.a, edge.b, meet(edge.weight, high)};
      out += leq(low, edge.weight);
    }
    to_.edges.resize(out - to_.edges.data());
    for (const Edge<V>& edge : to_.edges) {
      vertices_[edge.a].cap = join(vertices_[edge.a].cap, edge.weight);
      vertices_[edge.b].cap = join(vertices_[edge.b].cap, edge.weight);
    }
  }

  // Contracts what all queries cross, and at each vertex one edge that all its visitors cross.
  // Then numbers the merged vertices that still have an edge or a query.
  void contract_edges() {
    UnionFind sets(from_.vertices);
    Flags flags(from_.vertices, 0);
    Buffer<Pair> contracted(to_.edges.size());
    std::size_t count = 0;
    for (const Edge<V>& edge : to_.edges) {
      const bool always = edge.weight == to_.high;
      const bool free_a = !flags[edge.a], caps_a = edge.weight == vertices_[edge.a].cap;
      const bool free_b = !flags[edge.b], caps_b = edge.weight == vertices_[edge.b].cap;
      const bool hook_a = !always & free_a & caps_a, hook_b = !always & !hook_a & free_b & caps_b;
      flags[edge.a] |= hook_a;
      flags[edge.b] |= hook_b;
      contracted[count] = {edge.a, edge.b};
      count += always | hook_a | hook_b;
    }
    for (std::size_t i = 0; i < count; ++i) sets.unite(contracted[i].first, contracted[i].second);
    release(contracted);
    const std::vector<Index> merged = sets.take_representatives();

    std::fill(flags.begin(), flags.end(), 0);
    Edge<V>* out = to_.edges.data();
    for (const Edge<V>& edge : to_.edges) {
      const Index a = merged[edge.a], b = merged[edge.b];
      *out = {std::min(a, b), std::max(a, b), edge.weight};
      out += a != b;
    }
    to_.edges.resize(out - to_.edges.data());
    for (const Edge<V>& edge : to_.edges) flags[edge.a] = flags[edge.b] = 1;
    for (const Index query : chosen_) flags[merged[item_of(query).vertex]] = 1;

    Index labels = 0;
    for (Index u = 0; u < from_.vertices; ++u) {
      vertices_[u].label = flags[u] ? labels : vertices_[merged[u]].label;
      labels += flags[u];
    }
    to_.vertices = labels;
  }

  // Of two edges with the same ends and comparable weights, the lower adds nothing.
  void drop_parallel_edges() {
    Recent<Edge<V>> recent(to_.edges.size());
    Edge<V>* edges = to_.edges.data();
    for (std::size_t begin = 0; begin < to_.edges.size(); begin += kBatch) {
      const std::size_t size = std::min(kBatch, to_.edges.size() - begin);
      for (std::size_t k = 0; k < size; ++k) {
        const Edge<V>& old = edges[begin + k];
        const Index a = vertices_[old.a].label, b = vertices_[old.b].label;
        recent.stage(k, {a, b, old.weight}, std::uint64_t{a} << 32 | b);
      }
      recent.number(size, [](const Edge<V>& seen, Edge<V>& edge) {
        const V top = join(seen.weight, edge.weight);
        const bool lower = top == seen.weight, higher = top == edge.weight;
        const bool merges = (seen.a == edge.a) & (seen.b == edge.b) & (lower | higher);
        edge.weight = merges ? top : edge.weight;
        return merges;
      });
      for (std::size_t k = 0; k < size; ++k) edges[recent.number_of(k)] = recent.staged(k);
    }
    to_.edges.resize(recent.count());
    to_.edges.shrink_to_fit();
  }

  // Clamps each item to its vertex's cap, so that a contracted edge shows it to no query that did
  // not reach it before. Items that become equal add up.
  void carry_items(Buffer<Index>& trace, const Context& context) {
    const V low = to_.low;
    trace.assign(from_.items.size(), kNone);
    to_.items.resize(from_.items.size());
    Item<V>* items = to_.items.data();
    Recent<Place> recent(from_.items.size() / 2);
    std::array<Index, kBatch> kept;
    for (std::size_t begin = 0; begin < from_.items.size(); begin += kBatch) {
      context.tick(begin + kBatch - 1, kNone);
      std::size_t size = 0;
      for (std::size_t i = begin; i < std::min(begin + kBatch, from_.items.size()); ++i) {
        const Item<V>& item = from_.items[i];
        const Vertex& vertex = vertices_[item.vertex];
        kept[size] = static_cast<Index>(i);
        size += (vertex.label != kNone) & leq(low, meet(item.value, vertex.cap));
      }
      for (std::size_t k = 0; k < size; ++k) {
        const Item<V>& item = from_.items[kept[k]];
        const Place place{vertices_[item.vertex].label,
                          meet(item.value, vertices_[item.vertex].cap)};
        recent.stage(k, place, hash_of(place.vertex, place.value));
      }
      const Index known = recent.count();
      recent.number(size, [](const Place& seen, const Place& place) {
        return (seen.vertex == place.vertex) & (seen.value == place.value);
      });
      for (Index fresh = known; fresh < recent.count(); ++fresh) items[fresh].pixels = 0;
      for (std::size_t k = 0; k < size; ++k) {
        Item<V>& item = items[trace[kept[k]] = recent.number_of(k)];
        item.vertex = recent.staged(k).vertex;
        item.value = recent.staged(k).value;
        item.pixels += from_.items[kept[k]].pixels;
      }
    }
    to_.items.resize(recent.count());
  }

  void carry_queries(Trace& trace, SiteNodes& nodes) {
    trace.query.assign(from_.queries.size(), kNone);
    to_.queries.reserve(chosen_.size());
    std::vector<Index> site_at(to_.items.size(), kNone);
    for (const Index q : chosen_) {
      const Query query{trace.item[from_.queries[q].item], from_.queries[q].site};
      if (site_at[query.item] != kNone) {
        nodes.same_as[query.site] = site_at[query.item];
        continue;
      }
      site_at[query.item] = query.site;
      trace.query[q] = static_cast<Index>(to_.queries.size());
      to_.queries.push_back(query);
    }
  }

  const Problem<V>& from_;
  const Buffer<Index>& chosen_;
  Buffer<Vertex> vertices_;
  Problem<V> to_;
};

}  // namespace compgraph::detail
