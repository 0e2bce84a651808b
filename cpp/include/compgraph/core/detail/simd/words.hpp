// The instruction sets that are known when compiling, and the operations on one word.
#pragma once

#include <bitset>

#include "compgraph/core/types.hpp"

#ifndef COMPGRAPH_PORTABLE
#if defined(__x86_64__) || defined(_M_X64)
#include <emmintrin.h>
#define COMPGRAPH_SSE2 1
#elif defined(__aarch64__) && defined(__ARM_NEON) && !defined(__ARM_BIG_ENDIAN)
#include <arm_neon.h>
#define COMPGRAPH_NEON 1
#endif
#endif

namespace compgraph::detail {

// The position of the lowest set bit, which must exist.
inline unsigned lowest_bit(std::uint64_t word) {
#if defined(__GNUC__) && !defined(COMPGRAPH_PORTABLE)
  return static_cast<unsigned>(__builtin_ctzll(word));
#else
  unsigned position = 0;
  for (unsigned half = 32; half > 0; half /= 2) {
    if ((word >> position) << (64 - half) == 0) position += half;
  }
  return position;
#endif
}

// The number of bits up to the highest set one.
inline unsigned bit_width(std::uint64_t word) {
#if defined(__GNUC__) && !defined(COMPGRAPH_PORTABLE)
  return word == 0 ? 0 : 64 - static_cast<unsigned>(__builtin_clzll(word));
#else
  unsigned width = 0;
  for (; word != 0; word >>= 1) ++width;
  return width;
#endif
}

inline void prefetch([[maybe_unused]] const void* address) {
#ifdef __GNUC__
  __builtin_prefetch(address);
  __asm__ volatile("");  // else GCC drops the calls of a function that only prefetches
#endif
}

// Inside run_vectorized this is one instruction.
inline unsigned count_bits(std::uint64_t word) {
  return static_cast<unsigned>(std::bitset<64>(word).count());
}

}  // namespace compgraph::detail
