// From the planes to objects: score the nodes, cut the graph, and outline the nodes of the cut.
//
// The cut takes nodes by falling score, and leaves out those that meet one already taken. So an
// object that a high threshold keeps is kept by every lower one.
#pragma once

#include "compgraph/segment/detail/learnt/outline.hpp"

namespace compgraph::detail::learnt {

struct ScoredNode {
  Node node;
  float score;
  std::vector<Index> support;  // once it is taken
};

struct Outline {
  float score;
  Plane inside;  // positive in the object
  Index area;    // in working pixels
};

// The nodes that reach the threshold, by falling score.
inline std::vector<ScoredNode> score_nodes(const Planes& planes, const NodeSweep& sweep,
                                           const Network& network, float threshold,
                                           const Context& context) {
  std::vector<std::vector<ScoredNode>> of_level(kCurvatureLevels);
  const auto take = [&](std::size_t level, const std::vector<Node>& nodes, const Lanes* features) {
    const Lanes scores = network(features);
    for (std::size_t k = 0; k < nodes.size(); ++k)
      if (scores[k] >= threshold) of_level[level].push_back({nodes[k], scores[k], {}});
  };
  describe_nodes(planes, sweep, take, context);
  std::vector<ScoredNode> scored;
  for (auto& nodes : of_level) scored.insert(scored.end(), nodes.begin(), nodes.end());
  std::stable_sort(scored.begin(), scored.end(),
                   [](const ScoredNode& a, const ScoredNode& b) { return a.score > b.score; });
  return scored;
}

inline std::vector<ScoredNode> cut_nodes(const NodeSweep& sweep, std::vector<ScoredNode> scored,
                                         const Context& context) {
  std::vector<ScoredNode> taken;
  Flags flags(sweep.brightness.size(), 0);
  std::vector<Index> pixels;
  for (std::size_t i = 0; i < scored.size(); ++i) {
    context.tick(i, scored.size());
    if (!sweep.flood(scored[i].node, flags, pixels)) continue;
    for (const Index pixel : pixels) flags[pixel] = NodeSweep::kTaken;
    taken.emplace_back(std::move(scored[i])).support = pixels;
  }
  return taken;
}

// Drops an outline that better ones mostly cover, as when two nodes were pieces of one object. A
// pixel that several of the others claim goes to the one that is surest of it.
inline void part_outlines(std::vector<Outline>& outlines, const Window& window) {
  Plane best(window, -0.5F), second(window, -0.5F);
  const auto for_box = [&](Plane& inside, auto visit) {
    for (Offset row = 0; row < inside.window.rows(); ++row) {
      const Offset start = window.start_of(inside.window, row);
      float* values = inside.row(row);
      for (Offset x = 0; x < inside.window.extent[2]; ++x) visit(values[x], start + x);
    }
  };
  for (Outline& outline : outlines) {
    Index shared = 0;
    for_box(outline.inside, [&](float value, Offset p) {
      outline.area += value > 0;
      shared += (value > 0) & (best[p] > 0);
    });
    if (2 * shared >= outline.area) outline.area = 0;
    if (outline.area == 0) continue;
    for_box(outline.inside, [&](float value, Offset p) {
      second[p] = std::max(second[p], std::min(best[p], value));
      best[p] = std::max(best[p], value);
    });
  }
  const auto is_dropped = [](const Outline& outline) { return outline.area == 0; };
  outlines.erase(std::remove_if(outlines.begin(), outlines.end(), is_dropped), outlines.end());
  for (Outline& outline : outlines) {
    for_box(outline.inside, [&](float& value, Offset p) {
      value -= std::max(value == best[p] ? second[p] : best[p], 0.0F);
    });
  }
}

// By falling score.
inline std::vector<Outline> find_outlines(const Planes& planes, const Parameters& model,
                                          float threshold, const Context& context) {
  std::vector<ScoredNode> taken;
  {
    const NodeSweep sweep(planes, context.part(0, 0.2));
    taken =
        cut_nodes(sweep, score_nodes(planes, sweep, model.score, threshold, context.part(0.2, 0.8)),
                  context.part(0.8, 0.8));
  }
  std::vector<Outline> outlines(taken.size());
  const Context inner = context.nested();
  parallel_for(context.part(0.8, 1), taken.size(), [&](std::size_t k) {
    const NodeNeighborhood around(planes, taken[k].node, taken[k].support, inner);
    outlines[k] = {taken[k].score, around.outline(model.outline, inner), 0};
  });
  part_outlines(outlines, planes.window);
  return outlines;
}

}  // namespace compgraph::detail::learnt
