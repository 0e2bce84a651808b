// Whether the text of a page is lighter than its paper.
//
// Along a line, strokes are few pixels far from the means to their left and right, and paper is
// many pixels near them. So the signed squares of those differences add up to the sign of the ink.
// A pixel between its two means counts as 0, so borders and shadows have no vote. Time: a few
// hundred lines.
#pragma once

#include "compgraph/segment/detail/page/plane.hpp"

namespace compgraph::detail::page {

// From -1 for thin dark strokes to 1 for thin light ones. The page is `windows` radii long.
inline double skew_of(const std::vector<Plane>& channels, std::ptrdiff_t windows) {
  const std::ptrdiff_t height = channels[0].height, width = channels[0].width;
  const std::ptrdiff_t radius =
      std::max(std::max(height, width) / windows, kPage.least_polarity_radius);
  double signed_squares = 0, squares = 0;
  std::vector<double> sums;  // of the line so far, whose ends are repeated
  const auto add_line = [&](std::ptrdiff_t first, std::ptrdiff_t length, std::ptrdiff_t stride) {
    sums.assign(1, 0);
    for (std::ptrdiff_t i = -radius; i < length + radius; ++i) {
      const std::ptrdiff_t p = first + std::clamp<std::ptrdiff_t>(i, 0, length - 1) * stride;
      double sum = sums.back();
      for (const Plane& plane : channels) sum += plane.pixels[p];
      sums.push_back(sum);
    }
    for (std::ptrdiff_t i = radius; i < length + radius; ++i) {
      const double own = sums[i + 1] - sums[i];
      const double left = (sums[i] - sums[i - radius]) / static_cast<double>(radius);
      const double right = (sums[i + 1 + radius] - sums[i + 1]) / static_cast<double>(radius);
      const double difference = own - std::clamp(own, std::min(left, right), std::max(left, right));
      signed_squares += difference * std::abs(difference);
      squares += difference * difference;
    }
  };
  for (std::ptrdiff_t y = 0; y < height; y += height / kPage.polarity_lines + 1)
    add_line(y * width, width, 1);
  for (std::ptrdiff_t x = 0; x < width; x += width / kPage.polarity_lines + 1)
    add_line(x, height, width);
  return squares > kPage.least_polarity_squares ? signed_squares / squares : 0;
}

// Close up, the gaps of bold dark type are light strokes. From afar, so is a card on a dark table.
inline bool has_light_text(const std::vector<Plane>& channels) {
  return skew_of(channels, kPage.near_windows) > kPage.light_skew &&
         skew_of(channels, kPage.far_windows) > kPage.light_skew;
}

}  // namespace compgraph::detail::page
