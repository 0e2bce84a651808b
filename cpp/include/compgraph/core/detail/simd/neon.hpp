// The steps of plain.hpp in NEON, which every 64-bit ARM CPU has.
#pragma once

#include "compgraph/core/detail/simd/plain.hpp"

#ifdef COMPGRAPH_NEON
namespace compgraph::detail {

// list_bits stays the plain loop: NEON has no cheap way to spread bits over lanes.
class NeonSteps : public PlainSteps {
 public:
  template <class A, class B>
  static std::uint32_t leq32(const A& a, const B& b) {
    using V = std::decay_t<decltype(nth(a, 0))>;
    if constexpr (sizeof(V) > 16) {
      return PlainSteps::leq32(a, b);
    } else {
      return zeros_of_32<sizeof(V)>(
          [&](std::size_t i) { return excess<typename V::Lane>(load(a, i), load(b, i)); });
    }
  }

  static std::uint32_t equal32(const Index* a, const Index* b) {
    return zeros_of_32<sizeof(Index)>(
        [&](std::size_t i) { return veorq_u8(load(a, i), load(b, i)); });
  }

  template <std::size_t kWords>
  static std::uint32_t nonzero(const std::uint64_t (&words)[kWords]) {
    static_assert(kWords == 8);
    const Register pairs = narrowed<8, 4>([&](std::size_t i) { return load(words + 0, i); }, 0);
    const Register bytes = vpmaxq_u8(pairs, pairs);
    return vaddv_u8(vget_low_u8(vandq_u8(vtstq_u8(bytes, bytes), place_values())));
  }

  template <class V>
  static Index* list_undominated(const V* values, const Index* candidates, std::size_t size,
                                 IndexRange tops, Index* out) {
    if constexpr (sizeof(V) > 8) {
      return PlainSteps::list_undominated(values, candidates, size, tops, out);
    } else {
      V own[8];
      for (std::size_t i = 0; i < 8; ++i) own[i] = values[candidates[i]];
      Register least_excess = vdupq_n_u8(1);  // in its first eight bytes
      for (const Index top : tops) {
        const auto over = [&](std::size_t i) {
          return excess<typename V::Lane>(load(own + 0, i), load(values[top], 0));
        };
        const Register pairs = narrowed<sizeof(V), sizeof(V) / 2>(over, 0);
        least_excess = vminq_u8(least_excess, vpmaxq_u8(pairs, pairs));
      }
      std::uint8_t stays[8];
      vst1_u8(stays, vget_low_u8(least_excess));
      for (std::size_t i = 0; i < size; ++i) {
        *out = candidates[i];
        out += stays[i];
      }
      return out;
    }
  }

 private:
  template <class T>
  static Register load(const T* values, std::size_t i) {
    return vld1q_u8(reinterpret_cast<const std::uint8_t*>(values + i));
  }

  // load_register repeats a short value.
  template <class Lane, std::size_t N>
  static Register load(const Packed<Lane, N>& value, std::size_t) {
    return load_register(value, 0);
  }

  static Register place_values() { return vreinterpretq_u8_u64(vdupq_n_u64(0x8040201008040201)); }

  // Packs kRegisters registers into one, by the greatest of adjacent bytes. from(i) gives the
  // register that starts at value i, of kBytes each.
  template <std::size_t kBytes, std::size_t kRegisters, class From>
  static Register narrowed(const From& from, std::size_t i) {
    if constexpr (kRegisters == 1) {
      return from(i);
    } else {
      return vpmaxq_u8(narrowed<kBytes, kRegisters / 2>(from, i),
                       narrowed<kBytes, kRegisters / 2>(from, i + 8 * kRegisters / kBytes));
    }
  }

  // Bit i is set if all the bytes of value i are zero.
  template <std::size_t kBytes, class From>
  static std::uint32_t zeros_of_32(const From& from) {
    const auto bits_from = [&](std::size_t i) {
      return vandq_u8(vceqzq_u8(narrowed<kBytes, kBytes>(from, i)), place_values());
    };
    Register bits = vpaddq_u8(bits_from(0), bits_from(16));
    bits = vpaddq_u8(bits, bits);
    return vgetq_lane_u32(vreinterpretq_u32_u8(vpaddq_u8(bits, bits)), 0);
  }
};

}  // namespace compgraph::detail
#endif
