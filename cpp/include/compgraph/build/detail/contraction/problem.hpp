// A batch of connectivity queries on a graph with partially ordered weights.
//
// A query of value v crosses the edges of weight >= v, and holds the entries of value >= v on the
// vertices that it reaches. The entries are the queries themselves, then the items.
#pragma once

#include "compgraph/build/detail/sites.hpp"
#include "compgraph/core/detail/buffer.hpp"
#include "compgraph/core/detail/simd.hpp"

namespace compgraph::detail {

// A value in a problem of many channels (wide_subproblem.hpp): the meet of two levels.
using LevelPair = Packed<Index, 2>;

template <class V>
struct Edges {
  Buffer<Pair> ends;
  Buffer<V> weight;

  std::size_t size() const { return ends.size(); }
  void resize(std::size_t size) {
    ends.resize(size);
    weight.resize(size);
  }
};

// Some of a problem's queries: those from `begin` to `end` whose values are in a box.
template <class V>
struct Part {
  V low, high;
  Index begin, end;
  double share;  // of the problem's queries, roughly
};

template <class V>
struct Problem {
  Index vertices = 0;
  Edges<V> edges;
  Index queries = 0;           // they come by descending level, so equal ones are neighbours
  VertexList vertex;           // of each entry
  Buffer<V> value;             // of each entry
  Tags tag;                    // what the goal calls each query, and each item that is a target
  V low{}, high{};             // the meet and the join of the queries
  std::size_t bits = 0;        // that the queries would take in a leaf
  std::vector<Part<V>> parts;  // no value is below one of a later part; none in a leaf

  std::size_t entries() const { return vertex.size(); }
};

// Where a problem's entries went in a reduced one, from[k] to to[k]. Queries come first.
struct Moves {
  EntryNumbers from, to;
  Buffer<Pair> twins;  // the tag of a query, and that of an earlier one that is the same node
};

// Gives a scratch buffer a new size, without copying what it held.
template <class T>
T* make_room(Buffer<T>& buffer, std::size_t size) {
  buffer.clear();
  buffer.resize(size);
  return buffer.data();
}

}  // namespace compgraph::detail
