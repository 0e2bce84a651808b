// Answers a problem with few queries by flooding them all at once, one bit each. Sources of one
// value share a bit, however many they are.
//
// Bits are numbered from the highest query down, so the first bit of a set is a maximal query of
// it. For each channel, a table turns a rank into the mask of the queries at or below it; the AND
// over the channels is the queries at or below a value.
//
// Time: a few operations on masks for each entry, and for each edge in each pass of the flood.
#pragma once

#include "compgraph/build/detail/contraction/problem.hpp"
#include "compgraph/build/detail/contraction/query_mask.hpp"
#include "compgraph/build/detail/contraction/recent.hpp"

namespace compgraph::detail {

// Reused from leaf to leaf by one thread. Its entries are one for each bit, then the items.
class Leaf {
 public:
  Leaf(std::size_t channels, const Context& context) : width_(channels), context_(context) {}

  template <class V>
  void load(const Problem<V>& problem) {
    const std::array<V, QueryMask::kBits> values = seat(problem);
    const std::size_t items = entries() - bits_;
    const Buffer<V>& weights = problem.edges.weight;
    make_room(rows_, (entries() + weights.size()) * width_);
    tables_.clear();
    for (std::size_t c = 0; c < width_; ++c) {
      Index* rank = &rows_[c];
      const auto copy = [&, width = width_](const V* first, std::size_t count) {
        for (std::size_t i = 0; i < count; ++i, rank += width) *rank = first[i].lane[c];
      };
      copy(values.data(), bits_);
      copy(problem.value.data() + problem.queries, items);
      copy(weights.data(), weights.size());
      tabulate(c, problem.low.lane[c], problem.high.lane[c]);
    }
    flood(problem.edges.ends);
  }

  // For values that are pairs of places below `places`. ranks_of(place) gives a row of ranks, and
  // `low` and `high` are the queries' meet and join. The one table has a mask for each place.
  template <class RanksOf>
  void load_wide(const Problem<LevelPair>& problem, std::size_t places,
                 const std::vector<Index>& low, const std::vector<Index>& high, RanksOf ranks_of) {
    const auto values = seat(problem);
    Buffer<QueryMask> below(places);
    std::memset(below.data(), 0xFF, places * sizeof(QueryMask));
    width_ = 1;
    for (std::size_t c = 0; c < low.size(); ++c) {
      if (low[c] == high[c]) continue;
      context_.poll();
      Index* const rank = make_room(rows_, bits_ + places);
      for (std::size_t bit = 0; bit < bits_; ++bit) rank[bit] = ranks_of(values[bit].lane[0])[c];
      for (std::size_t place = 0; place < places; ++place)
        rank[bits_ + place] = std::min(ranks_of(place)[c], high[c]);
      tables_.clear();
      tabulate(0, low[c], high[c]);
      run_vectorized([&] {
        for (std::size_t place = 0; place < places; ++place)
          below[place].keep(tables_[rank[bits_ + place]]);
      });
    }
    tables_.swap(below);
    width_ = LevelPair::kLanes;
    rows_.clear();
    for (const Buffer<LevelPair>* list : {&problem.value, &problem.edges.weight})
      for (const LevelPair& value : *list)
        rows_.insert(rows_.end(), value.lane, value.lane + width_);
    flood(problem.edges.ends);
  }

  std::size_t bits() const { return bits_; }
  std::size_t entries() const { return vertex_.size(); }
  Index tag(std::size_t entry) const { return tag_[entry]; }

  // Whether the query before this one has a higher level.
  bool starts_level(std::size_t entry) const { return starts_level_[entry]; }

  // Sets `mask` to the queries whose support holds an entry.
  void find_holders(std::size_t entry, QueryMask& mask) const {
    restrict_to(entry, reached_[vertex_[entry]], mask);
  }

  // Sets `mask` to the queries at or below an entry's value.
  void find_below(std::size_t entry, QueryMask& mask) const {
    restrict_to(entry, tables_[rows_[entry * width_]], mask);
  }

  // The area of each bit, from the pixels of each entry. Also calls visit(holders, first entry,
  // count) on batches of the entries, in order; it may change the holders.
  template <class Visit>
  std::array<Index, QueryMask::kBits> count_areas(const Index* pixels, Visit visit) {
    for (std::size_t begin = 0; begin < entries(); begin += batch_.size()) {
      const std::size_t count = std::min(batch_.size(), entries() - begin);
      for (std::size_t i = 0; i < count; ++i) find_holders(begin + i, batch_[i]);
      counters_.add(batch_.data(), pixels + begin, count);
      visit(batch_.data(), begin, count);
      poll(begin + count - 1);
    }
    return counters_.take();
  }

  void poll(std::size_t step) const { context_.tick(step, kNone); }

 private:
  struct Joined {
    Pair ends;
    Index number;
  };

  // Puts the entries on their vertices, and returns the value of each bit.
  template <class V>
  std::array<V, QueryMask::kBits> seat(const Problem<V>& problem) {
    const std::size_t items = problem.entries() - problem.queries;
    const bool shared = problem.bits < problem.queries;
    bits_ = problem.bits;
    reached_.assign(problem.vertices, QueryMask{});
    waiting_.assign(problem.vertices, 0);
    std::array<V, QueryMask::kBits> values;
    make_room(vertex_, bits_ + items);
    make_room(tag_, bits_ + problem.tag.size() - problem.queries);
    std::size_t entry = kNone;
    for (Index query = 0; query < problem.queries; ++query) {
      const V& value = problem.value[query];
      const bool differs = query == 0 || !(value == problem.value[query - 1]);
      entry = static_cast<Index>(entry + (differs | !shared));
      values[entry] = value;
      starts_level_[entry] = differs;
      tag_[entry] = problem.tag[query];
      vertex_[entry] = problem.vertex[query];
      reached_[vertex_[entry]].set(entry);
      waiting_[vertex_[entry]] = 1;
    }
    std::copy_n(problem.vertex.begin() + problem.queries, items, vertex_.begin() + bits_);
    std::copy(problem.tag.begin() + problem.queries, problem.tag.end(), tag_.begin() + bits_);
    return values;
  }

  // Sets `mask` to those of `queries` that are at or below the value of an entry or an edge.
  void restrict_to(std::size_t entry, const QueryMask& queries, QueryMask& mask) const {
    const Index* row = &rows_[entry * width_];
    const QueryMask* tables = tables_.data();
    QueryMask common;
    common.assign_common(queries, tables[row[0]]);
    for (std::size_t c = 1; c < width_; ++c) common.keep(tables[row[c]]);
    mask.assign(common);
  }

  // Makes a channel's table, and replaces its ranks in rows_ by their rows in that table.
  void tabulate(std::size_t channel, Index low, Index high) {
    const auto rank_of = [&](std::size_t entry) { return rows_[entry * width_ + channel]; };
    const auto first = static_cast<Index>(tables_.size());
    const auto translate = [&](auto row_of) {
      for (std::size_t i = channel, end = rows_.size(), width = width_; i < end; i += width)
        rows_[i] = row_of(rows_[i]);
    };
    if (high - low < 16 * rows_.size() / width_) {
      lookup_.assign(high - low + 1, 0);
      for (std::size_t entry = 0; entry < bits_; ++entry) lookup_[rank_of(entry) - low] = 1;
      lookup_[0] = first;
      std::partial_sum(lookup_.begin(), lookup_.end(), lookup_.begin());
      tables_.resize(lookup_.back() + 1, QueryMask{});
      translate([&](Index rank) { return lookup_[rank - low]; });
    } else {
      lookup_.assign(1, low);
      for (std::size_t entry = 0; entry < bits_; ++entry) lookup_.push_back(rank_of(entry));
      std::sort(lookup_.begin(), lookup_.end());
      tables_.resize(first + lookup_.size(), QueryMask{});
      translate([&](Index rank) { return first + last_at_most(rank); });
    }
    for (std::size_t entry = 0; entry < bits_; ++entry) tables_[rank_of(entry)].set(entry);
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

  // Gives each pair of joined vertices one mask, of the queries that cross some edge between them.
  void join_parallel_edges(const Buffer<Pair>& ends) {
    Index* const went = make_room(lookup_, ends.size());
    const Index count = recent_.number(
        ends.size(), 0, went, [&](std::size_t e) { return key_of(ends[e]); },
        [&](std::size_t e, Joined& seen) {
          return key_of(std::exchange(seen.ends, ends[e])) == key_of(ends[e]);
        });
    Pair* const pairs = make_room(pairs_, count);
    QueryMask* const masks = make_room(crossing_, count);
    run_vectorized([&] {
      for (std::size_t e = 0, known = 0; e < ends.size(); ++e) {
        QueryMask crossing;
        find_below(entries() + e, crossing);
        crossing.add(went[e] < known ? masks[went[e]] : kNoQuery);
        known += went[e] == known;
        masks[went[e]].assign(crossing);
        pairs[went[e]] = ends[e];
      }
    });
  }

  void flood(const Buffer<Pair>& edges) {
    join_parallel_edges(edges);
    const std::size_t vertices = reached_.size();
    start_.assign(vertices + 2, 0);
    Index* const start = start_.data();
    for (const auto [a, b] : pairs_) ++start[a + 2], ++start[b + 2];
    std::partial_sum(start_.begin(), start_.end(), start);
    Pair* const arcs = make_room(arcs_, 2 * pairs_.size());  // the far end, and the mask's number
    for (Index e = 0; e < pairs_.size(); ++e) {
      const auto [a, b] = pairs_[e];
      arcs[start[a + 1]++] = {b, e};
      arcs[start[b + 1]++] = {a, e};
    }
    run_vectorized([&, reached = reached_.data(), crossing = crossing_.data(),
                    waiting = waiting_.data()](auto wide) {
      const auto spread = [&](Index u) {
        QueryMask here;
        here.assign(reached[u]);
        for (const Pair *arc = arcs + start[u], *end = arcs + start[u + 1]; arc < end; ++arc) {
          QueryMask fresh;
          fresh.assign_common(here, crossing[arc->second]);
          fresh.remove(reached[arc->first]);
          reached[arc->first].add(fresh);
          waiting[arc->first] |= wide.nonzero(fresh.word) != 0;
        }
      };
      // Sweeps go back and forth, so that a front moves far in each.
      for (bool moved = true, forward = true; std::exchange(moved, false); forward = !forward) {
        for (Index i = 0; i < vertices; ++i) {
          const auto u = static_cast<Index>(forward ? i : vertices - 1 - i);
          poll(i);
          if (!std::exchange(waiting[u], 0)) continue;
          spread(u);
          moved = true;
        }
        context_.poll();
      }
    });
  }

  std::size_t width_, bits_ = 0;
  Context context_;
  VertexList vertex_;   // of each entry
  Tags tag_;            // likewise
  Buffer<Index> rows_;  // for each entry, then each edge: its row in each channel's table
  Buffer<Index> lookup_;
  Buffer<QueryMask> tables_, reached_, crossing_;
  Buffer<Pair> pairs_, arcs_;
  Offsets start_;  // of each vertex's arcs
  Recent<Joined> recent_;
  Flags waiting_;
  std::array<bool, QueryMask::kBits> starts_level_{};
  std::array<QueryMask, MaskCounters::kBatch> batch_;
  MaskCounters counters_;
};

}  // namespace compgraph::detail
