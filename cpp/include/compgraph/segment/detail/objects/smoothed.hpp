// An image as the search for objects sees it: turned so that they are bright, smoothed, and with
// its noise measured. The time is linear in the pixels, and in the width of the smoothing.
#pragma once

#include <cmath>
#include <limits>

#include "compgraph/core/detail/parallel.hpp"
#include "compgraph/core/detail/sampling.hpp"
#include "compgraph/core/domain.hpp"

namespace compgraph::detail::objects {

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
    std::vector<std::vector<float>> bends(cubes_);
    for (Index p = 0; p < valid.size(); ++p) {
      const auto at = domain.position(p);
      if (at[axis] == 0 || at[axis] + 1 == extent[axis]) continue;
      if (valid[p - stride] && valid[p] && valid[p + stride])
        bends[cube_of(at)].push_back(
            std::abs(values[p - stride] - 2 * values[p] + values[p + stride]));
    }
    std::vector<float> known;
    for (auto& cube : bends) {
      local_.push_back(1.4826F * gain * quantile(cube, 0.5));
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

// Beyond the border there is nothing.
inline void convolve(std::vector<float>& values, const Domain& domain, int axis,
                     const std::vector<float>& half, const Context& context) {
  const auto& extent = domain.extent();
  const std::size_t stride = axis == 2 ? 1 : axis == 1 ? extent[2] : extent[1] * extent[2];
  const std::size_t span = stride * extent[axis];
  std::vector<float> sums(values.size());
  parallel_blocks(context, values.size(), [&](std::size_t begin, std::size_t end) {
    for (std::size_t p = begin; p < end; ++p) sums[p] = half[0] * values[p];
    for (std::size_t first = begin - begin % span; first < end; first += span) {
      for (std::size_t k = 1; k < std::min(half.size(), extent[axis]); ++k) {
        const std::size_t shift = k * stride;
        const float weight = half[k];
        for (std::size_t p = std::max(begin, first + shift); p < std::min(end, first + span); ++p)
          sums[p] += weight * values[p - shift];
        for (std::size_t p = std::max(begin, first); p < std::min(end, first + span - shift); ++p)
          sums[p] += weight * values[p + shift];
      }
    }
  });
  values.swap(sums);
}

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
    Noise noise(domain_, values.data(), valid_, axis, steps_over_bends(kernels_[axis]), least);
    return {std::move(values), range, std::move(noise)};
  }

 private:
  void blur(std::vector<float>& values) const {
    for (int axis = 0; axis < 3; ++axis)
      if (kernels_[axis].size() > 1) convolve(values, domain_, axis, kernels_[axis], context_);
  }

  // In white noise that the kernel has smoothed: the first differences' deviation over the
  // second's.
  static float steps_over_bends(const std::vector<float>& half) {
    const auto size = static_cast<std::ptrdiff_t>(half.size());
    const auto at = [&](std::ptrdiff_t k) { return std::abs(k) < size ? half[std::abs(k)] : 0.0; };
    double steps = 0, bends = 0;
    for (std::ptrdiff_t k = -size; k <= size; ++k) {
      steps += std::pow(at(k + 1) - at(k), 2);
      bends += std::pow(at(k + 1) - 2 * at(k) + at(k - 1), 2);
    }
    return static_cast<float>(std::sqrt(steps / bends));
  }

  const Domain& domain_;
  const Flags& valid_;
  Context context_;
  std::array<std::vector<float>, 3> kernels_{{{1}, {1}, {1}}};
  std::vector<float> weights_;
};

// An infinity counts as the greatest or least finite value.
template <class T>
Smoothed smooth(const Domain& domain, ImageView<T> image, const std::vector<int>& directions,
                const std::vector<double>& sigmas, const Context& context) {
  using Real = std::common_type_t<T, double>;
  require(domain.is_grid(), "objects need a grid of pixels, not a mesh");
  require(image.pixels == domain.size(), "the image and the domain differ in size");
  require(directions.empty() || directions.size() == image.channels,
          "there must be one direction for each channel");
  Smoothed result{Flags(image.pixels), {}};
  for (std::size_t p = 0; p < image.pixels; ++p) result.valid[p] = image.valid(p);
  const Smoother smoother(domain, result.valid, sigmas, context);
  for (std::size_t c = 0; c < image.channels; ++c) {
    const Real sign =
        directions.empty() || directions[c] > 0 ? 0.5 : -0.5;  // halves cannot overflow
    Real low = std::numeric_limits<Real>::max(), high = -low;
    for (std::size_t p = 0; p < image.pixels; ++p) {
      const Real value = sign * static_cast<Real>(image[p][c]);
      if (!result.valid[p] || !std::isfinite(value)) continue;
      low = std::min(low, value);
      high = std::max(high, value);
    }
    std::vector<float> values(image.pixels, 0);
    for (std::size_t p = 0; p < image.pixels && low < high; ++p) {
      const Real value = std::clamp(sign * static_cast<Real>(image[p][c]), low, high);
      if (result.valid[p]) values[p] = static_cast<float>((value - low) / (high - low));
    }
    const double range = low < high ? 2 * static_cast<double>(high - low) : 1;
    result.channels.push_back(smoother.smooth(std::move(values), range));
  }
  return result;
}

// Rows of the values in steps of about the noise. Finer ones would only multiply the nodes.
inline std::vector<std::uint32_t> levels_of(const Smoothed& image) {
  const std::size_t channels = image.channels.size();
  std::vector<std::uint32_t> levels(image.valid.size() * channels);
  for (std::size_t c = 0; c < channels; ++c) {
    const float per_level = 1 / (1.5F * image.channels[c].noise.overall());
    for (std::size_t p = 0; p < image.valid.size(); ++p)
      levels[p * channels + c] =
          static_cast<std::uint32_t>(image.channels[c].values[p] * per_level);
  }
  return levels;
}

}  // namespace compgraph::detail::objects
