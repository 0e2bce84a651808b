// The goal that builds the graph: which queries are one node, its area, and its parents.
//
// Among the queries that hold one entry, the graph's order is the order of their values. So each
// problem lists the maximal holders of each item, and of each query those below it. A query of an
// upper part goes into the lower ones as an item. Parts merge by dropping from the lower lists what
// the upper ones dominate.
#pragma once

#include "compgraph/build/detail/contraction/areas_goal.hpp"

namespace compgraph::detail {

// Lists of queries that are written one after another. List kNone is empty. Lists are short, so
// they are read and copied in whole blocks, which may run past their end.
class QueryLists {
 public:
  static constexpr std::size_t kBlock = 8;

  QueryLists() : QueryLists(0, 0) {}
  QueryLists(std::size_t lists, std::size_t expected_entries)
      : start_(lists + 2), entries_(expected_entries + kBlock) {
    start_[0] = start_[1] = 0;
  }

  // Loops take it by value, so that it stays in registers.
  struct View {
    const Index *start, *entries;

    IndexRange operator[](Index list) const {
      const Index* bounds = start + static_cast<Index>(list + 1);
      return {entries + bounds[0], entries + bounds[1]};
    }
  };

  View view() const { return {start_.data(), entries_.data()}; }
  IndexRange operator[](Index list) const { return view()[list]; }
  std::size_t entries() const { return start_[closed_ + 1]; }
  std::size_t longest() const { return longest_; }

  // Where to write the next list, with room for `most` queries; close() takes its end.
  Index* open(std::size_t most) {
    const std::size_t needed = entries() + most + kBlock;
    if (needed > entries_.size()) grow(needed);
    return entries_.data() + entries();
  }
  void close(const Index* end) {
    longest_ = std::max<std::size_t>(longest_, end - entries_.data() - entries());
    start_[++closed_ + 1] = static_cast<Index>(end - entries_.data());
  }

  // After the last list: makes what lies past its end valid queries.
  void seal() { std::fill_n(open(0), kBlock, 0); }

  static Index* copy(IndexRange list, Index* out) {
    std::size_t done = 0;
    do {
      std::memcpy(out + done, list.begin() + done, kBlock * sizeof(Index));
      done += kBlock;
    } while (done < list.size());
    return out + list.size();
  }

  void count_edges(std::size_t queries) { edges = start_[queries + 1]; }

  std::size_t edges = 0;  // the entries in the lists of queries

 private:
  void grow(std::size_t needed) {
    if (needed > kMaxIndex) throw LimitError("the graph has too many edges: filter in patches");
    entries_.resize(entries());
    entries_.resize(2 * needed);
  }

  std::size_t closed_ = 0, longest_ = 0;
  Buffer<Index> start_, entries_;
};

// Appends to a list the queries of a lower one that none of its own dominates. Returns the new end.
template <class Wide, class V>
Index* append_maximal(Wide wide, const V* values, const Index* first, Index* last,
                      IndexRange lower) {
  constexpr std::size_t kBlock = QueryLists::kBlock;
  Index* out = last;
  for (std::size_t done = 0; done < lower.size(); done += kBlock)
    out = wide.list_undominated(values, lower.begin() + done, std::min(lower.size() - done, kBlock),
                                {first, last}, out);
  return out;
}

class ParentsGoal {
 public:
  using Load = AreasGoal::Load;
  using Result = QueryLists;

  ParentsGoal(const Sites& sites, const EntryList& entry_list, const Context& context)
      : areas(entry_list), context_(context.nested()) {
    const auto compare_by = [&](auto value_of) {
      Buffer<decltype(value_of(0))> values(entry_list.queries.size());
      parallel_each(context.part(0, 0), values.size(), [&](std::size_t q) {
        values[q] = value_of(sites.level[entry_list.queries[q]]);
      });
      merge_ = [this, values = std::move(values)](const Answers<Result>& answers, std::size_t begin,
                                                  std::size_t end) {
        return merge_entries(values.data(), answers, begin, end);
      };
    };
    const Palette& palette = sites.palette;
    if (palette.width > kMaxPackedWidth) {
      compare_by([&](Index level) { return RankRow{palette[level], palette.width}; });
      return;
    }
    with_packed_type(palette, [&](auto zero) {
      const auto of_level = pack_palette<decltype(zero)>(palette, context.part(0, 0));
      compare_by([&](Index level) { return of_level[level]; });
    });
  }

  Load carry(const Load& load, const Step& step) {
    step.trace_entries();
    return areas.carry(load, step);
  }

  Result solve(Leaf& leaf, const Load& load) {
    Result lists(leaf.entries(), 4 * leaf.entries());
    Buffer<QueryMask> below(leaf.bits() + 1);
    Buffer<Pair> found;  // an entry of the batch, and a holder
    run_vectorized([&](auto wide) {
      for (std::size_t bit = 0; bit < leaf.bits(); ++bit) leaf.find_below(bit, below[bit]);
      // Each round takes the first holder of every entry that has one left, and strikes all below.
      areas.settle(wide, leaf, load, [&](QueryMask* holders, std::size_t, std::size_t count) {
        std::array<Index, MaskCounters::kBatch> sizes{};
        std::size_t next = 0, size = 0;
        found.resize(std::max(found.size(), count));
        const auto take_first = [&](Index i) {
          const auto bit = static_cast<Index>(holders[i].first(wide));
          found[size] = {i, bit};
          size += bit < QueryMask::kBits;
        };
        for (Index i = 0; i < count; ++i) take_first(i);
        while (next < size) {
          if (found.size() < size + count) found.resize(2 * (size + count));
          for (const std::size_t end = size; next < end; ++next) {
            const auto [i, bit] = found[next];
            holders[i].remove(below[bit]);
            ++sizes[i];
            take_first(i);
          }
        }
        Index* const out = lists.open(size);
        Index written = 0;
        for (std::size_t i = 0; i < count; ++i) {
          written += std::exchange(sizes[i], written);
          lists.close(out + written);
        }
        for (std::size_t k = 0; k < size; ++k)
          out[sizes[found[k].first]++] = leaf.tag(found[k].second);
      });
    });
    lists.count_edges(leaf.bits());
    lists.seal();
    check_edges(edges_ += lists.edges, context_);
    return lists;
  }

  Result merge(const Answers<Result>& answers) {
    Result lists = merge_(answers, 0, answers.entries);
    std::size_t known = 0;
    for (const auto& part : answers.parts) known += part.result.edges;
    check_edges(edges_ += lists.edges - known, context_);
    return lists;
  }

  // The lists of some of the entries.
  Result merge(const Answers<Result>& answers, std::size_t begin, std::size_t end) const {
    return merge_(answers, begin, end);
  }

  AreasGoal areas;

 private:
  // A value that is too wide to be packed.
  struct RankRow {
    const Index* ranks;
    std::size_t width;

    friend bool leq(RankRow a, RankRow b) { return rows_leq(a.ranks, b.ranks, a.width); }
  };

  template <class V>
  Result merge_entries(const V* values, const Answers<Result>& answers, std::size_t begin,
                       std::size_t end) const {
    std::size_t expected = 0, longest = 0;
    for (const auto& part : answers.parts) {
      expected += part.result.entries();
      longest += part.result.longest();
    }
    Result lists(end - begin, expected * (end - begin) / answers.entries + longest);
    const std::size_t queries = std::clamp(answers.query_tags.size(), begin, end);
    // A batch first finds its lists, so that their cache misses overlap.
    constexpr std::size_t kBatch = 64;
    const std::size_t parts = answers.parts.size();
    std::vector<IndexRange> found(kBatch * parts + 1);
    for (std::size_t first = begin; first < end; first += kBatch) {
      context_.tick(first + kBatch - 1, kNone);
      const std::size_t count = std::min(kBatch, end - first);
      std::array<Index, kBatch> dead, sizes{};
      for (std::size_t i = 0; i < count; ++i)
        dead[i] = first + i < queries && !areas.is_node(answers.query_tags[first + i]) ? kNone : 0;
      for (const auto& [trace, result] : answers.parts) {
        if (trace.empty()) continue;
        const QueryLists::View view = result.view();
        const Index* went = trace.data() + first;
        for (std::size_t i = 0; i < count; ++i) {
          const IndexRange list = found[i * parts + sizes[i]] = view[went[i] | dead[i]];
          prefetch(list.begin());
          sizes[i] += !list.empty();
        }
      }
      run_on_values<V>([&](auto wide) {
        for (std::size_t i = 0; i < count; ++i) {
          const IndexRange* list = &found[i * parts];
          Index *const own = lists.open(longest), *last = QueryLists::copy(list[0], own);
          for (std::size_t k = 1; k < sizes[i]; ++k)
            last = append_maximal(wide, values, own, last, list[k]);
          lists.close(last);
        }
      });
    }
    lists.count_edges(queries - begin);
    lists.seal();
    return lists;
  }

  Context context_;
  std::function<Result(const Answers<Result>&, std::size_t, std::size_t)> merge_;
  std::atomic<std::size_t> edges_{0};
};

}  // namespace compgraph::detail
