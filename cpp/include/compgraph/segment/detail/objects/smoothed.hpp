// An image as the search for objects sees it: turned so that they are bright, smoothed, and with
// its noise measured. The time is linear in the pixels, and in the width of the smoothing.
#pragma once

#include <cmath>
#include <limits>

#include "compgraph/core/detail/any_samples.hpp"
#include "compgraph/core/detail/gaussian.hpp"
#include "compgraph/core/detail/quantile.hpp"
#include "compgraph/core/domain.hpp"

namespace compgraph::detail::objects {

// The deviation of Gaussian noise, over the median of its magnitude.
inline constexpr float kDeviationPerMedian = 1.4826F;

// The deviation of the step between two neighbours, in cubes of pixels: photon noise grows with the
// light. It is measured on second differences, which slopes hardly move, and is nowhere below that
// of the whole image.
class Noise {
 public:
  // `gain` turns the deviation of a second difference along `axis` into that of a step.
  Noise(const Domain& domain, const float* values, const Flags& valid, int axis, float gain,
        float least)
      : side_(domain.ndim() == 3   ? 16
              : domain.ndim() == 2 ? 40
                                   : 1024) {
    const auto& extent = domain.extent();
    for (int i = 0; i < 3; ++i) {
      const std::size_t count = std::max<std::size_t>(extent[i] / side_, 1);
      for (std::size_t k = 0; k < extent[i]; ++k)
        offsets_[i].push_back(k * count / extent[i] * cubes_);
      cubes_ *= count;
    }
    const std::size_t stride = axis == 2 ? 1 : axis == 1 ? extent[2] : extent[1] * extent[2];
    std::vector<std::vector<float>> second_differences(cubes_);
    for (Index p = 0; p < valid.size(); ++p) {
      const auto at = domain.position(p);
      if (at[axis] == 0 || at[axis] + 1 == extent[axis]) continue;
      if (valid[p - stride] && valid[p] && valid[p + stride])
        second_differences[cube_of(at)].push_back(
            std::abs(values[p - stride] - 2 * values[p] + values[p + stride]));
    }
    std::vector<float> known;
    for (auto& cube : second_differences) {
      local_.push_back(kDeviationPerMedian * gain * quantile(cube, 0.5));
      if (!cube.empty()) known.push_back(local_.back());
    }
    overall_ = std::max(quantile(known, 0.5), least);
    for (float& deviation : local_) deviation = std::max(deviation, overall_);
  }

  float overall() const { return overall_; }
  float at(const std::array<std::size_t, 3>& position) const { return local_[cube_of(position)]; }

 private:
  std::size_t cube_of(const std::array<std::size_t, 3>& at) const {
    return offsets_[0][at[0]] + offsets_[1][at[1]] + offsets_[2][at[2]];
  }

  std::size_t side_, cubes_ = 1;
  std::array<std::vector<std::size_t>, 3> offsets_;
  std::vector<float> local_;
  float overall_ = 0;
};

struct Channel {
  std::vector<float> values;  // from 0 to 1
  double range;               // what 1 stands for, in the image's units
  Noise noise;
};

struct Smoothed {
  Flags valid;
  std::vector<Channel> channels;
};

// A Gaussian mean of the valid pixels.
class Smoother {
 public:
  Smoother(const Domain& domain, const Flags& valid, const std::vector<double>& sigmas,
           const Context& context)
      : domain_(domain), valid_(valid), context_(context), weights_(valid.begin(), valid.end()) {
    require(sigmas.size() == 1 || sigmas.size() == static_cast<std::size_t>(domain.ndim()),
            "there must be one smoothing, or one for each axis");
    for (int axis = 3 - domain.ndim(), i = 0; axis < 3; ++axis, ++i) {
      const double sigma = sigmas[i % sigmas.size()];
      require(sigma >= 0, "the smoothing must not be negative");
      kernels_[axis] = half_gaussian(std::min(sigma, static_cast<double>(domain.extent()[axis])));
    }
    blur(weights_);
  }

  // `values` are from 0 to 1, and 0 where invalid.
  Channel smooth(std::vector<float> values, double range) const {
    blur(values);
    for (std::size_t p = 0; p < values.size(); ++p)
      values[p] = valid_[p] ? values[p] / weights_[p] : 0;
    const auto& extent = domain_.extent();
    const int axis = extent[2] > 2 ? 2 : extent[1] > 2 ? 1 : 0;
    // An image without noise gets a thousandth of its range, hot pixels aside.
    std::vector<float> sample;
    for (std::size_t p = 0; p < values.size(); p += values.size() / 100'000 + 1)
      sample.push_back(values[p]);
    const float bright = quantile(sample, 0.999),
                least = bright > 0 ? std::max(bright, 1e-3F) / 1000 : 1e-3F;
    Noise noise(domain_, values.data(), valid_, axis, difference_ratio(kernels_[axis]), least);
    return {std::move(values), range, std::move(noise)};
  }

 private:
  void blur(std::vector<float>& values) const {
    if (kernels_[0].size() + kernels_[1].size() + kernels_[2].size() == 3) return;
    std::vector<float> blurred(values.size());
    gaussian_blur(values.data(), domain_.extent(), kernels_, Beyond::zeros, blurred.data(),
                  context_);
    values.swap(blurred);
  }

  // The deviation of first differences over that of second ones, in smoothed white noise.
  static float difference_ratio(const HalfKernel& half) {
    const auto size = static_cast<std::ptrdiff_t>(half.size());
    const auto at = [&](std::ptrdiff_t k) { return std::abs(k) < size ? half[std::abs(k)] : 0.0; };
    double first = 0, second = 0;
    for (std::ptrdiff_t k = -size; k <= size; ++k) {
      first += std::pow(at(k + 1) - at(k), 2);
      second += std::pow(at(k + 1) - 2 * at(k) + at(k - 1), 2);
    }
    return static_cast<float>(std::sqrt(first / second));
  }

  const Domain& domain_;
  const Flags& valid_;
  Context context_;
  std::array<HalfKernel, 3> kernels_{{{1}, {1}, {1}}};
  std::vector<float> weights_;
};

// Writes a channel from 0 to 1, upside down if `sign` is -1, and returns what 1 stands for. An
// infinity counts as the greatest or least finite value. Invalid pixels are left as they are.
template <class T>
double normalize(ImageView<T> image, std::size_t channel, int sign, const Flags& valid,
                 float* out) {
  using Real = std::common_type_t<T, double>;
  const Real half = sign * Real{0.5};  // halves cannot overflow
  Real low = std::numeric_limits<Real>::max(), high = -low;
  for (std::size_t p = 0; p < image.pixels; ++p) {
    const Real value = half * static_cast<Real>(image[p][channel]);
    if (!valid[p] || !std::isfinite(value)) continue;
    low = std::min(low, value);
    high = std::max(high, value);
  }
  if (!(low < high)) return 1;
  for (std::size_t p = 0; p < image.pixels; ++p) {
    const Real value = std::clamp(half * static_cast<Real>(image[p][channel]), low, high);
    if (valid[p]) out[p] = static_cast<float>((value - low) / (high - low));
  }
  return 2 * static_cast<double>(high - low);
}

using Normalize = std::function<double(std::size_t channel, int sign, const Flags& valid, float*)>;

inline Smoothed smooth(const Domain& domain, Flags valid, std::size_t channels,
                       const Normalize& normalized, const std::vector<int>& directions,
                       const std::vector<double>& sigmas, const Context& context) {
  require(domain.is_grid(), "objects need a grid of pixels, not a mesh");
  require(!domain.wraps(), "the search for objects needs a grid that does not wrap");
  require(directions.empty() || directions.size() == channels,
          "there must be one direction for each channel");
  Smoothed result{std::move(valid), {}};
  result.valid.resize(domain.size(), 1);
  const Smoother smoother(domain, result.valid, sigmas, context);
  for (std::size_t c = 0; c < channels; ++c) {
    std::vector<float> values(domain.size(), 0);
    const int sign = directions.empty() || directions[c] > 0 ? 1 : -1;
    const double range = normalized(c, sign, result.valid, values.data());
    result.channels.push_back(smoother.smooth(std::move(values), range));
  }
  return result;
}

template <class T>
Smoothed smooth(const Domain& domain, ImageView<T> image, const std::vector<int>& directions,
                const std::vector<double>& sigmas, const Context& context) {
  require(image.pixels == domain.size(), "the image and the domain differ in size");
  const auto normalized = [&](auto&&... arguments) { return normalize(image, arguments...); };
  return smooth(domain, valid_pixels(image), image.channels, normalized, directions, sigmas,
                context);
}

// Rows of the values in steps of about the noise. Finer ones would only multiply the nodes.
inline std::vector<std::uint32_t> levels_of(const Smoothed& image) {
  constexpr float kDeviationsPerLevel = 1.5F;
  const std::size_t channels = image.channels.size();
  std::vector<std::uint32_t> levels(image.valid.size() * channels);
  for (std::size_t c = 0; c < channels; ++c) {
    const float per_level = 1 / (kDeviationsPerLevel * image.channels[c].noise.overall());
    for (std::size_t p = 0; p < image.valid.size(); ++p)
      levels[p * channels + c] =
          static_cast<std::uint32_t>(image.channels[c].values[p] * per_level);
  }
  return levels;
}

}  // namespace compgraph::detail::objects
