// The goal that builds the graph: which queries are one node, its area, and its parents.
//
// Among the queries that hold one item, the graph's order is the order of their values. So each
// problem lists, for each item, its holders of maximal value, and for each query the same without
// its own node. Two halves merge by dropping from the lower list what the upper one dominates.
#pragma once

#include "compgraph/build/contraction/solver.hpp"

namespace compgraph::detail {

// Lists of sites that are written one after another. List kNone is empty.
class SiteLists {
 public:
  SiteLists() = default;
  SiteLists(std::size_t lists, std::size_t expected_entries)
      : start_(lists + 2), entries_(expected_entries) {
    start_[0] = start_[1] = 0;
  }

  IndexRange operator[](Index list) const {
    const Index* start = &start_[static_cast<Index>(list + 1)];
    return {entries_.data() + start[0], entries_.data() + start[1]};
  }
  std::size_t entries() const { return start_[closed_ + 1]; }

  // Where to write the next list, with room for `most` sites; close() takes its end.
  Index* open(std::size_t most) {
    const std::size_t needed = entries() + most;
    if (needed > entries_.size()) grow(needed);
    return entries_.data() + entries();
  }
  void close(const Index* end) {
    start_[++closed_ + 1] = static_cast<Index>(end - entries_.data());
  }

 private:
  void grow(std::size_t needed) {
    if (needed > kMaxIndex) throw LimitError("the graph has too many edges: filter in patches");
    entries_.resize(entries());
    entries_.resize(2 * needed);
  }

  std::size_t closed_ = 0;
  Buffer<Index> start_, entries_;
};

struct Ancestry {
  SiteLists items, queries;
};

// A leaf's part, which does not depend on the type of the values.
inline Ancestry leaf_ancestry(Leaf& leaf, SiteNodes& nodes) {
  const auto& bits = leaf.bits();
  Ancestry found{{leaf.items(), 4 * leaf.items() + bits.size()}, {bits.size(), 5 * bits.size()}};
  const auto list_maximal = [&](QueryMask open, std::size_t from, SiteLists& lists) {
    Index* out = lists.open(bits.size());
    for (std::size_t b = open.next(from); b < QueryMask::kBits; b = open.next(b + 1)) {
      *out++ = bits[b].site;
      open.remove(leaf.below(bits[b].item));
    }
    lists.close(out);
  };

  // Queries of one level are neighbours, the least site first.
  std::vector<Index> bit_of(bits.size()), first_lower(bits.size());
  for (auto b = static_cast<Index>(bits.size()); b-- > 0;) {
    bit_of[bits[b].query] = b;
    const bool tied = b + 1 < bits.size() && bits[b + 1].level == bits[b].level;
    first_lower[b] = tied ? first_lower[b + 1] : b + 1;
  }
  run_vectorized([&] {
    const auto areas = leaf.count_areas(
        [&](std::size_t, const QueryMask& holders) { list_maximal(holders, 0, found.items); });
    for (const Index b : bit_of) {
      const Index site = bits[b].site, same = found.items[bits[b].item][0];
      nodes.same_as[site] = same;
      nodes.area[site] = areas[b];
      const std::size_t from = same == site ? first_lower[b] : QueryMask::kBits;
      list_maximal(leaf.holders(bits[b].item), from, found.queries);
    }
  });
  return found;
}

template <class V>
class ParentsGoal : public Unloaded {
 public:
  using Result = Ancestry;

  ParentsGoal(const Buffer<V>& values, SiteNodes& nodes, const Context& context)
      : values_(values.data()), nodes_(nodes), context_(context.nested()) {}

  Ancestry solve(Leaf& leaf, const Load&) {
    Ancestry found = leaf_ancestry(leaf, nodes_);
    check_edges(edges_ += found.queries.entries(), context_);
    return found;
  }

  Ancestry merge(const Buffer<Query>& asked, const Solved<Ancestry>& upper,
                 const Solved<Ancestry>& lower) {
    const Ancestry &high = upper.result, &low = lower.result;
    const std::size_t items = upper.trace.item.size(), queries = asked.size();
    const std::size_t known = high.queries.entries() + low.queries.entries();
    Ancestry both{{items, 2 * (high.items.entries() + low.items.entries())}, {queries, 2 * known}};
    for (std::size_t i = 0; i < items; ++i) {
      context_.tick(i, items);
      append_maximal(high.items[upper.trace.item[i]], low.items[lower.trace.item[i]], both.items);
    }
    for (std::size_t q = 0; q < queries; ++q) {
      context_.tick(q, queries);
      const auto [item, site] = asked[q];
      const Index above = upper.trace.query[q];
      const bool is_upper = above != kNone && nodes_.same_as[site] == site;
      append_maximal(
          high.queries[above],
          is_upper ? low.items[lower.trace.item[item]] : low.queries[lower.trace.query[q]],
          both.queries);
    }
    check_edges(edges_ += both.queries.entries() - known, context_);
    return both;
  }

 private:
  void append_maximal(IndexRange high, IndexRange low, SiteLists& lists) const {
    Index* out = lists.open(high.size() + low.size());
    for (const Index site : high) *out++ = site;
    for (const Index site : low) {
      const V value = values_[site];
      bool dominated = false;
      for (const Index other : high) dominated |= leq(value, values_[other]);
      *out = site;
      out += !dominated;
    }
    lists.close(out);
  }

  const V* values_;
  SiteNodes& nodes_;
  Context context_;
  std::atomic<std::size_t> edges_{0};
};

}  // namespace compgraph::detail
