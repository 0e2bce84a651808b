// Planes of floats on a window of a 2-D or 3-D grid, and the separable filters on them.
//
// A window knows its place in the whole grid, and resampling goes by that place. So a tile of a
// large image gets the same working pixels as the whole image has there. Past a window's border
// its outermost pixels repeat. Each filter is linear in the pixels and its radius.
#pragma once

#include <array>
#include <cmath>

#include "compgraph/core/detail/floats.hpp"
#include "compgraph/core/detail/gaussian.hpp"

namespace compgraph::detail::learnt {

using Offset = std::ptrdiff_t;
using Triple = std::array<Offset, 3>;  // along Z, Y and X; a 2-D image is one slice
using Point = std::array<float, 3>;

struct Window {
  Triple whole{1, 1, 1}, origin{}, extent{1, 1, 1};

  static Window all_of(const Triple& extent) { return {extent, {}, extent}; }

  Offset rows() const { return extent[0] * extent[1]; }
  Offset size() const { return rows() * extent[2]; }
  Triple strides() const { return {extent[1] * extent[2], extent[2], 1}; }
  Offset index(const Triple& at) const { return (at[0] * extent[1] + at[1]) * extent[2] + at[2]; }
  Triple position(Offset index) const {
    return {index / extent[2] / extent[1], index / extent[2] % extent[1], index % extent[2]};
  }

  // The same ground, on a grid that has `other` pixels in all.
  Window regridded(const Triple& other) const {
    Window window{other};
    for (int axis = 0; axis < 3; ++axis) {
      const Offset end = (origin[axis] + extent[axis]) * other[axis];
      window.origin[axis] = origin[axis] * other[axis] / whole[axis];
      window.extent[axis] = (end + whole[axis] - 1) / whole[axis] - window.origin[axis];
    }
    return window;
  }

  // Where a coordinate of this window lies in another, of any grid on the same image.
  double locate(int axis, double coordinate, const Window& in) const {
    const double ratio = static_cast<double>(in.whole[axis]) / static_cast<double>(whole[axis]);
    return (coordinate + static_cast<double>(origin[axis]) + 0.5) * ratio - 0.5 -
           static_cast<double>(in.origin[axis]);
  }

  // The pixel nearest to a coordinate.
  Offset nearest(int axis, double coordinate) const {
    return std::clamp<Offset>(std::llround(coordinate), 0, extent[axis] - 1);
  }

  // The part between two corners, of which the second is left out.
  Window part(const Triple& from, const Triple& to) const {
    Window window{whole};
    for (int axis = 0; axis < 3; ++axis) {
      const Offset first = std::clamp<Offset>(from[axis], 0, extent[axis] - 1);
      window.origin[axis] = origin[axis] + first;
      window.extent[axis] = std::clamp(to[axis], first + 1, extent[axis]) - first;
    }
    return window;
  }

  // The index, in this window, of the first pixel of a row of a part of it.
  Offset start_of(const Window& part, Offset row) const {
    return index({part.origin[0] - origin[0] + row / part.extent[1],
                  part.origin[1] - origin[1] + row % part.extent[1], part.origin[2] - origin[2]});
  }
};

struct Plane {
  Window window;
  Buffer<float> values;

  Plane() = default;
  explicit Plane(const Window& where) : window(where), values(where.size()) {}
  Plane(const Window& where, float value) : window(where), values(where.size(), value) {}

  bool empty() const { return values.empty(); }
  float& operator[](Offset pixel) { return values[pixel]; }
  float operator[](Offset pixel) const { return values[pixel]; }
  float* row(Offset number) { return values.data() + number * window.extent[2]; }
  const float* row(Offset number) const { return values.data() + number * window.extent[2]; }
};

// Calls task(first, end) on blocks of rows that are each worth a thread's while.
inline void for_rows(const Window& window, const Context& context,
                     const std::function<void(Offset, Offset)>& task) {
  const Offset rows = window.rows(), step = Offset{kBlockSize} / window.extent[2] + 1;
  if (rows <= step) return task(0, rows);
  parallel_for(context, (rows + step - 1) / step, [&](std::size_t block) {
    const Offset first = static_cast<Offset>(block) * step;
    task(first, std::min(rows, first + step));
  });
}

// Calls step(pixel) for each pixel, in a loop that is compiled for the widest registers.
template <class Step>
void for_pixels(const Window& window, const Context& context, Step step) {
  for_rows(window, context, [&](Offset first, Offset end) {
    run_vectorized([&] {
      const Step own = step;  // a copy, which the bytes that it writes cannot alias
      const Offset from = first * window.extent[2], to = end * window.extent[2];
      for (Offset pixel = from; pixel < to; ++pixel) own(pixel);
    });
  });
}

inline Plane blur(const Plane& plane, float sigma, const Context& context) {
  std::array<std::size_t, 3> extent{};
  std::copy(plane.window.extent.begin(), plane.window.extent.end(), extent.begin());
  const HalfKernel kernel = half_gaussian(sigma);
  Plane result(plane.window);
  gaussian_blur(plane.row(0), extent, {extent[0] > 1 ? kernel : HalfKernel{1}, kernel, kernel},
                Beyond::nearest_pixel, result.row(0), context);
  return result;
}

// The greatest value within `radius` pixels along each axis.
inline Plane dilate(Plane plane, Offset radius) {
  for (int axis = 0; axis < 3; ++axis) {
    const Offset length = plane.window.extent[axis], stride = plane.window.strides()[axis];
    const Plane before = plane;
    for (Offset start = 0; start < plane.window.size(); start += length * stride) {
      const float* in = before.row(0) + start;
      float* out = plane.row(0) + start;
      for (Offset k = 1; k <= std::min(radius, length - 1); ++k) {
        const Offset shift = k * stride, count = (length - k) * stride;
        for (Offset i = 0; i < count; ++i) out[i] = std::max(out[i], in[i + shift]);
        for (Offset i = 0; i < count; ++i) out[i + shift] = std::max(out[i + shift], in[i]);
      }
    }
  }
  return plane;
}

// The least value within `radius` pixels along each axis.
inline Plane erode(Plane plane, Offset radius) {
  for (float& value : plane.values) value = -value;
  plane = dilate(std::move(plane), radius);
  for (float& value : plane.values) value = -value;
  return plane;
}

}  // namespace compgraph::detail::learnt
