// The goal that finds which queries are one node, and its area.
// A reduction adds up the pixels of the entries that it merges, so a leaf counts whole supports.
// Time: linear in the entries of each problem.
#pragma once

#include "compgraph/build/detail/contraction/solver.hpp"
#include "compgraph/build/detail/contraction/whole_problem.hpp"

namespace compgraph::detail {

class AreasGoal : public NothingToMerge {
 public:
  using Load = Buffer<Index>;  // the pixels of each entry

  explicit AreasGoal(const EntryList& entry_list)
      : entry_list_(entry_list),
        same_as_(entry_list.queries.size()),
        area_(entry_list.queries.size()) {
    std::iota(same_as_.begin(), same_as_.end(), Index{0});
  }

  Load first_load(std::size_t pixels) const {
    Load load(entry_list_.sites());
    for (std::size_t entry = 0; entry < load.size(); ++entry)
      load[entry] = entry_list_.site(entry) < pixels;
    return load;
  }

  Load carry(const Load& load, const Step& step) {
    for (const auto [twin, first] : step.moves.twins) same_as_[twin] = first;
    Load carried(step.entries, 0);
    const Index *from = step.moves.from.data(), *to = step.moves.to.data();
    for (std::size_t k = 0, end = step.moves.from.size(); k < end; ++k)
      carried[to[k]] += load[from[k]];
    return carried;
  }

  Result solve(Leaf& leaf, const Load& load) {
    run_vectorized(
        [&](auto wide) { settle(wide, leaf, load, [](QueryMask*, std::size_t, std::size_t) {}); });
    return {};
  }

  // Also calls visit(holders, first entry, count) on batches of the entries. Of a query's holders,
  // it gets those of lower levels, or none if an earlier query stands for its node.
  template <class Wide, class Visit>
  void settle(Wide wide, Leaf& leaf, const Load& load, Visit visit) {
    QueryMask lower{};
    for (std::uint64_t& word : lower.word) word = ~word;
    std::size_t first_lower = 0;
    const auto areas = leaf.count_areas(load.data(), [&](QueryMask* holders, std::size_t begin,
                                                         std::size_t count) {
      for (std::size_t bit = begin; bit < std::min(begin + count, leaf.bits()); ++bit) {
        while (first_lower <= bit || (first_lower < leaf.bits() && !leaf.starts_level(first_lower)))
          lower.clear(first_lower++);
        const std::size_t same = holders[bit - begin].first(wide);
        same_as_[leaf.tag(bit)] = leaf.tag(same);
        holders[bit - begin].keep(same == bit ? lower : kNoQuery);
      }
      visit(holders, begin, count);
    });
    for (std::size_t bit = 0; bit < leaf.bits(); ++bit) area_[leaf.tag(bit)] = areas[bit];
  }

  bool is_node(Index query) const { return same_as_[query] == query; }

  void write(SiteNodes& nodes, const Context& context) const {
    const SiteList& site = entry_list_.queries;
    parallel_blocks(context, site.size(), [&](std::size_t begin, std::size_t end) {
      for (auto query = static_cast<Index>(begin); query < end; ++query) {
        if (is_node(query)) {
          nodes.area[site[query]] = area_[query];
        } else {
          nodes.same_as[site[query]] = site[same_as_[query]];
        }
      }
    });
  }

 private:
  const EntryList& entry_list_;
  Buffer<Index> same_as_, area_;  // of each query
};

}  // namespace compgraph::detail
