// A stable sort of indices by an unsigned key, in one pass for each 11 bits in which keys differ.
#pragma once

#include "compgraph/core/detail/counting_sort.hpp"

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
  const Context quiet = context.part(0, 0);
  Buffer<Keyed<Key>> sorted(entries.size());
  for (unsigned shift = 0; shift < 8 * sizeof(Key) && differing >> shift; shift += kBits) {
    while (!(differing >> shift & 1)) ++shift;
    const auto digit_of = [in = entries.data(), shift](std::size_t i) {
      return (in[i].key >> shift) % kDigits;
    };
    CountingSort(entries.size(), kDigits, digit_of, quiet)
        .place(
            digit_of,
            [in = entries.data(), out = sorted.data()](std::size_t i, Index at) {
              out[at] = in[i];
            },
            quiet);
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
