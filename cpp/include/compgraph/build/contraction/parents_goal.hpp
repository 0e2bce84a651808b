// The goal that builds the graph: which queries are one node, its area, and its parents.
//
// Among the queries that hold one item, the graph's order is the order of their values. So each
// problem lists, for each query, the maximal ones of the others that hold it. A query of an upper
// half also has ancestors in the lower half, where it is only an item: that item is "watched", and
// its maximal holders are listed too. Two halves merge by dropping from the lower list what the
// upper one dominates.
#pragma once

#include "compgraph/build/contraction/solver.hpp"

namespace compgraph::detail {

// Lists of sites that are written one after another. List kNone is empty. Lists are short, so they
// are read and copied in whole blocks, which may run past their end.
class SiteLists {
 public:
  static constexpr std::size_t kBlock = 8;

  SiteLists() = default;
  SiteLists(std::size_t lists, std::size_t expected_entries)
      : start_(lists + 2), entries_(expected_entries + kBlock) {
    start_[0] = start_[1] = 0;
  }

  IndexRange operator[](Index list) const {
    const Index* start = &start_[static_cast<Index>(list + 1)];
    return {entries_.data() + start[0], entries_.data() + start[1]};
  }
  std::size_t entries() const { return start_[closed_ + 1]; }

  // Where to write the next list, with room for `most` sites; close() takes its end.
  Index* open(std::size_t most) {
    const std::size_t needed = entries() + most + kBlock;
    if (needed > entries_.size()) grow(needed);
    return entries_.data() + entries();
  }
  void close(const Index* end) {
    start_[++closed_ + 1] = static_cast<Index>(end - entries_.data());
  }

  // After the last list: makes what lies past its end valid sites.
  void seal() { std::fill_n(open(0), kBlock, 0); }

  static Index* copy(IndexRange list, Index* out) {
    std::size_t done = 0;
    do {
      std::memcpy(out + done, list.begin() + done, kBlock * sizeof(Index));
      done += kBlock;
    } while (done < list.size());
    return out + list.size();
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
  SiteLists watched, queries;
};

// A leaf's part, which does not depend on the type of the values.
inline Ancestry leaf_ancestry(Leaf& leaf, const Buffer<Index>& watched, SiteNodes& nodes) {
  const auto& bits = leaf.bits();
  Ancestry found{{watched.size(), 3 * watched.size() + bits.size()},
                 {bits.size(), 5 * bits.size()}};
  const auto list_maximal = [&](QueryMask& open, std::size_t from, SiteLists& lists) {
    Index* out = lists.open(bits.size());
    for (std::size_t b = open.next(from); b < QueryMask::kBits; b = open.next(b + 1)) {
      *out++ = bits[b].site;
      open.remove(leaf.below(b));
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
    const auto areas = leaf.count_areas();
    QueryMask holders;
    for (std::size_t i = 0; i < watched.size(); ++i) {
      leaf.poll(i);
      leaf.find_holders(watched[i], holders);
      list_maximal(holders, 0, found.watched);
    }
    for (const Index b : bit_of) {
      leaf.find_holders(bits[b].item, holders);
      const Index site = bits[b].site, same = bits[holders.next(0)].site;
      nodes.same_as[site] = same;
      nodes.area[site] = areas[b];
      list_maximal(holders, same == site ? first_lower[b] : QueryMask::kBits, found.queries);
    }
  });
  found.watched.seal();
  found.queries.seal();
  return found;
}

// Appends the sites of `high`, and those of `low` that none of them dominates.
template <class V>
void append_maximal(const V* values, IndexRange high, IndexRange low, SiteLists& lists) {
  static_assert(ValueBlock<V>::kSize == SiteLists::kBlock);
  Index* out = lists.open(high.size() + low.size());
  if (high.empty()) return lists.close(SiteLists::copy(low, out));
  out = SiteLists::copy(high, out);
  for (std::size_t done = 0; done < low.size(); done += SiteLists::kBlock) {
    ValueBlock<V> block(values, low.begin() + done, std::min(low.size() - done, SiteLists::kBlock));
    for (const Index site : high) block.strike_at_or_below(values[site]);
    for (unsigned left = block.left(); left != 0; left &= left - 1)
      *out++ = low[done + lowest_bit(left)];
  }
  lists.close(out);
}

template <class V>
Ancestry merge_ancestry(const V* values, const SiteNodes& nodes, const Buffer<Index>& asked,
                        const Solved<Ancestry>& upper, const Solved<Ancestry>& lower,
                        const Context& context) {
  const Ancestry &high = upper.result, &low = lower.result;
  const std::size_t items = upper.trace.item.size();
  Ancestry both{{items, 3 * (high.watched.entries() + low.watched.entries()) / 2},
                {asked.size(), 3 * (high.queries.entries() + low.queries.entries()) / 2}};
  for (std::size_t i = 0; i < items; ++i) {
    context.tick(i, kNone);
    append_maximal(values, high.watched[upper.trace.item[i]], low.watched[lower.trace.item[i]],
                   both.watched);
  }
  for (std::size_t q = 0; q < asked.size(); ++q) {
    context.tick(q, kNone);
    const bool alive = nodes.same_as[asked[q]] == asked[q];
    const Index above = alive ? upper.trace.query[q] : kNone;
    const Index below = alive ? lower.trace.query[q] : kNone;
    append_maximal(values, high.queries[above], (above == kNone ? low.queries : low.watched)[below],
                   both.queries);
  }
  both.watched.seal();
  both.queries.seal();
  return both;
}

class ParentsGoal {
 public:
  using Load = Buffer<Index>;  // the watched items
  using Result = Ancestry;
  using Half = Solved<Ancestry>;

  ParentsGoal(const Sites& sites, SiteNodes& nodes, const Context& context)
      : nodes_(nodes), context_(context.nested()) {
    with_packed_type(sites.palette, [&](auto zero) {
      merge_ = [this, values = pack_sites<decltype(zero)>(sites, context.part(0, 0))](
                   const Buffer<Index>& asked, const Half& upper, const Half& lower) {
        return merge_ancestry(values.data(), nodes_, asked, upper, lower, context_);
      };
    });
  }

  // The trace then leads from watched items, and from the upper half's queries, to watched items.
  static Load carry(const Load& watched, const Step& step) {
    Trace& trace = step.trace;
    Load carried(watched.size() + step.queries.size() + 1);
    Buffer<Index> number(step.items + 1, kNone), went(watched.size());
    Index count = 0;
    const auto watch = [&](Index item) {
      const Index there = trace.item[item];
      Index& known = number[static_cast<Index>(there + 1)];
      const bool fresh = (there != kNone) & (known == kNone);
      carried[count] = there;
      known = fresh ? count : known;
      count += fresh;
      return known;
    };
    for (std::size_t i = 0; i < watched.size(); ++i) went[i] = watch(watched[i]);
    for (std::size_t q = 0; step.side == Side::lower && q < step.queries.size(); ++q)
      if (trace.query[q] == kNone) trace.query[q] = watch(step.queries[q].item);
    trace.item = std::move(went);
    return {carried.begin(), carried.begin() + count};
  }

  Ancestry solve(Leaf& leaf, const Load& watched) {
    Ancestry found = leaf_ancestry(leaf, watched, nodes_);
    check_edges(edges_ += found.queries.entries(), context_);
    return found;
  }

  Ancestry merge(const Buffer<Index>& asked, const Half& upper, const Half& lower) {
    Ancestry both = merge_(asked, upper, lower);
    const std::size_t known = upper.result.queries.entries() + lower.result.queries.entries();
    check_edges(edges_ += both.queries.entries() - known, context_);
    return both;
  }

 private:
  SiteNodes& nodes_;
  Context context_;
  std::function<Ancestry(const Buffer<Index>&, const Half&, const Half&)> merge_;
  std::atomic<std::size_t> edges_{0};
};

}  // namespace compgraph::detail
