// Attributes of each support's contour. docs/api.md defines them.
//
// The steps between two pixels of a support cancel. So the steps across its contour add up to the
// sum over the support of each pixel's steps down to its neighbours, which is a Laplacian.
#pragma once

#include "compgraph/attribute/shape.hpp"

namespace compgraph {
namespace detail {

// `directions` has 1 or -1 for each channel, or is empty for 1.
inline Table<double> sharpness(const Supports& supports, const Samples& samples,
                               const std::vector<int>& directions) {
  const Axes axes(supports);
  const std::size_t channels = samples.channels, first = run_columns(supports);
  require(directions.empty() || directions.size() == channels,
          "there must be one direction for each channel");
  const auto pixels = static_cast<double>(supports.domain.size());
  const bool exact = supports.spacing.empty() && 12 * samples.integer_bound() * pixels < 0x1p53;
  SumTable own = SumTable{first + channels, !exact, {}}.zeros(supports.graph.num_nodes());
  const std::vector<Index>& node = supports.graph.node_map;
  for_each_face(supports, [&](Index p, Index q, std::size_t axis) {
    if (q == kNone || node[p] == node[q]) return;
    for (std::size_t c = 0; c < channels; ++c) {
      const Wide step = (samples.at(p, c) - samples.at(q, c)) * axes.face_size(axis);
      own.add(node[p], first + c, step);
      own.add(node[q], first + c, -step);
    }
  });
  const SumTable sums = sum_with_runs(supports, std::move(own));
  Table<double> steps{channels, {}};
  for (Index n = 0; n < supports.graph.num_nodes(); ++n) {
    const double size = perimeter_of(sums[n], first, axes);
    for (std::size_t c = 0; c < channels; ++c) {
      const double sign = directions.empty() ? 1 : directions[c];
      steps.cells.push_back(n == 0 ? 0 : sign * sums.at(n, first + c).high / size);
    }
  }
  return steps;
}

}  // namespace detail

namespace attribute {

// The mean step down across the faces of the perimeter, for each channel in its direction. There
// is no step at the image's border, or to an invalid pixel.
template <class T>
Table<double> sharpness(const Supports& supports, ImageView<T> image,
                        const std::vector<int>& directions = {}) {
  return detail::sharpness(supports, {image, &supports.graph.node_map}, directions);
}

// The number of pixels that are first or last along some axis.
inline std::vector<Index> border(const Supports& supports) {
  const detail::Axes axes(supports);
  const auto& extent = supports.domain.extent();
  const auto sums = detail::sum_pixels(supports, 1, 1, [&](Index p, auto add) {
    const auto at = supports.domain.position(p);
    for (std::size_t axis = axes.first; axis < 3; ++axis)
      if (at[axis] == 0 || at[axis] + 1 == extent[axis]) return add(0, 1.0);
  });
  return {sums.cells.begin(), sums.cells.end()};
}

}  // namespace attribute
}  // namespace compgraph
