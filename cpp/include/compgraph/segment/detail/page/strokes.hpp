// The width of a page's strokes, from which all its other scales follow.
//
// Along some rows and columns, each steepest fall is paired with the steepest rise after it. The
// width is the median of their distances, in which a pair weighs the cube of its lesser step, so
// that a few strokes outweigh a page of grain. Time: a blur, and a few hundred lines.
#pragma once

#include <numeric>

#include "compgraph/segment/detail/page/rules.hpp"

namespace compgraph::detail::page {

// Adds the weight of each stroke that a row or column crosses to that of its width.
inline void weigh_crossings(const Plane& smooth, std::ptrdiff_t first, std::ptrdiff_t length,
                            std::ptrdiff_t stride, std::vector<double>& weight_of_width) {
  const float* line = smooth[0] + first;
  float fall = 0, rise = 0;
  std::ptrdiff_t start = 0, end = 0;
  const auto close_pair = [&] {
    const double lesser = std::min(rise, fall);
    if (end - start <= kPage.widest_stroke &&
        lesser > kPage.least_edge_ratio * std::max(rise, fall)) {
      const auto width = static_cast<double>(end - start);
      const double step = lesser < kPage.grain_step
                              ? lesser
                              : lesser * writing_share(smooth, first + start * stride, width);
      weight_of_width[end - start] += step * step * step;
    }
    fall = rise = 0;
  };
  for (std::ptrdiff_t i = 1; i < length; ++i) {
    const float step = line[i * stride] - line[(i - 1) * stride];
    if (rise > 0 && -step > kPage.next_fall * std::min(rise, fall)) close_pair();
    if (-step > fall) {
      fall = -step;
      start = i;
      rise = 0;
    } else if (step > rise) {
      rise = step;
      end = i;
    }
  }
  close_pair();
}

inline double stroke_width(const Plane& tone, const Context& context) {
  const Plane smooth = gaussian(tone, kPage.stroke_blur, context);
  std::vector<double> weight(kPage.widest_stroke + 1, 0);
  for (std::ptrdiff_t y = 0; y < tone.height;
       y += std::max<std::ptrdiff_t>(tone.height / kPage.stroke_lines, 1))
    weigh_crossings(smooth, y * tone.width, tone.width, 1, weight);
  for (std::ptrdiff_t x = 0; x < tone.width;
       x += std::max<std::ptrdiff_t>(tone.width / kPage.stroke_lines, 1))
    weigh_crossings(smooth, x, tone.height, tone.width, weight);

  double rest = std::accumulate(weight.begin(), weight.end(), 0.0) / 2;
  for (std::size_t width = 1; width < weight.size() && rest > 0; ++width) {
    if (rest <= weight[width])
      return std::max(static_cast<double>(width) - 0.5 + rest / weight[width],
                      kPage.thinnest_stroke);
    rest -= weight[width];
  }
  return kPage.thinnest_stroke;
}

}  // namespace compgraph::detail::page
