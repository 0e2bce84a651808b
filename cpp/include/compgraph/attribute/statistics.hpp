// The mean and the variance of each channel over each support, weighted by area on a mesh.
#pragma once

#include "compgraph/attribute/detail/measurement.hpp"

namespace compgraph {
namespace detail {

// A power of two by which samples are multiplied, so that no sum of their squares overflows.
inline double moment_scale(const Samples& samples) {
  return samples.largest > 0x1p450 ? 0x1p-600 : 1;
}

// The weighted sums of each channel, scaled and less `origin`. With an origin, those of the squares
// follow.
inline const SumColumns& moment_sums(Measurement& m, const std::vector<Wide>& origin) {
  const Samples& samples = *m.pixels;
  const double *weights = m.supports.weights, scale = moment_scale(samples);
  const bool squares = !origin.empty();
  if (!squares && !weights && scale == 1) return m.channel_sums();
  const std::size_t channels = samples.channels;
  const double bound = weights ? HUGE_VAL : std::max(samples.integer_bound(), 1.0);
  const auto amounts = [=, &samples](Index p, auto add) {
    const double weight = weights ? weights[p] : 1;
    for (std::size_t c = 0; c < channels; ++c) {
      Wide value = samples.at(p, c);
      if (scale != 1) value = value * scale;
      if (squares) value = value - origin[c];
      const Wide weighted = weight == 1 ? value : value * weight;
      add(c, weighted);
      if (squares) add(channels + c, weighted * value);
    }
  };
  return squares ? m.sums("second moments", 2 * channels, 4 * bound * bound, amounts)
                 : m.sums("first moments", channels, bound, amounts);
}

inline Finish plan_mean(Measurement& m) {
  const SumColumns &weights = m.weights(), &sums = moment_sums(m, {});
  return m.each_node(m.pixels->channels,
                     [&, scale = moment_scale(*m.pixels)](Index node, std::size_t c) {
                       const double weight = weights.at(node).high;
                       return weight > 0 ? sums.at(node, c).high / weight / scale : 0;
                     });
}

inline Finish plan_variance(Measurement& m) {
  const Samples& samples = *m.pixels;
  const std::size_t channels = samples.channels;
  const double scale = moment_scale(samples);
  // The moments are taken about some pixel's value, which leaves less to cancel.
  std::vector<Wide> origin(channels);
  const std::vector<Index>& nodes = m.supports.graph.node_map;
  const auto first = std::find_if(nodes.begin(), nodes.end(), [](Index n) { return n != kNone; });
  if (samples.finite && first != nodes.end())
    for (std::size_t c = 0; c < channels; ++c)
      origin[c] = samples.at(first - nodes.begin(), c) * scale;
  const SumColumns &weights = m.weights(), &sums = moment_sums(m, origin);
  return m.each_node(channels, [&, channels, scale](Index node, std::size_t c) {
    const Wide weight = weights.at(node), total = sums.at(node, c);
    const double spread = (sums.at(node, channels + c) * weight - total * total).high;
    return weight.high > 0 ? std::max(spread, 0.0) / (weight.high * weight.high) / scale / scale
                           : 0;
  });
}

// Each channel's sum. If a double could round a sum of integers, two columns add up to it.
inline Finish plan_sum(Measurement& m) {
  const SumColumns& sums = m.channel_sums();
  if (sums.exact || !m.pixels->integers)
    return m.each_node(sums.count,
                       [&](Index node, std::size_t c) { return sums.at(node, c).high; });
  return m.each_node(2 * sums.count, [&](Index node, std::size_t c) {
    const Wide sum = sums.at(node, c / 2);
    return c % 2 == 0 ? sum.high : sum.low;
  });
}

inline constexpr NamedPlan kStatisticsPlans[] = {
    {"mean", plan_mean}, {"variance", plan_variance}, {"sum", plan_sum}};

}  // namespace detail

namespace attribute {

// The mean over each support of each channel of `image`, which has a row for each pixel.
template <class T>
Table<double> mean(const Supports& supports, ImageView<T> image) {
  return detail::measure(detail::plan_mean, supports, image);
}

// The variance of the population, with the arguments of mean.
template <class T>
Table<double> variance(const Supports& supports, ImageView<T> image) {
  return detail::measure(detail::plan_variance, supports, image);
}

}  // namespace attribute
}  // namespace compgraph
