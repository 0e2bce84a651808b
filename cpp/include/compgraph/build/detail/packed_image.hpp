// An image of ranks, a pixel's channels packed into one word or a few.
// Values compare lane by lane, as their rows of ranks do. Packing takes linear time.
#pragma once

#include "compgraph/core/detail/bits.hpp"
#include "compgraph/core/detail/buffer.hpp"
#include "compgraph/core/detail/lines.hpp"
#include "compgraph/core/detail/parallel.hpp"
#include "compgraph/core/detail/simd.hpp"
#include "compgraph/core/palette.hpp"

namespace compgraph::detail {

// The most channels that a packed value holds.
inline constexpr std::size_t kMaxPackedWidth = 32;

// Calls visit(V{}) with the smallest packed type that holds the palette's ranks.
template <class Visit>
void with_packed_type(const Palette& palette, Visit visit) {
  const unsigned bits = bit_width(*std::max_element(palette.ranks.begin(), palette.ranks.end()));
  if (palette.width <= 4) {
    if (bits <= 8) return visit(Packed<std::uint8_t, 4>{});
    if (bits <= 16) return visit(Packed<std::uint16_t, 4>{});
    return visit(Packed<std::uint32_t, 4>{});
  }
  if (palette.width <= 8 && bits <= 16) return visit(Packed<std::uint16_t, 8>{});
  if (palette.width <= 16 && bits <= 16) return visit(Packed<std::uint16_t, 16>{});
  if (palette.width <= 12) return visit(Packed<std::uint32_t, 12>{});
  return visit(Packed<std::uint32_t, kMaxPackedWidth>{});
}

// As run_vectorized, for a kernel that compares values. Wide ones gain nothing by a second version.
template <class V, class Kernel>
void run_on_values(Kernel kernel) {
  if constexpr (sizeof(V) > 16) {
    kernel(PlainSteps{});
  } else {
    run_vectorized(kernel);
  }
}

template <class V>
Buffer<V> pack_palette(const Palette& palette, const Context& context) {
  Buffer<V> packed(palette.size);
  parallel_blocks(context, packed.size(), [&](std::size_t begin, std::size_t end) {
    for (std::size_t level = begin; level < end; ++level) {
      packed[level] = V{};
      for (std::size_t c = 0; c < std::min(palette.width, V::kLanes); ++c)
        packed[level].lane[c] = static_cast<typename V::Lane>(palette[level][c]);
    }
  });
  return packed;
}

// An array with margins, so that a window may hang over either end.
template <class T>
class Margined {
 public:
  explicit Margined(std::size_t count = 0) : cells_(count + 2 * kMargin) {
    std::fill_n(cells_.begin(), kMargin, T{});
    std::fill_n(cells_.rbegin(), kMargin, T{});
  }

  T* data() { return cells_.data() + kMargin; }
  const T* data() const { return cells_.data() + kMargin; }
  const T& operator[](std::size_t i) const { return data()[i]; }

 private:
  static constexpr std::size_t kMargin = 40;
  Buffer<T> cells_;
};

template <class V>
struct PackedImage {
  const Domain& domain;
  Buffer<V> of_level;
  Margined<V> values;  // zero where invalid
  Bits valid;

  // `level` starts with one entry a pixel.
  PackedImage(const Domain& on, const Palette& palette, const std::vector<Index>& level,
              const Context& context)
      : domain(on),
        of_level(pack_palette<V>(palette, context.part(0, 0))),
        values(on.size()),
        valid(on.size()) {
    parallel_blocks(context, on.size(), [&](std::size_t begin, std::size_t end) {
      V* const out = values.data();
      const V* const packed = of_level.data();
      const Index* const levels = level.data();
      for (std::size_t first = begin; first < end; first += 32) {
        std::uint32_t bits = 0;
        for (std::size_t p = std::min(first + 32, end); p-- > first;) {
          const bool known = levels[p] != kNone;
          out[p] = known ? packed[levels[p]] : V{};
          bits = bits << 1 | known;
        }
        valid.add(static_cast<std::ptrdiff_t>(first), bits);
      }
    });
  }
};

}  // namespace compgraph::detail
