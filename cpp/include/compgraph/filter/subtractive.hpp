// The subtractive rule of a grey tree: a removed node takes its step away from all above it.
//
// A node's new value is its parent's, plus its own step if it is kept, so it lies between the
// root's value and its old one, and fits the sample type. Linear time.
#pragma once

#include <cmath>

#include "compgraph/core/graph.hpp"

namespace compgraph {
namespace detail {

// Moves `value` as its parent was moved, from `parent_before` to `parent_after`.
template <class T>
T shift_like_parent(T value, T parent_before, T parent_after) {
  if (parent_before == parent_after) return value;
  if constexpr (std::is_integral_v<T>) {
    // The step may not fit T, though the result does: unsigned arithmetic wraps back.
    const auto wide = [](T x) { return static_cast<std::uint64_t>(x); };
    const std::uint64_t shifted = wide(parent_after) + (wide(value) - wide(parent_before));
    return static_cast<T>(shifted);
  } else {
    if (std::isinf(parent_after)) return parent_after;
    using Wide = std::common_type_t<T, double>;
    const Wide step = Wide{value} - Wide{parent_before};
    if (std::isinf(step)) return static_cast<T>(Wide{parent_after} - parent_before + value);
    return static_cast<T>(parent_after + step);
  }
}

}  // namespace detail

// The new value of each node of `tree`, a max-tree or min-tree, if only the nodes that `keep` flags
// stay. `scale` has the value of each level.
template <class T>
std::vector<T> subtractive_values(const Graph& tree, const T* scale, const Flags& keep) {
  detail::require(tree.is_tree(), "the subtractive rule needs a tree");
  detail::require(keep.size() == tree.num_nodes(), "there must be one flag a node");
  std::vector<T> value(tree.num_nodes(), scale[tree.level[0]]);
  for (Index node = 1; node < tree.num_nodes(); ++node) {
    const Index parent = tree.parent(node);
    value[node] = keep[node] ? detail::shift_like_parent(scale[tree.level[node]],
                                                         scale[tree.level[parent]], value[parent])
                             : value[parent];
  }
  return value;
}

}  // namespace compgraph
