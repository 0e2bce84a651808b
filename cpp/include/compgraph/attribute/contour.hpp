// Attributes of each support's contour. docs/api.md defines them.
//
// The steps between two pixels of a support cancel. So the steps across its contour add up to the
// sum over the support of each pixel's steps down to its neighbours, which is a Laplacian.
#pragma once

#include "compgraph/attribute/shape.hpp"

namespace compgraph {
namespace detail {

inline Finish plan_sharpness(Measurement& m) {
  const Supports& supports = m.supports;
  const Samples& samples = *m.pixels;
  const auto add_steps = [&, axes = Axes(supports)](SumTable& own, std::size_t first) {
    const std::vector<Index>& node = supports.graph.node_map;
    for_each_face(supports, [&](Index p, Index q, std::size_t axis) {
      if (q == kNone || node[p] == node[q]) return;
      for (std::size_t c = 0; c < samples.channels; ++c) {
        const Wide step = (samples.at(p, c) - samples.at(q, c)) * axes.face_size(axis);
        own.add(node[p], first + c, step);
        own.add(node[q], first + c, -step);
      }
    });
  };
  // A pixel has up to six steps, each of up to twice the largest sample.
  const bool exact =
      supports.spacing.empty() && sums_exactly(supports, 12 * samples.integer_bound());
  const SumColumns& steps = m.ask({"steps", samples.channels, exact, true, add_steps});
  return m.each_node(samples.channels, [&, perimeter = m.perimeters()](Index node, std::size_t c) {
    const double sign = m.directions.empty() ? 1 : m.directions[c], size = perimeter(node);
    return node == 0 || size == 0 ? 0 : sign * steps.at(node, c).high / size;
  });
}

inline Finish plan_border(Measurement& m) {
  const Domain& grid = m.supports.domain;
  const SumColumns& counts =
      m.sums("border", 1, 1, [&grid, axes = Axes(m.supports)](Index p, auto add) {
        const auto at = grid.position(p);
        for (std::size_t axis = axes.first; axis < 3; ++axis)
          if (!grid.wraps(axis) && (at[axis] == 0 || at[axis] + 1 == grid.extent()[axis]))
            return add(0, 1.0);
      });
  return m.each_node(1, [&](Index node, std::size_t) { return counts.at(node).high; });
}

inline constexpr NamedPlan kContourPlans[] = {{"sharpness", plan_sharpness},
                                              {"border", plan_border}};

}  // namespace detail

namespace attribute {

// The mean step down across the faces of the perimeter, for each channel of `image`.
// `directions` has 1 or -1 for each channel, or is empty for 1. There is no step at the image's
// border, or to an invalid pixel.
template <class T>
Table<double> sharpness(const Supports& supports, ImageView<T> image,
                        const std::vector<int>& directions = {}) {
  return detail::measure<T>(detail::plan_sharpness, supports, image, nullptr, directions);
}

// The number of each support's pixels that are first or last along some axis that does not wrap.
inline std::vector<Index> border(const Supports& supports) {
  const Table<double> counts = detail::measure(detail::plan_border, {supports});
  return {counts.cells.begin(), counts.cells.end()};
}

}  // namespace attribute
}  // namespace compgraph
