// The steps on many values at a time that a kernel gets from run_vectorized, as plain loops.
#pragma once

#include "compgraph/core/detail/simd/packed.hpp"
#include "compgraph/core/lists.hpp"

namespace compgraph::detail {

// A side of a comparison of 32 values is a pointer to the first, or one value for them all.
template <class V>
const V& nth(const V* values, std::size_t i) {
  return values[i];
}

template <class Lane, std::size_t N>
Packed<Lane, N> nth(const Packed<Lane, N>& value, std::size_t) {
  return value;
}

struct PlainSteps {
  // Bit i is set if a[i] <= b[i].
  template <class A, class B>
  static std::uint32_t leq32(const A& a, const B& b) {
    std::uint32_t bits = 0;
    for (unsigned i = 0; i < 32; ++i) bits |= std::uint32_t{leq(nth(a, i), nth(b, i))} << i;
    return bits;
  }

  // Bit i is set if word i is not zero.
  template <std::size_t kWords>
  static std::uint32_t nonzero(const std::uint64_t (&words)[kWords]) {
    std::uint32_t bits = 0;
    for (unsigned i = 0; i < kWords; ++i) bits |= std::uint32_t{words[i] != 0} << i;
    return bits;
  }

  // Bit i is set if a[i] == b[i].
  static std::uint32_t equal32(const Index* a, const Index* b) {
    std::uint32_t bits = 0;
    for (unsigned i = 0; i < 32; ++i) bits |= std::uint32_t{a[i] == b[i]} << i;
    return bits;
  }

  // Appends first + i for each set bit i, and returns the new end. May write 8 entries past it.
  static Index* list_bits(std::uint32_t bits, Index first, Index* out) {
    for (; bits != 0; bits &= bits - 1) *out++ = first + lowest_bit(bits);
    return out;
  }

  // Appends the first `size` of eight candidates, but for those whose value is at or below that of
  // one of `tops`, and returns the new end. All eight must be valid, and may be written.
  template <class V>
  static Index* list_undominated(const V* values, const Index* candidates, std::size_t size,
                                 IndexRange tops, Index* out) {
    for (std::size_t i = 0; i < size; ++i) {
      const auto dominates = [&](Index top) { return leq(values[candidates[i]], values[top]); };
      *out = candidates[i];
      out += std::none_of(tops.begin(), tops.end(), dominates);
    }
    return out;
  }
};

}  // namespace compgraph::detail
