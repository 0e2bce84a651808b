// Goes from the ranks of an image's channels to its levels and palette.
//
// Where a pixel's ranks fit a short code, as those of 8-bit colours do, one bit for each code finds
// the distinct ones in two passes. Otherwise the pixels are sorted. Both take linear time.
#pragma once

#include <atomic>

#include "compgraph/core/detail/bulk.hpp"
#include "compgraph/order/detail/arrange.hpp"
#include "compgraph/order/detail/ranks.hpp"

namespace compgraph::detail {

using RankedChannels = std::vector<std::unique_ptr<RankedChannel>>;

// Calls visit(channel, first pixel, count, ranks) on stretches that stay in the cache.
template <class Visit>
void for_each_stretch(std::size_t begin, std::size_t end, const RankedChannels& channels,
                      Visit visit) {
  std::array<Index, 1024> ranks;
  for (; begin < end; begin += ranks.size()) {
    const std::size_t count = std::min(ranks.size(), end - begin);
    for (std::size_t c = 0; c < channels.size(); ++c) {
      channels[c]->read(begin, begin + count, ranks.data());
      visit(c, begin, count, ranks.data());
    }
  }
}

inline LevelImage levels_by_codes(std::size_t pixels, RankedChannels channels,
                                  const Summands& summands, const std::vector<unsigned>& bits,
                                  const Context& context) {
  const std::size_t width = bits.size();
  LevelImage image{large_zeros<Index>(pixels, context), {0, width, {}, {}}};
  Index* const code = image.level.data();
  std::vector<std::atomic<std::uint64_t>> seen(
      (std::size_t{1} << std::accumulate(bits.begin(), bits.end(), 0U)) / 64 + 1);
  seen[0] = 1;
  parallel_blocks(context.part(0, 0.5), pixels, [&](std::size_t begin, std::size_t end) {
    // An invalid pixel's ranks set every bit.
    for_each_stretch(begin, end, channels,
                     [&](std::size_t c, std::size_t first, std::size_t count, const Index* ranks) {
                       const unsigned shift = bits[c];
                       for (std::size_t i = 0; i < count; ++i)
                         code[first + i] = code[first + i] << shift | ranks[i];
                     });
    std::atomic<std::uint64_t>* const words = seen.data();
    for (std::size_t p = begin; p < end; ++p) {
      const Index own = code[p] == kNone ? 0 : code[p];
      if (!(words[own / 64].load(std::memory_order_relaxed) >> own % 64 & 1))
        words[own / 64].fetch_or(std::uint64_t{1} << own % 64, std::memory_order_relaxed);
    }
  });
  channels.clear();

  Buffer<Index> before(seen.size()), codes;
  for (std::size_t w = 0; w < seen.size(); ++w) {
    std::uint64_t rest = seen[w].load(std::memory_order_relaxed);
    if (rest != 0) before[w] = static_cast<Index>(codes.size());
    for (; rest != 0; rest &= rest - 1)
      codes.push_back(static_cast<Index>(64 * w + lowest_bit(rest)));
  }
  Palette& palette = image.palette;
  palette.size = codes.size();
  palette.ranks.resize(palette.size * width);
  for (std::size_t i = 0; i < codes.size(); ++i)
    for (std::size_t c = width, rest = codes[i]; c-- > 0; rest >>= bits[c])
      palette.ranks[i * width + c] = static_cast<Index>(rest & ((1U << bits[c]) - 1));

  const Buffer<Index> level_of = sort_by_sums(palette, summands, context.part(0.5, 0.6));
  parallel_blocks(context.part(0.6, 1), pixels, [&](std::size_t begin, std::size_t end) {
    run_vectorized([=, words = seen.data(), first = before.data(), level = level_of.data()] {
      for (std::size_t p = begin; p < end; ++p) {
        const Index own = code[p];
        if (own == kNone) continue;
        const std::uint64_t up_to_own = words[own / 64].load(std::memory_order_relaxed)
                                        << (63 - own % 64);
        code[p] = level[first[own / 64] + count_bits(up_to_own) - 1];
      }
    });
  });
  return image;
}

inline LevelImage arrange_pixels(std::size_t pixels, RankedChannels channels,
                                 const Summands& summands, const Context& context) {
  const std::size_t width = summands.size();
  std::vector<unsigned> bits;
  for (const auto& channel : summands) bits.push_back(bit_width(channel.size() - 1));
  if (std::accumulate(bits.begin(), bits.end(), std::size_t{0}) <=
      std::min(bit_width(pixels) + 7, 30U))
    return levels_by_codes(pixels, std::move(channels), summands, bits, context);

  Buffer<Index> rows(pixels * width);
  parallel_blocks(context.part(0, 0.2), pixels, [&](std::size_t begin, std::size_t end) {
    for_each_stretch(begin, end, channels,
                     [&](std::size_t c, std::size_t first, std::size_t count, const Index* ranks) {
                       for (std::size_t i = 0; i < count; ++i)
                         rows[(first + i) * width + c] = ranks[i];
                     });
  });
  channels.clear();
  LevelImage image;
  image.palette = arrange_rows(rows, summands, image.level, context.part(0.2, 1));
  return image;
}

}  // namespace compgraph::detail
