// Sums over the support of every node.
//
// In a tree they pass from children to parents. In a graph the children overlap, so the items
// of the contraction carry the amounts instead. Nothing is ever subtracted, and the order of the
// additions does not depend on the threads.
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
    load.run_with_adder([from = step.moves.from.data(), to = step.moves.to.data(),
                         count = step.moves.from.size(), in = load[0],
                         out = carried[0]](auto adder, auto) {
      for (std::size_t k = 0; k < count; ++k)
        adder.add(out + to[k] * adder.stride(), in + from[k] * adder.stride());
    });
    return carried;
  }

  // An entry's row goes to its first holder, which later passes it on with its own. So the entry
  // itself adds only to those of its holders that do not hold the first, and they are few.
  Result solve(Leaf& leaf, const Load& load) {
    const std::size_t bits = leaf.bits();
    Load passed = load.unset(bits), totals = load.zeros(bits);
    std::copy_n(load[0], passed.cells.size(), passed[0]);
    Buffer<QueryMask> ancestors(bits);  // of each query, itself included
    load.run_with_adder([&, passed = passed[0], totals = totals[0]](auto adder, auto wide) {
      const auto hand_on = [&](const double* row, QueryMask& holders) {
        const std::size_t first = holders.first(wide);
        if (first == QueryMask::kBits) return;
        adder.add(passed + first * adder.stride(), row);
        holders.remove(ancestors[first]);
        holders.for_each(wide,
                         [&](std::size_t bit) { adder.add(totals + bit * adder.stride(), row); });
      };
      for (std::size_t bit = 0; bit < bits; ++bit) leaf.find_holders(bit, ancestors[bit]);
      QueryMask holders;
      for (std::size_t item = bits; item < leaf.entries(); ++item) {
        leaf.poll(item);
        leaf.find_holders(item, holders);
        hand_on(load[item], holders);
      }
      for (std::size_t bit = 0; bit < bits; ++bit) {
        const double* row = passed + bit * adder.stride();
        adder.add(totals + bit * adder.stride(), row);
        holders.assign(ancestors[bit]);
        holders.clear(bit);
        hand_on(row, holders);
      }
    });
    for (std::size_t bit = 0; bit < bits; ++bit)
      sums_.set_row(node_of_[leaf.tag(bit)], totals[bit]);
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
    for (auto p = static_cast<Index>(graph.node_map.size()); p-- > 0;)
      if (const Index node = graph.node_map[p]; node != kNone) pixel[node] = p;
    for (Index node = 1; node < pixel.size(); ++node)
      if (pixel[node] != kNone) node_of[pixel[node]] = node;
    if (std::find(pixel.begin() + 1, pixel.end(), kNone) != pixel.end()) add_extras(graph, pixel);
    asked.resize(node_of.size());
    std::transform(node_of.begin(), node_of.end(), asked.begin(),
                   [](Index n) { return n != kNone; });
  }

 private:
  // A node that has no pixel of its own borrows a descendant's.
  void add_extras(const Graph& graph, std::vector<Index>& pixel) {
    for (auto node = static_cast<Index>(graph.num_nodes()); node-- > 1;) {
      if (graph.node_map[pixel[node]] != node) {
        level.push_back(graph.level[node]);
        anchor.push_back(pixel[node]);
        node_of.push_back(node);
      }
      for (const Index parent : graph.parents[node])
        if (pixel[parent] == kNone) pixel[parent] = pixel[node];
    }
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
  SumTable root = own.zeros(1), sums;
  for (Index node = 0; node < graph.num_nodes(); ++node) root.add_row(0, own[node]);
  for (std::size_t i = 0; i < between.pairs.size(); ++i) root.add_row(0, between.amounts[i]);

  SumTable in_zone;  // the amounts inside each flat zone
  Lists pairs_from;  // the pairs that leave each zone
  const auto tally_zones = [&](const FlatZones& zones) {
    sums = own.zeros(graph.num_nodes());
    in_zone = own.zeros(zones.size());
    for (Index p = 0; p < domain.size(); ++p)
      if (node_sites.asked[p]) in_zone.add_row(zones.zone_of[p], own[node_sites.node_of[p]]);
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
    SumTable rows = own.unset(entry_list.entries());
    parallel_each(step.part(0, 0), entry_list.sites(), [&](std::size_t entry) {
      rows.set_row(entry, own[node_sites.node_of[entry_list.site(entry)]]);
    });
    std::copy(between.amounts.cells.begin(), between.amounts.cells.end(), rows[entry_list.sites()]);
    if (sums.cells.empty()) std::swap(sums, own);  // the leaves will set every row but the root's
    release(own.cells);
    std::vector<Index> node_of;
    for (const Index site : entry_list.queries) node_of.push_back(node_sites.node_of[site]);
    SumsGoal goal(sums, std::move(node_of));
    contract(sites, entry_list, std::move(rows), goal, tuning, step);
  };
  flood_then_contract(sites, node_sites.asked, nodes, tuning, context, by_flood, by_contraction);
  sums.set_row(0, root[0]);
  return sums;
}

}  // namespace compgraph::detail
