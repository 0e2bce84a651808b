// Makes the bounds on size reject objects.
//
// The nodes just inside and just round an object's best node are worse outlines of the same object.
// If the best is out of bounds, they must not stand in for it. So its rejection spreads along
// nested nodes, until the sharpness rises again or the size jumps: there another object begins, as
// a nucleus does round a focus. Time: a few passes over the edges.
#pragma once

#include "compgraph/core/graph.hpp"

namespace compgraph::detail::objects {

struct Outline {
  double pixels = 0, faces = 0;
  double sharpness = 0;  // the geometric mean over the channels
  bool counts = false;   // whether it is sharp enough to be an object
};

// A rejection on its way along nested nodes.
struct Rejection {
  double source = 0;  // the sharpness of the node that is out of bounds
  double lowest = 0;  // the least sharpness since

  void join(const Rejection& other) {
    source = std::max(source, other.source);
    lowest = std::max(lowest, other.lowest);
  }

  // Passes a node, and tells whether that is rejected.
  bool pass(const Outline& outline, bool out_of_bounds) {
    constexpr double kDip = 0.75;  // of a contour's sharpness: so low a dip sets it apart
    if (out_of_bounds && outline.counts) join({outline.sharpness, outline.sharpness});
    if (outline.sharpness > source || kDip * outline.sharpness > lowest) *this = {};
    lowest = std::min(lowest, outline.sharpness);
    return out_of_bounds || source > 0;
  }
};

// Flags the nodes that are out of bounds, or worse outlines of an object that is. If the sharpness
// is `relative` to the noise, it also flags what may be the photon noise of a rejected object.
inline Flags rejected_nodes(const Graph& graph, const std::vector<Outline>& outlines,
                            double min_pixels, double max_pixels, bool relative) {
  // Small objects that merge are still no large one, while the halves of a clump are objects.
  constexpr double kMostGrowth = 4, kMostShrinking = 1.5;
  const auto nodes = static_cast<Index>(outlines.size());
  Flags rejected(nodes, 0);
  std::vector<Rejection> passing;
  const auto is_next = [&](Index inner, Index outer, double ratio) {
    const Outline& own = outlines[inner];
    const double with_rim = own.pixels + own.faces + 4;  // and its corners
    return outer != 0 && outlines[outer].pixels <= std::max(ratio * own.pixels, with_rim);
  };
  const auto spread_outwards = [&](auto is_out, double ratio) {
    for (Index node = nodes; node-- > 1;) {
      if (passing[node].pass(outlines[node], is_out(node))) rejected[node] = 1;
      for (const Index parent : graph.parents[node])
        if (is_next(node, parent, ratio)) passing[parent].join(passing[node]);
    }
  };
  const auto spread_inwards = [&](auto is_out, double ratio) {
    for (Index node = 1; node < nodes; ++node) {
      for (const Index parent : graph.parents[node])
        if (is_next(node, parent, ratio)) passing[node].join(passing[parent]);
      if (passing[node].pass(outlines[node], is_out(node))) rejected[node] = 1;
    }
  };
  // On a graph, two outlines of one object may only overlap. A first pass the other way, by rims
  // alone, reaches the nodes that are nested with both.
  if (min_pixels > 1) {
    const auto is_small = [&](Index node) { return outlines[node].pixels < min_pixels; };
    passing.assign(nodes, {});
    spread_inwards(is_small, 1);
    spread_outwards(is_small, kMostGrowth);
  }
  if (max_pixels >= static_cast<double>(graph.node_map.size())) return rejected;
  const auto is_large = [&](Index node) { return outlines[node].pixels > max_pixels; };
  passing.assign(nodes, {});
  spread_outwards(is_large, 1);
  spread_inwards(is_large, kMostShrinking);

  // The noise on a bright object grows as the root of its height, and the cubes are too coarse to
  // show that.
  std::vector<double> sharpest_around(nodes, 0);  // of the nodes that are too large
  for (Index node = 1; relative && node < nodes; ++node) {
    const Outline& own = outlines[node];
    double& around = sharpest_around[node];
    for (const Index parent : graph.parents[node])
      around = std::max(around, sharpest_around[parent]);
    if (is_large(node) && own.counts) around = std::max(around, own.sharpness);
    if (own.sharpness * own.sharpness < around) rejected[node] = 1;
  }
  return rejected;
}

}  // namespace compgraph::detail::objects
