// Numbers as the sum of two doubles, good to about 106 bits.
// Such numbers keep 64-bit integers apart, and a variance from cancelling.
#pragma once

#include <cmath>

#include "compgraph/core/types.hpp"

namespace compgraph::detail {

struct Wide {
  double high = 0, low = 0;

  Wide() = default;
  Wide(double value, double rest = 0) : high(value), low(rest) {}

  template <class T>
  static Wide of(T value) {
    if constexpr (sizeof(T) < 8 || std::is_same_v<T, double>) {
      return static_cast<double>(value);
    } else if constexpr (std::is_integral_v<T>) {
      const T bottom = value % 2048;
      return exact_sum(static_cast<double>(value - bottom), static_cast<double>(bottom));
    } else {
      const auto rounded = static_cast<double>(value);
      return {rounded, std::isfinite(rounded) ? static_cast<double>(value - rounded) : 0};
    }
  }

  // Knuth's two-sum. Once a sum is not finite, `high` alone is meaningful.
  static Wide exact_sum(double a, double b) {
    const double sum = a + b, from_b = sum - a;
    return {sum, (a - (sum - from_b)) + (b - from_b)};
  }

  explicit operator double() const { return high; }

  friend Wide normalized(Wide x) {
    return std::isfinite(x.high) ? exact_sum(x.high, x.low) : x.high;
  }
  friend Wide operator-(Wide x) { return {-x.high, -x.low}; }
  friend Wide operator-(Wide a, Wide b) { return a + -b; }
  friend Wide operator+(Wide a, Wide b) {
    const Wide sum = exact_sum(a.high, b.high);
    return normalized(Wide{sum.high, sum.low + (a.low + b.low)});
  }
  friend Wide operator*(Wide a, Wide b) {
    const double product = a.high * b.high;
    const double rest = std::fma(a.high, b.high, -product) + (a.high * b.low + a.low * b.high);
    return normalized(Wide{product, rest});
  }
  friend bool operator<(Wide a, Wide b) {
    return a.high < b.high || (a.high == b.high && a.low < b.low);
  }
};

}  // namespace compgraph::detail
