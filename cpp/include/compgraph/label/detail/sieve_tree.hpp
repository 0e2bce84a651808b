// The maximal tree of a label map with the area of each node, for the tools that judge the regions
// of whole classes. A node stands for every class from its own up to, but not including, its
// parent's. In a tile, only the nodes that reach the rim are in doubt.
// Time: quasi-linear in the zones and their contacts.
#pragma once

#include "compgraph/label/tool.hpp"

namespace compgraph::detail {

struct AreaTree : ClassTree {
  std::vector<Area> area;
  std::vector<Index> risen;  // the class that each node's pixels rise to; kNone until it is settled

  AreaTree(const Hierarchy& hierarchy, const std::vector<Index>& vertex_level,
           const std::vector<Area>& weight, const std::vector<Contact>& edges,
           const Context& context)
      : ClassTree(maximal_tree(hierarchy, vertex_level, edges, context)),
        area(size(), 0),
        risen(size(), kNone) {
    for (std::size_t v = 0; v < weight.size(); ++v) area[node_of[v]] += weight[v];
    for (std::size_t n = size() - 1; n > 0; --n) area[parent[n]] += area[n];
  }

  // Each node that is not yet settled rises to first_keeping(node) if it stands for that class, and
  // otherwise with its parent. Returns the class that each vertex rises to.
  template <class FirstKeeping>
  std::vector<Index> settle(FirstKeeping first_keeping, const Context& context) {
    risen[0] = 0;
    for (Index n = 1; n < size(); ++n) {
      context.tick(n, size());
      if (risen[n] != kNone) continue;
      const Index c = first_keeping(n);
      risen[n] = c > level[parent[n]] ? c : risen[parent[n]];
    }
    return pick(risen.data(), node_of);
  }

  void add_with_ancestors(Index node, Selection& nodes) const {
    for (; !nodes.has(node); node = parent[node]) nodes.add(node);
  }

  Selection nodes_holding(const std::vector<Index>& vertices) const {
    Selection nodes(size());
    for (const Index vertex : vertices) add_with_ancestors(node_of[vertex], nodes);
    return nodes;
  }
};

// The contacts of zones that have a class in common besides the root.
inline std::vector<Contact> related_contacts(const LabelMap& map, const ClassRules& classes,
                                             const Context& context) {
  if (classes.flat) return {};
  const auto related = [&hierarchy = classes.hierarchy, level = map.regions.level.data()](
                           Index a, Index b) { return hierarchy.meet(level[a], level[b]) != 0; };
  return find_contacts(map.zones, related, context);
}

// The tree over the zones, with the nodes of a decision settled. The root has no bounds, so zones
// that meet only there need no edge.
inline AreaTree tree_of(const LabelMap& map, const ClassRules& classes, const Decision* decision,
                        const Context& context) {
  AreaTree tree(classes.hierarchy, map.regions.level, map.regions.area,
                related_contacts(map, classes, context.part(0, 0.6)), context.part(0.6, 1));
  if (decision) place(decision->risen, decision->nodes, tree.risen);
  return tree;
}

// The tree over the nodes of the outlines.
inline AreaTree tree_of(const JoinedOutline& joined, const ClassRules& classes,
                        const Context& context) {
  return {classes.hierarchy, joined.level, joined.weight, joined.links, context};
}

// Adds to an outline the nodes that hold its zones.
inline void trace_nodes(const AreaTree& tree, Tracing& trace) {
  Selection nodes = tree.nodes_holding(trace.zones.members);
  Outline& outline = trace.outline;
  for (const Index zone : trace.zones.members)
    outline.node.push_back(nodes.number[tree.node_of[zone]]);
  outline.level = pick(tree.level.data(), nodes.members);
  outline.weight = pick(tree.area.data(), nodes.members);
  for (const Index node : nodes.members) {
    if (node == 0) continue;
    outline.weight[nodes.number[tree.parent[node]]] -= tree.area[node];
    outline.links.push_back({nodes.number[node], nodes.number[tree.parent[node]]});
  }
  trace.nodes = std::move(nodes.members);
}

}  // namespace compgraph::detail
