// What the flood and the contraction are asked about.
//
// A site is a pixel and a level at or below that pixel's. It stands for one valued component: the
// connected part, around the pixel, of the pixels at or above the level. Sites 0 to N-1 are the
// pixels at their own levels, and so stand for the generators; extra sites stand for other nodes.
#pragma once

#include "compgraph/core/context.hpp"
#include "compgraph/core/detail/buffer.hpp"
#include "compgraph/core/domain.hpp"
#include "compgraph/core/palette.hpp"

namespace compgraph::detail {

// Arrays of indices, by what their entries are.
using SiteList = Buffer<Index>;
using VertexList = Buffer<Index>;    // of a problem's graph
using EntryNumbers = Buffer<Index>;  // places among a problem's queries and items
using Tags = Buffer<Index>;          // what a goal calls some entries
using Offsets = Buffer<Index>;       // where each of some lists starts or ends in a flat array

struct Sites {
  const Domain& domain;
  const Palette& palette;
  const std::vector<Index>& level;   // of each site; kNone for an invalid pixel
  const std::vector<Index>& anchor;  // the pixel of each extra site

  std::size_t size() const { return level.size(); }
  Index pixel(Index site) const {
    return site < domain.size() ? site : anchor[site - domain.size()];
  }

  Flags valid() const {
    Flags flags(size());
    for (std::size_t site = 0; site < size(); ++site) flags[site] = level[site] != kNone;
    return flags;
  }
};

// Two adjacent pixels. A support holds the pair if it holds both.
struct Pair {
  Index first, second;
};

// Which sites are one node, and its area. The least site represents the node.
struct SiteNodes {
  std::vector<Index> same_as;  // a lesser site of the same node, or the site itself
  std::vector<Index> area;     // of representatives

  explicit SiteNodes(std::size_t sites) : same_as(sites), area(sites, 0) {
    std::iota(same_as.begin(), same_as.end(), Index{0});
  }
};

// Choices that change the time and never the result. Tests shrink them to reach every branch.
struct Tuning {
  std::size_t leaf_queries = kMaxIndex;  // further capped by the width of a query mask
  std::size_t task_items = 40'000;       // a smaller problem stays on one thread
  std::size_t flood_zones = kNone;       // flood nodes up to this size; kNone to choose
  std::size_t window_steps = 24;         // a pixel, that a filter's floods may take

  // A small image is done before a second thread could help.
  Context for_pixels(std::size_t pixels, const Context& context) const {
    return with_at_most(pixels / (task_items / 8 + 1), context);
  }
};

[[noreturn]] inline void refuse_edges(const Context& context) {
  throw LimitError("the graph has more than " +
                   std::to_string(std::min(context.limits().edges, kMaxIndex)) +
                   " edges, as happens on noise: use an area filter, which stores none, filter in "
                   "patches, or raise the limit on edges");
}

inline void check_edges(std::size_t edges, const Context& context) {
  if (edges > std::min(context.limits().edges, kMaxIndex)) refuse_edges(context);
}

}  // namespace compgraph::detail
