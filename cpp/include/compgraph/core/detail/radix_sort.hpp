// A stable sort of indices by an unsigned key, in one pass for each 11 bits in which keys differ.
#pragma once

#include <array>

#include "compgraph/core/context.hpp"
#include "compgraph/core/detail/buffer.hpp"

namespace compgraph::detail {

template <class Key>
struct Keyed {
  Key key;
  Index index;
};

template <class Key>
void sort_keyed(Buffer<Keyed<Key>>& entries, const Context& context) {
  if (entries.size() < 256) {
    std::stable_sort(entries.begin(), entries.end(),
                     [](const auto& a, const auto& b) { return a.key < b.key; });
    return;
  }
  Key differing = 0;
  for (const auto& entry : entries) differing |= entry.key ^ entries[0].key;

  constexpr unsigned kBits = 11, kDigits = 1U << kBits;
  Buffer<Keyed<Key>> sorted(entries.size());
  for (unsigned shift = 0; shift < 8 * sizeof(Key) && differing >> shift; shift += kBits) {
    while (!(differing >> shift & 1)) ++shift;
    context.poll();
    std::array<Index, kDigits + 1> next{};
    for (const auto& entry : entries) ++next[(entry.key >> shift) % kDigits + 1];
    for (unsigned digit = 0; digit < kDigits; ++digit) next[digit + 1] += next[digit];
    for (const auto& entry : entries) sorted[next[(entry.key >> shift) % kDigits]++] = entry;
    entries.swap(sorted);
  }
}

template <class KeyOf>
void radix_sort(std::vector<Index>& indices, KeyOf key_of, const Context& context) {
  Buffer<Keyed<decltype(key_of(Index{0}))>> entries(indices.size());
  for (std::size_t i = 0; i < indices.size(); ++i) entries[i] = {key_of(indices[i]), indices[i]};
  sort_keyed(entries, context);
  for (std::size_t i = 0; i < indices.size(); ++i) indices[i] = entries[i].index;
}

}  // namespace compgraph::detail
