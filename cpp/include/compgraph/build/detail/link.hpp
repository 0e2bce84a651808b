// The Hasse diagram of the nodes that some sites stand for: the flood links the small nodes, the
// contraction the large ones. A large node is never below a small one, so the two do not interfere.
//
// Nodes are numbered by level, then by least site, whichever method found them.
#pragma once

#include "compgraph/build/detail/contraction/parents_goal.hpp"
#include "compgraph/build/detail/search.hpp"
#include "compgraph/core/graph.hpp"

namespace compgraph::detail {

class Linker {
 public:
  Linker(const Sites& sites, const Tuning& tuning, const Context& context)
      : sites_(sites),
        small_parents_(flood_bound(sites, tuning) > 0 ? sites.size() : 0),
        nodes_(
            small_parents_.size()) {  // without a flood, they wait until the peak of memory is past
    std::size_t edges = 0;
    const auto on_small = [&](const Flood& flood, Index site, const std::vector<Index>& support) {
      for (const Index zone : support)
        for (const Index other : flood.seated(zone)) edges += adopt(site, other);
      check_edges(edges, context);
    };
    const Flags valid = sites.valid();
    const auto on_large = [&](const Flags& asked, const Context& step) {
      entry_list_ = list_entries(sites, asked, valid, step.part(0, 0.01));
      ParentsGoal goal(sites, entry_list_, step);
      auto answers = contract(sites, entry_list_, goal.areas.first_load(sites.domain.size()), goal,
                              tuning, step.part(0.01, 0.93));
      holders_.resize(entry_list_.sites() / kBlockSize + 1);
      parallel_blocks(step.part(0.93, 1), entry_list_.sites(),
                      [&](std::size_t begin, std::size_t end) {
                        holders_[begin / kBlockSize] = goal.merge(answers, begin, end);
                      });
      answers = {};
      if (small_parents_.empty()) nodes_ = SiteNodes(sites.size());
      goal.areas.write(nodes_, step.part(0, 0));
    };
    flood_then_contract(sites, valid, nodes_, tuning, context, on_small, on_large);
    if (nodes_.area.empty()) nodes_ = SiteNodes(sites.size());  // no site is valid
  }

  // The graph has no root and no palette yet, and its `node_map` covers the extra sites too.
  Graph take_graph(const Context& context) {
    const Context quiet = context.part(0, 0);
    add_large_parents(quiet);
    const SiteList site_of =
        sorted_by_level(list_sites(sites_.size(), quiet, [&](Index site) { return is_node(site); }),
                        sites_.level, sites_.palette.size, Levels::ascending, quiet);
    Graph graph;
    graph.node_map.assign(sites_.size(), kNone);
    graph.level.resize(site_of.size());
    graph.area.resize(site_of.size());
    graph.parents.start.assign(site_of.size() + 1, 0);
    parallel_blocks(quiet, site_of.size(), [&](std::size_t begin, std::size_t end) {
      for (auto node = static_cast<Index>(begin); node < end; ++node) {
        graph.node_map[site_of[node]] = node;
        graph.level[node] = sites_.level[site_of[node]];
        graph.area[node] = nodes_.area[site_of[node]];
      }
    });
    Buffer<Index> node_of(entry_list_.queries.size());  // each query
    parallel_blocks(quiet, node_of.size(), [&](std::size_t begin, std::size_t end) {
      for (std::size_t query = begin; query < end; ++query) {
        const Index node = node_of[query] = graph.node_map[entry_list_.queries[query]];
        if (node != kNone)
          graph.parents.start[node + 1] = static_cast<Index>(holders(query).size());
      }
    });
    for (Index site = 0; site < small_parents_.size(); ++site)
      if (!small_parents_[site].empty())
        graph.parents.start[graph.node_map[site] + 1] =
            static_cast<Index>(small_parents_[site].size());

    auto& start = graph.parents.start;
    check_edges(std::accumulate(start.begin(), start.end(), std::size_t{0}), context);
    std::partial_sum(start.begin(), start.end(), start.begin());
    graph.parents.entries.resize(start.back());
    write_parents(graph, node_of, context);
    for (Index site = 0; site < sites_.size(); ++site)
      graph.node_map[site] = graph.node_map[nodes_.same_as[site]];
    return graph;
  }

 private:
  bool is_node(Index site) const {
    return (sites_.level[site] != kNone) & (nodes_.same_as[site] == site);
  }

  IndexRange holders(std::size_t entry) const {
    return holders_[entry / kBlockSize][entry % kBlockSize];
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

  // The small nodes were items of the contraction.
  void add_large_parents(const Context& context) {
    parallel_blocks(context, entry_list_.items.size(), [&](std::size_t begin, std::size_t end) {
      std::vector<Index> more;
      for (std::size_t item = begin; item < end; ++item) {
        const Index site = entry_list_.items[item];
        if (!is_node(site)) continue;
        more.clear();
        for (const Index query : holders(entry_list_.queries.size() + item))
          if (!has_parent_above(site, sites_.level[entry_list_.queries[query]]))
            more.push_back(entry_list_.queries[query]);
        small_parents_[site].insert(small_parents_[site].end(), more.begin(), more.end());
      }
    });
  }

  void write_parents(Graph& graph, const Buffer<Index>& node_of, const Context& context) const {
    const auto write = [&](Index node, const auto& parents, const Index* number) {
      Index* const first = graph.parents.entries.data() + graph.parents.start[node];
      Index* at = first + parents.size();
      for (const Index parent : parents) *--at = number[parent];
      std::sort(first, first + parents.size());
    };
    parallel_blocks(context, node_of.size(), [&](std::size_t begin, std::size_t end) {
      for (std::size_t query = begin; query < end; ++query)
        if (node_of[query] != kNone) write(node_of[query], holders(query), node_of.data());
    });
    parallel_blocks(context, small_parents_.size(), [&](std::size_t begin, std::size_t end) {
      for (std::size_t site = begin; site < end; ++site)
        if (!small_parents_[site].empty())
          write(graph.node_map[site], small_parents_[site], graph.node_map.data());
    });
  }

  const Sites& sites_;
  std::vector<std::vector<Index>> small_parents_;  // as sites
  SiteNodes nodes_;
  EntryList entry_list_;
  std::vector<QueryLists> holders_;  // the maximal ones of the listed entries, block by block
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
