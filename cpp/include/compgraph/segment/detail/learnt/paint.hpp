// From outlines on the working grid to a label image of the picture's own size, in which each
// object is one piece with no hole. Time: linear in the pixels of the objects' boxes.
#pragma once

#include "compgraph/core/detail/union_find.hpp"
#include "compgraph/segment/detail/learnt/choose.hpp"

namespace compgraph::detail::learnt {

// A set of pixels in a box.
class Shape {
 public:
  Window box;
  Flags inside;

  // Calls visit(row, first, end) for each run of pixels that have this flag, in raster order.
  template <class Visit>
  void for_runs(std::uint8_t flag, Visit visit) const {
    for (Offset row = 0, width = box.extent[2]; row < box.rows(); ++row) {
      const std::uint8_t* start = &inside[row * width];
      const auto find = [&](Offset from, int value) {
        const void* found = std::memchr(start + from, value, width - from);
        return found ? static_cast<const std::uint8_t*>(found) - start : width;
      };
      for (Offset first = 0, end = 0; (first = find(end, flag)) < width;)
        visit(row, first, end = find(first, !flag));
    }
  }

  void keep_largest_piece() {
    const Pieces pieces(*this, 1);
    std::vector<Offset> area(pieces.runs.size(), 0);
    for (const Run& run : pieces.runs) area[run.piece] += run.end - run.first;
    const auto largest =
        static_cast<Index>(std::max_element(area.begin(), area.end()) - area.begin());
    for (const Run& run : pieces.runs)
      if (run.piece != largest) fill(run, 0);
  }

  // A hole is a piece of the rest that does not reach the side of the box.
  void fill_holes(int ndim) {
    const Pieces pieces(*this, 0);
    Flags open(pieces.runs.size(), 0);
    const auto [depth, height, width] = box.extent;
    for (const Run& run : pieces.runs) {
      const Offset z = run.row / height, y = run.row % height;
      open[run.piece] |= run.first == 0 || run.end == width || y == 0 || y + 1 == height ||
                         (ndim == 3 && (z == 0 || z + 1 == depth));
    }
    for (const Run& run : pieces.runs)
      if (!open[run.piece]) fill(run, 1);
  }

 private:
  struct Run {
    Offset row, first, end;
    Index piece;
  };

  // The runs of a flag, numbered by the piece that they are in. Neighbours share a face.
  struct Pieces {
    std::vector<Run> runs;

    Pieces(const Shape& shape, std::uint8_t flag) {
      std::vector<Index> start(shape.box.rows() + 1, 0);
      shape.for_runs(flag, [&](Offset row, Offset first, Offset end) {
        runs.push_back({row, first, end, 0});
        ++start[row + 1];
      });
      std::partial_sum(start.begin(), start.end(), start.begin());
      UnionFind sets(runs.size());
      const Offset height = shape.box.extent[1];
      for (Index i = 0; i < runs.size(); ++i) {
        for (const Offset row :
             {runs[i].row % height ? runs[i].row - 1 : -1, runs[i].row - height}) {
          if (row < 0) continue;
          for (Index j = start[row]; j < start[row + 1]; ++j)
            if (runs[j].first < runs[i].end && runs[i].first < runs[j].end) sets.unite(i, j);
        }
      }
      for (Index i = 0; i < runs.size(); ++i) runs[i].piece = sets.find(i);
    }
  };

  void fill(const Run& run, std::uint8_t flag) {
    std::fill_n(&inside[run.row * box.extent[2] + run.first], run.end - run.first, flag);
  }
};

// Takes out of a shape the pixels of a window that are not `allowed`. Returns whether it had any.
template <class Allowed>
bool restrict_shape(Shape& shape, const Window& window, Allowed allowed) {
  bool changed = false;
  shape.for_runs(1, [&](Offset row, Offset first, Offset end) {
    const Offset start = window.start_of(shape.box, row);
    for (Offset x = first; x < end; ++x)
      if (!allowed(start + x)) shape.inside[row * shape.box.extent[2] + x] = 0, changed = true;
  });
  return changed;
}

inline Shape shape_of(const Plane& outline, const Picture& picture, int ndim,
                      const Context& context) {
  const Window& window = picture.window;
  // Only the box of the pixels inside, and their neighbours, is interpolated.
  Triple least = outline.window.extent, most{-1, -1, -1};
  for (Offset row = 0; row < outline.window.rows(); ++row) {
    for (Offset x = 0; x < outline.window.extent[2]; ++x) {
      if (outline.row(row)[x] <= 0) continue;
      const Triple at{row / outline.window.extent[1], row % outline.window.extent[1], x};
      for (int axis = 0; axis < 3; ++axis)
        least[axis] = std::min(least[axis], at[axis]), most[axis] = std::max(most[axis], at[axis]);
    }
  }
  Triple from{}, to{};
  for (int axis = 0; axis < 3; ++axis) {
    const auto locate = [&](Offset at) {
      return static_cast<Offset>(outline.window.locate(axis, static_cast<double>(at), window));
    };
    from[axis] = locate(least[axis] - 1), to[axis] = locate(most[axis] + 1) + 2;
  }
  Shape shape{window.part(from, to), {}};
  const Plane values = resample(outline, shape.box, context);
  shape.inside.resize(values.values.size());
  for_pixels(shape.box, context,
             [in = values.row(0), out = shape.inside.data()](Offset p) { out[p] = in[p] > 0; });
  shape.fill_holes(ndim);
  if (!picture.valid.empty())
    restrict_shape(shape, window, [&](Offset p) { return picture.valid[p] != 0; });
  shape.keep_largest_piece();
  return shape;
}

// Writes to `labels`, which holds zeros, and returns the objects' scores in the labels' order.
inline std::vector<float> paint_outlines(const std::vector<Outline>& outlines,
                                         const Picture& picture, int ndim, Index* labels,
                                         const Context& context) {
  const Window& window = picture.window;
  std::vector<Shape> shapes(outlines.size());
  const Context inner = context.nested();
  parallel_for(context, shapes.size(), [&](std::size_t k) {
    shapes[k] = shape_of(outlines[k].inside, picture, ndim, inner);
  });
  const auto paint = [&](const Shape& shape, Index label) {
    Offset first_pixel = -1;
    shape.for_runs(1, [&](Offset row, Offset first, Offset end) {
      const Offset start = window.start_of(shape.box, row);
      std::fill(labels + start + first, labels + start + end, label);
      if (first_pixel < 0) first_pixel = start + first;
    });
    return first_pixel;
  };
  const auto is_free = [&](Offset p) { return labels[p] == 0; };
  std::vector<std::pair<Offset, std::size_t>> painted;  // each object's first pixel, and its shape
  for (std::size_t k = 0; k < shapes.size(); ++k) {
    if (restrict_shape(shapes[k], window, is_free)) {
      shapes[k].keep_largest_piece();
      Shape filled = shapes[k];
      filled.fill_holes(ndim);
      if (restrict_shape(filled, window, is_free)) continue;  // it surrounds a better object
    }
    if (const Offset first = paint(shapes[k], 1); first >= 0) painted.emplace_back(first, k);
  }
  std::sort(painted.begin(), painted.end());
  std::vector<float> scores;
  for (const auto& [first, k] : painted) {
    scores.push_back(outlines[k].score);
    paint(shapes[k], static_cast<Index>(scores.size()));
  }
  return scores;
}

}  // namespace compgraph::detail::learnt
