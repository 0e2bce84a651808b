// Numbers a list of entries, and gives most duplicates the number of their first occurrence.
//
// The table remembers only the last entry seen for each hash. Forgetting one leaves a duplicate
// unmerged, which is harmless, and spares the probing and its mispredicted branches. The entries
// move in a second pass, so that no address waits for a comparison.
//
// Time: linear.
#pragma once

#include "compgraph/build/detail/contraction/problem.hpp"
#include "compgraph/core/detail/any_samples.hpp"

namespace compgraph::detail {

inline constexpr std::uint64_t kGolden = 0x9E3779B97F4A7C15;

inline std::uint64_t key_of(Pair pair) { return std::uint64_t{pair.second} << 32 | pair.first; }

// Of plain data without padding.
template <class T>
std::uint64_t hash_of(const T& data) {
  std::uint64_t mixed = 0;
  for (std::size_t i = 0; i < sizeof(T) / 8; ++i)
    mixed = mixed * kGolden + load<std::uint64_t>(&data, i);
  if (sizeof(T) % 8 != 0) mixed = mixed * kGolden + load<std::uint32_t>(&data, sizeof(T) / 4 - 1);
  return mixed;
}

// A Slot is plain data that starts with a vertex, so one whose bytes are all set matches nothing.
// A Slot also has a `number`.
template <class Slot>
class Recent {
 public:
  // Sets went[k] for k below `size`, counting from `first`, and returns the count's end.
  // repeats(k, slot) says whether entry k merges with the slot's, and then puts it there.
  template <class Hash, class Repeats>
  Index number(std::size_t size, Index first, Index* went, Hash hash, Repeats repeats) {
    const unsigned shift = 64 - std::min(bit_width(size) + 1, kMaxBits);
    Slot* const table = make_room(slots_, std::size_t{1} << (64 - shift));
    std::memset(table, 0xFF, slots_.size() * sizeof(Slot));
    Index count = first;
    for (std::size_t k = 0; k < size; ++k) {
      Slot& slot = table[hash(k) * kGolden >> shift];
      const Index merges = repeats(k, slot);
      went[k] = slot.number = count + ((slot.number - count) & (0 - merges));
      count += 1 - merges;
    }
    return count;
  }

 private:
  static constexpr unsigned kMaxBits = 12;
  Buffer<Slot> slots_;
};

// Of two edges with the same ends and comparable weights, the lower adds nothing.
template <class V>
class ParallelEdges {
 public:
  // Writes to `kept` most of the others, whose ends must be in ascending order, with each end
  // relabelled. Changes the weights of `edges`.
  template <class Label>
  void drop(Edges<V>& edges, Edges<V>& kept, Label label) {
    const Pair* ends = edges.ends.data();
    V* const weight = edges.weight.data();
    Index* const went = make_room(went_, edges.size());
    kept.resize(recent_.number(
        edges.size(), 0, went, [=](std::size_t k) { return key_of(ends[k]); },
        [=](std::size_t k, Slot& seen) {
          const V both[] = {weight[k], join(seen.weight, weight[k])};
          const bool merges = (key_of(seen.ends) == key_of(ends[k])) &
                              ((both[1] == seen.weight) | (both[1] == both[0]));
          seen.ends = ends[k];
          seen.weight = weight[k] = both[merges];
          return merges;
        }));
    Pair* const kept_ends = kept.ends.data();
    V* const kept_weight = kept.weight.data();
    for (std::size_t k = 0, size = edges.size(); k < size; ++k) {
      kept_ends[went[k]] = {label(ends[k].first), label(ends[k].second)};
      kept_weight[went[k]] = weight[k];
    }
  }

 private:
  struct Slot {
    Pair ends;
    V weight;
    Index number;
  };

  Recent<Slot> recent_;
  EntryNumbers went_;
};

}  // namespace compgraph::detail
