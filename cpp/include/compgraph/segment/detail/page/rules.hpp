// Tells long straight edges from writing. Rules, frames and the edges of leaves can be far darker
// than the ink, and must not set the page's scales or its typical values. Time: constant a pixel.
#pragma once

#include <complex>

#include "compgraph/segment/detail/page/plane.hpp"

namespace compgraph::detail::page {

using Point = std::complex<double>;  // column and row; a pixel's centre is at halves

inline Point gradient_at(const Plane& plane, Point at) {
  const auto x = static_cast<std::ptrdiff_t>(at.real()), y = static_cast<std::ptrdiff_t>(at.imag());
  if (y < 0 || y >= plane.height || x < 1 || x + 1 >= plane.width) return {};
  return {plane[y][x + 1] - plane[y][x - 1], plane[y + 1][x] - plane[y - 1][x]};
}

// The least slope towards `normal` at a few steps along an edge, which may stray a little sideways.
inline double lasting_slope(const Plane& plane, Point at, Point normal, Point step) {
  double least = HUGE_VAL;
  for (int k = 0; k < kPage.rule_steps && least > 0; ++k) {
    const Point ahead = at + step;
    double steepest = 0;
    for (const double aside : {0, -1, 1, -2, 2}) {
      const Point slope = gradient_at(plane, ahead + aside * normal);
      const double along = slope.real() * normal.real() + slope.imag() * normal.imag();
      if (along <= steepest) continue;
      steepest = along;
      at = ahead + aside * normal;
    }
    least = std::min(least, steepest);
  }
  return least;
}

// How much the edge at pixel p counts as writing's, up to 1: hardly, if it runs straight on for
// longer than a letter of such strokes.
inline double writing_share(const Plane& smooth, std::ptrdiff_t p, double stroke) {
  const std::ptrdiff_t row = p / smooth.width;
  const Point at(static_cast<double>(p % smooth.width) + 0.5, static_cast<double>(row) + 0.5);
  const Point own = gradient_at(smooth, at);
  const double slope = std::sqrt(std::norm(own));
  const auto turned = [](Point a) { return Point(-a.imag(), a.real()); };
  if (slope == 0) return 1;
  // A ragged edge shows its direction only over some length, and a stair in it misleads at first.
  Point normal = own / slope;
  for (const double reach : {1, 2}) {
    Point sum = own;
    for (const double along : {-3, -2, -1, 1, 2, 3})
      sum += gradient_at(smooth, at + reach * along * turned(normal));
    normal = sum / std::max(std::sqrt(std::norm(sum)), 1e-30);
  }
  const Point step = kPage.rule_step(stroke) * turned(normal);
  const double lasting =
      std::max(lasting_slope(smooth, at, normal, step), lasting_slope(smooth, at, normal, -step));
  return std::clamp(kPage.writing_share(lasting / slope), kPage.least_writing_share, 1.0);
}

}  // namespace compgraph::detail::page
