// The formulas of shape that the supports of a graph and the objects of a label image share.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace compgraph::detail {

inline constexpr double kPi = 3.14159265358979323846;

using Matrix = std::array<std::array<double, 3>, 3>;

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

// The least and the greatest, of the leading n by n block of a symmetric matrix.
inline std::pair<double, double> extreme_eigenvalues(Matrix m, std::size_t n) {
  diagonalize(m, n);
  double least = m[0][0], greatest = m[0][0];
  for (std::size_t i = 1; i < n; ++i) {
    least = std::min(least, m[i][i]);
    greatest = std::max(greatest, m[i][i]);
  }
  return {least, greatest};
}

// From the covariance of the pixels' centres, to which each pixel adds that of a box.
inline double elongation_of(Matrix covariance, const std::array<double, 3>& spacing,
                            std::size_t ndim) {
  for (std::size_t i = 0; i < ndim; ++i) covariance[i][i] += spacing[i] * spacing[i] / 12;
  const auto [least, greatest] = extreme_eigenvalues(covariance, ndim);
  return std::sqrt(greatest / least);
}

// 1 for a disc or a ball of this size and boundary, and for anything on a line.
inline double isoperimetric_ratio(double size, double boundary, std::size_t ndim) {
  if (ndim == 1) return 1;
  if (ndim == 2) return 4 * kPi * size / (boundary * boundary);
  return 36 * kPi * size * size / (boundary * boundary * boundary);
}

}  // namespace compgraph::detail
