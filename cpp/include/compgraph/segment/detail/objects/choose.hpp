// Chooses the objects among the nodes of a graph.
//
// An object's best node is the one with the sharpest contour, in every channel. The sizes, the
// perimeters and the steps of all nodes come from one sum over the supports
// (attribute/contour.hpp). Time: that sum, and a sort of the nodes that qualify.
#pragma once

#include "compgraph/attribute/shape.hpp"
#include "compgraph/segment/cut.hpp"
#include "compgraph/segment/detail/objects/bounds.hpp"
#include "compgraph/segment/detail/objects/smoothed.hpp"

namespace compgraph::detail::objects {

// The mean step, in deviations of a step, that contours of white noise with so many faces reach
// about once in a million pixels. The figures are fitted to simulations.
inline double sharpest_noise(double faces, int ndim) {
  return ndim == 3 ? 1.2 + 5.5 / std::cbrt(faces) : 1.2 + 5 / std::sqrt(faces);
}

// For each node: its runs, its pixels, then its steps in each channel, over the noise nearby if
// they are `relative`, and otherwise over the channel's range.
inline SumTable sum_contours(const Supports& supports, const Smoothed& image, bool relative) {
  const std::vector<Index>& node = supports.graph.node_map;
  SumTable own = SumTable{2 + image.channels.size(), false, {}}.zeros(supports.graph.num_nodes());
  for (const Index n : node)
    if (n != kNone) own[n][1] += 1;
  for_each_face(supports, [&](Index p, Index q, std::size_t) {
    if (q == kNone || node[p] == node[q]) return;
    const auto at = supports.domain.position(p), beside = supports.domain.position(q);
    for (std::size_t c = 0; c < image.channels.size(); ++c) {
      const Channel& channel = image.channels[c];
      const double noise = std::max(channel.noise.at(at), channel.noise.at(beside));
      const double step = (channel.values[p] - channel.values[q]) / (relative ? noise : 1);
      own[node[p]][2 + c] += step;
      own[node[q]][2 + c] -= step;
    }
  });
  return sum_with_runs(supports, std::move(own));
}

// An object must beat the noise in one channel. In the others, only the noise at its own place
// could mimic it, so less will do.
inline constexpr double kInOne = 1.185, kInAll = 0.85;

// `least` is the sharpness that each channel must reach, or empty to follow the noise.
inline std::vector<Outline> outlines_of(const Supports& supports, const Smoothed& image,
                                        const std::vector<double>& least) {
  const std::size_t channels = image.channels.size();
  require(least.size() <= 1 || least.size() == channels,
          "there must be one sharpness, or one for each channel");
  require(image.valid.size() == supports.domain.size(), "the image and the domain differ in size");
  const SumTable sums = sum_contours(supports, image, least.empty());
  std::vector<Outline> outlines(supports.graph.num_nodes());
  for (Index node = 1; node < outlines.size(); ++node) {
    const double faces = 2 * sums[node][0], *steps = sums[node] + 2;
    const double noise = sharpest_noise(faces, supports.domain.ndim());
    bool in_one = !least.empty(), in_all = true;
    double mean_log = 0;
    for (std::size_t c = 0; c < channels; ++c) {
      const double step = steps[c] / faces;
      const double needed =
          least.empty() ? kInAll * noise : least[c % least.size()] / image.channels[c].range;
      in_one = in_one || step >= kInOne * noise;
      in_all = in_all && step > 0 && step >= needed;
      mean_log += step > 0 ? std::log(step) / static_cast<double>(channels) : -HUGE_VAL;
    }
    outlines[node] = {sums[node][1], faces, std::exp(mean_log), in_one && in_all};
  }
  return outlines;
}

// The nodes that are taken by falling score, and a label for each pixel: 1 for the first of them.
// The cut is greedy on a tree too: by their total, two ripples on an object would beat the object.
struct Taken {
  std::vector<Outline> outlines;
  std::vector<Index> labels;

  template <class Score>
  Taken(const Graph& graph, const std::vector<Outline>& all, Score score, const Context& context) {
    std::vector<double> scores(all.size(), 0);
    for (Index node = 1; node < all.size(); ++node)
      if (all[node].counts) scores[node] = score(node);
    const Flags chosen = greedy_cut(graph, scores, context);
    for (Index node = 1; node < all.size(); ++node)
      if (chosen[node]) outlines.push_back(all[node]);
    labels = label(graph, chosen);
  }
};

// A large region with a contour of its own, and the objects in it, which may be only its texture.
struct Whole {
  double pixels, sharpness;
  double parts = 0, part_pixels = 0, part_sharpness = 0;  // sums over those objects
};

// Long contours win where the steps across them are added up, not averaged.
inline std::vector<Whole> wholes_around(const Taken& objects, const Graph& graph,
                                        const std::vector<Outline>& all, const Context& context) {
  const auto total = [&](Index node) { return all[node].sharpness * all[node].faces; };
  const Taken large(graph, all, total, context);
  std::vector<Whole> wholes;
  wholes.reserve(large.outlines.size());
  for (const Outline& outline : large.outlines)
    wholes.push_back({outline.pixels, outline.sharpness});
  Flags seen(objects.outlines.size(), 0);
  for (std::size_t p = 0; p < large.labels.size(); ++p) {
    if (large.labels[p] == 0 || objects.labels[p] == 0) continue;
    Whole& whole = wholes[large.labels[p] - 1];
    ++whole.part_pixels;
    if (std::exchange(seen[objects.labels[p] - 1], 1)) continue;
    ++whole.parts;
    whole.part_sharpness += objects.outlines[objects.labels[p] - 1].sharpness;
  }
  return wholes;
}

// The sharpness that the noise asks of an object of the median contour, in each channel's units.
inline std::vector<double> typical_thresholds(const Taken& objects, const Smoothed& image,
                                              int ndim) {
  std::vector<double> faces, thresholds;
  for (const Outline& outline : objects.outlines) faces.push_back(outline.faces);
  const double noise = sharpest_noise(faces.empty() ? HUGE_VAL : quantile(faces, 0.5), ndim);
  const double factor = image.channels.size() == 1 ? kInOne : kInAll;
  for (const Channel& channel : image.channels)
    thresholds.push_back(factor * noise * channel.noise.overall() * channel.range);
  return thresholds;
}

struct Choice {
  std::vector<Index> labels;  // of each pixel, numbered in raster order
  std::vector<double> thresholds;
  std::vector<Whole> wholes;  // if asked for
};

// `supports` has the graph of levels_of(image), and no spacing. `least` is as for outlines_of().
inline Choice choose(const Supports& supports, const Smoothed& image, double min_pixels,
                     double max_pixels, const std::vector<double>& least,
                     bool with_wholes = false) {
  const Graph& graph = supports.graph;
  const std::vector<Outline> outlines = outlines_of(supports, image, least);
  const Flags rejected = rejected_nodes(graph, outlines, min_pixels, max_pixels, least.empty());
  const auto score = [&](Index node) { return rejected[node] ? 0 : outlines[node].sharpness; };
  Taken objects(graph, outlines, score, supports.context);
  Choice choice{{}, typical_thresholds(objects, image, supports.domain.ndim()), {}};
  if (with_wholes)
    choice.wholes = wholes_around(objects, graph, outlines, supports.context.part(1, 1));
  choice.labels = std::move(objects.labels);
  std::vector<Index> renumbered(objects.outlines.size() + 1, 0);
  Index count = 0;
  for (Index& value : choice.labels) {
    if (value != 0 && renumbered[value] == 0) renumbered[value] = ++count;
    value = renumbered[value];
  }
  return choice;
}

}  // namespace compgraph::detail::objects
