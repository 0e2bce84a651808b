// Where an image lives: the pixels of a 1-D to 3-D grid, or the vertices of any graph, and which
// of them are adjacent.
#pragma once

#include <algorithm>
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
  // `connectivity` axes; 0 means all of them. The two ends of each axis in `wrap` touch, across
  // what is called a seam.
  static Domain grid(const std::vector<std::size_t>& shape, int connectivity = 0,
                     const std::vector<int>& wrap = {}) {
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
    for (const int axis : wrap) {
      detail::require(axis >= 0 && axis < domain.ndim_, "a wrapped axis is out of range");
      domain.wraps_[3 - domain.ndim_ + axis] = true;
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

  // Whether some axis wraps, or one of the three of extent().
  bool wraps() const { return wraps_[0] || wraps_[1] || wraps_[2]; }
  bool wraps(std::size_t axis) const { return wraps_[axis]; }

  // A grid's steps in raster order: the first half go backwards, the second half forwards.
  const std::vector<Step>& steps() const { return steps_; }

  // The distance in the flat buffer between neighbours along one of the three axes.
  std::size_t stride(std::size_t axis) const {
    return axis == 0 ? extent_[1] * extent_[2] : axis == 1 ? extent_[2] : 1;
  }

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
    for (const Step& step : steps_) {
      auto other = static_cast<Index>(pixel + step.offset);
      if (inner || stays_inside(at, step) || cross_seam(at, step, other)) visit(other);
    }
  }

  // The neighbours of a pixel that lie across a seam.
  template <class Visit>
  void for_each_seam_neighbor(Index pixel, Visit visit) const {
    const auto at = position(pixel);
    for (const Step& step : steps_)
      if (Index other = 0; !stays_inside(at, step) && cross_seam(at, step, other)) visit(other);
  }

  // Calls visit(p) for each pixel that is first along one of the three axes of extent().
  template <class Visit>
  void for_each_first(std::size_t axis, Visit visit) const {
    const std::size_t stride = this->stride(axis);
    for (std::size_t first = 0; first < size_; first += stride * extent_[axis])
      for (std::size_t p = first; p < first + stride; ++p) visit(static_cast<Index>(p));
  }

  // Calls visit(p, q) at least once for each pair that is adjacent across a seam. A kernel for
  // plain grids serves a wrapped one if it takes in these pairs too.
  template <class Visit>
  void for_each_seam_edge(Visit visit) const {
    for (std::size_t axis = 0; axis < 3; ++axis) {
      if (!has_seam(axis)) continue;
      const auto back = static_cast<Index>(stride(axis) * extent_[axis]);
      for_each_first(axis, [&](Index p) {
        const auto at = position(p);
        auto inwards = at;
        inwards[axis] = 1;
        const bool one_seam = is_inner(inwards);
        for (const Step& step : steps_) {
          auto q = static_cast<Index>(p + step.offset) + back;
          if (step.along[axis] < 0 && (one_seam || cross_seam(at, step, q))) visit(p, q);
        }
      });
    }
  }

  // Calls visit(p, q, step) once for each adjacent pair with p < q and p in [begin, end); across a
  // seam it may be q that is in that range. `step` is a position in steps(), and 0 on a mesh.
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
      for (std::size_t s = steps_.size() / 2; s < steps_.size(); ++s) {
        auto q = static_cast<Index>(p + steps_[s].offset);
        if (inner || stays_inside(at, steps_[s]) || cross_seam(at, steps_[s], q))
          visit(std::min(p, q), std::max(p, q), s);
      }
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

  // The ends of an axis of up to two pixels are adjacent anyway.
  bool has_seam(std::size_t axis) const { return wraps_[axis] && extent_[axis] > 2; }

  // For a step that leaves the grid: whether it comes back across seams, and then at which pixel.
  bool cross_seam(const std::array<std::size_t, 3>& at, const Step& step, Index& pixel) const {
    std::size_t flat = 0;
    for (std::size_t axis = 0; axis < 3; ++axis) {
      std::size_t to = at[axis] + step.along[axis];
      if (to >= extent_[axis]) {
        if (!has_seam(axis)) return false;
        to = extent_[axis] - 1 - at[axis];
      }
      flat = flat * extent_[axis] + to;
    }
    pixel = static_cast<Index>(flat);
    return true;
  }

  std::array<bool, 3> wraps_{};
  std::size_t size_ = 0;
  int ndim_ = 0, connectivity_ = 0;
  std::array<std::size_t, 3> extent_{1, 1, 1};
  std::vector<Step> steps_;
  Lists neighbors_;
};

}  // namespace compgraph
