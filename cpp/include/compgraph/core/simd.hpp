// Everything that depends on the instruction set, each beside its portable version.
//
// SSE2 is part of x86-64, so it is chosen when compiling. AVX2 is chosen at run time, by compiling
// a kernel twice. Define COMPGRAPH_PORTABLE to use neither.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstring>

#include "compgraph/core/types.hpp"

#if (defined(__x86_64__) || defined(_M_X64)) && !defined(COMPGRAPH_PORTABLE)
#include <emmintrin.h>
#define COMPGRAPH_SSE2 1
#if defined(__GNUC__)
#define COMPGRAPH_AVX2 1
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
  unsigned width = 0;
  for (; word != 0; word >>= 1) ++width;
  return width;
}

// Tests clear this to run the kernels as a CPU without AVX2 would.
inline std::atomic<bool> avx2_allowed{true};

#ifdef COMPGRAPH_AVX2
template <class Kernel>
__attribute__((target("avx2,bmi"), flatten)) void run_with_avx2(Kernel& kernel) {
  kernel();
}
#endif

// Runs kernel(), whose plain loops the compiler vectorises for the widest registers at hand.
template <class Kernel>
void run_vectorized(Kernel kernel) {
#ifdef COMPGRAPH_AVX2
  if (avx2_allowed && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi"))
    return run_with_avx2(kernel);
#endif
  kernel();
}

// A row of ranks packed into N lanes. Unused lanes hold zero; 32-bit lanes stay below 2^31.
template <class LaneType, std::size_t N>
struct Packed {
  using Lane = LaneType;
  static constexpr std::size_t kLanes = N;
  Lane lane[N];

  friend bool operator==(const Packed& a, const Packed& b) {
    return std::memcmp(a.lane, b.lane, sizeof a.lane) == 0;
  }
};

#ifdef COMPGRAPH_SSE2

template <class V>
inline constexpr std::size_t kRegisterBytes = std::min<std::size_t>(sizeof(V), 16);

template <class V>
inline __m128i load_register(const V& value, std::size_t offset) {
  const char* bytes = reinterpret_cast<const char*>(&value) + offset;
  if constexpr (sizeof(V) == 4) {
    int word = 0;
    std::memcpy(&word, bytes, sizeof word);
    return _mm_cvtsi32_si128(word);
  } else if constexpr (sizeof(V) == 8) {
    return _mm_loadl_epi64(reinterpret_cast<const __m128i*>(bytes));
  } else {
    return _mm_loadu_si128(reinterpret_cast<const __m128i*>(bytes));
  }
}

// By how much a exceeds b in each lane, or zero. SSE2 has a minimum for bytes alone.
template <class Lane>
inline __m128i excess(__m128i a, __m128i b) {
  if constexpr (sizeof(Lane) == 1) return _mm_subs_epu8(a, b);
  if constexpr (sizeof(Lane) == 2) return _mm_subs_epu16(a, b);
  return _mm_and_si128(_mm_sub_epi32(a, b), _mm_cmpgt_epi32(a, b));
}

template <class V, class Operation>
inline V combine(const V& a, const V& b, Operation operation) {
  V result;
  for (std::size_t offset = 0; offset < sizeof(V); offset += 16) {
    const __m128i lanes = operation(load_register(a, offset), load_register(b, offset));
    std::memcpy(reinterpret_cast<char*>(&result) + offset, &lanes, kRegisterBytes<V>);
  }
  return result;
}

// No lane borrows or carries, so one width of subtraction and addition serves all.
template <class Lane, std::size_t N>
inline Packed<Lane, N> meet(const Packed<Lane, N>& a, const Packed<Lane, N>& b) {
  return combine(a, b, [](__m128i x, __m128i y) { return _mm_sub_epi32(x, excess<Lane>(x, y)); });
}

template <class Lane, std::size_t N>
inline Packed<Lane, N> join(const Packed<Lane, N>& a, const Packed<Lane, N>& b) {
  return combine(a, b, [](__m128i x, __m128i y) { return _mm_add_epi32(y, excess<Lane>(x, y)); });
}

template <class Lane, std::size_t N>
inline bool leq(const Packed<Lane, N>& a, const Packed<Lane, N>& b) {
  __m128i over = _mm_setzero_si128();
  for (std::size_t offset = 0; offset < sizeof a; offset += 16)
    over = _mm_or_si128(over, excess<Lane>(load_register(a, offset), load_register(b, offset)));
  if constexpr (sizeof a <= 8) return _mm_cvtsi128_si64(over) == 0;
  return _mm_movemask_epi8(_mm_cmpeq_epi8(over, _mm_setzero_si128())) == 0xFFFF;
}

#else

template <class Lane, std::size_t N>
inline Packed<Lane, N> meet(Packed<Lane, N> a, const Packed<Lane, N>& b) {
  for (std::size_t c = 0; c < N; ++c) a.lane[c] = std::min(a.lane[c], b.lane[c]);
  return a;
}

template <class Lane, std::size_t N>
inline Packed<Lane, N> join(Packed<Lane, N> a, const Packed<Lane, N>& b) {
  for (std::size_t c = 0; c < N; ++c) a.lane[c] = std::max(a.lane[c], b.lane[c]);
  return a;
}

template <class Lane, std::size_t N>
inline bool leq(const Packed<Lane, N>& a, const Packed<Lane, N>& b) {
  return meet(a, b) == a;
}

#endif

// Up to eight values, to be compared with others all at once.
template <class V>
class ValueBlock {
 public:
  static constexpr std::size_t kSize = 8;

  // Takes values[at[i]] for i below `size`. All eight indices must be valid.
  ValueBlock(const V* values, const Index* at, std::size_t size)
      : values_(values), at_(at), size_(size) {}

  void strike_at_or_below(const V& top) {
    for (std::size_t i = 0; i < size_; ++i) struck_ |= unsigned{leq(values_[at_[i]], top)} << i;
  }

  // Bit i is set if value i is left.
  unsigned left() const { return ~struck_ & ((1U << size_) - 1); }

 private:
  const V* values_;
  const Index* at_;
  std::size_t size_;
  unsigned struck_ = 0;
};

#ifdef COMPGRAPH_SSE2
template <>
class ValueBlock<Packed<std::uint8_t, 4>> {
 public:
  using V = Packed<std::uint8_t, 4>;
  static constexpr std::size_t kSize = 8;

  ValueBlock(const V* values, const Index* at, std::size_t size)
      : first_(gather(values, at)), second_(gather(values, at + 4)), size_(size) {}

  void strike_at_or_below(const V& top) {
    const __m128i tops = _mm_shuffle_epi32(load_register(top, 0), 0), zero = _mm_setzero_si128();
    struck_ =
        _mm_or_si128(struck_, _mm_packs_epi32(_mm_cmpeq_epi32(_mm_subs_epu8(first_, tops), zero),
                                              _mm_cmpeq_epi32(_mm_subs_epu8(second_, tops), zero)));
  }

  unsigned left() const {
    return ~static_cast<unsigned>(_mm_movemask_epi8(_mm_packs_epi16(struck_, struck_))) &
           ((1U << size_) - 1);
  }

 private:
  static __m128i gather(const V* values, const Index* at) {
    const auto pair = [&](int i) {
      return _mm_unpacklo_epi32(load_register(values[at[i]], 0),
                                load_register(values[at[i + 1]], 0));
    };
    return _mm_unpacklo_epi64(pair(0), pair(2));
  }

  __m128i first_, second_, struck_ = _mm_setzero_si128();
  std::size_t size_;
};
#endif

}  // namespace compgraph::detail
