// One tree from the channels' trees of shapes: Carlinet and Géraud, "MToS: a tree of shapes for
// multivariate images". Its nodes are the hole-filled components of the upper level sets of a map,
// which has at each point the depth of the deepest shape of any channel (inclusion.hpp).
//
// The map covers the cracks and corners between the pixels too, which a shape holds if it has all
// the pixels round them. So two shapes that only touch stay apart, and on one channel nothing
// changes. On that subdivided grid the nodes are the bright shapes of the map's own tree of shapes.
//
// Time: quasi-linear in the pixels, for each pair of channels.
#pragma once

#include "compgraph/build/detail/inclusion.hpp"
#include "compgraph/build/detail/shapes/front.hpp"
#include "compgraph/core/detail/ancestors.hpp"

namespace compgraph::detail {

inline void count_areas(Graph& tree) {
  tree.area.assign(tree.num_nodes(), 0);
  for (const Index node : tree.node_map)
    if (node != kNone) ++tree.area[node];
  for (auto node = static_cast<Index>(tree.num_nodes()); --node > 0;)
    tree.area[tree.parent(node)] += tree.area[node];
}

// A set lies in the common ancestor of the first and the last of its pixels' nodes in preorder.
inline std::vector<std::vector<Index>> shape_depths(const std::vector<Graph>& trees,
                                                    const std::vector<TreeAncestry>& ancestors,
                                                    const Context& context) {
  const std::size_t channels = trees.size();
  std::vector<std::vector<Index>> place(channels), node_at(channels);
  parallel_for(context.part(0, 0.1), channels, [&](std::size_t j) {
    node_at[j].resize(trees[j].num_nodes());
    for (Index node = 0; node < node_at[j].size(); ++node)
      node_at[j][ancestors[j].preorder(node)] = node;
    place[j] = trees[j].node_map;
    for (Index& node : place[j]) node = ancestors[j].preorder(node);
  });
  const auto enclose = [&](std::size_t i, Index* around, const Context& inner) {
    const auto places = [&](Index flip) {
      return [&place, flip](std::size_t j) {
        return [at = place[j].data(), flip](std::size_t p) { return at[p] ^ flip; };
      };
    };
    std::vector<Index> last(trees[i].num_nodes() * channels, kNone);
    least_over_supports(trees, i, places(0), around, inner);
    least_over_supports(trees, i, places(kNone), last.data(), inner);
    for (std::size_t j = 0; j < channels; ++j) {
      inner.poll();
      for (std::size_t cell = j; j != i && cell < last.size(); cell += channels)
        around[cell] = ancestors[j](node_at[j][around[cell]], node_at[j][~last[cell]]);
    }
  };
  return inclusion_depths(trees, enclose, context.part(0.1, 1));
}

// A grid with a cell between each two adjacent pixels, and so on to the corners.
class Subdivision {
 public:
  explicit Subdivision(const Domain& domain) : pixels_(domain.extent()), ndim_(domain.ndim()) {
    for (int axis = 0; axis < 3; ++axis) cells_[axis] = 2 * pixels_[axis] - 1;
  }

  Domain domain() const { return Domain::grid({cells_.end() - ndim_, cells_.end()}); }

  // Raises each cell of `map` to the depth of the smallest shape of `tree` that holds it.
  void raise(std::vector<Index>& map, const Graph& tree, const TreeAncestry& ancestors,
             const std::vector<Index>& depth, std::mutex& mutex, const Context& context) const {
    const std::size_t width = cells_[2], plane = cells_[1] * width;
    Buffer<Index> own(map.size());
    for_each_line([&](std::size_t z, std::size_t y, std::size_t pixel, std::size_t cell) {
      const Index* node = &tree.node_map[pixel];
      const auto between = [&](std::size_t x, std::size_t back) {
        return depth[ancestors(node[x], *(node + x - back))];
      };
      Index* line = &own[cell];
      for (std::size_t x = 0; x < pixels_[2]; ++x) {
        context.tick(pixel + x, kNone);
        line[2 * x] = depth[node[x]];
        if (x > 0) line[2 * x - 1] = between(x, 1);
        if (y > 0) (line - width)[2 * x] = between(x, pixels_[2]);
        if (z > 0) (line - plane)[2 * x] = between(x, pixels_[1] * pixels_[2]);
      }
      if (y > 0) fill_between(line - width, width);
      if (z > 0) fill_between(line - plane, plane);
      if (y > 0 && z > 0) {
        Index* inner = line - plane - width;
        for (std::size_t x = 0; x < width; ++x)
          inner[x] = std::min({(inner - width)[x], (inner + width)[x], (inner + plane)[x]});
      }
    });
    const std::lock_guard lock(mutex);
    join_into(map.data(), own.data(), map.size());
  }

  // The entries of the cells that are pixels.
  std::vector<Index> at_pixels(const std::vector<Index>& map) const {
    std::vector<Index> entries(pixels_[0] * pixels_[1] * pixels_[2]);
    for_each_line([&](std::size_t, std::size_t, std::size_t pixel, std::size_t cell) {
      for (std::size_t x = 0; x < pixels_[2]; ++x) entries[pixel + x] = map[cell + 2 * x];
    });
    return entries;
  }

 private:
  template <class Act>
  void for_each_line(Act act) const {
    for (std::size_t z = 0, pixel = 0; z < pixels_[0]; ++z)
      for (std::size_t y = 0; y < pixels_[1]; ++y, pixel += pixels_[2])
        act(z, y, pixel, 2 * (z * cells_[1] + y) * cells_[2]);
  }

  // Three cracks join the four pixels round a corner, so the shallowest has their common shape.
  void fill_between(Index* line, std::size_t across) const {
    for (std::size_t x = 1; x < cells_[2]; x += 2)
      line[x] = std::min({line[x - 1], line[x + 1], line[x + across]});
  }

  std::array<std::size_t, 3> pixels_, cells_{};
  int ndim_;
};

// The tree of the nodes other than the root that `stays`. The others' pixels pass to their parents.
template <class Stays>
Graph keep_nodes(const Graph& tree, Stays stays) {
  std::vector<Index> number(tree.num_nodes(), 0), parent{0};
  for (Index node = 1; node < tree.num_nodes(); ++node) {
    number[node] = number[tree.parent(node)];
    if (!stays(node)) continue;
    parent.push_back(number[node]);
    number[node] = static_cast<Index>(parent.size() - 1);
  }
  const std::size_t nodes = parent.size();
  Graph kept = make_tree(std::move(parent), std::vector<Index>(nodes, 0),
                         relevel(tree.node_map, number.data()), 1);
  count_areas(kept);
  return kept;
}

// The trees have their areas, and nodes for invalid pixels too. The result has no levels.
inline Graph fuse_shapes(const Domain& domain, std::vector<Graph> trees, const Flags& valid,
                         const Context& context) {
  const Subdivision grid(domain);
  const Domain cells = grid.domain();
  std::vector<Index> map(cells.size(), 0);
  {
    const std::vector<TreeAncestry> ancestors(trees.begin(), trees.end());
    const auto depths = shape_depths(trees, ancestors, context.part(0, 0.3));
    std::mutex mutex;
    parallel_for(context.part(0.3, 0.5), trees.size(), [&](std::size_t c) {
      grid.raise(map, trees[c], ancestors[c], depths[c], mutex, context.nested());
    });
    release(trees);
  }
  const std::size_t levels = *std::max_element(map.begin(), map.end()) + std::size_t{1};
  Graph all = nested_shapes(cells, map, levels, 0, context.part(0.5, 1));
  all.node_map = grid.at_pixels(all.node_map);
  for (std::size_t p = 0; p < valid.size(); ++p)
    if (!valid[p]) all.node_map[p] = kNone;
  const Graph bright =
      keep_nodes(all, [&](Index node) { return all.level[node] > all.level[all.parent(node)]; });
  // Shapes that differ only between the pixels are one.
  return keep_nodes(
      bright, [&](Index node) { return bright.area[node] < bright.area[bright.parent(node)]; });
}

}  // namespace compgraph::detail
