// A batch of connectivity queries on a graph with partially ordered weights.
//
// A query of value v crosses the edges of weight >= v. It counts the items of value >= v on the
// vertices that it reaches, and is then an ancestor of whatever they stand for.
#pragma once

#include "compgraph/build/sites.hpp"
#include "compgraph/core/buffer.hpp"
#include "compgraph/core/parallel.hpp"
#include "compgraph/core/simd.hpp"

namespace compgraph::detail {

template <class V>
struct Edge {
  Index a, b;
  V weight;
};

template <class V>
struct Item {
  Index vertex;
  V value;
  Index pixels;
};

// A query starts at its item's vertex, with its item's value.
struct Query {
  Index item, site;
};

template <class V>
struct Problem {
  Index vertices = 0;
  V low{}, high{};  // the meet and the join of the queries
  Buffer<Edge<V>> edges;
  Buffer<Item<V>> items;
  Buffer<Query> queries;  // by ascending site
};

// Where a problem's items and queries went in a reduced one: kNone if nowhere.
struct Trace {
  Buffer<Index> item, query;
};

template <class V>
Buffer<V> pack_sites(const Sites& sites, const Context& context) {
  Buffer<V> packed(sites.palette.size);
  parallel_blocks(context, packed.size(), [&](std::size_t begin, std::size_t end) {
    for (std::size_t level = begin; level < end; ++level) {
      packed[level] = V{};
      for (std::size_t c = 0; c < std::min(sites.palette.width, V::kLanes); ++c)
        packed[level].lane[c] = static_cast<typename V::Lane>(sites.palette[level][c]);
    }
  });
  Buffer<V> values(sites.size());
  parallel_blocks(context, values.size(), [&](std::size_t begin, std::size_t end) {
    for (std::size_t site = begin; site < end; ++site)
      values[site] = sites.level[site] == kNone ? V{} : packed[sites.level[site]];
  });
  return values;
}

// For each step of a grid, the pixels that lie between its ends, as offsets.
inline std::vector<std::vector<std::ptrdiff_t>> detours_of(const Domain& domain) {
  std::vector<std::vector<std::ptrdiff_t>> detours(27);
  for (const Domain::Step& step : domain.steps()) {
    for (const Domain::Step& part : domain.steps()) {
      bool inside = part.along != step.along;
      for (int axis = 0; axis < 3; ++axis)
        inside = inside && (part.along[axis] == 0 || part.along[axis] == step.along[axis]);
      if (inside) detours[&step - domain.steps().data()].push_back(part.offset);
    }
  }
  return detours;
}

// Joins in order the lists that list(begin, end, add) gives for blocks of [0, count), as
// add(entry, wanted). It lists each block twice, which costs less than memory for a copy.
template <class Entry, class List>
Buffer<Entry> list_in_blocks(std::size_t count, const Context& context, List list) {
  std::vector<std::size_t> start(count / kBlockSize + 2, 0);
  parallel_blocks(context.part(0, 0.4), count, [&](std::size_t begin, std::size_t end) {
    std::size_t size = 0;
    list(begin, end, [&](const Entry&, bool wanted) { size += wanted; });
    start[begin / kBlockSize + 1] = size;
  });
  std::partial_sum(start.begin(), start.end(), start.begin());
  Buffer<Entry> entries(start.back());
  parallel_blocks(context.part(0.4, 1), count, [&](std::size_t begin, std::size_t end) {
    Entry spare, *next = entries.data() + start[begin / kBlockSize];
    Entry* const last = entries.data() + start[begin / kBlockSize + 1];
    list(begin, end, [&](const Entry& entry, bool wanted) {
      *(next < last ? next : &spare) = entry;
      next += wanted;
    });
  });
  return entries;
}

// One edge for each adjacent pair, but for the diagonals that a detour makes needless: most are.
template <class V>
Buffer<Edge<V>> list_edges(const Sites& sites, const Buffer<V>& packed, const Context& context) {
  const auto detours = detours_of(sites.domain);
  const auto list = [&, level = sites.level.data(), values = packed.data(), by = detours.data()](
                        std::size_t begin, std::size_t end, auto add) {
    sites.domain.for_each_step(begin, end, [=](Index p, Index q, std::size_t step) {
      const V weight = meet(values[p], values[q]);
      bool needed = (level[p] != kNone) & (level[q] != kNone);
      for (const std::ptrdiff_t offset : by[step])
        needed &= (level[p + offset] == kNone) | !leq(weight, values[p + offset]);
      add(Edge<V>{p, q, weight}, needed);
    });
  };
  return list_in_blocks<Edge<V>>(sites.domain.size(), context, list);
}

// The whole image as a problem. Its items are the sites, then the pairs. Some site must be asked.
template <class V>
Problem<V> whole_problem(const Sites& sites, const Flags& asked, const std::vector<Pair>& pairs,
                         const Context& context) {
  if (sites.size() + pairs.size() > kMaxIndex)
    throw LimitError("the image is too large to measure");
  const Context quiet = context.part(0, 0);
  const Buffer<V> values = pack_sites<V>(sites, quiet);
  Problem<V> whole;
  whole.vertices = static_cast<Index>(sites.domain.size());
  whole.edges = list_edges(sites, values, context);
  whole.items.resize(sites.size() + pairs.size());
  parallel_blocks(quiet, sites.size(), [&](std::size_t begin, std::size_t end) {
    for (auto site = static_cast<Index>(begin); site < end; ++site)
      whole.items[site] = {sites.pixel(site), values[site], site < whole.vertices};
  });
  for (std::size_t i = 0; i < pairs.size(); ++i) {
    const auto [p, q] = pairs[i];
    whole.items[sites.size() + i] = {p, meet(values[p], values[q]), 0};
  }
  whole.queries =
      list_in_blocks<Query>(sites.size(), quiet, [&](std::size_t begin, std::size_t end, auto add) {
        for (auto site = static_cast<Index>(begin); site < end; ++site)
          add(Query{site, site}, asked[site]);
      });
  V low = values[whole.queries[0].site], high = low;
  for (const Query& query : whole.queries) {
    low = meet(low, values[query.site]);
    high = join(high, values[query.site]);
  }
  whole.low = low;
  whole.high = high;
  return whole;
}

}  // namespace compgraph::detail
