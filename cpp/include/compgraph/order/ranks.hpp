// The rank transform: each sample of a channel becomes its position among the channel's distinct
// values. It keeps the order, so every sample type runs through the same integer code.
//
// Linear time: a table for narrow ranges of integers, a radix sort for the rest.
#pragma once

#include <algorithm>
#include <cstring>
#include <limits>

#include "compgraph/core/context.hpp"
#include "compgraph/core/radix_sort.hpp"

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

template <class T>
void rank_by_table(ImageView<T> image, std::size_t channel, std::uint64_t lowest, std::size_t range,
                   RankedChannel<T>& ranked) {
  std::vector<Index> table(range + 1, kNone);
  for (Index p = 0; p < image.pixels; ++p)
    if (image.valid(p)) table[sort_key(image[p][channel]) - lowest] = p;
  for (Index& entry : table) {
    if (entry == kNone) continue;
    ranked.scale.push_back(image[entry][channel]);
    entry = static_cast<Index>(ranked.scale.size() - 1);
  }
  for (Index p = 0; p < image.pixels; ++p)
    if (image.valid(p)) ranked.rank[p] = table[sort_key(image[p][channel]) - lowest];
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

// Ranks one channel; if `reversed`, the greatest value gets rank 0.
template <class T>
RankedChannel<T> rank_channel(ImageView<T> image, std::size_t channel, bool reversed,
                              const Context& context) {
  RankedChannel<T> ranked;
  ranked.rank.assign(image.pixels, kNone);
  bool done = false;
  if constexpr (std::is_integral_v<T>) {
    std::uint64_t lowest = std::numeric_limits<std::uint64_t>::max(), highest = 0;
    for (Index p = 0; p < image.pixels; ++p) {
      if (!image.valid(p)) continue;
      const std::uint64_t key = sort_key(image[p][channel]);
      lowest = std::min(lowest, key);
      highest = std::max(highest, key);
    }
    done = lowest <= highest && highest - lowest < 2 * image.pixels + 256;
    if (done) rank_by_table(image, channel, lowest, highest - lowest, ranked);
  }
  if (!done) {
    for (const Index p : sort_pixels(image, channel, context)) {
      const T value = image[p][channel];
      if (ranked.scale.empty() || ranked.scale.back() != value) ranked.scale.push_back(value);
      ranked.rank[p] = static_cast<Index>(ranked.scale.size() - 1);
    }
  }
  if (reversed) {
    std::reverse(ranked.scale.begin(), ranked.scale.end());
    for (Index& rank : ranked.rank)
      if (rank != kNone) rank = static_cast<Index>(ranked.scale.size()) - 1 - rank;
  }
  return ranked;
}

}  // namespace compgraph::detail
