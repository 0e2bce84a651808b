// Gives ranks to any finite order, so that it runs through the code of the product order.
//
// The levels are dealt into chains, and a level's rank in a chain is how many of that chain's
// members are at or below it. A row of ranks thus spells out the level's down-set: rows compare as
// levels do, and the meet of two rows is the intersection of two down-sets.
//
// Memory: the levels times the chains.
#pragma once

#include <map>

#include "compgraph/core/context.hpp"
#include "compgraph/core/palette.hpp"

namespace compgraph::detail {

inline constexpr std::size_t kMaxEmbeddedRanks = std::size_t{1} << 26;

using RankRow = std::vector<Index>;

// Levels come in ascending priority. ranks_below(level, rows so far, chains) gives the row of the
// levels strictly below one.
template <class RanksBelow>
Palette embed_in_chains(std::size_t levels, RanksBelow ranks_below) {
  std::vector<RankRow> rows(1), chains;  // the minimum is in no chain: its row is zero
  for (Index level = 1; level < levels; ++level) {
    RankRow row = ranks_below(level, rows, chains);
    std::size_t c = 0;
    while (c < chains.size() && row[c] < chains[c].size()) ++c;
    if (c == chains.size()) {
      chains.emplace_back();
      row.push_back(0);
    }
    if (levels * chains.size() > kMaxEmbeddedRanks)
      throw LimitError(
          "the order is too wide: its values times its chains exceed 67,108,864; merge values, or "
          "use a Hierarchy if each has one parent");
    chains[c].push_back(level);
    ++row[c];
    rows.push_back(std::move(row));
  }
  Palette palette{levels, std::max<std::size_t>(chains.size(), 1), {}, {}};
  for (RankRow& row : rows) {
    row.resize(palette.width, 0);
    palette.ranks.insert(palette.ranks.end(), row.begin(), row.end());
    release(row);
  }
  return palette;
}

// The palette if it has ranks; else ranks made from its own comparison, kept in `storage`.
inline const Palette& with_ranks(const Palette& palette, Palette& storage, const Context& context) {
  if (palette.width > 0) return palette;  // NOLINT(bugprone-return-const-ref-from-parameter)
  storage = embed_in_chains(palette.size, [&](Index level, const auto&, const auto& chains) {
    context.poll();
    const auto below = [&](Index member) { return palette.leq(member, level); };
    RankRow row;
    for (const RankRow& chain : chains) {
      const auto end = std::partition_point(chain.begin(), chain.end(), below);
      row.push_back(static_cast<Index>(end - chain.begin()));
    }
    return row;
  });
  return storage;
}

// Whether any two levels with a common upper bound have a least one. In a finite order with a
// minimum, that holds iff any two levels have a meet.
inline bool has_joins(const Palette& palette, const Context& context) {
  std::map<RankRow, Index> levels;
  for (Index a = 0; a < palette.size; ++a) {
    context.poll();
    levels.emplace(RankRow(palette[a], palette[a] + palette.width), a);
    RankRow row, checked;
    for (Index b = 0; b < a; ++b) {
      row.assign(palette[a], palette[a] + palette.width);
      meet_into(row.data(), palette[b], palette.width);
      if (row != checked && levels.count(row) == 0) return false;
      checked.swap(row);
    }
  }
  return true;
}

}  // namespace compgraph::detail
