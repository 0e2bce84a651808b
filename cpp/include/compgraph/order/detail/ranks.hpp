// The rank transform: each sample of a channel becomes its position among the channel's distinct
// values. It keeps the order, so every sample type runs through the same integer code.
//
// Linear time: a table for narrow ranges of integers, a radix sort for the rest.
#pragma once

#include <algorithm>
#include <cstring>
#include <limits>
#include <optional>

#include "compgraph/core/context.hpp"
#include "compgraph/core/detail/radix_sort.hpp"

namespace compgraph::detail {

// An unsigned integer that sorts as `value` does. The two zeros get the same one.
template <class T>
auto sort_key(T value) {
  using Key = std::conditional_t<sizeof(T) <= 4, std::uint32_t, std::uint64_t>;
  constexpr Key kSign = Key{1} << (8 * sizeof(T) - 1);
  if constexpr (std::is_floating_point_v<T>) {
    if (value == 0) return kSign;
    Key bits = 0;
    std::memcpy(&bits, &value, sizeof bits);
    return static_cast<Key>(bits & kSign ? ~bits : bits | kSign);
  } else if constexpr (std::is_signed_v<T>) {
    return static_cast<Key>(static_cast<std::make_unsigned_t<T>>(value) ^ kSign);
  } else {
    return static_cast<Key>(value);
  }
}

template <class T>
struct RankedChannel {
  std::vector<Index> rank;  // of each pixel; kNone where invalid
  std::vector<T> scale;     // the value of each rank
};

// The ranks of a channel of integers in a narrow range.
template <class T>
struct RankTable {
  std::uint64_t lowest;     // key
  std::vector<Index> rank;  // of each key from that on
  std::vector<T> scale;     // the value of each rank
};

template <class T>
std::optional<RankTable<T>> rank_table(ImageView<T> image, std::size_t channel, bool reversed) {
  if constexpr (!std::is_integral_v<T>) {
    return std::nullopt;
  } else {
    std::uint64_t lowest = 0, highest = 255;
    if constexpr (sizeof(T) > 1) {
      lowest = std::numeric_limits<std::uint64_t>::max();
      highest = 0;
      for (Index p = 0; p < image.pixels; ++p) {
        if (!image.valid(p)) continue;
        const std::uint64_t key = sort_key(image[p][channel]);
        lowest = std::min(lowest, key);
        highest = std::max(highest, key);
      }
      if (lowest > highest || highest - lowest >= 2 * image.pixels + 256) return std::nullopt;
    }
    RankTable<T> table{lowest, std::vector<Index>(highest - lowest + 1, kNone), {}};
    Index* const entries = table.rank.data();
    for (Index p = 0; p < image.pixels; ++p)
      if (image.valid(p)) entries[sort_key(image[p][channel]) - lowest] = p;
    for (std::size_t i = 0; i < table.rank.size(); ++i) {
      Index& entry = entries[reversed ? table.rank.size() - 1 - i : i];
      if (entry == kNone) continue;
      table.scale.push_back(image[entry][channel]);
      entry = static_cast<Index>(table.scale.size() - 1);
    }
    return table;
  }
}

// Writes the ranks of pixels `begin` to `end`, kNone where invalid.
template <class T>
void look_up_ranks(ImageView<T> image, std::size_t channel, const RankTable<T>& table,
                   std::size_t begin, std::size_t end, Index* out) {
  if constexpr (std::is_integral_v<T>) {
    const Index* rank = table.rank.data();
    const std::uint64_t lowest = table.lowest;
    for (std::size_t p = begin; p < end; ++p)
      *out++ = image.valid(p) ? rank[sort_key(image[p][channel]) - lowest] : kNone;
  }
}

// The valid pixels, by ascending value.
template <class T>
std::vector<Index> sort_pixels(ImageView<T> image, std::size_t channel, const Context& context) {
  std::vector<Index> pixels;
  pixels.reserve(image.pixels);
  for (Index p = 0; p < image.pixels; ++p)
    if (image.valid(p)) pixels.push_back(p);
  if constexpr (sizeof(T) <= 8) {
    radix_sort(pixels, [&](Index p) { return sort_key(image[p][channel]); }, context);
  } else {
    std::stable_sort(pixels.begin(), pixels.end(),
                     [&](Index p, Index q) { return image[p][channel] < image[q][channel]; });
  }
  return pixels;
}

template <class T>
RankedChannel<T> rank_by_sorting(ImageView<T> image, std::size_t channel, bool reversed,
                                 const Context& context) {
  RankedChannel<T> ranked;
  ranked.rank.assign(image.pixels, kNone);
  for (const Index p : sort_pixels(image, channel, context)) {
    const T value = image[p][channel];
    if (ranked.scale.empty() || ranked.scale.back() != value) ranked.scale.push_back(value);
    ranked.rank[p] = static_cast<Index>(ranked.scale.size() - 1);
  }
  if (reversed) {
    std::reverse(ranked.scale.begin(), ranked.scale.end());
    for (Index& rank : ranked.rank)
      if (rank != kNone) rank = static_cast<Index>(ranked.scale.size()) - 1 - rank;
  }
  return ranked;
}

// Ranks one channel; if `reversed`, the greatest value gets rank 0.
template <class T>
RankedChannel<T> rank_channel(ImageView<T> image, std::size_t channel, bool reversed,
                              const Context& context) {
  auto table = rank_table(image, channel, reversed);
  if (!table) return rank_by_sorting(image, channel, reversed, context);
  RankedChannel<T> ranked{std::vector<Index>(image.pixels), std::move(table->scale)};
  look_up_ranks(image, channel, *table, 0, image.pixels, ranked.rank.data());
  return ranked;
}

}  // namespace compgraph::detail
