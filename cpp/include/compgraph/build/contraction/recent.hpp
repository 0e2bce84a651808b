// Numbers a stream of entries, and gives most duplicates the number of their first occurrence.
//
// It remembers only the last entry seen for each hash. Forgetting one leaves a duplicate unmerged,
// which is harmless, and spares the probing and its mispredicted branches. Entries go through in
// batches, a step at a time, so that no address waits for a comparison and cache misses overlap.
#pragma once

#include <array>

#include "compgraph/core/buffer.hpp"
#include "compgraph/core/simd.hpp"

namespace compgraph::detail {

inline constexpr std::size_t kBatch = 256;
inline constexpr std::uint64_t kGolden = 0x9E3779B97F4A7C15;

template <class V>
std::uint64_t hash_of(Index vertex, const V& value) {
  std::uint32_t words[sizeof(V) / 4];
  std::memcpy(words, &value, sizeof(V));
  std::uint64_t mixed = std::uint64_t{vertex} << 32 | words[0];
  for (std::size_t i = 1; i < sizeof(V) / 4; ++i) mixed = mixed * kGolden + words[i];
  return mixed;
}

// An Entry is plain data that starts with a vertex, so one whose bytes are all set matches none.
template <class Entry>
class Recent {
 public:
  explicit Recent(std::size_t entries)
      : shift_(64 - std::min(bit_width(entries) + 1, kMaxBits)),
        slots_(std::size_t{1} << (64 - shift_)) {
    std::memset(slots_.data(), 0xFF, slots_.size() * sizeof(Slot));
  }

  // Puts an entry at place k of the batch.
  void stage(std::size_t k, const Entry& entry, std::uint64_t hash) {
    staged_[k] = entry;
    slot_[k] = static_cast<Index>((hash * kGolden) >> shift_);
  }

  // Numbers the first `size` of the batch. merges(seen, entry) may raise the entry.
  template <class Merges>
  void number(std::size_t size, Merges merges) {
    Index count = count_;
    Slot* const slots = slots_.data();
    for (std::size_t k = 0; k < size; ++k) {
      Slot& slot = slots[slot_[k]];
      const Index merged = merges(slot.entry, staged_[k]);
      slot = {staged_[k], number_[k] = count + ((slot.number - count) & (0 - merged))};
      count += 1 - merged;
    }
    count_ = count;
  }

  const Entry& staged(std::size_t k) const { return staged_[k]; }
  Index number_of(std::size_t k) const { return number_[k]; }
  Index count() const { return count_; }

 private:
  struct Slot {
    Entry entry;
    Index number;
  };

  static constexpr unsigned kMaxBits = 13;
  unsigned shift_;
  Buffer<Slot> slots_;
  Index count_ = 0;
  std::array<Entry, kBatch> staged_;
  std::array<Index, kBatch> slot_, number_;
};

}  // namespace compgraph::detail
