// Attributes of the size, place and shape of each support. docs/api.md defines them. Each takes
// the graph and its domain as Supports, and all but the area and the depth need a grid.
#pragma once

#include "compgraph/attribute/detail/geometry.hpp"
#include "compgraph/attribute/detail/measurement.hpp"

namespace compgraph {
namespace attribute {

// The length of the longest path from the root to each node of `graph`.
inline std::vector<Index> depth(const Graph& graph) {
  std::vector<Index> depths(graph.num_nodes(), 0);
  for (Index node = 1; node < graph.num_nodes(); ++node)
    for (const Index parent : graph.parents[node])
      depths[node] = std::max(depths[node], depths[parent] + 1);
  return depths;
}

// Each support's bounding box: the least index along each axis, then one past the greatest.
inline Table<std::int32_t> bbox(const Supports& supports) {
  const auto axes = detail::Axes::with_positions(supports);
  const auto negated_or_next = [&](Index p, std::size_t column) {
    const bool end = column >= axes.count;
    const auto at = supports.domain.position(p)[axes.first + column - (end ? axes.count : 0)];
    return end ? static_cast<std::int32_t>(at + 1) : -static_cast<std::int32_t>(at);
  };
  auto boxes = detail::extreme<std::int32_t>(supports.graph, 2 * axes.count, negated_or_next,
                                             detail::Greatest{}, supports.context);
  for (std::int32_t& bound : boxes.cells) bound = std::abs(bound);
  return boxes;
}

// The longest side of each bounding box, in the units of the spacing.
inline std::vector<double> diameter(const Supports& supports) {
  const detail::Axes axes(supports);
  const auto boxes = bbox(supports);
  std::vector<double> longest(supports.graph.num_nodes(), 0);
  for (Index node = 0; node < longest.size(); ++node)
    for (std::size_t i = 0; i < axes.count; ++i)
      longest[node] =
          std::max(longest[node], (boxes[node][axes.count + i] - boxes[node][i]) * axes.spacing[i]);
  return longest;
}

}  // namespace attribute

namespace detail {

// Asks for the areas, and returns the function that gives a node's.
inline auto areas(Measurement& m) {
  const Supports& supports = m.supports;
  const std::vector<Index>& counted = supports.graph.area;
  const SumColumns* summed = supports.weights || counted.empty() ? &m.weights() : nullptr;
  const bool scaled = !supports.weights && !supports.spacing.empty();
  return [&counted, summed, unit = scaled ? Axes(supports).pixel_area() : 1](Index node) {
    return (summed ? summed->at(node).high : counted[node]) * unit;
  };
}

inline double longest_side(const Domain& grid) {
  return static_cast<double>(*std::max_element(grid.extent().begin(), grid.extent().end()));
}

inline const SumColumns& coordinate_sums(Measurement& m, const Axes& axes) {
  const Domain& grid = m.supports.domain;
  return m.sums("coordinates", axes.count, longest_side(grid), [&grid, axes](Index p, auto add) {
    const auto at = grid.position(p);
    for (std::size_t i = 0; i < axes.count; ++i) add(i, Wide::of(at[axes.first + i]));
  });
}

// The plan of formula(area, covariance of the pixel centres, axes).
template <class Formula>
Finish plan_of_covariance(Measurement& m, Formula formula) {
  const auto axes = Axes::with_positions(m.supports);
  const Domain& grid = m.supports.domain;
  const SumColumns &counts = m.pixel_counts(), &sums = coordinate_sums(m, axes);
  const SumColumns& products =
      m.sums("products of coordinates", axes.count * (axes.count + 1) / 2,
             longest_side(grid) * longest_side(grid), [&grid, axes](Index p, auto add) {
               const auto position = grid.position(p);
               const std::size_t* at = &position[axes.first];
               for (std::size_t i = 0, column = 0; i < axes.count; ++i)
                 for (std::size_t j = 0; j <= i; ++j)
                   add(column++, Wide::of(std::uint64_t{at[i]} * at[j]));
             });
  return m.each_node(1, [&, axes, formula](Index node, std::size_t) {
    const double count = std::max(counts.at(node).high, 1.0);
    Matrix covariance{};
    for (std::size_t i = 0, column = 0; i < axes.count; ++i) {
      for (std::size_t j = 0; j <= i; ++j, ++column) {
        const Wide scaled = products.at(node, column) * count - sums.at(node, i) * sums.at(node, j);
        covariance[i][j] = covariance[j][i] =
            scaled.high / (count * count) * axes.spacing[i] * axes.spacing[j];
      }
    }
    return formula(count * axes.pixel_area(), covariance, axes);
  });
}

template <class T>
Table<double> as_table(const std::vector<T>& cells, std::size_t columns = 1) {
  return {columns, {cells.begin(), cells.end()}};
}

inline Finish plan_depth(Measurement& m) {
  return [&m] { return as_table(attribute::depth(m.supports.graph)); };
}

inline Finish plan_bbox(Measurement& m) {
  return [&m] { return as_table(attribute::bbox(m.supports).cells, 2 * Axes(m.supports).count); };
}

inline Finish plan_diameter(Measurement& m) {
  return [&m] { return Table<double>{1, attribute::diameter(m.supports)}; };
}

inline Finish plan_area(Measurement& m) {
  return m.each_node(1, [area = areas(m)](Index node, std::size_t) { return area(node); });
}

inline Finish plan_centroid(Measurement& m) {
  const auto axes = Axes::with_positions(m.supports);
  const SumColumns &counts = m.pixel_counts(), &sums = coordinate_sums(m, axes);
  return m.each_node(axes.count, [&, axes](Index node, std::size_t i) {
    return sums.at(node, i).high / std::max(counts.at(node).high, 1.0) * axes.spacing[i];
  });
}

inline Finish plan_inertia(Measurement& m) {
  return plan_of_covariance(m, [](double area, const Matrix& c, const Axes& axes) {
    return (c[0][0] + c[1][1] + c[2][2]) / std::pow(area, 2.0 / static_cast<double>(axes.count));
  });
}

inline Finish plan_elongation(Measurement& m) {
  return plan_of_covariance(m, [](double, const Matrix& c, const Axes& axes) {
    return elongation_of(c, axes.spacing, axes.count);
  });
}

inline Finish plan_perimeter(Measurement& m) {
  return m.each_node(1, [of = m.perimeters()](Index node, std::size_t) { return of(node); });
}

inline Finish plan_compactness(Measurement& m) {
  const std::size_t ndim = Axes(m.supports).count;
  return m.each_node(1,
                     [ndim, area = areas(m), perimeter = m.perimeters()](Index node, std::size_t) {
                       const double size = area(node), border = perimeter(node);
                       if (border == 0) return size == 0 ? 0 : HUGE_VAL;
                       return isoperimetric_ratio(size, border, ndim);
                     });
}

inline constexpr NamedPlan kShapePlans[] = {
    {"area", plan_area},
    {"depth", plan_depth},
    {"bbox", plan_bbox},
    {"diameter", plan_diameter},
    {"centroid", plan_centroid},
    {"inertia", plan_inertia},
    {"elongation", plan_elongation},
    {"perimeter", plan_perimeter},
    {"compactness", plan_compactness},
};

}  // namespace detail

namespace attribute {

// The number of pixels of each support, whatever the spacing or weights.
inline std::vector<Index> pixel_count(const Supports& supports) {
  const Graph& graph = supports.graph;
  if (!graph.area.empty()) return graph.area;
  const auto sums = detail::sum_pixels(supports, 1, 1, [](Index, auto add) { add(0, 1.0); });
  return {sums.cells.begin(), sums.cells.end()};
}

// The sum of `supports.weights`, or else the number of pixels times a pixel's size.
inline std::vector<double> area(const Supports& supports) {
  return detail::measure(detail::plan_area, {supports}).cells;
}

// The mean of the pixel centres, with a column for each axis, in the units of the spacing.
inline Table<double> centroid(const Supports& supports) {
  return detail::measure(detail::plan_centroid, {supports});
}

// The mean squared distance to the centroid, over area^(2/ndim): in 2-D, Hu's first invariant.
inline std::vector<double> inertia(const Supports& supports) {
  return detail::measure(detail::plan_inertia, {supports}).cells;
}

// The longest axis of the equivalent ellipse over the shortest. Pixels count as boxes, not points,
// so an a by b rectangle has a / b.
inline std::vector<double> elongation(const Supports& supports) {
  return detail::measure(detail::plan_elongation, {supports}).cells;
}

// The size of the pixel faces between the support and the rest, the image's border included.
inline std::vector<double> perimeter(const Supports& supports) {
  return detail::measure(detail::plan_perimeter, {supports}).cells;
}

// 4 pi area / perimeter^2 in 2-D, 36 pi volume^2 / surface^3 in 3-D, and 1 in 1-D.
inline std::vector<double> compactness(const Supports& supports) {
  return detail::measure(detail::plan_compactness, {supports}).cells;
}

}  // namespace attribute
}  // namespace compgraph
