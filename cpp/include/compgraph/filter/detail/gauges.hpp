// The increasing attributes other than area, measured as a flood grows. Each is the longest range
// that some numbers take over the support, and each gives exactly what the graph's attribute does.
// Time: at most a constant for each pixel and range that a flood adds.
#pragma once

#include "compgraph/attribute/distances.hpp"
#include "compgraph/filter/detail/survivors.hpp"

namespace compgraph::detail {

class DiameterGauge final : public Gauge {
 public:
  // `spacing` has the three axes of Domain::extent.
  DiameterGauge(const Domain& domain, std::array<double, 3> spacing, double min)
      : domain_(domain), spacing_(spacing), min_(min) {}

  void start(Index pixel) override { low_ = high_ = domain_.position(pixel); }

  bool add(std::ptrdiff_t first, std::uint32_t bits) override {
    const auto low = domain_.position(static_cast<Index>(first + lowest_bit(bits)));
    const auto high = domain_.position(static_cast<Index>(first + bit_width(bits) - 1));
    bool met = false;
    for (std::size_t axis = 0; axis < 3; ++axis) {
      low_[axis] = std::min(low_[axis], low[axis]);
      high_[axis] = std::max(high_[axis], high[axis]);
      met |= static_cast<double>(high_[axis] - low_[axis] + 1) * spacing_[axis] >= min_;
    }
    return met;
  }

 private:
  const Domain& domain_;
  std::array<double, 3> spacing_;
  double min_;
  std::array<std::size_t, 3> low_{}, high_{};
};

// Measures the ranges of the projections of the values on some vectors of signs.
template <class Number>
class DistanceGauge final : public Gauge {
 public:
  // `projections` has a row of `count` for each level.
  DistanceGauge(const std::vector<Index>& level, const Number* projections, std::size_t count,
                double min)
      : level_(level), projections_(projections), low_(count), high_(count), min_(min) {}

  void start(Index pixel) override {
    std::copy_n(row(pixel), low_.size(), low_.begin());
    high_ = low_;
  }

  bool add(std::ptrdiff_t first, std::uint32_t bits) override {
    steps += count_bits(bits) * low_.size() / 8;
    bool met = false;
    for (std::size_t k = 0; k < low_.size(); ++k) {
      Number low = low_[k], high = high_[k];
      for (std::uint32_t rest = bits; rest != 0; rest &= rest - 1) {
        const Number own = row(first + lowest_bit(rest))[k];
        low = std::min(low, own);
        high = std::max(high, own);
      }
      met |= static_cast<double>((high_[k] = high) - (low_[k] = low)) >= min_;
    }
    return met;
  }

 private:
  const Number* row(std::size_t pixel) const { return projections_ + level_[pixel] * low_.size(); }

  const std::vector<Index>& level_;
  const Number* projections_;
  std::vector<Number> low_, high_;
  double min_;
};

inline Criterion diameter_at_least(double min, const Domain& domain,
                                   const std::vector<double>& spacing) {
  require(domain.is_grid(), "this attribute needs a grid of pixels, not a mesh");
  require(!domain.wraps(), "the diameter has no meaning on a grid that wraps");
  const auto axes = static_cast<std::size_t>(domain.ndim());
  require(spacing.empty() || spacing.size() == axes, "there must be one spacing for each axis");
  std::array<double, 3> sizes{};
  for (std::size_t axis = 0; axis < axes; ++axis)
    sizes[3 - axes + axis] = spacing.empty() ? 1 : spacing[axis];
  return {kNone,
          [&domain, sizes, min] { return std::make_unique<DiameterGauge>(domain, sizes, min); }};
}

// The height if there are directions, else the contrast. `values` has a row for each level. There
// is no gauge for values that are not finite or might overflow, nor for the contrast of many
// channels.
inline std::optional<Criterion> distance_at_least(double min, const LevelImage& image,
                                                  const Samples& values,
                                                  const std::vector<int>& directions,
                                                  const Context& context) {
  const std::size_t width = values.channels;
  if (!values.finite || values.largest > kLargestUnscaled || (directions.empty() && width > 4))
    return std::nullopt;
  std::vector<std::vector<int>> signs;
  if (!directions.empty()) signs.push_back(directions);
  for (std::size_t code = 0; directions.empty() && code < std::size_t{1} << (width - 1); ++code)
    signs.push_back(signs_of(code, width));

  const auto criterion = [&](auto zero) -> Criterion {
    using Number = decltype(zero);
    const std::size_t count = signs.size();
    const auto projections = std::make_shared<Buffer<Number>>(image.palette.size * count);
    parallel_blocks(context, image.palette.size, [&](std::size_t begin, std::size_t end) {
      std::vector<Number> row(width);
      for (std::size_t level = begin; level < end; ++level) {
        for (std::size_t c = 0; c < width; ++c) row[c] = static_cast<Number>(values.at(level, c));
        for (std::size_t k = 0; k < count; ++k)
          (*projections)[level * count + k] = projection(row.data(), signs[k]);
      }
    });
    return {kNone, [&image, projections, count, min] {
              return std::make_unique<DistanceGauge<Number>>(image.level, projections->data(),
                                                             count, min);
            }};
  };
  return has_exact_sums(values) ? criterion(0.0) : criterion(Wide());
}

}  // namespace compgraph::detail
