// The level of the outside, from which a tree of shapes is seen: the median of the border.
// Time: linear.
#pragma once

#include <algorithm>

#include "compgraph/core/context.hpp"
#include "compgraph/core/domain.hpp"

namespace compgraph::detail {

// The valid pixels that touch the outside, ascending. Invalid pixels that reach the edge of the
// grid are outside too, so a collar of them changes nothing. kNone marks them in `level`.
inline std::vector<Index> border_pixels(const Domain& domain, const std::vector<Index>& level,
                                        const Context& context) {
  const auto [depth, height, width] = domain.extent();
  std::vector<Index> border, collar;
  for (std::size_t line = 0; line < depth * height; ++line) {
    const std::size_t z = line / height, y = line % height;
    const bool whole =
        y == 0 || y + 1 == height || (domain.ndim() == 3 && (z == 0 || z + 1 == depth));
    for (std::size_t x = 0; x < width; x += whole || width == 1 ? 1 : width - 1) {
      const auto p = static_cast<Index>(line * width + x);
      (level[p] == kNone ? collar : border).push_back(p);
    }
  }
  if (collar.empty()) return border;
  Flags reached(domain.size(), 0);
  for (const auto* pixels : {&border, &collar})
    for (const Index p : *pixels) reached[p] = 1;
  const Domain touching = Domain::grid({depth, height, width});
  for (std::size_t i = 0; i < collar.size(); ++i) {
    context.tick(i, kNone);
    touching.for_each_neighbor(collar[i], [&](Index q) {
      if (!std::exchange(reached[q], 1)) (level[q] == kNone ? collar : border).push_back(q);
    });
  }
  std::sort(border.begin(), border.end());
  return border;
}

// Of two middle levels, the one on whose side more of the image lies, and then the one that comes
// first on the border. Their mean would be a new value, and the lower would not be self-dual.
inline Index outside_level(const Domain& domain, const std::vector<Index>& level,
                           const Context& context) {
  const std::vector<Index> border = border_pixels(domain, level, context);
  if (border.empty()) return 0;
  std::vector<Index> sorted;
  sorted.reserve(border.size());
  for (const Index p : border) sorted.push_back(level[p]);
  const auto middle = sorted.begin() + static_cast<std::ptrdiff_t>(sorted.size() / 2);
  std::nth_element(sorted.begin(), middle, sorted.end());
  const Index high = *middle;
  const Index low = sorted.size() % 2 == 1 ? high : *std::max_element(sorted.begin(), middle);
  if (low == high) return low;
  std::ptrdiff_t excess = 0;
  for (const Index own : level) excess += (own != kNone && own >= high) - (own <= low);
  if (excess != 0) return excess > 0 ? high : low;
  return level[*std::find_if(border.begin(), border.end(),
                             [&](Index p) { return level[p] == low || level[p] == high; })];
}

}  // namespace compgraph::detail
