// Shrinks a problem to what one part of its queries needs.
//
// The reduced problem answers its queries as the larger one did. It takes time linear in the
// larger one. docs/algorithm.md has the proof. Each step first lists what it keeps, and then moves
// that, so that no branch waits for a comparison.
#pragma once

#include "compgraph/build/detail/contraction/offers.hpp"
#include "compgraph/build/detail/contraction/recent.hpp"
#include "compgraph/build/detail/packed_image.hpp"
#include "compgraph/core/detail/union_find.hpp"

namespace compgraph::detail {

enum class Range { above_low, inside_box, above_box };

// Appends the positions from `begin` to `end` whose value is >= low, and as the range says, <= high
// or not. Returns the list's new end, and may write 8 entries past it.
template <class V>
Index* list_in_range(const V* values, Index begin, Index end, const V low, const V high,
                     Range range, Index* out) {
  const std::uint32_t flip = range == Range::above_box ? ~0U : 0;
  run_on_values<V>([&](auto steps) {
    Index* next = out;
    for (; begin + 32 <= end; begin += 32) {
      std::uint32_t bits = steps.leq32(low, values + begin);
      if (range != Range::above_low) bits &= steps.leq32(values + begin, high) ^ flip;
      next = steps.list_bits(bits, begin, next);
    }
    out = next;
  });
  for (; begin < end; ++begin) {
    *out = begin;
    out += leq(low, values[begin]) &&
           (range == Range::above_low || leq(values[begin], high) == (range == Range::inside_box));
  }
  return out;
}

// Reused from problem to problem by one thread.
template <class V>
class Reducer {
 public:
  // With offers, the items are targets, and there are no moves. Returns false if the part has
  // nothing to find.
  bool run(const Problem<V>& from, const Part<V>& part, const Offers* offers, Problem<V>& to,
           Moves& moves, const Context& context) {
    if (!choose_entries(from, part, offers, to, moves.from)) return false;
    context.poll();
    cap_vertices(from, to, offers);
    context.poll();
    contract_edges(to.low);
    context.poll();
    label_vertices(to, offers);
    parallel_.drop(edges_, to.edges, [label = label_.data()](Index u) { return label[u]; });
    context.poll();
    const Index first_item = to.queries;
    if (offers) {
      keep_useful_sources(to);
      merge_queries(to, moves);
      lower_targets(to, first_item);
    } else {
      const Tags tags = to.tag;
      merge_queries(to, moves);
      list_twins(tags, to.tag, moves);
      merge_items(from, to, first_item, moves);
    }
    return to.queries > 0 && (!offers || to.entries() > to.queries);
  }

 private:
  // No value that is not <= cap is of use at a vertex. `top` is the join of all there.
  struct Vertex {
    V cap, top;
  };

  struct Item {
    Index vertex;
    V value;
  };

  struct Place {
    Item item;
    Index number;
  };

  enum Use : std::uint8_t { kQueried = 1, kWanted = 2, kUsed = kQueried | kWanted };

  // Lists the part's queries, and the items that one of them might hold. The queries of upper parts
  // are items too, unless the items are targets. Copies the queries and the targets, lowered to the
  // queries' join.
  static bool choose_entries(const Problem<V>& from, const Part<V>& part, const Offers* offers,
                             Problem<V>& to, EntryNumbers& chosen) {
    const Index *old_vertex = from.vertex.data(), *old_tag = from.tag.data();
    const V* old_value = from.value.data();
    Index* const first = make_room(chosen, from.entries() + 8);
    Index* const items = list_in_range(old_value, part.begin, part.end, part.low, part.high,
                                       Range::inside_box, first);
    if (items == first) return false;
    V low = part.high, high = part.low;
    for (const Index* query = first; query < items; ++query) {
      low = meet(low, old_value[*query]);
      high = join(high, old_value[*query]);
    }
    Index* last = items;
    if (!offers)
      last = list_in_range(old_value, 0, from.queries, low, high, Range::above_box, last);
    last = list_in_range(old_value, from.queries, static_cast<Index>(from.entries()), low, high,
                         Range::above_low, last);
    if (offers) {
      const auto ceiling = offers->ceilings<V>();
      const auto best = offers->bests();
      const Index top = old_tag[*first];
      last = keep_if(items, last, [&](Index item) { return best(old_tag[item]) < top; });
      last = keep_if(items, last, [&](Index item) {
        return best(old_tag[item]) < ceiling(meet(old_value[item], high));
      });
      if (last == items) return false;
    }

    to.low = low;
    to.high = high;
    to.queries = static_cast<Index>(items - first);
    chosen.resize(last - first);
    const std::size_t size = offers ? chosen.size() : to.queries;
    Index *const vertex = make_room(to.vertex, size), *const tag = make_room(to.tag, size);
    V* const value = make_room(to.value, size);
    for (std::size_t k = 0; k < size; ++k) {
      vertex[k] = old_vertex[first[k]];
      value[k] = meet(old_value[first[k]], high);
      tag[k] = old_tag[first[k]];
    }
    return true;
  }

  template <class Wanted>
  static Index* keep_if(Index* first, const Index* last, Wanted wanted) {
    Index* out = first;
    for (; first < last; ++first) {
      const Index entry = *out = *first;
      out += wanted(entry);
    }
    return out;
  }

  // A query at a vertex started there or came over an edge, so it is at most the join of those.
  // A source is of use only if it then leaves by another edge or meets a target, so it is at most
  // the second largest of the edges, the join of the sources, and that of the targets.
  void cap_vertices(const Problem<V>& from, const Problem<V>& to, bool has_targets) {
    const V high = to.high;
    Vertex* const at = make_room(vertices_, from.vertices);
    std::memset(at, 0, from.vertices * sizeof(Vertex));
    const Index* vertex = to.vertex.data();
    const V* value = to.value.data();
    for (std::size_t k = 0, end = to.queries; k < end; ++k)
      at[vertex[k]].cap = join(at[vertex[k]].cap, value[k]);

    const Pair* old_ends = from.edges.ends.data();
    const V* old_weight = from.edges.weight.data();
    Index* const listed = make_room(listed_, from.edges.size() + 8);
    const std::size_t size = list_in_range(old_weight, 0, static_cast<Index>(from.edges.size()),
                                           to.low, high, Range::above_low, listed) -
                             listed;
    Pair* const ends = make_room(edges_.ends, size);
    V* const weight = make_room(edges_.weight, size);
    const auto copy_edges = [&](auto add) {
      for (std::size_t k = 0; k < size; ++k) {
        const auto [a, b] = ends[k] = old_ends[listed[k]];
        const V own = weight[k] = meet(old_weight[listed[k]], high);
        add(at[a], own);
        add(at[b], own);
      }
    };
    if (!has_targets) return copy_edges([](Vertex& u, const V& own) { u.cap = join(u.cap, own); });

    for (std::size_t k = to.queries, end = to.entries(); k < end; ++k)
      at[vertex[k]].top = join(at[vertex[k]].top, value[k]);
    for (Vertex& u : vertices_) u = {meet(u.cap, u.top), join(u.cap, u.top)};
    copy_edges(
        [](Vertex& u, const V& own) { u = {join(u.cap, meet(u.top, own)), join(u.top, own)}; });
  }

  // An edge whose weight is the cap of one end is crossed by all that is of use there. If it is the
  // cap of both ends, they are as one. Each such plateau then hooks on along one edge of its cap.
  void contract_edges(const V low) {
    const auto count = static_cast<Index>(vertices_.size());
    const Vertex* at = vertices_.data();
    const std::size_t size = edges_.size();
    const Pair* const ends = edges_.ends.data();
    V* const weight = edges_.weight.data();
    Index* level = listed_.data();
    Pair* hook = make_room(hooks_, size + 1);
    for (Index k = 0; k < size; ++k) {
      const auto [a, b] = ends[k];
      const V cap_a = at[a].cap, cap_b = at[b].cap;
      const V own = weight[k] = meet(weight[k], meet(cap_a, cap_b));
      const bool useful = leq(low, own), caps_a = own == cap_a, caps_b = own == cap_b;
      *level = k;
      level += useful & caps_a & caps_b;
      const Index swap = (a ^ b) & (0 - Index{caps_b});
      *hook = {a ^ swap, b ^ swap};
      hook += useful & (caps_a != caps_b);
    }
    sets_.reset(count);
    for (const Index* k = listed_.data(); k < level; ++k)
      sets_.unite(ends[*k].first, ends[*k].second);

    // Hooks lead to higher caps, so they close no circle.
    Index* const merged = make_room(label_, count);
    const Index* plateau = sets_.representatives();
    std::copy_n(plateau, count, merged);
    for (const Pair* h = hooks_.data(); h < hook; ++h)
      merged[plateau[h->first]] = plateau[h->second];
    for (Index u = 0; u < count; ++u) merged[u] = find_root(merged, merged[merged[merged[u]]]);
  }

  // Drops the loops, and numbers the merged vertices that are still of use.
  void label_vertices(Problem<V>& to, bool has_targets) {
    Index* const merged = label_.data();
    Pair* const ends = edges_.ends.data();
    V* const weight = edges_.weight.data();
    const V low = to.low;
    std::size_t count = 0;
    for (std::size_t k = 0, size = edges_.size(); k < size; ++k) {
      const Index a = merged[ends[k].first], b = merged[ends[k].second];
      const V own = weight[k];
      ends[count] = {std::min(a, b), std::max(a, b)};
      weight[count] = own;
      count += (a != b) & leq(low, own);
    }
    edges_.resize(count);

    const std::size_t vertices = vertices_.size(), queries = to.queries;
    const Index* vertex = to.vertex.data();
    std::uint8_t* const use = make_room(uses_, vertices);
    std::fill_n(use, vertices, has_targets ? 0 : kWanted);
    for (std::size_t k = queries, end = has_targets ? to.entries() : 0; k < end; ++k)
      use[merged[vertex[k]]] = kWanted;
    for (std::size_t k = 0; k < queries; ++k) use[merged[vertex[k]]] |= kQueried;
    for (std::size_t k = 0; k < count; ++k) use[ends[k].first] = use[ends[k].second] = kUsed;

    Index* const number = make_room(listed_, vertices);
    Index labels = 0;
    for (std::size_t u = 0; u < vertices; ++u) {
      const Index used = use[u] == kUsed;
      number[u] = labels | (used - 1);
      labels += used;
    }
    to.vertices = labels;
    for (std::size_t u = 0; u < vertices; ++u) merged[u] = number[merged[u]];
  }

  void keep_useful_sources(Problem<V>& to) const {
    Index *const vertex = to.vertex.data(), *const tag = to.tag.data();
    V* const value = to.value.data();
    const Vertex* at = vertices_.data();
    const Index* label = label_.data();
    Index count = 0;
    for (std::size_t k = 0, end = to.queries; k < end; ++k) {
      const Index u = vertex[count] = vertex[k];
      const V own = value[count] = value[k];
      tag[count] = tag[k];
      count += (label[u] != kNone) & leq(own, at[u].cap);
    }
    to.queries = count;
  }

  // Equal queries on one vertex are one node.
  void merge_queries(Problem<V>& to, Moves& moves) {
    Index *const vertex = to.vertex.data(), *const tag = to.tag.data();
    V* const value = to.value.data();
    const Index* label = label_.data();
    Index* const after_last = make_room(listed_, to.vertices);  // the last query at each vertex
    std::fill_n(after_last, to.vertices, 0);
    Index* const went = make_room(moves.to, moves.from.size());
    Index count = 0, first_equal = 0, values = 0;
    V before{};
    for (std::size_t k = 0, end = to.queries; k < end; ++k) {
      const Index u = vertex[count] = label[vertex[k]];
      const V own = value[count] = value[k];
      tag[count] = tag[k];
      const bool differs = !(own == std::exchange(before, own)) | (k == 0);
      first_equal = differs ? count : first_equal;
      values += differs;
      const bool fresh = after_last[u] <= first_equal;
      count += fresh;
      went[k] = (after_last[u] = fresh ? count : after_last[u]) - 1;
    }
    to.queries = count;
    to.bits = values;
  }

  static void list_twins(const Tags& before, const Tags& after, Moves& moves) {
    Pair* twin = make_room(moves.twins, before.size() + 1);
    for (std::size_t k = 0; k < before.size(); ++k) {
      *twin = {before[k], after[moves.to[k]]};
      twin += twin->first != twin->second;
    }
    moves.twins.resize(twin - moves.twins.data());
  }

  // An item is lowered to its vertex's cap, so that a contracted edge shows it to no query that did
  // not reach it before. The targets move from `first` to just after the queries.
  void lower_targets(Problem<V>& to, std::size_t first) const {
    Index *const vertex = to.vertex.data(), *const tag = to.tag.data();
    V* const value = to.value.data();
    const Vertex* at = vertices_.data();
    const Index* label = label_.data();
    const V low = to.low;
    std::size_t count = to.queries;
    for (std::size_t k = first, end = to.entries(); k < end; ++k) {
      const Index u = vertex[k], there = vertex[count] = label[u];
      const V own = value[count] = meet(value[k], at[u].cap);
      tag[count] = tag[k];
      count += (there != kNone) & leq(low, own);
    }
    to.vertex.resize(count);
    to.value.resize(count);
    to.tag.resize(count);
  }

  // Items are lowered as targets are, and most equal ones on one vertex then merge. They are listed
  // in the moves from `first` on.
  void merge_items(const Problem<V>& from, Problem<V>& to, std::size_t first, Moves& moves) {
    Index* const listed = moves.from.data() + first;
    Item* const items = make_room(items_, moves.from.size() - first);
    const Index *old_vertex = from.vertex.data(), *label = label_.data();
    const V* old_value = from.value.data();
    const Vertex* at = vertices_.data();
    const V low = to.low;
    std::size_t count = 0;
    for (std::size_t k = 0, end = items_.size(); k < end; ++k) {
      const Index entry = listed[count] = listed[k], u = old_vertex[entry];
      const Index there = items[count].vertex = label[u];
      const V own = items[count].value = meet(old_value[entry], at[u].cap);
      count += (there != kNone) & leq(low, own);
    }
    moves.from.resize(first + count);
    moves.to.resize(first + count);

    Index* const went = moves.to.data() + first;
    const Index entries = places_.number(
        count, to.queries, went, [=](std::size_t k) { return hash_of(items[k]); },
        [=](std::size_t k, Place& seen) {
          const bool same = same_words(seen.item, items[k]);
          seen.item = items[k];
          return same;
        });
    to.vertex.resize(entries);
    to.value.resize(entries);
    Index* const vertex = to.vertex.data();
    V* const value = to.value.data();
    for (std::size_t k = 0; k < count; ++k) {
      vertex[went[k]] = items[k].vertex;
      value[went[k]] = items[k].value;
    }
    to.tag.resize(to.bits = to.queries);
  }

  Buffer<Vertex> vertices_;
  Buffer<Index> label_, listed_;
  Buffer<Pair> hooks_;
  Buffer<Item> items_;
  Buffer<std::uint8_t> uses_;
  Recent<Place> places_;
  Edges<V> edges_;
  UnionFind sets_;
  ParallelEdges<V> parallel_;
};

}  // namespace compgraph::detail
