// An image as the search for objects sees it: turned so that they are bright, smoothed, and with
// its noise measured. The time is linear in the pixels, and in the width of the smoothing.
#pragma once

#include <cmath>
#include <limits>

#include "compgraph/core/detail/any_samples.hpp"
#include "compgraph/core/detail/gaussian.hpp"
#include "compgraph/core/detail/range.hpp"
#include "compgraph/core/domain.hpp"

namespace compgraph::detail::objects {

// The deviation of Gaussian noise, over the median of its magnitude.
inline constexpr float kDeviationPerMedian = 1.4826F;

// The deviation of the step between two neighbours, in cubes of pixels: photon noise grows with the
// light. It is measured on second differences, which slopes hardly move, and is nowhere below that
// of the whole image. All axes count alike, and the cubes are the same in a mirror.
class Noise {
 public:
  // `gains` turn the deviation of a second difference along each axis into that of a step.
  Noise(const Domain& domain, const std::vector<float>& values, const Flags& valid,
        const std::array<float, 3>& gains, const Context& context) {
    const std::size_t side = domain.ndim() == 3 ? 16 : domain.ndim() == 2 ? 40 : 1024;
    const auto& extent = domain.extent();
    std::array<std::vector<std::size_t>, 3> starts;
    std::size_t cubes = 1;
    for (int axis = 0; axis < 3; ++axis) {
      starts[axis] = symmetric_cuts(extent[axis], side);
      for (std::size_t k = 1; k < starts[axis].size(); ++k)
        offsets_[axis].resize(starts[axis][k], (k - 1) * cubes);
      cubes *= starts[axis].size() - 1;
    }
    local_.resize(cubes);
    parallel_for(context, cubes, [&](std::size_t cube) {
      Position begin{}, end{};
      for (std::size_t axis = 0, rest = cube; axis < 3; ++axis) {
        const std::size_t count = starts[axis].size() - 1;
        begin[axis] = starts[axis][rest % count];
        end[axis] = starts[axis][rest % count + 1];
        rest /= count;
      }
      std::vector<float> steps;
      for (int axis = 0; axis < 3; ++axis)
        add_differences(extent, values, valid, begin, end, axis, gains[axis], steps);
      local_[cube] = steps.empty() ? -1 : kDeviationPerMedian * quantile(steps, 0.5);
    });
    std::vector<float> known;
    std::copy_if(local_.begin(), local_.end(), std::back_inserter(known),
                 [](float deviation) { return deviation >= 0; });
    overall_ = quantile(known, 0.5);
    // An image without noise gets a thousandth of its range, hot pixels aside.
    if (overall_ < kLeastNoise) {
      known = values;
      const float bright = quantile(known, 0.999);
      overall_ = std::max(overall_, kLeastNoise * (bright > 0 ? std::max(bright, 1e-3F) : 1));
    }
    for (float& deviation : local_) deviation = std::max(deviation, overall_);
  }

  float overall() const { return overall_; }
  float at(const std::array<std::size_t, 3>& at) const {
    return local_[offsets_[0][at[0]] + offsets_[1][at[1]] + offsets_[2][at[2]]];
  }

 private:
  using Position = std::array<std::size_t, 3>;
  static constexpr float kLeastNoise = 1e-3F;

  // Where parts of about `side` start, and the last ends. An odd length needs a middle part.
  static std::vector<std::size_t> symmetric_cuts(std::size_t length, std::size_t side) {
    const std::size_t count = std::max<std::size_t>(length / side, 1) | (length % 2);
    std::vector<std::size_t> cuts;
    for (std::size_t k = 0; k <= count; ++k)
      cuts.push_back(2 * k <= count ? k * length / count : length - cuts[count - k]);
    return cuts;
  }

  static void add_differences(const Position& extent, const std::vector<float>& values,
                              const Flags& valid, Position begin, Position end, int axis,
                              float gain, std::vector<float>& steps) {
    if (extent[axis] < 3) return;
    const std::size_t stride = axis == 2 ? 1 : axis == 1 ? extent[2] : extent[1] * extent[2];
    begin[axis] = std::max<std::size_t>(begin[axis], 1);
    end[axis] = std::min(end[axis], extent[axis] - 1);
    for (std::size_t z = begin[0]; z < end[0]; ++z) {
      for (std::size_t y = begin[1]; y < end[1]; ++y) {
        const std::size_t row = (z * extent[1] + y) * extent[2];
        for (std::size_t p = row + begin[2]; p < row + end[2]; ++p)
          if (valid[p - stride] && valid[p] && valid[p + stride])
            steps.push_back(gain *
                            std::abs(values[p - stride] + values[p + stride] - 2 * values[p]));
      }
    }
  }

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
    std::array<float, 3> gains{};
    std::transform(kernels_.begin(), kernels_.end(), gains.begin(), difference_ratio);
    Noise noise(domain_, values, valid_, gains, context_);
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

// Writes a channel from 0 to 1, upside down if `sign` is -1, and returns what 1 stands for. Invalid
// pixels are left as they are.
//
// A wild pixel that stands alone takes the value of its highest neighbour, or it would be sharper
// than the object round it. Several together may be a bright bead in an empty field, so they are
// only capped, and only if they would leave the rest no precision. Infinities are wild too.
template <class T>
double normalize(const Domain& domain, ImageView<T> image, std::size_t channel, int sign,
                 const Flags& valid, float* out) {
  using Real = std::common_type_t<T, double>;
  constexpr double kWildShare = 1e-3, kWildGap = 4, kCappedGap = 1000;
  const auto value = [&](std::size_t p) {
    return valid[p] ? sign * static_cast<Real>(image[p][channel])
                    : std::numeric_limits<Real>::quiet_NaN();
  };
  const Tails<Real> tails(image.pixels, value, kWildShare, false);
  const ValueRange<Real> tame = tails.range(kWildGap);
  if (!(tame.low < tame.high)) return 1;
  const Real cap = std::min<Real>(tails.range(kCappedGap).high + kWildGap * (tame.high - tame.low),
                                  std::numeric_limits<Real>::max());
  ValueRange<Real> range = tame;
  std::vector<std::pair<std::size_t, Real>> mended;
  for (std::size_t p = 0; p < image.pixels; ++p) {
    if (!(value(p) > tame.high)) continue;
    Real beside = tame.low;
    domain.for_each_neighbor(static_cast<Index>(p),
                             [&](Index q) { beside = std::max(beside, value(q)); });
    const bool alone = value(p) - beside > kWildGap * (beside - tame.low);
    mended.emplace_back(p, std::min(alone ? beside : value(p), cap));
    range.include(mended.back().second);
  }
  const auto scaled = range.to_unit();
  for (std::size_t p = 0; p < image.pixels; ++p)
    if (valid[p]) out[p] = scaled(value(p));
  for (const auto& [p, level] : mended) out[p] = scaled(level);
  return static_cast<double>(range.high - range.low);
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
  const auto normalized = [&](auto&&... arguments) {
    return normalize(domain, image, arguments...);
  };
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
