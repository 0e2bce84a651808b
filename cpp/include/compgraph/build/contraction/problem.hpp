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
  std::vector<V> packed(sites.palette.size, V{});
  for (std::size_t level = 0; level < packed.size(); ++level)
    for (std::size_t c = 0; c < std::min(sites.palette.width, V::kLanes); ++c)
      packed[level].lane[c] = static_cast<typename V::Lane>(sites.palette[level][c]);
  Buffer<V> values(sites.size());
  parallel_blocks(context, values.size(), [&](std::size_t begin, std::size_t end) {
    for (std::size_t site = begin; site < end; ++site)
      values[site] = sites.level[site] == kNone ? V{} : packed[sites.level[site]];
  });
  return values;
}

// For each forward step of a grid, the pixels that lie between its ends, as offsets.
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

// One edge for each adjacent pair, but for the diagonals that a detour makes needless: most are.
template <class V>
Buffer<Edge<V>> list_edges(const Sites& sites, const Buffer<V>& values, const Context& context) {
  const auto detours = detours_of(sites.domain);
  const Index* level = sites.level.data();
  std::vector<Buffer<Edge<V>>> blocks(sites.domain.size() / kBlockSize + 1);
  parallel_blocks(context, sites.domain.size(), [&](std::size_t begin, std::size_t end) {
    Buffer<Edge<V>> edges(end - begin);
    std::size_t count = 0;
    sites.domain.for_each_step(begin, end, [&](Index p, Index q, std::size_t step) {
      const V weight = meet(values[p], values[q]);
      bool needed = (level[p] != kNone) & (level[q] != kNone);
      for (const std::ptrdiff_t offset : detours[step])
        needed &= (level[p + offset] == kNone) | !leq(weight, values[p + offset]);
      if (count == edges.size()) edges.resize(2 * count);
      edges[count] = {p, q, weight};
      count += needed;
    });
    blocks[begin / kBlockSize].assign(edges.begin(), edges.begin() + count);
  });

  std::size_t count = 0;
  for (const auto& block : blocks) count += block.size();
  Buffer<Edge<V>> edges;
  edges.reserve(count);
  for (auto& block : blocks) {
    edges.insert(edges.end(), block.begin(), block.end());
    release(block);
  }
  return edges;
}

// The whole image as a problem. Its items are the sites, then the pairs.
template <class V>
Problem<V> whole_problem(const Sites& sites, const Flags& asked, const std::vector<Pair>& pairs,
                         const Context& context) {
  if (sites.size() + pairs.size() > kMaxIndex)
    throw LimitError("the image is too large to measure");
  const Buffer<V> values = pack_sites<V>(sites, context.part(0, 0));
  Problem<V> whole;
  whole.vertices = static_cast<Index>(sites.domain.size());
  whole.edges = list_edges(sites, values, context);
  whole.items.resize(sites.size() + pairs.size());
  whole.queries.reserve(static_cast<std::size_t>(std::count(asked.begin(), asked.end(), 1)));
  for (Index site = 0; site < sites.size(); ++site) {
    whole.items[site] = {sites.pixel(site), values[site], site < whole.vertices};
    if (asked[site]) whole.queries.push_back({site, site});
  }
  for (std::size_t i = 0; i < pairs.size(); ++i) {
    const auto [p, q] = pairs[i];
    whole.items[sites.size() + i] = {p, meet(values[p], values[q]), 0};
  }
  return whole;
}

}  // namespace compgraph::detail
