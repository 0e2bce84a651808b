// The neighbours above each pixel of a grid, grouped by whether they touch one another.
//
// Of two pixels of one level, the first in raster order is above. Neighbours that are joined by
// pixels above p are connected before p comes, so one of each group stands for them all. Nearly
// every pixel has one group; a peak has none, and a saddle several.
//
// The comparisons run along whole lines, which compilers vectorise. A table gives the groups in
// 2-D, and a flood on 27 bits in 3-D.
//
// Time: constant for each pixel.
#pragma once

#include <algorithm>

#include "compgraph/core/context.hpp"
#include "compgraph/core/domain.hpp"

namespace compgraph::detail {

// A set of cells of the 3 x 3 x 3 box round a pixel: one bit each, in raster order.
using Cells = std::uint32_t;
inline constexpr int kCenterCell = 13;

inline int first_cell(Cells cells) {
  // A de Bruijn multiplication: C++17 cannot count zero bits.
  static constexpr std::uint8_t kPosition[32] = {0,  1,  28, 2,  29, 14, 24, 3,  30, 22, 20,
                                                 15, 25, 17, 4,  8,  31, 27, 13, 23, 21, 19,
                                                 16, 7,  26, 12, 18, 6,  11, 5,  10, 9};
  return kPosition[static_cast<Cells>((cells & (0 - cells)) * 0x077CB531U) >> 27];
}

// The cells and their neighbours.
inline Cells dilate_cells(Cells cells, int connectivity) {
  const auto x = [](Cells c) { return c | (c & 0x36DB6DBU) << 1 | (c >> 1 & 0x36DB6DBU); };
  const auto y = [](Cells c) { return c | (c & 0x0FC7E3FU) << 3 | (c >> 3 & 0x0FC7E3FU); };
  const auto z = [](Cells c) { return c | (c & 0x003FFFFU) << 9 | c >> 9; };
  if (connectivity == 1) return x(cells) | y(cells) | z(cells);
  return connectivity == 2 ? y(x(cells)) | z(x(cells) | y(cells)) : z(y(x(cells)));
}

// The first neighbour of the centre in each connected part of `above`.
inline Cells group_leaders(Cells above, int connectivity) {
  Cells leaders = 0;
  for (Cells left = above & dilate_cells(1U << kCenterCell, connectivity); left != 0;) {
    Cells group = left & (0 - left), before = 0;
    leaders |= group;
    while ((left & ~group) != 0 && group != before) {
      before = group;
      group = dilate_cells(group, connectivity) & above;
    }
    left &= ~group;
  }
  return leaders;
}

class UpperLinks {
 public:
  explicit UpperLinks(const Domain& domain) {
    int axes = 0;  // an axis of length 1 has no neighbours along it
    for (int axis = 2; axis >= 0; --axis)
      if (domain.extent()[axis] != 1) extent_[2 - axes++] = domain.extent()[axis];
    flat_ = axes < 3;
    connectivity_ = std::min(domain.connectivity(), flat_ ? 2 : 3);
    const auto height = static_cast<std::ptrdiff_t>(extent_[1]);
    const auto width = static_cast<std::ptrdiff_t>(extent_[2]);
    for (int cell = 0; cell < 27; ++cell)
      offset_[cell] = ((cell / 9 - 1) * height + cell / 3 % 3 - 1) * width + cell % 3 - 1;
    for (Cells byte = 0; flat_ && byte < 256; ++byte) {
      flat_leaders_[byte] = group_leaders((byte & 15) << 9 | (byte >> 4) << 14, connectivity_);
      flat_step_[byte] = step_to_first(flat_leaders_[byte]);
      flat_rare_[byte] = is_rare(flat_leaders_[byte]);
    }
  }

  // For the pixels from `begin` to `end`, sets up[p] to a neighbour above p, or to p at a peak.
  // Calls peak(p) at each peak, and saddle(p, q) with a neighbour q in each other group.
  template <class Level, class Peak, class Saddle>
  void scan(const Level* level, std::size_t begin, std::size_t end, Index* up, Peak peak,
            Saddle saddle, const Context& context) {
    for (std::size_t start = begin, count = 0, next_report = begin + kRun; start < end;
         start += count) {
      count = std::min({kRun, extent_[2] - start % extent_[2], end - start});
      compare_run(level, start, count);
      const std::size_t rare = flat_ ? link_flat(up, start, count) : link_solid(up, start, count);
      for (std::size_t k = 0; k < rare; ++k) {
        const auto p = static_cast<Index>(start + rare_[k]);
        Cells leaders = flat_ ? flat_leaders_[above_[0][rare_[k]]] : leaders_[rare_[k]];
        if (leaders == 0) peak(p);
        while ((leaders &= leaders - 1) != 0) saddle(p, p + step_to_first(leaders));
      }
      if (start < next_report) continue;
      context.report(static_cast<double>(start - begin) / static_cast<double>(end - begin));
      next_report = start + 64 * kRun;
    }
  }

 private:
  static constexpr std::size_t kRun = 1024;  // pixels of a line that are compared at once

  static bool is_rare(Cells leaders) { return leaders == 0 || (leaders & (leaders - 1)) != 0; }

  // These two link a run's pixels, list its peaks and saddles, and return how many those are.
  std::size_t link_flat(Index* up, std::size_t start, std::size_t count) {
    std::size_t rare = 0;
    for (std::size_t i = 0; i < count; ++i) {
      const std::uint8_t above = above_[0][i];
      up[start + i] = static_cast<Index>(start + i) + flat_step_[above];
      rare_[rare] = static_cast<std::uint16_t>(i);
      rare += flat_rare_[above];
    }
    return rare;
  }

  std::size_t link_solid(Index* up, std::size_t start, std::size_t count) {
    std::size_t rare = 0;
    for (std::size_t i = 0; i < count; ++i) {
      const Cells above = Cells{above_[0][i]} | Cells{above_[1][i]} << 8 |
                          Cells{above_[2][i]} << 16 | Cells{above_[3][i]} << 24;
      leaders_[i] = group_leaders(above, connectivity_);
      up[start + i] = static_cast<Index>(start + i) + step_to_first(leaders_[i]);
      rare_[rare] = static_cast<std::uint16_t>(i);
      rare += is_rare(leaders_[i]) ? 1 : 0;
    }
    return rare;
  }

  // Steps backwards wrap round.
  Index step_to_first(Cells cells) const {
    return cells == 0 ? 0 : static_cast<Index>(offset_[first_cell(cells)]);
  }

  // Sets a bit of `above_` for each cell that is above its centre: 8 bits in 2-D, 27 in 3-D.
  template <class Level>
  void compare_run(const Level* level, std::size_t start, std::size_t count) {
    const std::size_t x = start % extent_[2], line = start / extent_[2];
    const std::size_t y = line % extent_[1], z = line / extent_[1];
    for (int byte = 0; byte < (flat_ ? 1 : 4); ++byte) std::fill_n(above_[byte], count, 0);
    for (int cell = flat_ ? 9 : 0; cell < (flat_ ? 18 : 27); ++cell) {
      // A step before the first pixel wraps round to a huge coordinate.
      if (z + cell / 9 - 1 >= extent_[0] || y + cell / 3 % 3 - 1 >= extent_[1]) continue;
      const std::size_t first = cell % 3 == 0 && x == 0 ? 1 : 0;
      const std::size_t last = count - (cell % 3 == 2 && x + count == extent_[2] ? 1 : 0);
      if (cell == kCenterCell || first >= last) continue;
      const int position = flat_ ? cell - (cell < kCenterCell ? 9 : 10) : cell;
      const Level* center = level + start + first;
      const auto bit = static_cast<std::uint8_t>(1U << position % 8);
      std::uint8_t* bits = above_[position / 8] + first;
      if (cell < kCenterCell) {
        mark_greater<false>(center, center + offset_[cell], last - first, bit, bits);
      } else {
        mark_greater<true>(center + offset_[cell], center, last - first, bit, bits);
      }
    }
  }

  template <bool kWanted, class Level>
  static void mark_greater(const Level* a, const Level* b, std::size_t count, std::uint8_t bit,
                           std::uint8_t* bits) {
    for (std::size_t i = 0; i < count; ++i)
      bits[i] |= static_cast<std::uint8_t>(-static_cast<int>((a[i] > b[i]) == kWanted) & bit);
  }

  std::array<std::size_t, 3> extent_{1, 1, 1};
  bool flat_ = true;
  int connectivity_ = 1;
  std::array<std::ptrdiff_t, 27> offset_{};
  std::array<Cells, 256> flat_leaders_{};
  std::array<Index, 256> flat_step_{};
  std::array<std::size_t, 256> flat_rare_{};
  std::uint8_t above_[4][kRun] = {};
  std::array<Cells, kRun> leaders_{};
  std::array<std::uint16_t, kRun> rare_{};
};

}  // namespace compgraph::detail
