// The Gaussian blur of a grid of floats, one axis after another. Lines are shared out among
// threads, and their loops vectorise. Time: the pixels times the kernels' widths.
#pragma once

#include <array>
#include <cmath>

#include "compgraph/core/detail/buffer.hpp"
#include "compgraph/core/detail/parallel.hpp"
#include "compgraph/core/detail/simd.hpp"

namespace compgraph::detail {

// The weights of a symmetric kernel, from its centre outwards.
using HalfKernel = std::vector<float>;

// A Gaussian that reaches 2.5 deviations. The weights of both sides add up to 1.
inline HalfKernel half_gaussian(double sigma) {
  HalfKernel weights{1};
  float total = 1;
  for (int k = 1; k < 2.5 * sigma + 1; ++k) {
    weights.push_back(static_cast<float>(std::exp(-0.5 * std::pow(k / sigma, 2))));
    total += 2 * weights.back();
  }
  for (float& weight : weights) weight /= total;
  return weights;
}

// What lies beyond the border of a grid.
enum class Beyond { nearest_pixel, zeros };

// Repeats the ends of a row that starts `margin` places into its buffer.
inline void pad(std::vector<float>& row, std::ptrdiff_t margin) {
  std::fill_n(row.begin(), margin, row.begin()[margin]);
  std::fill_n(row.rbegin(), margin, row.rbegin()[margin]);
}

// Blurs along `axis`, which is 0 or 1, and then each line while it is still in the cache.
inline void blur_lines(const float* in, const std::array<std::size_t, 3>& extent, int axis,
                       const HalfKernel& across, const HalfKernel& along, Beyond beyond, float* out,
                       const Context& context) {
  using Offset = std::ptrdiff_t;
  const Offset width = extent[2], length = extent[axis], lines = extent[0] * extent[1];
  const Offset step = axis == 0 ? extent[1] : 1, margin = along.size() - 1;
  const Offset band = std::max<Offset>(kBlockSize / (width + 1), 1);
  const bool zeros = beyond == Beyond::zeros;
  const std::vector<float> blank(zeros ? width : 0);
  const auto mix = [=](const HalfKernel& weight, Offset size, float* sum, auto shifted) {
    const Offset taps = std::min<Offset>(weight.size(), zeros ? size : kMaxIndex), count = width;
    const float *centre = shifted(0), own = weight[0];
    for (Offset x = 0; x < count; ++x) sum[x] = own * centre[x];
    for (Offset k = 1; k < taps; ++k) {
      const float *a = shifted(-k), *b = shifted(k), w = weight[k];
      // The two sums differ only in rounding, on which the users of each border depend.
      if (zeros) {
        for (Offset x = 0; x < count; ++x) sum[x] = sum[x] + w * a[x] + w * b[x];
      } else {
        for (Offset x = 0; x < count; ++x) sum[x] += w * (a[x] + b[x]);
      }
    }
  };
  parallel_for(context, width > 0 ? (lines + band - 1) / band : 0, [&](Offset i) {
    std::vector<float> row(width + 2 * margin);
    run_vectorized([&] {
      for (Offset line = i * band; line < std::min(lines, (i + 1) * band); ++line) {
        const Offset at = line / step % length;
        mix(across, length, &row[margin], [&](Offset k) {
          const Offset inside = std::clamp<Offset>(at + k, 0, length - 1) - at;
          return zeros && inside != k ? blank.data() : in + (line + inside * step) * width;
        });
        if (!zeros) pad(row, margin);
        mix(along, width, out + line * width, [&](Offset k) { return &row[margin + k]; });
      }
    });
  });
}

// `extent` and `kernels` have the axes of Domain::extent(). `out` does not overlap `in`.
inline void gaussian_blur(const float* in, const std::array<std::size_t, 3>& extent,
                          const std::array<HalfKernel, 3>& kernels, Beyond beyond, float* out,
                          const Context& context) {
  Buffer<float> first(kernels[0].size() > 1 ? extent[0] * extent[1] * extent[2] : 0);
  if (!first.empty()) blur_lines(in, extent, 0, kernels[0], {1}, beyond, first.data(), context);
  blur_lines(first.empty() ? in : first.data(), extent, 1, kernels[1], kernels[2], beyond, out,
             context);
}

}  // namespace compgraph::detail
