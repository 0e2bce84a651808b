// Attributes of the size, place and shape of each support. docs/api.md defines them.
#pragma once

#include "compgraph/attribute/supports.hpp"

namespace compgraph {
namespace detail {

inline constexpr double kPi = 3.14159265358979323846;

// The axes of a grid, without the leading ones that Domain adds.
struct Axes {
  std::size_t count, first;
  std::array<double, 3> spacing{1, 1, 1};

  explicit Axes(const Supports& supports) : count(supports.domain.ndim()), first(3 - count) {
    check_supports(supports);
    require(supports.domain.is_grid(), "this attribute needs a grid of pixels, not a mesh");
    std::copy(supports.spacing.begin(), supports.spacing.end(), spacing.begin());
  }

  double pixel_area() const { return spacing[0] * spacing[1] * spacing[2]; }
  double face_size(std::size_t i) const { return spacing[(i + 1) % 3] * spacing[(i + 2) % 3]; }
};

// For each node: its pixel count, the sums of its coordinates, then of their products if `second`.
inline SumTable sum_coordinates(const Supports& supports, const Axes& axes, bool second) {
  const auto& extent = supports.domain.extent();
  const auto longest = static_cast<double>(*std::max_element(extent.begin(), extent.end()));
  const std::size_t n = axes.count, columns = 1 + n + (second ? n * (n + 1) / 2 : 0);
  return sum_pixels(supports, columns, second ? longest * longest : longest,
                    [&](Index p, auto add) {
                      const auto position = supports.domain.position(p);
                      const std::size_t* at = &position[axes.first];
                      std::size_t column = 0;
                      add(column++, 1.0);
                      for (std::size_t i = 0; i < n; ++i) add(column++, Wide::of(at[i]));
                      for (std::size_t i = 0; second && i < n; ++i)
                        for (std::size_t j = 0; j <= i; ++j)
                          add(column++, Wide::of(std::uint64_t{at[i]} * at[j]));
                    });
}

using Matrix = std::array<std::array<double, 3>, 3>;

// Returns measure(area, covariance of the pixel centres) for each node.
template <class Measure>
std::vector<double> from_covariance(const Supports& supports, const Axes& axes, Measure measure) {
  const SumTable sums = sum_coordinates(supports, axes, true);
  std::vector<double> result(supports.graph.num_nodes());
  for (Index node = 0; node < result.size(); ++node) {
    supports.context.tick(node, kNone);
    const double count = std::max(sums.at(node, 0).high, 1.0);
    Matrix covariance{};
    for (std::size_t i = 0, column = 1 + axes.count; i < axes.count; ++i) {
      for (std::size_t j = 0; j <= i; ++j, ++column) {
        const Wide scaled =
            sums.at(node, column) * count - sums.at(node, 1 + i) * sums.at(node, 1 + j);
        covariance[i][j] = covariance[j][i] =
            scaled.high / (count * count) * axes.spacing[i] * axes.spacing[j];
      }
    }
    result[node] = measure(count * axes.pixel_area(), covariance);
  }
  return result;
}

// Turns the leading n by n block of a symmetric matrix diagonal, by Jacobi's rotations.
inline void diagonalize(Matrix& m, std::size_t n) {
  for (int sweep = 0; sweep < 8; ++sweep) {
    for (std::size_t p = 0; p < n; ++p) {
      for (std::size_t q = 0; q < p; ++q) {
        if (m[p][q] * m[p][q] <= 1e-34 * m[p][p] * m[q][q]) continue;
        const double ratio = (m[q][q] - m[p][p]) / (2 * m[p][q]);
        const double tangent = std::copysign(1 / (std::abs(ratio) + std::hypot(ratio, 1)), ratio);
        const double cosine = 1 / std::hypot(tangent, 1);
        const std::size_t r = 3 - p - q;
        const double with_p = m[r][p], with_q = m[r][q];
        m[p][p] -= tangent * m[p][q];
        m[q][q] += tangent * m[p][q];
        m[p][q] = m[q][p] = 0;
        m[r][p] = m[p][r] = cosine * (with_p - tangent * with_q);
        m[r][q] = m[q][r] = cosine * (with_q + tangent * with_p);
      }
    }
  }
}

// Calls visit(p, q, i) for each valid pixel p and each axis i. q is the next pixel along it, or
// kNone if that is invalid or outside.
template <class Visit>
void for_each_face(const Supports& supports, Visit visit) {
  const Axes axes(supports);
  const std::vector<Index>& node = supports.graph.node_map;
  const auto& extent = supports.domain.extent();
  const std::array<std::size_t, 3> stride{extent[1] * extent[2], extent[2], 1};
  for (Index p = 0; p < node.size(); ++p) {
    supports.context.tick(p, kNone);
    if (node[p] == kNone) continue;
    const auto at = supports.domain.position(p);
    for (std::size_t i = 0, axis = axes.first; i < axes.count; ++i, ++axis) {
      const auto q = static_cast<Index>(p + stride[axis]);
      visit(p, at[axis] + 1 < extent[axis] && node[q] != kNone ? q : kNone, i);
    }
  }
}

// Runs of pixels are counted for each axis only if their faces may differ in size.
inline std::size_t run_columns(const Supports& supports) {
  return std::max<std::size_t>(supports.spacing.size(), 1);
}

// Sums `own` over the supports, and counts their runs in its first columns. Along an axis, the runs
// are the pixels less the adjacent pairs.
inline SumTable sum_with_runs(const Supports& supports, SumTable own) {
  const Graph& graph = supports.graph;
  const std::size_t columns = run_columns(supports);
  const bool has_order = !graph.is_tree();
  PairAmounts between{{}, own.zeros(0)};
  for_each_face(supports, [&](Index p, Index q, std::size_t i) {
    const Index node = graph.node_map[p], next = q == kNone ? kNone : graph.node_map[q];
    if (next == node) return;
    own[node][i % columns] += 1;
    if (next == kNone) return;
    // A support that holds the lower of two comparable neighbours holds the pair.
    const Index lower = std::min(node, next), upper = std::max(node, next);
    if (has_order && graph.palette.leq(graph.level[lower], graph.level[upper])) {
      own[lower][i % columns] -= 1;
    } else {
      between.pairs.push_back({p, q});
      for (std::size_t c = 0; c < own.stride(); ++c)
        between.amounts.cells.push_back(c == i % columns ? -1 : 0);
    }
  });
  return sum_over_supports(graph, supports.domain, std::move(own), between, supports.tuning,
                           supports.context);
}

// Each run has two faces.
inline double perimeter_of(const double* runs, std::size_t columns, const Axes& axes) {
  double size = 0;
  for (std::size_t i = 0; i < columns; ++i) size += 2 * runs[i] * axes.face_size(i);
  return size;
}

}  // namespace detail

namespace attribute {

// The number of pixels, whatever the spacing or weights.
inline std::vector<Index> pixel_count(const Supports& supports) {
  const Graph& graph = supports.graph;
  if (!graph.area.empty()) return graph.area;
  const auto sums = detail::sum_pixels(supports, 1, 1, [](Index, auto add) { add(0, 1.0); });
  return {sums.cells.begin(), sums.cells.end()};
}

inline std::vector<double> area(const Supports& supports) {
  if (supports.weights)
    return sum(supports, ImageView<double>{supports.weights, supports.domain.size()}).cells;
  const double unit = supports.spacing.empty() ? 1 : detail::Axes(supports).pixel_area();
  std::vector<double> areas;
  for (const Index count : pixel_count(supports)) areas.push_back(count * unit);
  return areas;
}

// The length of the longest path from the root.
inline std::vector<Index> depth(const Graph& graph) {
  std::vector<Index> depths(graph.num_nodes(), 0);
  for (Index node = 1; node < graph.num_nodes(); ++node)
    for (const Index parent : graph.parents[node])
      depths[node] = std::max(depths[node], depths[parent] + 1);
  return depths;
}

// The least index along each axis, then one past the greatest.
inline Table<std::int32_t> bbox(const Supports& supports) {
  const detail::Axes axes(supports);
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

// The longest side of the box.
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

inline Table<double> centroid(const Supports& supports) {
  const detail::Axes axes(supports);
  const auto sums = detail::sum_coordinates(supports, axes, false);
  Table<double> centres{axes.count, {}};
  for (Index node = 0; node < supports.graph.num_nodes(); ++node)
    for (std::size_t i = 0; i < axes.count; ++i)
      centres.cells.push_back(sums.at(node, 1 + i).high / std::max(sums.at(node, 0).high, 1.0) *
                              axes.spacing[i]);
  return centres;
}

// The mean squared distance to the centroid, over area^(2/ndim): in 2-D, Hu's first invariant.
inline std::vector<double> inertia(const Supports& supports) {
  const detail::Axes axes(supports);
  return detail::from_covariance(supports, axes, [&](double size, const detail::Matrix& m) {
    return (m[0][0] + m[1][1] + m[2][2]) / std::pow(size, 2.0 / static_cast<double>(axes.count));
  });
}

// The longest axis of the equivalent ellipse over the shortest. Pixels count as boxes, not points,
// so an a by b rectangle has a / b.
inline std::vector<double> elongation(const Supports& supports) {
  const detail::Axes axes(supports);
  return detail::from_covariance(supports, axes, [&](double, detail::Matrix m) {
    for (std::size_t i = 0; i < axes.count; ++i) m[i][i] += axes.spacing[i] * axes.spacing[i] / 12;
    detail::diagonalize(m, axes.count);
    double least = m[0][0], greatest = m[0][0];
    for (std::size_t i = 1; i < axes.count; ++i) {
      least = std::min(least, m[i][i]);
      greatest = std::max(greatest, m[i][i]);
    }
    return std::sqrt(greatest / least);
  });
}

// The size of the pixel faces between the support and the rest, the image's border included.
inline std::vector<double> perimeter(const Supports& supports) {
  const detail::Axes axes(supports);
  const std::size_t columns = detail::run_columns(supports), nodes = supports.graph.num_nodes();
  const auto runs =
      detail::sum_with_runs(supports, detail::SumTable{columns, false, {}}.zeros(nodes));
  std::vector<double> sizes(nodes);
  for (Index node = 0; node < nodes; ++node)
    sizes[node] = detail::perimeter_of(runs[node], columns, axes);
  return sizes;
}

// 4 pi area / perimeter^2 in 2-D, 36 pi volume^2 / surface^3 in 3-D, and 1 in 1-D.
inline std::vector<double> compactness(const Supports& supports) {
  const std::size_t ndim = detail::Axes(supports).count;
  std::vector<double> ratios = area(supports);
  const std::vector<double> borders = perimeter(supports);
  for (std::size_t node = 0; node < ratios.size(); ++node) {
    const double size = ratios[node], border = borders[node];
    if (border == 0) continue;
    ratios[node] = ndim == 1   ? 1
                   : ndim == 2 ? 4 * detail::kPi * size / (border * border)
                               : 36 * detail::kPi * size * size / (border * border * border);
  }
  return ratios;
}

}  // namespace attribute
}  // namespace compgraph
