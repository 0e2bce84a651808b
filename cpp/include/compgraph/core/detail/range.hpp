// Ranges of values that neither a few wild samples nor the limits of floats can spoil.
//
// A range starts between two quantiles, and takes in the values beyond them one by one, up to the
// first wide gap. What lies past that gap is wild. So an image with no wild sample keeps its least
// and greatest values. Time: a pass over the values, and a second if an extreme is far out.
#pragma once

#include <cstdint>
#include <functional>
#include <limits>

#include "compgraph/core/detail/quantile.hpp"

namespace compgraph::detail {

// A power of two that brings a huge or tiny magnitude to where its square is safe, and otherwise 1.
// To multiply by it rounds nothing.
inline double safe_factor(double magnitude) {
  return magnitude > 0x1p400 ? 0x1p-600 : magnitude < 0x1p-400 ? 0x1p700 : 1;
}

// Of the finite values, or 0 if there are none.
inline double greatest_magnitude(const double* values, std::size_t count) {
  double greatest = 0;
  for (std::size_t i = 0; i < count; ++i)
    if (std::isfinite(values[i])) greatest = std::max(greatest, std::abs(values[i]));
  return greatest;
}

inline void make_safe_to_square(double* values, std::size_t count) {
  const double factor = safe_factor(greatest_magnitude(values, count));
  for (std::size_t i = 0; factor != 1 && i < count; ++i) values[i] *= factor;
}

template <class Real>
struct ValueRange {
  Real low = 0, high = 0;

  bool holds(Real value) const { return value >= low && value <= high; }

  void include(Real value) {
    low = std::min(low, value);
    high = std::max(high, value);
  }

  // A function that maps the range to that from 0 to 1, and what is beyond it to those ends.
  auto to_unit() const {
    const Real factor = safe_factor(static_cast<double>(std::max(std::abs(low), std::abs(high))));
    const Real span = high > low ? factor * high - factor * low : 1;
    return [least = low, greatest = high, factor, span](Real value) {
      return static_cast<float>((factor * std::clamp(value, least, greatest) - factor * least) /
                                span);
    };
  }
};

// The two ends of a set of values.
template <class Real>
class Tails {
 public:
  static constexpr double kNarrowestGap = 2;

  // value(i) is not finite for what does not count. Each tail has about `share` of the values. With
  // `with_zero`, every range holds 0.
  template <class Value>
  Tails(std::size_t count, Value value, double share, bool with_zero) {
    constexpr std::size_t kSamples = 50'000, kValuesPerWild = 256, kFewWild = 16;
    Real least = std::numeric_limits<Real>::max(), greatest = -least;
    std::size_t finite = 0;
    for (std::size_t i = 0; i < count; ++i) {
      const Real own = value(i);
      if (!std::isfinite(own)) continue;
      ++finite;
      least = std::min(least, own);
      greatest = std::max(greatest, own);
    }
    if (finite == 0) return;
    std::vector<Real> sample{least, greatest};
    std::uint32_t random = 1;
    for (std::size_t i = 0; i < count; i += 1 + (random >> 8) % (2 * (finite / kSamples) + 1)) {
      if (std::isfinite(value(i))) sample.push_back(value(i));
      random = random * 1664525U + 1013904223U;  // in no step with rows or channels
    }
    const std::size_t size = sample.size();
    const std::size_t rank = std::max(static_cast<std::size_t>(share * static_cast<double>(size)),
                                      std::min(size / kValuesPerWild, kFewWild));
    bulk_ = {value_at_rank(sample, rank + 1), value_at_rank(sample, size - 2 - rank)};
    if (size == 2) bulk_ = {least, greatest};
    if (with_zero) bulk_.include(0);
    if (is_near(bulk_, least, kNarrowestGap) && is_near(bulk_, greatest, kNarrowestGap)) {
      bulk_.include(least);
      bulk_.include(greatest);
      return;
    }
    for (std::size_t i = 0; i < count; ++i)
      if (const Real own = value(i); std::isfinite(own) && !bulk_.holds(own))
        (own < bulk_.low ? below_ : above_).push_back(own);
    std::sort(below_.begin(), below_.end(), std::greater<>());
    std::sort(above_.begin(), above_.end());
  }

  // The range up to the first gap that is over `gap` times as wide as the range before it.
  ValueRange<Real> range(double gap) const {
    ValueRange<Real> range = bulk_;
    auto low = below_.begin(), high = above_.begin();
    while (low != below_.end() || high != above_.end()) {
      const bool down =
          high == above_.end() || (low != below_.end() && range.low - *low < *high - range.high);
      const Real next = down ? *low++ : *high++;
      if (range.low < range.high && !is_near(range, next, gap)) break;
      range.include(next);
    }
    return range;
  }

 private:
  static bool is_near(const ValueRange<Real>& range, Real value, double gap) {
    return std::max(range.low - value, value - range.high) <= gap * (range.high - range.low);
  }

  ValueRange<Real> bulk_;
  std::vector<Real> below_, above_;  // from the bulk outwards
};

}  // namespace compgraph::detail
