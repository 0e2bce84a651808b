// The faces between the pixels of a grid, and the perimeters that they make. A perimeter is a sum
// over the support, in which each pair of adjacent pixels takes away the faces between them.
#pragma once

#include "compgraph/attribute/supports.hpp"

namespace compgraph::detail {

// The axes of a grid, without the leading ones that Domain adds.
struct Axes {
  std::size_t count, first;
  std::array<double, 3> spacing{1, 1, 1};

  explicit Axes(const Supports& supports) : count(supports.domain.ndim()), first(3 - count) {
    check_supports(supports);
    require(supports.domain.is_grid(), "this attribute needs a grid of pixels, not a mesh");
    std::copy(supports.spacing.begin(), supports.spacing.end(), spacing.begin());
  }

  // The axes of a grid whose pixels have coordinates, which those of a wrapped one lack.
  static Axes with_positions(const Supports& supports) {
    require(!supports.domain.wraps(), "this attribute has no meaning on a grid that wraps");
    return Axes(supports);
  }

  double pixel_area() const { return spacing[0] * spacing[1] * spacing[2]; }
  double face_size(std::size_t i) const { return spacing[(i + 1) % 3] * spacing[(i + 2) % 3]; }
};

// Calls visit(p, q, i) for each valid pixel p and each axis i. q is the next pixel along it, or
// kNone if that is invalid or outside.
template <class Visit>
void for_each_face(const Supports& supports, Visit visit) {
  const Axes axes(supports);
  const std::vector<Index>& node = supports.graph.node_map;
  const auto& extent = supports.domain.extent();
  for (Index p = 0; p < node.size(); ++p) {
    supports.context.tick(p, kNone);
    if (node[p] == kNone) continue;
    const auto at = supports.domain.position(p);
    for (std::size_t i = 0, axis = axes.first; i < axes.count; ++i, ++axis) {
      const bool is_last = at[axis] + 1 == extent[axis];
      const std::size_t stride = supports.domain.stride(axis);
      const auto q = static_cast<Index>(is_last ? p - at[axis] * stride : p + stride);
      visit(p, (!is_last || supports.domain.wraps(axis)) && node[q] != kNone ? q : kNone, i);
    }
  }
}

// A run is a longest stretch of a support along an axis. Runs are counted for each axis only if
// their faces may differ in size.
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

// The perimeter of a support with these counts of runs. Each run has two faces.
inline double perimeter_of(const double* runs, std::size_t columns, const Axes& axes) {
  double size = 0;
  for (std::size_t i = 0; i < columns; ++i) size += 2 * runs[i] * axes.face_size(i);
  return size;
}

}  // namespace compgraph::detail
