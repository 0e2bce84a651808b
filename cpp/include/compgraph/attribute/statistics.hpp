// The mean and the variance of each channel over each support, weighted by area on a mesh.
#pragma once

#include "compgraph/attribute/supports.hpp"

namespace compgraph {
namespace detail {

inline Table<double> moments(const Supports& supports, const Samples& samples, bool variance) {
  const std::size_t channels = samples.channels;
  const Graph& graph = supports.graph;
  const double scale = samples.largest > 0x1p450 ? 0x1p-600 : 1;  // so that no sum overflows

  // A variance is taken about some pixel's value, which leaves less to cancel.
  std::vector<Wide> origin(channels);
  const auto first = std::find_if(graph.node_map.begin(), graph.node_map.end(),
                                  [](Index node) { return node != kNone; });
  if (variance && samples.finite && first != graph.node_map.end())
    for (std::size_t c = 0; c < channels; ++c)
      origin[c] = samples.at(first - graph.node_map.begin(), c) * scale;

  const double bound = supports.weights ? HUGE_VAL : std::max(samples.integer_bound(), 1.0);
  const SumTable sums = sum_pixels(supports, 1 + (variance ? 2 : 1) * channels,
                                   variance ? 4 * bound * bound : bound, [&](Index p, auto add) {
                                     const double weight =
                                         supports.weights ? supports.weights[p] : 1;
                                     add(0, weight);
                                     for (std::size_t c = 0; c < channels; ++c) {
                                       Wide value = samples.at(p, c);
                                       if (scale != 1) value = value * scale;
                                       if (variance) value = value - origin[c];
                                       const Wide weighted = weight == 1 ? value : value * weight;
                                       add(1 + c, weighted);
                                       if (variance) add(1 + channels + c, weighted * value);
                                     }
                                   });

  Table<double> table{channels, std::vector<double>(graph.num_nodes() * channels, 0)};
  for (Index node = 0; node < graph.num_nodes(); ++node) {
    supports.context.tick(node, kNone);
    const Wide weight = sums.at(node, 0);
    for (std::size_t c = 0; weight.high > 0 && c < channels; ++c) {
      const Wide total = sums.at(node, 1 + c);
      if (variance) {
        const double spread = (sums.at(node, 1 + channels + c) * weight - total * total).high;
        table[node][c] = std::max(spread, 0.0) / (weight.high * weight.high) / scale / scale;
      } else {
        table[node][c] = total.high / weight.high / scale;
      }
    }
  }
  return table;
}

}  // namespace detail

namespace attribute {

template <class T>
Table<double> mean(const Supports& supports, ImageView<T> image) {
  return detail::moments(supports, {image, &supports.graph.node_map}, false);
}

template <class T>
Table<double> variance(const Supports& supports, ImageView<T> image) {
  return detail::moments(supports, {image, &supports.graph.node_map}, true);
}

}  // namespace attribute
}  // namespace compgraph
