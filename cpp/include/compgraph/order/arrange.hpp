// Turns rows of ranks into a palette: distinct rows, sorted from low to high priority.
//
// Priority under a product order is the channel sum, then the lexicographic order. The sum is
// exact, in fixed point with as many digits as the values need: a rounded sum could put a value
// before one that is below it. Infinities count before any finite amount.
#pragma once

#include <cmath>
#include <numeric>

#include "compgraph/core/palette.hpp"
#include "compgraph/core/radix_sort.hpp"
#include "compgraph/core/simd.hpp"

namespace compgraph::detail {

// Returns the distinct rows in lexicographic order; `level` receives the number of each row.
// A row that starts with kNone is left out. Level 0 is all zeros, whether or not it occurs.
inline Palette distinct_rows(const std::vector<Index>& rows, std::size_t width,
                             std::vector<Index>& level, const Context& context) {
  const auto row = [&](Index i) { return rows.data() + i * width; };
  level.assign(rows.size() / width, kNone);
  std::vector<Index> order, top(width, 0);
  order.reserve(level.size());
  for (Index i = 0; i < level.size(); ++i) {
    if (*row(i) == kNone) continue;
    order.push_back(i);
    join_into(top.data(), row(i), width);
  }
  std::vector<unsigned> bits(width);
  std::transform(top.begin(), top.end(), bits.begin(), bit_width);

  // The last channels first, as many at a time as fit one key.
  for (std::size_t end = width; end > 0;) {
    std::size_t begin = end;
    for (unsigned used = 0; begin > 0 && used + bits[begin - 1] <= 32;) used += bits[--begin];
    const auto key = [&](Index i) {
      std::uint32_t packed = 0;
      for (std::size_t c = begin; c < end; ++c) packed = packed << bits[c] | row(i)[c];
      return packed;
    };
    radix_sort(order, key, context);
    end = begin;
  }

  Palette palette{1, width, std::vector<Index>(width, 0), {}};
  for (const Index i : order) {
    if (!rows_equal(row(i), palette[palette.size - 1], width)) {
      palette.ranks.insert(palette.ranks.end(), row(i), row(i) + width);
      ++palette.size;
    }
    level[i] = static_cast<Index>(palette.size - 1);
  }
  return palette;
}

// A number as sign * magnitude * 2^exponent.
struct Summand {
  std::uint64_t magnitude = 0;
  int exponent = 0;
  std::int8_t sign = 1;
  bool infinite = false;
};

// For each channel, what each of its ranks adds to the channel sum.
using Summands = std::vector<std::vector<Summand>>;

template <class T>
Summand summand_of(T value, bool reversed) {
  Summand term;
  bool negative = false;
  if constexpr (std::is_signed_v<T>) negative = value < 0;
  term.sign = negative != reversed ? -1 : 1;
  if constexpr (std::is_floating_point_v<T>) {
    term.infinite = std::isinf(value);
    if (term.infinite || value == 0) return term;
    const T fraction = std::frexp(std::abs(value), &term.exponent);
    term.magnitude = static_cast<std::uint64_t>(std::ldexp(fraction, 64));
    const unsigned zeros = lowest_bit(term.magnitude);
    term.magnitude >>= zeros;
    term.exponent += static_cast<int>(zeros) - 64;
  } else {
    const auto bits = static_cast<std::uint64_t>(+value);
    term.magnitude = negative ? 0 - bits : bits;
  }
  return term;
}

// The channel sum of every level, as `digits` unsigned digits, least significant first.
inline std::vector<std::uint32_t> channel_sums(const Palette& palette, const Summands& summands,
                                               std::size_t& digits, const Context& context) {
  int lowest = 0, highest = 0;
  for (const auto& channel : summands) {
    for (const Summand& term : channel) {
      lowest = std::min(lowest, term.exponent);
      highest = std::max(highest, term.exponent);
    }
  }
  digits = static_cast<std::size_t>(highest - lowest) / 32 + 5;  // the last counts infinities

  constexpr std::int64_t kBase = std::int64_t{1} << 32;
  std::vector<std::uint32_t> sums(palette.size * digits);
  std::vector<std::int64_t> sum(digits);
  for (std::size_t level = 0; level < palette.size; ++level) {
    context.tick(level, palette.size);
    std::fill(sum.begin(), sum.end(), 0);
    for (std::size_t c = 0; c < palette.width; ++c) {
      const Summand& term = summands[c][palette[level][c]];
      const auto shift = static_cast<unsigned>(term.exponent - lowest);
      const std::uint64_t low = term.magnitude << shift % 32;
      const std::uint64_t high = term.magnitude >> 32 >> (32 - shift % 32);
      std::int64_t* digit = &sum[shift / 32];
      digit[0] += term.sign * static_cast<std::int64_t>(low % kBase);
      digit[1] += term.sign * static_cast<std::int64_t>(low / kBase);
      digit[2] += term.sign * static_cast<std::int64_t>(high);
      sum.back() += term.infinite ? term.sign : 0;
    }
    sum.back() += kBase / 2;  // so that negative sums sort first
    for (std::size_t d = 0; d < digits; ++d) {
      const auto digit = sums[level * digits + d] = static_cast<std::uint32_t>(sum[d]);
      if (d + 2 < digits) sum[d + 1] += (sum[d] - digit) / kBase;
    }
    sums[(level + 1) * digits - 2] ^= kBase / 2;
  }
  return sums;
}

// As distinct_rows, but sorted by channel sum first.
inline Palette arrange_rows(const std::vector<Index>& rows, const Summands& summands,
                            std::vector<Index>& level, const Context& context) {
  Palette palette = distinct_rows(rows, summands.size(), level, context);
  if (palette.size == 1) return palette;
  std::size_t digits = 0;
  const auto sums = channel_sums(palette, summands, digits, context);
  std::vector<Index> order(palette.size);
  std::iota(order.begin(), order.end(), Index{0});
  for (std::size_t d = 0; d < digits; ++d)
    radix_sort(order, [&](Index i) { return sums[i * digits + d]; }, context);

  std::vector<Index> ranks(palette.ranks.size()), renumbered(palette.size);
  for (Index i = 0; i < palette.size; ++i) {
    std::copy_n(palette[order[i]], palette.width, &ranks[i * palette.width]);
    renumbered[order[i]] = i;
  }
  palette.ranks = std::move(ranks);
  level = relevel(std::move(level), renumbered.data());
  return palette;
}

}  // namespace compgraph::detail
