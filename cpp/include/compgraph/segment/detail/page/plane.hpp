// A grey 2-D image of floats, and the linear and flat filters that a page needs. Beyond its border
// a plane repeats its nearest pixel. Rows are shared out among threads, and their loops vectorise.
// Time: linear, times the width of a Gaussian or the logarithm of that of a square.
#pragma once

#include <cmath>

#include "compgraph/core/detail/buffer.hpp"
#include "compgraph/core/detail/bulk.hpp"
#include "compgraph/core/detail/gaussian.hpp"
#include "compgraph/core/detail/quantile.hpp"
#include "compgraph/segment/detail/page/constants.hpp"

namespace compgraph::detail::page {

struct Plane {
  std::ptrdiff_t height, width;
  Buffer<float> pixels;

  Plane(std::ptrdiff_t rows, std::ptrdiff_t columns)
      : height(rows), width(columns), pixels(static_cast<std::size_t>(rows * columns)) {}

  float* operator[](std::ptrdiff_t y) { return pixels.data() + y * width; }
  const float* operator[](std::ptrdiff_t y) const {
    return pixels.data() + std::clamp<std::ptrdiff_t>(y, 0, height - 1) * width;
  }
};

// Calls task(first, end) on bands of `rows` rows.
template <class Task>
void for_bands(std::ptrdiff_t height, std::ptrdiff_t rows, const Context& context, Task task) {
  parallel_for(context, static_cast<std::size_t>((height + rows - 1) / rows), [&](std::size_t i) {
    const std::ptrdiff_t first = static_cast<std::ptrdiff_t>(i) * rows;
    run_vectorized([&] { task(first, std::min(height, first + rows)); });
  });
}

inline constexpr std::ptrdiff_t kBandRows = 32;

// Sets each entry to value(its index).
template <class Entries, class Value>
void fill(Entries& entries, const Context& context, Value value) {
  parallel_blocks(context, entries.size(), [&](std::size_t begin, std::size_t end) {
    run_vectorized([&] {
      const Value local = value;  // copies, which no store can change
      const auto last = static_cast<std::ptrdiff_t>(end);
      auto* out = entries.data();
      for (auto p = static_cast<std::ptrdiff_t>(begin); p < last; ++p)
        out[p] = static_cast<typename Entries::value_type>(local(p));
    });
  });
}

template <class Value>
void fill(Plane& plane, const Context& context, Value value) {
  fill(plane.pixels, context, value);
}

// A quantile of the values at some pixels.
inline float quantile(const Plane& plane, const std::vector<Index>& pixels, double share) {
  std::vector<float> values(pixels.size());
  for (std::size_t i = 0; i < pixels.size(); ++i) values[i] = plane.pixels[pixels[i]];
  return detail::quantile(values, share);
}

inline Plane gaussian(const Plane& plane, double sigma, const Context& context) {
  const HalfKernel kernel = half_gaussian(sigma);
  const std::size_t height = plane.height, width = plane.width;
  Plane smooth(plane.height, plane.width);
  gaussian_blur(plane[0], {1, height, width}, {{{1}, kernel, kernel}}, Beyond::nearest_pixel,
                smooth[0], context);
  return smooth;
}

// What `pick` leaves of the square of the given radius round each pixel. The result has `growth`
// more pixels on each side, from -radius to radius. Down the columns this is van Herk's method,
// and along the rows the windows double.
template <class Pick>
Plane square_filter(const Plane& plane, std::ptrdiff_t radius, std::ptrdiff_t growth, Pick pick,
                    const Context& context) {
  const std::ptrdiff_t side = 2 * radius + 1, margin = radius + growth, width = plane.width;
  Plane result(plane.height + 2 * growth, width + 2 * growth);
  const auto combine = [pick](const float* a, const float* b, std::ptrdiff_t count, float* out) {
    for (std::ptrdiff_t x = 0; x < count; ++x) out[x] = pick(a[x], b[x]);
  };
  const std::ptrdiff_t rows = side * (kBandRows / side + 1);
  for_bands(result.height, rows, context, [&](std::ptrdiff_t first, std::ptrdiff_t end) {
    std::vector<float> upper(side * width), lower(width), row(width + 2 * margin), next = row;
    for (std::ptrdiff_t y = first; y < end; ++y) {
      const std::ptrdiff_t top = y - margin, k = y % side;
      if (k == 0) {
        std::copy_n(plane[top + side - 1], width, lower.data());
        std::copy_n(lower.data(), width, &upper[(side - 1) * width]);
        for (std::ptrdiff_t i = side - 1; i-- > 0;)
          combine(plane[top + i], &upper[(i + 1) * width], width, &upper[i * width]);
      }
      combine(plane[top + side - 1], lower.data(), width, lower.data());
      combine(&upper[k * width], lower.data(), width, &row[margin]);
      pad(row, margin);
      std::ptrdiff_t span = 1;
      for (; 2 * span < side; span *= 2, row.swap(next))
        combine(row.data(), &row[span], width + 2 * margin - span, next.data());
      combine(row.data(), &row[side - span], result.width, result[y]);
    }
  });
  return result;
}

inline constexpr auto kLarger = [](float a, float b) { return a < b ? b : a; };
inline constexpr auto kSmaller = [](float a, float b) { return b < a ? b : a; };

inline Plane dilation(const Plane& plane, std::ptrdiff_t radius, const Context& context) {
  return square_filter(plane, radius, 0, kLarger, context);
}

// The square may stand out over the border, so a dark strip along it stays, however narrow.
inline Plane closing(const Plane& plane, std::ptrdiff_t radius, const Context& context) {
  return square_filter(square_filter(plane, radius, radius, kLarger, context), radius, -radius,
                       kSmaller, context);
}

// The length of the gradient, by central differences.
inline Plane slope_of(const Plane& plane, const Context& context) {
  Plane slope(plane.height, plane.width);
  for_bands(plane.height, kBandRows, context, [&](std::ptrdiff_t first, std::ptrdiff_t end) {
    std::vector<float> row(plane.width + 2);
    for (std::ptrdiff_t y = first; y < end; ++y) {
      std::copy_n(plane[y], plane.width, &row[1]);
      pad(row, 1);
      const float *above = plane[y - 1], *below = plane[y + 1];
      float* out = slope[y];
      for (std::ptrdiff_t x = 0; x < plane.width; ++x) {
        const float across = row[x + 2] - row[x], down = below[x] - above[x];
        out[x] = std::sqrt(across * across + down * down) / 2;
      }
    }
  });
  return slope;
}

}  // namespace compgraph::detail::page
