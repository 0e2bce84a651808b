// A set of the queries of one leaf, one bit each, and counters that add up such sets.
// A mask has a fixed width, so each operation takes constant time.
#pragma once

#include <array>

#include "compgraph/core/detail/buffer.hpp"
#include "compgraph/core/detail/simd.hpp"

namespace compgraph::detail {

struct alignas(64) QueryMask {
  static constexpr std::size_t kWords = 8, kBits = 64 * kWords;
  std::uint64_t word[kWords];

  void set(std::size_t bit) { word[bit / 64] |= std::uint64_t{1} << bit % 64; }
  void clear(std::size_t bit) { word[bit / 64] &= ~(std::uint64_t{1} << bit % 64); }

  bool any() const {
    std::uint64_t bits = 0;
    for (const std::uint64_t w : word) bits |= w;
    return bits != 0;
  }

  // The first set bit, or kBits.
  template <class Wide>
  std::size_t first(Wide wide) const {
    const std::uint64_t words = wide.nonzero(word) | std::uint64_t{1} << kWords;
    const std::size_t w = lowest_bit(words);
    return 64 * w + lowest_bit(word[w % kWords] | (w / kWords));
  }

  // Calls visit(bit) on each set bit, ascending.
  template <class Wide, class Visit>
  void for_each(Wide wide, Visit visit) const {
    for (std::uint32_t words = wide.nonzero(word); words != 0; words &= words - 1) {
      const std::size_t w = lowest_bit(words);
      for (std::uint64_t bits = word[w]; bits != 0; bits &= bits - 1)
        visit(64 * w + lowest_bit(bits));
    }
  }

  // No operand may be this mask: the promise lets the compiler use whole registers.
  void assign(const QueryMask& __restrict other) {
    for (std::size_t w = 0; w < kWords; ++w) word[w] = other.word[w];
  }
  void assign_common(const QueryMask& __restrict a, const QueryMask& __restrict b) {
    for (std::size_t w = 0; w < kWords; ++w) word[w] = a.word[w] & b.word[w];
  }
  void keep(const QueryMask& __restrict other) {
    for (std::size_t w = 0; w < kWords; ++w) word[w] &= other.word[w];
  }
  void add(const QueryMask& __restrict other) {
    for (std::size_t w = 0; w < kWords; ++w) word[w] |= other.word[w];
  }
  void remove(const QueryMask& __restrict other) {
    for (std::size_t w = 0; w < kWords; ++w) word[w] &= ~other.word[w];
  }
};

inline constexpr QueryMask kNoQuery{};

// One 32-bit counter a query, stored as 32 masks. A full adder folds two masks of one weight into
// that weight's digit and a carry, so a mask costs one adder for each set bit of its amount.
class MaskCounters {
 public:
  static constexpr std::size_t kBatch = 128;

  // Adds amounts[i] to the counters in masks[i], for up to kBatch masks.
  void add(const QueryMask* masks, const Index* amounts, std::size_t count) {
    std::array<std::size_t, 33> waiting{};
    for (std::size_t i = 0; i < count; ++i) {
      for (Index bits = amounts[i]; bits != 0; bits &= bits - 1) {
        const unsigned digit = lowest_bit(bits);
        terms_[digit][waiting[digit]++] = &masks[i];
      }
    }
    for (std::size_t digit = 0; digit < 32; ++digit) {
      if (waiting[digit] % 2) terms_[digit][waiting[digit]++] = &kNoQuery;
      for (std::size_t t = 0; t < waiting[digit]; t += 2) {
        QueryMask& carry = carries_[digit % 2][t / 2];
        full_add(*terms_[digit][t], *terms_[digit][t + 1], digits_[digit], carry);
        if (waiting[digit] > 2 || carry.any()) terms_[digit + 1][waiting[digit + 1]++] = &carry;
      }
    }
  }

  // Returns the counters, and sets them back to zero.
  std::array<Index, QueryMask::kBits> take() {
    std::array<Index, QueryMask::kBits> totals{};
    for (std::size_t digit = 0; digit < 32; ++digit) {
      for (std::size_t w = 0; w < QueryMask::kWords; ++w)
        for (auto bits = std::exchange(digits_[digit].word[w], 0); bits != 0; bits &= bits - 1)
          totals[64 * w + lowest_bit(bits)] |= Index{1} << digit;
    }
    return totals;
  }

 private:
  static void full_add(const QueryMask& __restrict a, const QueryMask& __restrict b,
                       QueryMask& __restrict sum, QueryMask& __restrict carry) {
    for (std::size_t w = 0; w < QueryMask::kWords; ++w) {
      const std::uint64_t either = a.word[w] ^ b.word[w];
      carry.word[w] = (a.word[w] & b.word[w]) | (either & sum.word[w]);
      sum.word[w] ^= either;
    }
  }

  std::array<QueryMask, 32> digits_{};
  // A digit has at most kBatch terms of its own, and as many carries from the one before.
  std::array<std::array<const QueryMask*, 2 * kBatch + 2>, 33> terms_;
  std::array<std::array<QueryMask, kBatch + 1>, 2> carries_;
};

}  // namespace compgraph::detail
