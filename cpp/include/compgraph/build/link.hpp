// The Hasse diagram of the nodes that some sites stand for: the flood links the small nodes, the
// contraction the large ones. A large node is never below a small one, so the two do not interfere.
//
// Nodes are numbered by level, then by least site, whichever method found them.
#pragma once

#include "compgraph/build/contraction/parents_goal.hpp"
#include "compgraph/build/search.hpp"
#include "compgraph/core/graph.hpp"

namespace compgraph::detail {

class Linker {
 public:
  Linker(const Sites& sites, const Tuning& tuning, const Context& context)
      : sites_(sites), nodes_(sites.size()) {
    if (flood_bound(sites, tuning) > 0) small_parents_.resize(sites.size());
    std::size_t edges = 0;
    const auto small = [&](const Flood& flood, Index site, const std::vector<Index>& support) {
      for (const Index zone : support)
        for (const Index other : flood.seated(zone)) edges += adopt(site, other);
      check_edges(edges, context);
    };
    const auto large = [&](const Flags& asked, const Context& step) {
      ParentsGoal goal(sites, nodes_, step);
      Buffer<Index> watched;  // the small nodes, whose parents may be large
      for (Index site = 0; site < sites.size(); ++site)
        if (!asked[site] && is_node(site)) watched.push_back(site);
      solved_ = contract(sites, asked, {}, std::move(watched), goal, nodes_, tuning, step);
    };
    large_ = flood_then_contract(sites, sites.valid(), nodes_, tuning, context, small, large);
  }

  // The graph has no root and no palette yet, and its `node_map` covers the extra sites too.
  Graph take_graph(const Context& context) {
    const std::vector<Index> site_of = gather_lists(sites_.palette.size, [&](auto add) {
                                         for (Index site = 0; site < sites_.size(); ++site)
                                           if (is_node(site)) add(sites_.level[site], site);
                                       }).entries;
    Graph graph;
    graph.node_map.assign(sites_.size(), kNone);
    graph.level.resize(site_of.size());
    graph.area.resize(site_of.size());
    for (Index node = 0; node < site_of.size(); ++node) graph.node_map[site_of[node]] = node;

    // Sites go in order, as their lists do: only the writes are scattered.
    graph.parents.start.assign(site_of.size() + 1, 0);
    std::size_t edges = 0;
    for (Index site = 0, query = 0, small = 0; site < sites_.size(); query += large_[site++]) {
      context.tick(site, kNone);
      const Index node = graph.node_map[site] = graph.node_map[nodes_.same_as[site]];
      if (!is_node(site)) continue;
      graph.level[node] = sites_.level[site];
      graph.area[node] = nodes_.area[site];
      if (!large_[site]) add_large_parents(site, small++);
      edges += graph.parents.start[node + 1] = static_cast<Index>(parents(site, query).size());
    }
    check_edges(edges, context);
    auto& start = graph.parents.start;
    std::partial_sum(start.begin(), start.end(), start.begin());
    graph.parents.entries.resize(edges);
    write_parents(graph, context);
    return graph;
  }

 private:
  bool is_node(Index site) const {
    return sites_.level[site] != kNone && nodes_.same_as[site] == site;
  }

  // Makes `site` a parent of a site in its support, unless a higher node stands between them.
  bool adopt(Index site, Index child) {
    const Index level = sites_.level[site];
    if (sites_.level[child] <= level || nodes_.same_as[child] != child) return false;
    const bool extra = child >= sites_.domain.size();  // and so perhaps lower than its pixel
    if (extra && !sites_.palette.leq(level, sites_.level[child])) return false;
    if (has_parent_above(child, level)) return false;
    small_parents_[child].push_back(site);
    return true;
  }

  bool has_parent_above(Index site, Index level) const {
    const auto& known = small_parents_[site];
    return std::any_of(known.rbegin(), known.rend(), [&](Index parent) {
      return sites_.palette.leq(level, sites_.level[parent]);
    });
  }

  // `small` is the number of small nodes before this one.
  void add_large_parents(Index site, Index small) {
    if (solved_.trace.item.empty()) return;
    std::vector<Index> more;
    for (const Index holder : solved_.result.watched[solved_.trace.item[small]])
      if (!has_parent_above(site, sites_.level[holder])) more.push_back(holder);
    small_parents_[site].insert(small_parents_[site].end(), more.begin(), more.end());
  }

  // `query` is the number of large sites before this one.
  IndexRange parents(Index site, Index query) const {
    if (large_[site]) return solved_.result.queries[solved_.trace.query[query]];
    const auto& known = small_parents_[site];
    return {known.data(), known.data() + known.size()};
  }

  void write_parents(Graph& graph, const Context& context) const {
    std::vector<Index> first_query{0};
    for (Index site = 0; site < sites_.size(); ++site) {
      if (site % kBlockSize == 0) first_query.push_back(first_query.back());
      first_query.back() += large_[site];
    }
    parallel_blocks(context, sites_.size(), [&](std::size_t begin, std::size_t end) {
      Index query = first_query[begin / kBlockSize];
      for (auto site = static_cast<Index>(begin); site < end; query += large_[site++]) {
        const Index node = graph.node_map[site];
        if (!is_node(site)) continue;
        Index* const first = graph.parents.entries.data() + graph.parents.start[node];
        Index* last = first;
        for (const Index parent : parents(site, query)) *last++ = graph.node_map[parent];
        std::sort(first, last);
      }
    });
  }

  const Sites& sites_;
  SiteNodes nodes_;
  Flags large_;
  std::vector<std::vector<Index>> small_parents_;
  Solved<Ancestry> solved_;
};

inline Graph link_sites(const Sites& sites, const Tuning& tuning, const Context& context) {
  return Linker(sites, tuning, context.part(0, 0.95)).take_graph(context.part(0.95, 1));
}

// Makes node 0 the root, unless the only node without parents already has level 0.
inline void add_root(Graph& graph) {
  std::size_t orphans = 0;
  for (Index node = 0; node < graph.num_nodes(); ++node) orphans += graph.parents[node].empty();
  if (orphans == 1 && graph.level[0] == 0) return;

  Lists parents;
  parents.start.reserve(graph.num_nodes() + 2);
  parents.entries.reserve(graph.num_edges() + orphans);
  parents.close_list();
  for (Index node = 0; node < graph.num_nodes(); ++node) {
    if (graph.parents[node].empty()) parents.entries.push_back(0);
    for (const Index parent : graph.parents[node]) parents.entries.push_back(parent + 1);
    parents.close_list();
  }
  graph.parents = std::move(parents);
  Index pixels = 0;
  for (Index& node : graph.node_map) {
    pixels += node != kNone;
    node += node != kNone;
  }
  graph.area.insert(graph.area.begin(), pixels);
  graph.level.insert(graph.level.begin(), 0);
}

}  // namespace compgraph::detail
