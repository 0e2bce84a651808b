// The steps of plain.hpp in AVX2, for the x86-64 CPUs that report it.
#pragma once

#include <array>

#include "compgraph/core/detail/simd/plain.hpp"

// On Windows, GCC spills registers to a stack that it cannot align.
#if defined(COMPGRAPH_SSE2) && defined(__GNUC__) && !defined(_WIN32)
#include <immintrin.h>
#define COMPGRAPH_AVX2 __attribute__((target("avx2,bmi,bmi2,popcnt")))

namespace compgraph::detail {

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

  template <class V>
  COMPGRAPH_AVX2 static Index* list_undominated(const V* values, const Index* candidates,
                                                std::size_t size, IndexRange tops, Index* out) {
    if constexpr (sizeof(V) > 8) {
      return PlainSteps::list_undominated(values, candidates, size, tops, out);
    } else {
      constexpr std::size_t kRegisters = sizeof(V) / 4;
      __m256i own[kRegisters], dominated[kRegisters] = {};
      for (std::size_t r = 0; r < kRegisters; ++r) own[r] = gather(values, candidates + 4 * r);
      for (const Index top : tops) {
        for (std::size_t r = 0; r < kRegisters; ++r)
          dominated[r] =
              _mm256_or_si256(dominated[r], at_or_below<V>(own[r], load(values[top], 0)));
      }
      const int bits = kRegisters == 1
                           ? _mm256_movemask_ps(_mm256_castsi256_ps(dominated[0]))
                           : _mm256_movemask_pd(_mm256_castsi256_pd(dominated[0])) |
                                 _mm256_movemask_pd(_mm256_castsi256_pd(dominated[kRegisters - 1]))
                                     << 4;
      const unsigned left = ~static_cast<unsigned>(bits) & ((1U << size) - 1);
      _mm256_storeu_si256(reinterpret_cast<__m256i*>(out),
                          _mm256_permutevar8x32_epi32(load(candidates, 0), positions(left)));
      return out + __builtin_popcount(left);
    }
  }

 private:
  // A register of values of 4 or 8 bytes. The gather instruction is slower on most CPUs.
  template <class V>
  COMPGRAPH_AVX2 static __m256i gather(const V* values, const Index* at) {
    const auto one = [&](int i) { return load_register(values[at[i]], 0); };
    const auto eight_bytes = [&](int k) {
      return sizeof(V) == 4 ? _mm_unpacklo_epi32(one(2 * k), one(2 * k + 1)) : one(k);
    };
    return _mm256_set_m128i(_mm_unpacklo_epi64(eight_bytes(2), eight_bytes(3)),
                            _mm_unpacklo_epi64(eight_bytes(0), eight_bytes(1)));
  }

  // Sets all the bits of each value of 4 or 8 bytes that is at or below the one in its place.
  template <class V>
  COMPGRAPH_AVX2 static __m256i at_or_below(__m256i a, __m256i b) {
    static_assert(V::kLanes == 4);
    if constexpr (sizeof(V) == 4) return _mm256_cmpeq_epi32(_mm256_max_epu8(a, b), b);
    return _mm256_cmpeq_epi64(_mm256_max_epu16(a, b), b);
  }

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

}  // namespace compgraph::detail
#endif
