// A page as depths below its paper, and what is typical of them. All that the cut asks of a mark is
// relative to that, so nothing depends on the page's contrast or resolution. Time: linear.
#pragma once

#include "compgraph/segment/detail/page/rules.hpp"

namespace compgraph::detail::page {

// Lengths in pixels, from the width of a stroke.
struct Scales {
  double stroke;

  // Grain does not grow with the writing, so the smoothing grows more slowly than it shrinks.
  double blur() const {
    return std::min(stroke / kPage.stroke_per_blur, std::sqrt(stroke / kPage.stroke_per_blur));
  }
  std::ptrdiff_t paper_radius() const { return std::lround(kPage.paper_radius(stroke)); }
  std::ptrdiff_t peak_radius() const { return std::lround(kPage.peak_radius(stroke)); }
};

// How far each pixel lies below the paper: 0 on it, and about 0.5 in black ink.
struct Relief {
  Plane depth;  // nearly as sharp as the page
  Plane slope;  // of a smoother depth
  Plane peak;   // the greatest smooth depth within half a stroke
};

// What is typical of a page's relief.
struct Typical {
  float paper;  // its depth: grain lifts the closing above the paper's mean
  float grain;  // the slope on paper
  float edge;   // the slope on a stroke's edge
  float ink;    // a stroke's depth, from the paper's
};

// The paper is the lower of two closings: grain lifts that of the page, and that of the smoothed
// page runs over a sharp border.
inline Plane paper_of(const Plane& tone, Scales scales, const Context& context) {
  const std::ptrdiff_t radius = scales.paper_radius();
  Plane paper = closing(gaussian(tone, kPage.paper_blur * scales.blur(), context), radius, context);
  const Plane sharp = closing(tone, radius, context);
  fill(paper, context,
       [a = paper[0], b = sharp[0]](std::ptrdiff_t p) { return kSmaller(a[p], b[p]); });
  return paper;
}

// Under uneven light contrast follows the paper. Very dark paper is more likely
// the scanner's border than shade, and its noise must not be blown up.
inline float depth_below(float paper, float tone, float white) {
  return (paper - tone) / (2 * kLarger(paper, 2 * kPage.border_tone * white - paper));
}

inline Relief relief_of(const Plane& tone, const Plane& paper, float white, float deepest,
                        Scales scales, const Context& context) {
  Plane depth(tone.height, tone.width);
  fill(depth, context, [=, own = tone[0], top = paper[0]](std::ptrdiff_t p) {
    return kSmaller(kLarger(depth_below(top[p], own[p], white), -kPage.most_above_paper), deepest);
  });
  const double blur = scales.blur();
  const Plane smooth = gaussian(depth, blur, context);
  depth = gaussian(depth, std::min(kPage.depth_blur * blur, kPage.most_depth_blur), context);
  Plane peak = gaussian(dilation(smooth, scales.peak_radius(), context), blur, context);
  return {std::move(depth), slope_of(smooth, context), std::move(peak)};
}

// The sample, sorted into tiles of about a word's size.
inline std::vector<std::vector<Index>> tiles_of(const Plane& page, const std::vector<Index>& sample,
                                                Scales scales) {
  const auto side =
      std::max<std::ptrdiff_t>(kPage.tile_side * scales.paper_radius(),
                               std::lround(std::sqrt(page.pixels.size() / kPage.most_tiles)));
  const auto rows = std::max<std::ptrdiff_t>(page.height / side, 1),
             columns = std::max<std::ptrdiff_t>(page.width / side, 1);
  std::vector<std::vector<Index>> tiles(rows * columns);
  for (const Index p : sample)
    tiles[p / page.width * rows / page.height * columns + p % page.width * columns / page.width]
        .push_back(p);
  return tiles;
}

// Weighted sums over pixels. Edges are few, so a pixel weighs the cube of its slope over `floor`,
// as far as that is writing's.
struct Edges {
  double weight = 0, slope = 0, peak = 0;
};

inline Edges edges_of(const Relief& relief, const std::vector<Index>& pixels, double floor,
                      Scales scales) {
  Edges sums;
  for (const Index p : pixels) {
    const double slope = relief.slope.pixels[p];
    if (slope <= floor) continue;
    const double excess = (slope - floor) * writing_share(relief.depth, p, scales.stroke);
    const double weight = excess * excess * excess;
    sums.weight += weight;
    sums.slope += weight * slope;
    sums.peak += weight * relief.peak.pixels[p];
  }
  return sums;
}

inline Typical typical_of(const Relief& relief, const std::vector<Index>& sample, Scales scales) {
  const auto tiles = tiles_of(relief.depth, sample, scales);
  // The paper is judged where the edges are: a blank surround has no grain.
  std::vector<std::pair<double, double>> depths, slopes;
  for (const auto& tile : tiles) {
    double cubes = 0;
    for (const Index p : tile) cubes += std::pow(relief.slope.pixels[p], 3);
    const double weight = std::cbrt(cubes);
    depths.emplace_back(quantile(relief.depth, tile, 0.5), weight);
    slopes.emplace_back(quantile(relief.slope, tile, kPage.grain_quantile), weight);
  }
  const float paper = std::max(static_cast<float>(weighted_median(depths)), 0.0F);
  const float grain = kPage.grain_gain * static_cast<float>(weighted_median(slopes));

  // A tile's weight grows more slowly than its edges, so that one dark corner does not outweigh a
  // page. A tile much steeper than most, as under a stamp, has hardly any.
  std::vector<Edges> tile_edges;
  std::vector<std::pair<double, double>> steepness;
  for (const auto& tile : tiles) {
    const Edges edges = edges_of(relief, tile, kPage.edge_floor * grain, scales);
    if (edges.weight == 0) continue;
    tile_edges.push_back(edges);
    steepness.emplace_back(static_cast<float>(edges.slope / edges.weight), std::cbrt(edges.weight));
  }
  if (tile_edges.empty()) return {paper, grain, 1, 1};
  const double steep = kPage.steep_tile * weighted_median(steepness);
  Edges page;
  for (const Edges& edges : tile_edges) {
    const double damping =
        std::pow(std::min(steep * edges.weight / edges.slope, 1.0), kPage.steep_tile_power) /
        std::cbrt(edges.weight);
    page.weight += damping * edges.weight;
    page.slope += damping * edges.slope;
    page.peak += damping * (edges.peak - paper * edges.weight);
  }
  if (!(page.slope > 0 && page.peak > 0)) return {paper, grain, 1, 1};
  const double scale = std::max(1 / page.weight, kPage.faintest_ink / page.peak);
  return {paper, grain, static_cast<float>(page.slope * scale),
          static_cast<float>(page.peak * scale)};
}

}  // namespace compgraph::detail::page
