// The multivalued component-tree of a label map under a hierarchy, in its three variants (Kurtz,
// Naegel and Passat, "Connected filtering based on multivalued component-trees").
//
// The point that their Algorithm 1 puts between two neighbours is here the weight of their edge:
// the meet of their classes. Joining flat zones along edges, from specific classes to general ones,
// gives the maximal variant; Algorithms 2 and 3 derive the others from it. The time is quasi-linear
// in the pixels, plus the nodes that the full variant adds.
#pragma once

#include "compgraph/build/detail/label_zones.hpp"
#include "compgraph/core/graph.hpp"
#include "compgraph/order/detail/label_table.hpp"

namespace compgraph {
namespace detail {

// A tree over vertices, such as flat zones. Node 0 is the root; parents come before children.
struct ClassTree {
  std::vector<Index> parent{0}, level{0};
  std::vector<Index> node_of;  // each vertex; kNone where invalid
  std::size_t pieces = 0;      // connected components of the valid vertices

  std::size_t size() const { return level.size(); }

  Index add(Index up, Index its_level) {
    parent.push_back(up);
    level.push_back(its_level);
    return static_cast<Index>(size() - 1);
  }

  void rename_vertices(const std::vector<Index>& renamed) {
    for (Index& node : node_of)
      if (node != kNone) node = renamed[node];
  }
};

// The edges by the depth of their weight. Those of one depth can be joined in any order.
inline Lists edges_by_depth(const Hierarchy& hierarchy, const std::vector<Index>& weight) {
  return gather_lists(std::size_t{hierarchy.height()} + 1, [&](auto add) {
    for (Index e = 0; e < weight.size(); ++e) add(hierarchy.depth(weight[e]), e);
  });
}

// Kruskal's forest: each vertex is a node, and `level` grows by the nodes made above them. Returns
// their parents, which come after them, or kNone. A node of its parent's level is a part of it.
inline std::vector<Index> join_by_class(const Hierarchy& hierarchy, std::vector<Index>& level,
                                        const std::vector<Contact>& edges, const Context& context) {
  std::vector<Index> weight(edges.size());
  parallel_blocks(context.part(0, 0.3), edges.size(), [&](std::size_t begin, std::size_t end) {
    for (std::size_t e = begin; e < end; ++e)
      weight[e] = hierarchy.meet(level[edges[e].a], level[edges[e].b]);
  });
  const Lists by_depth = edges_by_depth(hierarchy, weight);

  const std::size_t vertices = level.size(), most = vertices + std::min(vertices, edges.size());
  level.reserve(most);
  std::vector<Index> parent(most, kNone);
  UnionFind sets(edges.empty() ? 0 : vertices);
  std::vector<Index> top(edges.empty() ? 0 : vertices);
  std::iota(top.begin(), top.end(), Index{0});
  const Context joining = context.part(0.3, 1);
  std::size_t done = 0;
  for (std::size_t depth = by_depth.size(); depth-- > 0;) {
    for (const Index e : by_depth[depth]) {
      joining.tick(done++, edges.size());
      const Index a = sets.find(edges[e].a), b = sets.find(edges[e].b);
      if (a == b) continue;
      const Index earlier = std::min(top[a], top[b]);
      Index joined = std::max(top[a], top[b]);
      if (level[joined] != weight[e]) {
        parent[joined] = static_cast<Index>(level.size());
        joined = parent[joined];
        level.push_back(weight[e]);
      }
      parent[earlier] = joined;
      top[sets.unite(a, b)] = joined;
    }
  }
  parent.resize(level.size());
  return parent;
}

// The maximal variant on a graph whose vertices have the given classes, kNone where invalid.
inline ClassTree maximal_tree(const Hierarchy& hierarchy, std::vector<Index> level,
                              const std::vector<Contact>& edges, const Context& context) {
  const std::size_t vertices = level.size();
  // Each entry turns from the node's parent into its number in the tree.
  std::vector<Index> number = join_by_class(hierarchy, level, edges, context.part(0, 0.8));
  ClassTree tree;
  for (std::size_t n = 0; n < level.size(); ++n)
    tree.pieces += number[n] == kNone && level[n] != kNone;
  tree.parent.reserve(level.size() + 1);
  tree.level.reserve(level.size() + 1);
  const Context numbering = context.part(0.8, 1);
  for (std::size_t n = level.size(); n-- > 0;) {
    numbering.tick(level.size() - n, level.size());
    if (level[n] == kNone) continue;
    const bool is_top = number[n] == kNone;
    const Index up = is_top ? 0 : number[number[n]];
    const bool is_part = level[n] == tree.level[up] && (!is_top || tree.pieces == 1);
    number[n] = is_part ? up : tree.add(up, level[n]);
  }
  number.resize(vertices);
  tree.node_of = std::move(number);
  return tree;
}

// Algorithm 3: drops the nodes that have no pixel of their own class.
inline ClassTree generators_tree(const ClassTree& maximal) {
  Flags generated(maximal.size(), 0);
  for (const Index node : maximal.node_of)
    if (node != kNone) generated[node] = 1;
  ClassTree tree{{0}, {0}, maximal.node_of, maximal.pieces};
  std::vector<Index> renamed(maximal.size(), 0);
  for (Index n = 1; n < maximal.size(); ++n) {
    const Index up = renamed[maximal.parent[n]];
    renamed[n] = generated[n] ? tree.add(up, maximal.level[n]) : up;
  }
  tree.rename_vertices(renamed);
  return tree;
}

// Algorithm 2: gives each class between a node's and its parent's a node of the same support.
inline ClassTree full_tree(const ClassTree& maximal, const Hierarchy& hierarchy,
                           const Context& context) {
  ClassTree tree{{0}, {0}, maximal.node_of, maximal.pieces};
  std::vector<Index> renamed(maximal.size(), 0), chain;
  for (Index n = 1; n < maximal.size(); ++n) {
    context.tick(n, maximal.size());
    const Index above = maximal.level[maximal.parent[n]];
    for (Index c = maximal.level[n]; c != above; c = hierarchy.parent(c)) chain.push_back(c);
    // Each piece of a disconnected image is also a component of the root's class.
    if (maximal.pieces > 1 && maximal.parent[n] == 0) chain.push_back(0);
    if (tree.size() + chain.size() > std::min(context.limits().nodes, kMaxIndex))
      throw LimitError("the full variant has more than " + std::to_string(context.limits().nodes) +
                       " nodes: use the maximal variant, which has the same supports, or raise "
                       "the limit on nodes");
    renamed[n] = renamed[maximal.parent[n]];
    for (; !chain.empty(); chain.pop_back()) renamed[n] = tree.add(renamed[n], chain.back());
  }
  tree.rename_vertices(renamed);
  return tree;
}

inline ClassTree class_tree(const Hierarchy& hierarchy, std::vector<Index> level,
                            const std::vector<Contact>& edges, Variant variant,
                            const Context& context) {
  ClassTree tree = maximal_tree(hierarchy, std::move(level), edges, context.part(0, 0.8));
  if (variant == Variant::generators) return generators_tree(tree);
  if (variant == Variant::full) return full_tree(tree, hierarchy, context.part(0.8, 1));
  return tree;
}

// The tree whose vertices are the pixels, from the classes of their zones.
inline ClassTree grid_class_tree(const Zones& zones, std::vector<Index> level,
                                 const Hierarchy& hierarchy, Variant variant,
                                 const Context& context) {
  const auto edges = find_contacts(zones, [](Index, Index) { return true; }, context.part(0, 0.3));
  ClassTree tree = class_tree(hierarchy, std::move(level), edges, variant, context.part(0.3, 0.8));
  const Runs& runs = zones.runs;
  std::vector<Index> node_map(runs.start(runs.size()));
  parallel_blocks(context.part(0.8, 1), runs.size(), [&](std::size_t begin, std::size_t end) {
    for (std::size_t run = begin; run < end; ++run) {
      const Index zone = zones.of_run[run];
      std::fill(node_map.data() + runs.start(run), node_map.data() + runs.start(run + 1),
                zone == kNone ? kNone : tree.node_of[zone]);
    }
  });
  tree.node_of = std::move(node_map);
  return tree;
}

inline ClassTree mesh_class_tree(const Domain& domain, std::vector<Index> level,
                                 const Hierarchy& hierarchy, Variant variant,
                                 const Context& context) {
  std::vector<Contact> edges;
  domain.for_each_edge([&](Index p, Index q) {
    if (level[p] != kNone && level[q] != kNone) edges.push_back({p, q});
  });
  return class_tree(hierarchy, std::move(level), edges, variant, context);
}

inline Graph build_hierarchy_tree(const Domain& domain, const AnySamples& image,
                                  const Hierarchy& hierarchy, const RawLegend& legend,
                                  Variant variant, const Context& context) {
  require(legend.labelled.size() == hierarchy.size(), "the legend needs one entry a class");
  require_label_map(domain, image);
  const auto classes_at = [&](const std::vector<Index>& pixels) {
    std::vector<std::uint64_t> keys;
    return LabelTable(image, pick_rows(image.bytes(), image.sample_bytes(), pixels), legend)
        .classify(keys, context.part(0.3, 0.4));
  };
  ClassTree tree;
  if (domain.is_grid()) {
    const Zones zones = find_zones(domain, image, context.part(0, 0.3));
    tree =
        grid_class_tree(zones, classes_at(zones.pixel), hierarchy, variant, context.part(0.4, 1));
  } else {
    const Flags valid = valid_pixels(image);
    std::vector<Index> vertices, level(image.pixels, kNone);
    for (Index p = 0; p < image.pixels; ++p)
      if (valid.empty() || valid[p]) vertices.push_back(p);
    const std::vector<Index> classes = classes_at(vertices);
    for (std::size_t i = 0; i < classes.size(); ++i) level[vertices[i]] = classes[i];
    tree = mesh_class_tree(domain, std::move(level), hierarchy, variant, context.part(0.4, 1));
  }
  return make_tree(std::move(tree.parent), std::move(tree.level), std::move(tree.node_of),
                   hierarchy.size());
}

}  // namespace detail

// The tree of the label map `image`, whose pixels `domain` connects, in the given `variant`.
// `legend` gives each label a class of `hierarchy`, and those classes are the tree's levels.
template <class T>
Graph hierarchy_tree(const Domain& domain, ImageView<T> image, const Hierarchy& hierarchy,
                     const Legend<T>& legend, Variant variant = Variant::maximal,
                     const Context& context = Context()) {
  return detail::build_hierarchy_tree(domain, image, hierarchy, detail::RawLegend::of(legend),
                                      variant, context);
}

}  // namespace compgraph
