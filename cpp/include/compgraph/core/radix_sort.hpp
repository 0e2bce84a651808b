// A stable sort of indices by an unsigned key, in one pass for each 11 bits in which keys differ.
#pragma once

#include <array>

#include "compgraph/core/context.hpp"

namespace compgraph::detail {

template <class KeyOf>
void radix_sort(std::vector<Index>& indices, KeyOf key_of, const Context& context) {
  using Key = decltype(key_of(Index{0}));
  struct Entry {
    Key key;
    Index index;
  };
  if (indices.size() < 256) {
    std::stable_sort(indices.begin(), indices.end(),
                     [&](Index a, Index b) { return key_of(a) < key_of(b); });
    return;
  }
  std::vector<Entry> entries(indices.size());
  Key differing = 0;
  for (std::size_t i = 0; i < indices.size(); ++i) {
    entries[i] = {key_of(indices[i]), indices[i]};
    differing |= entries[i].key ^ entries[0].key;
  }
  if (differing == 0) return;

  constexpr unsigned kBits = 11, kDigits = 1U << kBits;
  std::vector<Entry> sorted(entries.size());
  for (unsigned shift = 0; shift < 8 * sizeof(Key) && differing >> shift; shift += kBits) {
    while (!(differing >> shift & 1)) ++shift;
    context.poll();
    std::array<Index, kDigits + 1> next{};
    for (const Entry& entry : entries) ++next[(entry.key >> shift) % kDigits + 1];
    for (unsigned digit = 0; digit < kDigits; ++digit) next[digit + 1] += next[digit];
    for (const Entry& entry : entries) sorted[next[(entry.key >> shift) % kDigits]++] = entry;
    entries.swap(sorted);
  }
  for (std::size_t i = 0; i < indices.size(); ++i) indices[i] = entries[i].index;
}

}  // namespace compgraph::detail
