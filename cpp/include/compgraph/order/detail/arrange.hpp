// Turns rows of ranks into a palette: distinct rows, sorted from low to high priority.
//
// Priority under a product order is the channel sum, then the lexicographic order. The sum is
// exact, in fixed point with as many digits as the values need: a rounded sum could put a value
// before one that is below it. Infinities count before any finite amount.
//
// Time: linear, by radix sorts.
#pragma once

#include <cmath>
#include <numeric>

#include "compgraph/core/detail/parallel.hpp"
#include "compgraph/core/detail/radix_sort.hpp"
#include "compgraph/core/detail/simd.hpp"
#include "compgraph/core/palette.hpp"

namespace compgraph::detail {

using KeyedRows = Buffer<Keyed<std::uint32_t>>;

// A stable sort that keeps the keys.
template <class KeyOf>
void sort_rows(KeyedRows& order, KeyOf key_of, const Context& context) {
  parallel_blocks(context.part(0, 0), order.size(), [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) order[i].key = key_of(order[i].index);
  });
  sort_keyed(order, context);
}

// Appends some of `rows` to a palette.
inline void gather_rows(const Index* rows, const KeyedRows& order, Palette& palette,
                        const Context& context) {
  const std::size_t width = palette.width, first = palette.size;
  palette.size += order.size();
  palette.ranks.resize(palette.size * width);
  parallel_blocks(context.part(0, 0), order.size(), [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i)
      for (std::size_t c = 0; c < width; ++c)
        palette.ranks[(first + i) * width + c] = rows[order[i].index * width + c];
  });
}

// Returns the distinct rows in lexicographic order; `level` receives the number of each row.
// A row that starts with kNone is left out. Level 0 is all zeros, whether or not it occurs.
template <class Rows>
Palette distinct_rows(const Rows& rows, std::size_t width, std::vector<Index>& level,
                      const Context& context) {
  const auto row = [&](Index i) { return rows.data() + i * width; };
  level.assign(rows.size() / width, kNone);
  KeyedRows order(level.size());
  std::vector<Index> top(width, 0);
  std::size_t count = 0;
  for (Index i = 0; i < level.size(); ++i) {
    if (*row(i) == kNone) continue;
    order[count++].index = i;
    join_into(top.data(), row(i), width);
  }
  order.resize(count);
  std::vector<unsigned> bits(width);
  std::transform(top.begin(), top.end(), bits.begin(), bit_width);

  // The last channels first, as many at a time as fit one key.
  std::size_t keys = 0;
  for (std::size_t end = width; end > 0; ++keys) {
    std::size_t begin = end;
    for (unsigned used = 0; begin > 0 && used + bits[begin - 1] <= 32;) used += bits[--begin];
    const auto key = [&](Index i) {
      std::uint32_t packed = 0;
      for (std::size_t c = begin; c < end; ++c) packed = packed << bits[c] | row(i)[c];
      return packed;
    };
    sort_rows(order, key, context);
    end = begin;
  }

  Palette palette{1, width, std::vector<Index>(width, 0), {}};
  const Index* last_row = palette[0];
  std::uint32_t last_key = 0;
  count = 0;
  for (const auto entry : order) {
    order[count] = entry;
    count += entry.key != last_key || (keys > 1 && !rows_equal(row(entry.index), last_row, width));
    level[entry.index] = static_cast<Index>(count);
    last_key = entry.key;
    last_row = row(entry.index);
  }
  order.resize(count);
  gather_rows(rows.data(), order, palette, context);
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

// An integer comes as an unsigned T, with the AnySamples::sign_bit() of its own type.
template <class T>
Summand summand_of(T value, std::uint64_t sign_bit, bool reversed) {
  Summand term;
  if constexpr (std::is_floating_point_v<T>) {
    term.sign = (value < 0) != reversed ? -1 : 1;
    term.infinite = std::isinf(value);
    if (term.infinite || value == 0) return term;
    const T fraction = std::frexp(std::abs(value), &term.exponent);
    term.magnitude = static_cast<std::uint64_t>(std::ldexp(fraction, 64));
    const unsigned zeros = lowest_bit(term.magnitude);
    term.magnitude >>= zeros;
    term.exponent += static_cast<int>(zeros) - 64;
  } else {
    const bool negative = (value & sign_bit) != 0;
    term.sign = negative != reversed ? -1 : 1;
    term.magnitude = static_cast<T>(negative ? 0 - value : value);
  }
  return term;
}

// Adds a term to a sum whose digits may overflow. Digit 0 is worth 2^lowest.
inline void add_summand(const Summand& term, int lowest, std::vector<std::int64_t>& sum) {
  const auto shift = static_cast<unsigned>(term.exponent - lowest);
  const std::uint64_t low = term.magnitude << shift % 32;
  const std::uint64_t high = term.magnitude >> 32 >> (32 - shift % 32);
  std::int64_t* digit = &sum[shift / 32];
  digit[0] += term.sign * static_cast<std::int64_t>(low & 0xFFFFFFFF);
  digit[1] += term.sign * static_cast<std::int64_t>(low >> 32);
  digit[2] += term.sign * static_cast<std::int64_t>(high);
  sum.back() += term.infinite ? term.sign : 0;
}

inline bool are_small_integers(const Summands& summands) {
  const std::uint64_t most = kMaxIndex / summands.size();
  return std::all_of(summands.begin(), summands.end(), [&](const auto& channel) {
    return std::all_of(channel.begin(), channel.end(), [&](const Summand& term) {
      return !term.infinite && term.exponent == 0 && term.magnitude <= most;
    });
  });
}

// The channel sum of every level, as `digits` unsigned digits, least significant first.
inline Buffer<std::uint32_t> channel_sums(const Palette& palette, const Summands& summands,
                                          std::size_t& digits, const Context& context) {
  if (are_small_integers(summands)) {
    digits = 1;
    Buffer<std::uint32_t> sums(palette.size);
    parallel_blocks(context, palette.size, [&](std::size_t begin, std::size_t end) {
      for (std::size_t level = begin; level < end; ++level) {
        std::uint32_t sum = 0;  // above the least
        for (std::size_t c = 0; c < palette.width; ++c) {
          const Summand &term = summands[c][palette[level][c]], &least = summands[c][0];
          sum +=
              static_cast<std::uint32_t>(term.sign * term.magnitude - least.sign * least.magnitude);
        }
        sums[level] = sum;
      }
    });
    return sums;
  }

  int lowest = 0, highest = 0;
  for (const auto& channel : summands) {
    for (const Summand& term : channel) {
      lowest = std::min(lowest, term.exponent);
      highest = std::max(highest, term.exponent);
    }
  }
  digits = static_cast<std::size_t>(highest - lowest) / 32 + 5;  // the last counts infinities

  constexpr std::int64_t kBase = std::int64_t{1} << 32;
  Buffer<std::uint32_t> sums(palette.size * digits);
  parallel_blocks(context, palette.size, [&](std::size_t begin, std::size_t end) {
    std::vector<std::int64_t> sum(digits);
    for (std::size_t level = begin; level < end; ++level) {
      for (std::size_t c = 0; c < palette.width; ++c)
        add_summand(summands[c][palette[level][c]], lowest, sum);
      sum.back() += kBase / 2;  // so that negative sums sort first
      for (std::size_t d = 0; d < digits; ++d) {
        const std::int64_t total = std::exchange(sum[d], 0);
        const auto digit = sums[level * digits + d] = static_cast<std::uint32_t>(total);
        if (d + 2 < digits) sum[d + 1] += (total - digit) / kBase;
      }
      sums[(level + 1) * digits - 2] ^= kBase / 2;
    }
  });
  return sums;
}

// Sorts distinct rows by their channel sums, keeping ties in order, and returns the new numbers.
inline Buffer<Index> sort_by_sums(Palette& palette, const Summands& summands,
                                  const Context& context) {
  if (palette.size == 1) return {0};
  const Palette distinct = std::exchange(palette, {0, palette.width, {}, {}});
  KeyedRows order(distinct.size);
  for (Index i = 0; i < distinct.size; ++i) order[i].index = i;
  {
    std::size_t digits = 0;
    const auto sums = channel_sums(distinct, summands, digits, context);
    for (std::size_t d = 0; d < digits; ++d) {
      const auto digit = [&](Index i) { return sums[i * digits + d]; };
      Index alike = 1;
      while (alike < distinct.size && digit(alike) == digit(0)) ++alike;
      if (alike < distinct.size) sort_rows(order, digit, context);
    }
  }
  gather_rows(distinct.ranks.data(), order, palette, context);
  Buffer<Index> renumbered(palette.size);
  for (Index i = 0; i < palette.size; ++i) renumbered[order[i].index] = i;
  return renumbered;
}

// As distinct_rows, but sorted by channel sum first.
template <class Rows>
Palette arrange_rows(const Rows& rows, const Summands& summands, std::vector<Index>& level,
                     const Context& context) {
  Palette palette = distinct_rows(rows, summands.size(), level, context);
  level = relevel(std::move(level), sort_by_sums(palette, summands, context).data());
  return palette;
}

}  // namespace compgraph::detail
