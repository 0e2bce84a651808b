// Where an image lives: the pixels of a 1-D to 3-D grid, or the vertices of any graph, and which
// of them are adjacent.
#pragma once

#include <array>
#include <cstdlib>
#include <utility>

#include "compgraph/core/lists.hpp"

namespace compgraph {

class Domain {
 public:
  // From a pixel to a neighbour: along each of the three axes, and in the flat buffer.
  struct Step {
    std::array<int, 3> along;
    std::ptrdiff_t offset;
  };

  // `shape` has 1 to 3 lengths, the slowest axis first. Neighbours differ along at most
  // `connectivity` axes; 0 means all of them.
  static Domain grid(const std::vector<std::size_t>& shape, int connectivity = 0) {
    Domain domain;
    domain.ndim_ = static_cast<int>(shape.size());
    detail::require(domain.ndim_ >= 1 && domain.ndim_ <= 3, "a grid has 1 to 3 dimensions");
    detail::require(connectivity >= 0 && connectivity <= domain.ndim_,
                    "connectivity must be between 1 and the number of dimensions");
    domain.connectivity_ = connectivity > 0 ? connectivity : domain.ndim_;
    double size = 1;
    for (std::size_t axis = 0; axis < shape.size(); ++axis) {
      domain.extent_[3 - shape.size() + axis] = shape[axis];
      size *= static_cast<double>(shape[axis]);
    }
    domain.set_size(size);
    domain.list_steps();
    return domain;
  }

  // A graph of `vertices` and `edges`. `ends` holds the two vertices of each edge. Loops and
  // repeats are harmless.
  static Domain mesh(std::size_t vertices, const Index* ends, std::size_t edges) {
    Domain domain;
    domain.set_size(static_cast<double>(vertices));
    if (edges > kMaxIndex) throw LimitError("a mesh can have at most 2,147,483,647 edges");
    for (std::size_t i = 0; i < 2 * edges; ++i)
      detail::require(ends[i] < vertices, "an edge names a vertex that does not exist");
    domain.neighbors_ = detail::gather_lists(vertices, [&](auto add) {
      for (std::size_t i = 0; i < 2 * edges; ++i)
        if (ends[i] != ends[i ^ 1]) add(ends[i], ends[i ^ 1]);
    });
    return domain;
  }

  std::size_t size() const { return size_; }
  bool is_grid() const { return ndim_ > 0; }
  int ndim() const { return ndim_; }
  int connectivity() const { return connectivity_; }

  // A grid's shape, with leading ones up to three axes.
  const std::array<std::size_t, 3>& extent() const { return extent_; }

  // A grid's steps in raster order: the first half go backwards, the second half forwards.
  const std::vector<Step>& steps() const { return steps_; }

  std::array<std::size_t, 3> position(Index pixel) const {
    const Index line = pixel / static_cast<Index>(extent_[2]);
    const Index plane = line / static_cast<Index>(extent_[1]);
    return {plane, line - plane * extent_[1], pixel - line * extent_[2]};
  }

  template <class Visit>
  void for_each_neighbor(Index pixel, Visit visit) const {
    if (!is_grid()) {
      for (const Index other : neighbors_[pixel]) visit(other);
      return;
    }
    const auto at = position(pixel);
    const bool inner = is_inner(at);
    for (const Step& step : steps_)
      if (inner || stays_inside(at, step)) visit(static_cast<Index>(pixel + step.offset));
  }

  // Calls visit(p, q, step) once for each adjacent pair with p < q and p in [begin, end).
  // `step` is a position in steps(), and 0 on a mesh.
  template <class Visit>
  void for_each_step(std::size_t begin, std::size_t end, Visit visit) const {
    if (begin >= end) return;
    if (!is_grid()) {
      for (auto p = static_cast<Index>(begin); p < end; ++p)
        for (const Index q : neighbors_[p])
          if (p < q) visit(p, q, std::size_t{0});
      return;
    }
    auto at = position(static_cast<Index>(begin));
    for (auto p = static_cast<Index>(begin); p < end; ++p) {
      const bool inner = is_inner(at);
      for (std::size_t s = steps_.size() / 2; s < steps_.size(); ++s)
        if (inner || stays_inside(at, steps_[s]))
          visit(p, static_cast<Index>(p + steps_[s].offset), s);
      for (int axis = 2; axis >= 0 && ++at[axis] == extent_[axis]; --axis) at[axis] = 0;
    }
  }

  template <class Visit>
  void for_each_edge(std::size_t begin, std::size_t end, Visit visit) const {
    for_each_step(begin, end, [&](Index p, Index q, std::size_t) { visit(p, q); });
  }

  template <class Visit>
  void for_each_edge(Visit visit) const {
    for_each_edge(0, size_, visit);
  }

 private:
  Domain() = default;

  void set_size(double size) {
    if (size > static_cast<double>(kMaxIndex))
      throw LimitError("an image can have at most 2,147,483,647 pixels: filter it in patches");
    size_ = static_cast<std::size_t>(size);
  }

  void list_steps() {
    const auto height = static_cast<std::ptrdiff_t>(extent_[1]);
    const auto width = static_cast<std::ptrdiff_t>(extent_[2]);
    for (int code = 0; code < 27; ++code) {
      const std::array<int, 3> along{code / 9 - 1, code / 3 % 3 - 1, code % 3 - 1};
      int moved = 0;
      bool possible = true;
      for (int axis = 0; axis < 3; ++axis) {
        moved += std::abs(along[axis]);
        possible = possible && (along[axis] == 0 || extent_[axis] > 1);
      }
      if (possible && moved >= 1 && moved <= connectivity_)
        steps_.push_back({along, (along[0] * height + along[1]) * width + along[2]});
    }
  }

  bool is_inner(const std::array<std::size_t, 3>& at) const {
    const auto inner = [&](int axis) {
      return extent_[axis] == 1 || (at[axis] > 0 && at[axis] + 1 < extent_[axis]);
    };
    return inner(2) && inner(1) && inner(0);
  }

  // A step before the first pixel wraps round to a huge coordinate.
  bool stays_inside(const std::array<std::size_t, 3>& at, const Step& step) const {
    return at[0] + step.along[0] < extent_[0] && at[1] + step.along[1] < extent_[1] &&
           at[2] + step.along[2] < extent_[2];
  }

  std::size_t size_ = 0;
  int ndim_ = 0, connectivity_ = 0;
  std::array<std::size_t, 3> extent_{1, 1, 1};
  std::vector<Step> steps_;
  Lists neighbors_;
};

}  // namespace compgraph
