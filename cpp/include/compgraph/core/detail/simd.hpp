// Everything that depends on the instruction set, each beside its portable version.
//
// SSE2 is part of x86-64, so it is chosen when compiling. AVX2 is chosen at run time, by compiling
// a kernel twice. Define COMPGRAPH_PORTABLE to use neither.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <bitset>
#include <cstring>

#include "compgraph/core/types.hpp"

#if (defined(__x86_64__) || defined(_M_X64)) && !defined(COMPGRAPH_PORTABLE)
#include <emmintrin.h>
#define COMPGRAPH_SSE2 1
#if defined(__GNUC__) && !defined(_WIN32)  // where GCC spills to a stack that it cannot align
#include <immintrin.h>
#define COMPGRAPH_AVX2 __attribute__((target("avx2,bmi,popcnt")))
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

// A row of ranks packed into N lanes. Unused lanes hold zero; 32-bit lanes stay below 2^31.
template <class LaneType, std::size_t N>
struct Packed {
  using Lane = LaneType;
  static constexpr std::size_t kLanes = N;
  Lane lane[N];

  friend bool operator==(const Packed& a, const Packed& b) {
    // By words, as compilers may leave memcmp a call.
    using Word = std::conditional_t<sizeof a.lane % 8 == 0, std::uint64_t, std::uint32_t>;
    Word differing = 0;
    for (std::size_t offset = 0; offset < N * sizeof(Lane); offset += sizeof(Word)) {
      Word x = 0, y = 0;
      std::memcpy(&x, reinterpret_cast<const char*>(a.lane) + offset, sizeof x);
      std::memcpy(&y, reinterpret_cast<const char*>(b.lane) + offset, sizeof y);
      differing |= x ^ y;
    }
    return differing == 0;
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
  if constexpr (sizeof(Lane) == 1)
    return combine(a, b, [](__m128i x, __m128i y) { return _mm_min_epu8(x, y); });
  return combine(a, b, [](__m128i x, __m128i y) { return _mm_sub_epi32(x, excess<Lane>(x, y)); });
}

template <class Lane, std::size_t N>
inline Packed<Lane, N> join(const Packed<Lane, N>& a, const Packed<Lane, N>& b) {
  if constexpr (sizeof(Lane) == 1)
    return combine(a, b, [](__m128i x, __m128i y) { return _mm_max_epu8(x, y); });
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

// A side of a comparison of 32 values is a pointer to the first, or one value for them all.
template <class V>
const V& nth(const V* values, std::size_t i) {
  return values[i];
}

template <class Lane, std::size_t N>
Packed<Lane, N> nth(const Packed<Lane, N>& value, std::size_t) {
  return value;
}

// The steps on 32 values at a time that a kernel gets from run_vectorized.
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
};

#ifdef COMPGRAPH_AVX2
class Avx2Steps {
 public:
  template <class A, class B>
  COMPGRAPH_AVX2 static std::uint32_t leq32(const A& a, const B& b) {
    using V = std::decay_t<decltype(nth(a, 0))>;
    if constexpr (sizeof(V) > 16) {
      return PlainSteps::leq32(a, b);
    } else {
      // Packing keeps what is not zero so, but interleaves the halves of its two registers.
      const __m256i bytes = narrowed<V, sizeof(V)>(a, b, 0);
      const __m256i zero = _mm256_cmpeq_epi8(bytes, _mm256_setzero_si256());
      if constexpr (sizeof(V) == 4) {
        return top_bits(
            _mm256_permutevar8x32_epi32(zero, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7)));
      } else {
        const __m256i quarters = _mm256_permute4x64_epi64(zero, 0xD8);
        const __m128i order =
            sizeof(V) == 8 ? _mm_setr_epi8(0, 1, 8, 9, 2, 3, 10, 11, 4, 5, 12, 13, 6, 7, 14, 15)
                           : _mm_setr_epi8(0, 8, 1, 9, 2, 10, 3, 11, 4, 12, 5, 13, 6, 14, 7, 15);
        return top_bits(_mm256_shuffle_epi8(quarters, _mm256_broadcastsi128_si256(order)));
      }
    }
  }

  COMPGRAPH_AVX2 static std::uint32_t equal32(const Index* a, const Index* b) {
    std::uint32_t bits = 0;
    for (unsigned i = 0; i < 32; i += 8) {
      const __m256 equal = _mm256_castsi256_ps(_mm256_cmpeq_epi32(load(a, i), load(b, i)));
      bits |= static_cast<std::uint32_t>(_mm256_movemask_ps(equal)) << i;
    }
    return bits;
  }

  template <std::size_t kWords>
  COMPGRAPH_AVX2 static std::uint32_t nonzero(const std::uint64_t (&words)[kWords]) {
    std::uint32_t zero = 0;
#pragma GCC unroll 8
    for (unsigned i = 0; i < kWords; i += 4) {
      const __m256i equal = _mm256_cmpeq_epi64(load(words + 0, i), _mm256_setzero_si256());
      zero |= static_cast<std::uint32_t>(_mm256_movemask_pd(_mm256_castsi256_pd(equal))) << i;
    }
    return ~zero & ~0U >> (32 - kWords);
  }

  COMPGRAPH_AVX2 static Index* list_bits(std::uint32_t bits, Index first, Index* out) {
#pragma GCC unroll 4
    for (unsigned i = 0; i < 32; i += 8) {
      const __m256i base = _mm256_set1_epi32(static_cast<int>(first + i));
      const unsigned byte = bits >> i & 255;
      _mm256_storeu_si256(reinterpret_cast<__m256i*>(out), _mm256_add_epi32(base, positions(byte)));
      out += __builtin_popcount(byte);
    }
    return out;
  }

 private:
  // Of the set bits of a byte.
  COMPGRAPH_AVX2 static __m256i positions(unsigned byte) {
    static constexpr std::array<std::uint64_t, 256> kRows = [] {
      std::array<std::uint64_t, 256> rows{};
      for (unsigned row = 0; row < 256; ++row)
        for (unsigned bit = 8; bit-- > 0;)
          if (row >> bit & 1) rows[row] = rows[row] << 8 | bit;
      return rows;
    }();
    return _mm256_cvtepu8_epi32(_mm_loadl_epi64(reinterpret_cast<const __m128i*>(&kRows[byte])));
  }

  COMPGRAPH_AVX2 static std::uint32_t top_bits(__m256i bytes) {
    return static_cast<std::uint32_t>(_mm256_movemask_epi8(bytes));
  }

  template <class T>
  COMPGRAPH_AVX2 static __m256i load(const T* values, std::size_t i) {
    return _mm256_loadu_si256(reinterpret_cast<const __m256i*>(values + i));
  }

  template <class Lane, std::size_t N>
  COMPGRAPH_AVX2 static __m256i load(const Packed<Lane, N>& value, std::size_t) {
    if constexpr (sizeof value == 4) return _mm256_broadcastd_epi32(load_register(value, 0));
    if constexpr (sizeof value == 8) return _mm256_broadcastq_epi64(load_register(value, 0));
    return _mm256_broadcastsi128_si256(load_register(value, 0));
  }

  // By how much a exceeds b in `kRegisters` registers of values from i, packed into one.
  template <class V, std::size_t kRegisters, class A, class B>
  COMPGRAPH_AVX2 static __m256i narrowed(const A& a, const B& b, std::size_t i) {
    if constexpr (kRegisters > 1) {
      return _mm256_packs_epi16(narrowed<V, kRegisters / 2>(a, b, i),
                                narrowed<V, kRegisters / 2>(a, b, i + 16 * kRegisters / sizeof(V)));
    } else if constexpr (sizeof(typename V::Lane) == 1) {
      return _mm256_subs_epu8(load(a, i), load(b, i));
    } else if constexpr (sizeof(typename V::Lane) == 2) {
      return _mm256_subs_epu16(load(a, i), load(b, i));
    } else {
      return _mm256_cmpgt_epi32(load(a, i), load(b, i));
    }
  }
};

template <class Kernel>
COMPGRAPH_AVX2 __attribute__((flatten)) void run_with_avx2(Kernel& kernel) {
  if constexpr (std::is_invocable_v<Kernel>) {
    kernel();
  } else {
    kernel(Avx2Steps{});
  }
}
#endif

// Tests clear this to run the kernels as a CPU without AVX2 would.
inline std::atomic<bool> avx2_allowed{true};

// Runs kernel() or kernel(steps), compiled for the widest registers at hand: its plain loops use
// them too.
template <class Kernel>
void run_vectorized(Kernel kernel) {
#ifdef COMPGRAPH_AVX2
  if (avx2_allowed && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi"))
    return run_with_avx2(kernel);
#endif
  if constexpr (std::is_invocable_v<Kernel>) {
    kernel();
  } else {
    kernel(PlainSteps{});
  }
}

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
