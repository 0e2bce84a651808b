// Sums over the support of every node.
//
// In a tree they pass from children to parents. In a graph the children overlap, so the items
// of the contraction carry the amounts instead, at about the cost of one build. Nothing is ever
// subtracted, and the order of the additions does not depend on the threads.
#pragma once

#include "compgraph/attribute/detail/wide.hpp"
#include "compgraph/build/detail/search.hpp"
#include "compgraph/core/detail/ancestors.hpp"
#include "compgraph/core/graph.hpp"

namespace compgraph::detail {

// The contraction's goal: each query gets the sum of the rows of the entries that its support
// holds.
class SumsGoal : public NothingToMerge {
 public:
  using Load = SumTable;  // a row an entry

  SumsGoal(SumTable& sums, std::vector<Index> node_of)
      : sums_(sums), node_of_(std::move(node_of)) {}

  static Load carry(const Load& load, const Step& step) {
    Load carried = load.zeros(step.entries);
    for (std::size_t k = 0; k < step.moves.from.size(); ++k)
      carried.add_row(step.moves.to[k], load[step.moves.from[k]]);
    return carried;
  }

  // An item goes to one bucket for each byte of its mask, and the buckets to their bits.
  Result solve(Leaf& leaf, const Load& load) {
    const std::size_t bits = leaf.bits(), words = (bits + 63) / 64;
    Load buckets = load.zeros((bits + 7) / 8 * 256);
    run_vectorized([&] {
      for (std::size_t item = 0; item < leaf.entries(); ++item) {
        leaf.poll(item);
        QueryMask holders;
        leaf.find_holders(item, holders);
        for (std::size_t w = 0; w < words; ++w) {
          for (std::uint64_t rest = holders.word[w]; rest != 0;) {
            const unsigned shift = lowest_bit(rest) & ~7U;
            buckets.add_row((64 * w + shift) * 32 + (rest >> shift & 255), load[item]);
            rest &= ~(std::uint64_t{255} << shift);
          }
        }
      }
      for (std::size_t b = bits; b-- > 0;) {
        const std::size_t first = b / 8 * 256, half = std::size_t{1} << b % 8;
        for (std::size_t i = first; i < first + half; ++i) {
          sums_.add_row(node_of_[leaf.tag(b)], buckets[i + half]);
          buckets.add_row(i, buckets[i + half]);
        }
      }
    });
    return {};
  }

 private:
  SumTable& sums_;
  std::vector<Index> node_of_;  // the node of each query
};

// One site for each node but the root.
struct NodeSites {
  std::vector<Index> level, anchor;
  std::vector<Index> node_of;  // of each site; kNone for a pixel whose node has another site
  Flags asked;

  explicit NodeSites(const Graph& graph)
      : level(relevel(graph.node_map, graph.level.data())), node_of(level.size(), kNone) {
    std::vector<Index> pixel(graph.num_nodes(), kNone);
    for (Index p = 0; p < graph.node_map.size(); ++p) {
      const Index node = graph.node_map[p];
      if (node == kNone || node == 0 || pixel[node] != kNone) continue;
      pixel[node] = p;
      node_of[p] = node;
    }
    for (auto node = static_cast<Index>(graph.num_nodes()); node-- > 1;) {
      if (graph.node_map[pixel[node]] != node) {
        level.push_back(graph.level[node]);
        anchor.push_back(pixel[node]);
        node_of.push_back(node);
      }
      for (const Index parent : graph.parents[node])
        if (pixel[parent] == kNone) pixel[parent] = pixel[node];
    }
    for (const Index node : node_of) asked.push_back(node != kNone);
  }
};

// Amounts on adjacent valid pixels, a row a pair.
struct PairAmounts {
  std::vector<Pair> pairs;
  SumTable amounts;
};

inline SumTable sum_in_tree(const Graph& tree, SumTable sums, const PairAmounts& between) {
  if (!between.pairs.empty()) {
    const TreeAncestry lowest(tree);
    for (std::size_t i = 0; i < between.pairs.size(); ++i) {
      const auto [p, q] = between.pairs[i];
      sums.add_row(lowest(tree.node_map[p], tree.node_map[q]), between.amounts[i]);
    }
  }
  for (auto node = static_cast<Index>(tree.num_nodes()); node-- > 1;)
    sums.add_row(tree.parent(node), sums[node]);
  return sums;
}

// `own` has a row a node, with the sum over the pixels whose smallest node it is. The pairs count
// for the supports that hold both their pixels.
inline SumTable sum_over_supports(const Graph& graph, const Domain& domain, SumTable own,
                                  const PairAmounts& between, Tuning tuning,
                                  const Context& context) {
  if (graph.is_tree()) return sum_in_tree(graph, std::move(own), between);
  const NodeSites node_sites(graph);
  const Sites sites{domain, graph.palette, node_sites.level, node_sites.anchor};
  SumTable sums = own.zeros(graph.num_nodes()), load = own.zeros(sites.size());
  for (Index node = 0; node < graph.num_nodes(); ++node) sums.add_row(0, own[node]);
  for (std::size_t i = 0; i < between.pairs.size(); ++i) sums.add_row(0, between.amounts[i]);
  for (Index site = 0; site < sites.size(); ++site)
    if (node_sites.asked[site]) load.add_row(site, own[node_sites.node_of[site]]);
  release(own.cells);

  SumTable in_zone;  // the amounts inside each flat zone
  Lists pairs_from;  // the pairs that leave each zone
  const auto tally_zones = [&](const FlatZones& zones) {
    in_zone = load.zeros(zones.size());
    for (Index p = 0; p < domain.size(); ++p)
      if (node_sites.asked[p]) in_zone.add_row(zones.zone_of[p], load[p]);
    std::vector<Index> leaves(between.pairs.size(), kNone);
    for (std::size_t i = 0; i < leaves.size(); ++i) {
      const Index zone = zones.zone_of[between.pairs[i].first];
      if (zone != zones.zone_of[between.pairs[i].second]) leaves[i] = zone;
      if (leaves[i] == kNone) in_zone.add_row(zone, between.amounts[i]);
    }
    pairs_from = positions_by_key(leaves, zones.size());
  };
  const auto by_flood = [&](const Flood& flood, Index site, const std::vector<Index>& support) {
    if (in_zone.cells.empty()) tally_zones(flood.zones());
    for (const Index zone : support) {
      sums.add_row(node_sites.node_of[site], in_zone[zone]);
      for (const Index i : pairs_from[zone])
        if (graph.palette.leq(node_sites.level[site], node_sites.level[between.pairs[i].second]))
          sums.add_row(node_sites.node_of[site], between.amounts[i]);
    }
  };
  SiteNodes nodes(sites.size());
  const auto by_contraction = [&](const Flags& asked, const Context& step) {
    EntryList entry_list = list_entries(sites, asked, node_sites.asked, step.part(0, 0));
    entry_list.pairs = &between.pairs;
    SumTable rows = load.zeros(entry_list.sites());
    for (std::size_t entry = 0; entry < entry_list.sites(); ++entry)
      rows.add_row(entry, load[entry_list.site(entry)]);
    release(load.cells);
    rows.cells.insert(rows.cells.end(), between.amounts.cells.begin(), between.amounts.cells.end());
    std::vector<Index> node_of;
    for (const Index site : entry_list.queries) node_of.push_back(node_sites.node_of[site]);
    SumsGoal goal(sums, std::move(node_of));
    contract(sites, entry_list, std::move(rows), goal, tuning, step);
  };
  flood_then_contract(sites, node_sites.asked, nodes, tuning, context, by_flood, by_contraction);
  return sums;
}

}  // namespace compgraph::detail
