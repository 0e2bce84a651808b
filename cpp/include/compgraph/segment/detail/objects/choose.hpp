// Chooses the objects among the nodes of a graph.
//
// An object's best node is the one with the sharpest contour, in every channel. The sizes, the
// perimeters and the steps of all nodes come from one sum over the supports
// (attribute/contour.hpp). Time: that sum, and a sort of the nodes that qualify.
#pragma once

#include "compgraph/attribute/shape.hpp"
#include "compgraph/segment/cut.hpp"
#include "compgraph/segment/detail/objects/smoothed.hpp"

namespace compgraph::detail::objects {

// The mean step, in deviations of a step, that contours of white noise with so many faces reach
// about once in a million pixels. The figures are fitted to simulations.
inline double sharpest_noise(double faces, int ndim) {
  return ndim == 3 ? 1.2 + 5.5 / std::cbrt(faces) : 1.2 + 5 / std::sqrt(faces);
}

// For each node: its runs, its pixels, then its steps in each channel, over the noise nearby if
// they are `relative`.
inline SumTable sum_contours(const Supports& supports, const Smoothed& image, bool relative) {
  const std::vector<Index>& node = supports.graph.node_map;
  SumTable own = SumTable{2 + image.channels.size(), false, {}}.zeros(supports.graph.num_nodes());
  for (const Index n : node)
    if (n != kNone) own[n][1] += 1;
  for_each_face(supports, [&](Index p, Index q, std::size_t) {
    if (q == kNone || node[p] == node[q]) return;
    const auto at = supports.domain.position(p);
    for (std::size_t c = 0; c < image.channels.size(); ++c) {
      const Channel& channel = image.channels[c];
      const double step = (channel.values[p] - channel.values[q]) *
                          (relative ? 1 / channel.noise.at(at) : channel.range);
      own[node[p]][2 + c] += step;
      own[node[q]][2 + c] -= step;
    }
  });
  return sum_with_runs(supports, std::move(own));
}

// A label for each pixel, numbered in raster order. `supports` has the graph of levels_of(image),
// and no spacing. `least` is the sharpness that each channel must reach, or empty to follow the
// noise.
inline std::vector<Index> choose(const Supports& supports, const Smoothed& image, double min_pixels,
                                 double max_pixels, const std::vector<double>& least) {
  // An object must beat the noise in one channel. In the others, only the noise at its own place
  // could mimic it, so less will do.
  constexpr double kInOne = 1.15, kInAll = 0.85;
  const std::size_t channels = image.channels.size();
  require(least.size() <= 1 || least.size() == channels,
          "there must be one sharpness, or one for each channel");
  require(image.valid.size() == supports.domain.size(), "the image and the domain differ in size");
  const SumTable sums = sum_contours(supports, image, least.empty());
  std::vector<double> score(supports.graph.num_nodes(), 0);
  for (Index node = 1; node < score.size(); ++node) {
    const double faces = 2 * sums[node][0], pixels = sums[node][1], *steps = sums[node] + 2;
    if (pixels < min_pixels || pixels > max_pixels) continue;
    const double noise = sharpest_noise(faces, supports.domain.ndim());
    bool in_one = !least.empty(), in_all = true;
    double mean_log = 0;
    for (std::size_t c = 0; c < channels && in_all; ++c) {
      const double step = steps[c] / faces;
      in_one = in_one || step >= kInOne * noise;
      in_all = step > 0 && step >= (least.empty() ? kInAll * noise : least[c % least.size()]);
      if (in_all) mean_log += std::log(step) / static_cast<double>(channels);
    }
    if (in_one && in_all) score[node] = std::exp(mean_log);
  }
  // The cut is greedy on a tree too: by their total, two ripples on an object would beat the
  // object.
  std::vector<Index> labels =
      label(supports.graph, greedy_cut(supports.graph, score, supports.context));
  std::vector<Index> renumbered(score.size(), 0);
  Index count = 0;
  for (Index& value : labels) {
    if (value != 0 && renumbered[value] == 0) renumbered[value] = ++count;
    value = renumbered[value];
  }
  return labels;
}

}  // namespace compgraph::detail::objects
