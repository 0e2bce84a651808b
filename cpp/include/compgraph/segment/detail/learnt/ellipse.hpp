// The ellipse, or ellipsoid, that has a support's centroid and second moments.
#pragma once

#include "compgraph/segment/detail/learnt/plane.hpp"

namespace compgraph::detail::learnt {

// The size of a disc or a ball of diameter 1.
inline float unit_ball(int ndim) { return ndim == 2 ? 0.785398F : 0.523599F; }

inline float nth_root(float value, int ndim) {
  return ndim == 2 ? std::sqrt(value) : std::cbrt(value);
}

// A symmetric matrix: zz, yy, xx, zy, zx, yx.
struct Symmetric {
  std::array<float, 6> cells;

  template <class Number>
  std::array<Number, 3> operator*(const std::array<Number, 3>& v) const {
    const auto [zz, yy, xx, zy, zx, yx] = cells;
    return {zz * v[0] + (zy * v[1] + zx * v[2]), zy * v[0] + (yy * v[1] + yx * v[2]),
            zx * v[0] + (yx * v[1] + xx * v[2])};
  }

  // The inverse, times the determinant.
  Symmetric adjugate() const {
    const auto [zz, yy, xx, zy, zx, yx] = cells;
    return {{yy * xx - yx * yx, zz * xx - zx * zx, zz * yy - zy * zy, zx * yx - zy * xx,
             zy * yx - zx * yy, zy * zx - zz * yx}};
  }

  float determinant() const {
    const std::array<float, 6> minors = adjugate().cells;
    return cells[0] * minors[0] + (cells[3] * minors[3] + cells[4] * minors[4]);
  }
};

template <class Number>
Number dot(const std::array<Number, 3>& a, const std::array<Number, 3>& b) {
  return a[0] * b[0] + (a[1] * b[1] + a[2] * b[2]);
}

struct Ellipse {
  Point centre;     // from the pixel that the moments were taken about
  Symmetric shape;  // its eigenvalues are the squared half-axes; in 2-D, the one along Z is 1
  float radius;     // of the disc or ball of its size
  float roundness;  // 1 for a disc, and less for others

  // `moments` are the sums of z, y, x, zz, yy, xx, zy, zx and yx over `area` pixels.
  Ellipse(const std::array<float, 9>& moments, float area, int ndim) : centre(), shape() {
    constexpr int kFirst[] = {0, 1, 2, 0, 0, 1}, kSecond[] = {0, 1, 2, 1, 2, 2};
    const float share = 1 / area, solid = static_cast<float>(ndim + 2);
    for (int axis = 0; axis < 3; ++axis) centre[axis] = moments[axis] * share;
    for (int k = 0; k < 6; ++k) {
      const float covariance = moments[3 + k] * share - centre[kFirst[k]] * centre[kSecond[k]];
      shape.cells[k] = solid * (covariance + (k < 3 ? 1.0F / 12 : 0));  // a pixel is a square
    }
    if (ndim == 2) shape.cells[0] = 1;
    const float squared = nth_root(std::max(shape.determinant(), 1e-3F), ndim);
    const float trace = (ndim == 3 ? shape.cells[0] : 0) + (shape.cells[1] + shape.cells[2]);
    radius = std::sqrt(squared);
    roundness = squared * static_cast<float>(ndim) / trace;
  }

  // From the centre to the point of the ellipse that lies furthest in each direction.
  std::array<Floats, 3> reach(const std::array<Floats, 3>& direction) const {
    const std::array<Floats, 3> towards = shape * direction;
    const Floats scale = 1 / square_root(greater(dot(towards, direction), 1e-6F));
    return {towards[0] * scale, towards[1] * scale, towards[2] * scale};
  }
};

}  // namespace compgraph::detail::learnt
