// Rows of ranks that are compared in one register or a few: by SSE2, by NEON or by plain loops.
#pragma once

#include <algorithm>
#include <cstring>

#include "compgraph/core/detail/simd/words.hpp"

namespace compgraph::detail {

// Compares plain data without padding. By words, as compilers may leave memcmp a call.
template <class T>
inline bool same_words(const T& a, const T& b) {
  using Word = std::conditional_t<sizeof(T) % 8 == 0, std::uint64_t, std::uint32_t>;
  Word differing = 0;
  for (std::size_t offset = 0; offset < sizeof(T); offset += sizeof(Word)) {
    Word x = 0, y = 0;
    std::memcpy(&x, reinterpret_cast<const char*>(&a) + offset, sizeof x);
    std::memcpy(&y, reinterpret_cast<const char*>(&b) + offset, sizeof y);
    differing |= x ^ y;
  }
  return differing == 0;
}

// A row of ranks packed into N lanes. Unused lanes hold zero; 32-bit lanes stay below 2^31.
template <class LaneType, std::size_t N>
struct Packed {
  using Lane = LaneType;
  static constexpr std::size_t kLanes = N;
  Lane lane[N];

  friend bool operator==(const Packed& a, const Packed& b) { return same_words(a, b); }
};

#ifdef COMPGRAPH_SSE2

using Register = __m128i;

template <class V>
inline Register load_register(const V& value, std::size_t offset) {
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
inline Register excess(Register a, Register b) {
  if constexpr (sizeof(Lane) == 1) return _mm_subs_epu8(a, b);
  if constexpr (sizeof(Lane) == 2) return _mm_subs_epu16(a, b);
  return _mm_and_si128(_mm_sub_epi32(a, b), _mm_cmpgt_epi32(a, b));
}

// No lane borrows or carries, so one width of subtraction and addition serves all.
template <class Lane>
inline Register least_lanes(Register a, Register b) {
  if constexpr (sizeof(Lane) == 1) return _mm_min_epu8(a, b);
  return _mm_sub_epi32(a, excess<Lane>(a, b));
}

template <class Lane>
inline Register greatest_lanes(Register a, Register b) {
  if constexpr (sizeof(Lane) == 1) return _mm_max_epu8(a, b);
  return _mm_add_epi32(b, excess<Lane>(a, b));
}

inline Register either(Register a, Register b) { return _mm_or_si128(a, b); }

template <std::size_t kBytes>
inline bool is_zero(Register a) {
  if constexpr (kBytes <= 8) return _mm_cvtsi128_si64(a) == 0;
  return _mm_movemask_epi8(_mm_cmpeq_epi8(a, _mm_setzero_si128())) == 0xFFFF;
}

#elif defined(COMPGRAPH_NEON)

using Register = uint8x16_t;

template <class V>
inline Register load_register(const V& value, std::size_t offset) {
  const auto* bytes = reinterpret_cast<const std::uint8_t*>(&value) + offset;
  if constexpr (sizeof(V) == 4) {
    std::uint32_t word = 0;
    std::memcpy(&word, bytes, sizeof word);
    return vreinterpretq_u8_u32(vdupq_n_u32(word));
  } else if constexpr (sizeof(V) == 8) {
    return vcombine_u8(vld1_u8(bytes), vld1_u8(bytes));
  } else {
    return vld1q_u8(bytes);
  }
}

#define COMPGRAPH_BY_LANE_TYPE(name, instruction)                               \
  template <class Lane>                                                         \
  inline Register name(Register a, Register b) {                                \
    if constexpr (sizeof(Lane) == 1) return instruction##_u8(a, b);             \
    if constexpr (sizeof(Lane) == 2)                                            \
      return vreinterpretq_u8_u16(                                              \
          instruction##_u16(vreinterpretq_u16_u8(a), vreinterpretq_u16_u8(b))); \
    return vreinterpretq_u8_u32(                                                \
        instruction##_u32(vreinterpretq_u32_u8(a), vreinterpretq_u32_u8(b)));   \
  }
COMPGRAPH_BY_LANE_TYPE(excess, vqsubq)
COMPGRAPH_BY_LANE_TYPE(least_lanes, vminq)
COMPGRAPH_BY_LANE_TYPE(greatest_lanes, vmaxq)
#undef COMPGRAPH_BY_LANE_TYPE

inline Register either(Register a, Register b) { return vorrq_u8(a, b); }

template <std::size_t kBytes>
inline bool is_zero(Register a) {
  return vgetq_lane_u64(vreinterpretq_u64_u8(kBytes <= 8 ? a : vpmaxq_u8(a, a)), 0) == 0;
}

#endif
#if defined(COMPGRAPH_SSE2) || defined(COMPGRAPH_NEON)

template <class V, class Operation>
inline V combine(const V& a, const V& b, Operation operation) {
  V result;
  for (std::size_t offset = 0; offset < sizeof(V); offset += 16) {
    const Register lanes = operation(load_register(a, offset), load_register(b, offset));
    std::memcpy(reinterpret_cast<char*>(&result) + offset, &lanes, sizeof(V) < 16 ? sizeof(V) : 16);
  }
  return result;
}

template <class Lane, std::size_t N>
inline Packed<Lane, N> meet(const Packed<Lane, N>& a, const Packed<Lane, N>& b) {
  return combine(a, b, [](Register x, Register y) { return least_lanes<Lane>(x, y); });
}

template <class Lane, std::size_t N>
inline Packed<Lane, N> join(const Packed<Lane, N>& a, const Packed<Lane, N>& b) {
  return combine(a, b, [](Register x, Register y) { return greatest_lanes<Lane>(x, y); });
}

template <class Lane, std::size_t N>
inline bool leq(const Packed<Lane, N>& a, const Packed<Lane, N>& b) {
  Register over = excess<Lane>(load_register(a, 0), load_register(b, 0));
  for (std::size_t offset = 16; offset < sizeof a; offset += 16)
    over = either(over, excess<Lane>(load_register(a, offset), load_register(b, offset)));
  return is_zero<sizeof a>(over);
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

}  // namespace compgraph::detail
