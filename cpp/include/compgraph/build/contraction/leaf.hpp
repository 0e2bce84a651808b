// Answers a problem with few queries by flooding them all at once, one bit each.
//
// Bits are numbered from the highest query down, so the first bit of a set is a maximal query of
// it. For each channel, a table turns a rank into the mask of the queries at or below it; the AND
// over the channels is the queries at or below a value.
#pragma once

#include "compgraph/build/contraction/problem.hpp"
#include "compgraph/build/contraction/query_mask.hpp"
#include "compgraph/core/radix_sort.hpp"

namespace compgraph::detail {

// Reused from leaf to leaf by one thread.
class Leaf {
 public:
  struct Bit {
    Index level, site, item, query;
  };

  template <class V>
  void load(const Problem<V>& problem, const Sites& sites, const Context& context) {
    context_ = &context;
    number_bits(problem.queries, sites);
    items_ = problem.items.size();
    vertex_.resize(items_);
    pixels_.resize(items_);
    for (std::size_t i = 0; i < items_; ++i) {
      vertex_[i] = problem.items[i].vertex;
      pixels_[i] = problem.items[i].pixels;
    }
    ends_.resize(problem.edges.size());
    for (std::size_t e = 0; e < ends_.size(); ++e)
      ends_[e] = {problem.edges[e].a, problem.edges[e].b};

    width_ = sites.palette.width;
    rows_.resize((items_ + ends_.size()) * width_);
    tables_.clear();
    for (std::size_t c = 0; c < width_; ++c) {
      Index* rank = &rows_[c];
      for (const Item<V>& item : problem.items)
        *std::exchange(rank, rank + width_) = item.value.lane[c];
      for (const Edge<V>& edge : problem.edges)
        *std::exchange(rank, rank + width_) = edge.weight.lane[c];
      tabulate(c, problem.low.lane[c], problem.high.lane[c]);
    }
    flood(problem.vertices);
  }

  const std::vector<Bit>& bits() const { return bits_; }
  std::size_t items() const { return items_; }

  // The queries at or below a query's value.
  const QueryMask& below(std::size_t bit) const { return below_[bit]; }

  // Sets `mask` to the queries whose support holds an item.
  void find_holders(std::size_t item, QueryMask& mask) const {
    restrict_to(item, reached_[vertex_[item]], mask);
  }

  // The area of each bit.
  std::array<Index, QueryMask::kBits> count_areas() {
    for (std::size_t begin = 0; begin < items_; begin += batch_.size()) {
      const std::size_t count = std::min(batch_.size(), items_ - begin);
      for (std::size_t i = 0; i < count; ++i) find_holders(begin + i, batch_[i]);
      counters_.add(batch_.data(), &pixels_[begin], count);

      poll(begin + count - 1);
    }
    return counters_.take();
  }

  void poll(std::size_t step) const { context_->tick(step, kNone); }

 private:
  // Sets `mask` to those of `queries` that are at or below the value of an item or an edge.
  void restrict_to(std::size_t entry, const QueryMask& queries, QueryMask& mask) const {
    const Index* row = &rows_[entry * width_];
    mask.assign_common(queries, tables_[row[0]]);
    for (std::size_t c = 1; c < width_; ++c) mask.keep(tables_[row[c]]);
  }

  void number_bits(const Buffer<Query>& queries, const Sites& sites) {
    std::vector<Index> order(queries.size());
    std::iota(order.begin(), order.end(), Index{0});
    radix_sort(order, [&](Index q) { return ~sites.level[queries[q].site]; }, *context_);
    bits_.clear();
    for (const Index q : order)
      bits_.push_back({sites.level[queries[q].site], queries[q].site, queries[q].item, q});
  }

  // Makes a channel's table, and replaces its ranks in rows_ by their rows in that table.
  void tabulate(std::size_t channel, Index low, Index high) {
    const auto rank_of = [&](const Bit& bit) { return rows_[bit.item * width_ + channel]; };
    const auto first = static_cast<Index>(tables_.size());
    const auto translate = [&](auto row_of) {
      for (std::size_t i = channel; i < rows_.size(); i += width_) rows_[i] = row_of(rows_[i]);
    };
    if (high - low < 16 * (items_ + ends_.size())) {
      lookup_.assign(high - low + 1, 0);
      for (const Bit& bit : bits_) lookup_[rank_of(bit) - low] = 1;
      lookup_[0] = first;
      std::partial_sum(lookup_.begin(), lookup_.end(), lookup_.begin());
      tables_.resize(lookup_.back() + 1, QueryMask{});
      translate([&](Index rank) { return lookup_[rank - low]; });
    } else {
      lookup_.resize(bits_.size());
      std::transform(bits_.begin(), bits_.end(), lookup_.begin(), rank_of);
      std::sort(lookup_.begin(), lookup_.end());
      tables_.resize(first + lookup_.size(), QueryMask{});
      translate([&](Index rank) { return first + last_at_most(rank); });
    }
    for (std::size_t b = 0; b < bits_.size(); ++b) tables_[rank_of(bits_[b])].set(b);
    for (std::size_t row = first + 1; row < tables_.size(); ++row)
      tables_[row].add(tables_[row - 1]);
  }

  // A binary search of lookup_ without branches.
  Index last_at_most(Index rank) const {
    std::size_t at = 0;
    for (std::size_t size = lookup_.size(); size > 1; size -= size / 2)
      at += lookup_[at + size / 2] <= rank ? size / 2 : 0;
    return static_cast<Index>(at);
  }

  void flood(Index vertices) {
    const Lists incident = gather_lists(vertices, [&](auto add) {
      for (Index e = 0; e < ends_.size(); ++e) {
        add(ends_[e].first, e);
        add(ends_[e].second, e);
      }
    });
    reached_.assign(vertices, QueryMask{});
    Flags waiting(vertices, 0);
    for (std::size_t b = 0; b < bits_.size(); ++b) {
      reached_[vertex_[bits_[b].item]].set(b);
      waiting[vertex_[bits_[b].item]] = 1;
    }
    const auto spread = [&](Index u) {
      for (const Index e : incident[u]) {
        const Index v = ends_[e].first ^ ends_[e].second ^ u;
        QueryMask fresh;
        restrict_to(items_ + e, reached_[u], fresh);
        fresh.remove(reached_[v]);
        reached_[v].add(fresh);
        waiting[v] |= fresh.any();
      }
    };
    below_.resize(bits_.size());
    run_vectorized([&] {
      for (std::size_t b = 0; b < bits_.size(); ++b) {
        const Index item = bits_[b].item;
        restrict_to(item, tables_[rows_[item * width_]], below_[b]);
      }
      // Sweeps go back and forth, so that a front moves far in each.
      for (bool moved = true, forward = true; std::exchange(moved, false); forward = !forward) {
        for (Index i = 0; i < vertices; ++i) {
          const Index u = forward ? i : vertices - 1 - i;
          poll(i);
          if (!std::exchange(waiting[u], 0)) continue;
          spread(u);
          moved = true;
        }
        context_->poll();
      }
    });
  }

  const Context* context_ = nullptr;
  std::size_t width_ = 0, items_ = 0;
  std::vector<Bit> bits_;
  Buffer<Index> vertex_, pixels_;  // of each item
  Buffer<Pair> ends_;              // of each edge
  Buffer<Index> rows_;             // for each item, then each edge: its row in each channel's table
  Buffer<Index> lookup_;
  Buffer<QueryMask> tables_, reached_, below_;
  std::array<QueryMask, MaskCounters::kBatch> batch_;
  MaskCounters counters_;
};

}  // namespace compgraph::detail
