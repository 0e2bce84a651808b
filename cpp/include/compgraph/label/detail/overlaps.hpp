// The pixels that each id of one label image shares with each id of another, and a label image
// without some of its ids. Both go run by run, in linear time but for a sort of the pairs.
#pragma once

#include <tuple>

#include "compgraph/core/detail/parallel.hpp"
#include "compgraph/label/detail/ids.hpp"

namespace compgraph::detail::measuring {

struct Overlap {
  Id first, second;
  std::uint64_t pixels;
};

// Leaves one entry for each pair of ids, sorted by their bits.
inline void add_up(std::vector<Overlap>& overlaps) {
  const auto ids = [](const Overlap& overlap) { return std::tie(overlap.first, overlap.second); };
  std::sort(overlaps.begin(), overlaps.end(),
            [&](const Overlap& a, const Overlap& b) { return ids(a) < ids(b); });
  std::size_t kept = 0;
  for (const Overlap& overlap : overlaps) {
    if (kept > 0 && ids(overlaps[kept - 1]) == ids(overlap)) {
      overlaps[kept - 1].pixels += overlap.pixels;
    } else {
      overlaps[kept++] = overlap;
    }
  }
  overlaps.resize(kept);
  overlaps.shrink_to_fit();
}

// Every pair of ids that some pixel has, but for two zeros.
inline std::vector<Overlap> overlaps_of(const LabelImage& first, const LabelImage& second,
                                        const Context& context) {
  require(first.size() == second.size(), "the two label images differ in size");
  std::vector<std::vector<Overlap>> blocks(first.size() / kBlockSize + 1);
  parallel_blocks(context, first.size(), [&](std::size_t begin, std::size_t end) {
    std::vector<Overlap>& found = blocks[begin / kBlockSize];
    first.for_each_run(begin, end, [&](Id a, std::size_t from, std::size_t to) {
      second.for_each_run(from, to, [&](Id b, std::size_t start, std::size_t stop) {
        if (a != 0 || b != 0) found.push_back({a, b, stop - start});
      });
    });
    add_up(found);
  });
  std::vector<Overlap> all;
  for (const std::vector<Overlap>& found : blocks)
    all.insert(all.end(), found.begin(), found.end());
  add_up(all);
  return all;
}

// `out` has the labels' type and size, and may be the labels themselves.
inline void keep_ids(const LabelImage& labels, const std::vector<Id>& ids, void* out,
                     const Context& context) {
  IdNumbers kept;
  for (const Id id : ids)
    if (id != 0) kept.add(id);
  parallel_blocks(context, labels.size(), [&](std::size_t begin, std::size_t end) {
    labels.as_unsigned([&](const auto* bits) {
      using L = std::decay_t<decltype(*bits)>;
      for (std::size_t from = begin, to = 0; from < end; from = to) {
        to = end_of_run(bits, from, end);
        const L label = kept.has(labels.id_of(bits[from])) ? bits[from] : L{0};
        std::fill(static_cast<L*>(out) + from, static_cast<L*>(out) + to, label);
      }
    });
  });
}

}  // namespace compgraph::detail::measuring
