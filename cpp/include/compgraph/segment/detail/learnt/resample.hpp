// Takes values from one grid on an image to another: by linear interpolation where the new grid is
// finer, and by a tent as wide as two new pixels where it is coarser.
//
// The source is read a band of rows at a time, so a large image is never held as floats.
#pragma once

#include "compgraph/segment/detail/learnt/plane.hpp"

namespace compgraph::detail::learnt {

// For each new pixel along one axis, the `count` old pixels that it is a mean of.
struct Taps {
  Offset count;
  std::vector<Offset> first;
  std::vector<float> weights;

  Taps(const Window& from, const Window& to, int axis) : first(to.extent[axis]) {
    const double reach =
        std::max(1.0, static_cast<double>(from.whole[axis]) / static_cast<double>(to.whole[axis]));
    const auto span = static_cast<Offset>(std::ceil(2 * reach));
    const Offset length = from.extent[axis];
    count = std::min(span, length);
    weights.resize(first.size() * count);
    for (Offset i = 0; i < to.extent[axis]; ++i) {
      const double centre = to.locate(axis, static_cast<double>(i), from);
      const auto lowest = static_cast<Offset>(std::floor(centre - reach)) + 1;
      first[i] = std::clamp<Offset>(lowest, 0, length - count);
      float *own = &weights[i * count], total = 0;
      for (Offset at = lowest; at < lowest + span; ++at) {
        const double distance = std::abs(static_cast<double>(at) - centre);
        const auto weight = static_cast<float>(std::max(0.0, reach - distance));
        own[std::clamp<Offset>(at, 0, length - 1) - first[i]] += weight;
        total += weight;
      }
      for (Offset k = 0; k < count; ++k) own[k] /= total;
    }
  }

  // Writes new row i, given old rows that lie `stride` apart, starting from old row `top`.
  void mix_rows(Offset i, const float* rows, Offset top, Offset stride, Offset width,
                float* __restrict out) const {
    std::fill_n(out, width, 0.0F);
    for (Offset k = 0; k < count; ++k) {
      const float *row = rows + (first[i] + k - top) * stride, weight = weights[i * count + k];
      for (Offset x = 0; x < width; ++x) out[x] += weight * row[x];
    }
  }

  void mix_pixels(const float* row, float* __restrict out) const {
    const auto with_count = [&](auto taps) {
      for (std::size_t i = 0; i < first.size(); ++i) {
        float sum = 0;
        for (Offset k = 0; k < taps; ++k) sum += weights[i * taps + k] * row[first[i] + k];
        out[i] = sum;
      }
    };
    count == 2 ? with_count(std::integral_constant<Offset, 2>{}) : with_count(count);
  }
};

// Returns rows `first` to `end` of slice z, one after another, perhaps in the scratch space.
using ReadRows = std::function<const float*(Offset z, Offset first, Offset end, Buffer<float>&)>;

inline Plane resample(const Window& from, const ReadRows& read, const Window& to,
                      const Context& context) {
  const Taps down(from, to, 1), across(from, to, 2);
  const Offset old_width = from.extent[2], height = to.extent[1], width = to.extent[2];
  Window sliced = to;  // the old slices, with the new rows and columns
  sliced.whole[0] = from.whole[0], sliced.origin[0] = from.origin[0];
  sliced.extent[0] = from.extent[0];
  Plane slices(sliced);

  const Offset per_row = std::max(from.extent[1] * old_width / height, width);
  const Offset step = std::max<Offset>(Offset{kBlockSize} / per_row, 4);
  const Offset bands = (height + step - 1) / step;
  parallel_for(context, from.extent[0] * bands, [&](std::size_t task) {
    const Offset z = static_cast<Offset>(task) / bands;
    const Offset first = static_cast<Offset>(task) % bands * step;
    const Offset end = std::min(height, first + step);
    const Offset top = down.first[first], bottom = down.first[end - 1] + down.count;
    const bool enlarges = bottom - top < end - first;  // the slow pass, along X, gets fewer rows
    Buffer<float> scratch, between(enlarges ? (bottom - top) * width : old_width);
    const float* rows = read(z, top, bottom, scratch);
    run_vectorized([&] {
      for (Offset y = 0; enlarges && y < bottom - top; ++y)
        across.mix_pixels(rows + y * old_width, &between[y * width]);
      for (Offset y = first; y < end; ++y) {
        float* out = slices.row(z * height + y);
        const Offset length = enlarges ? width : old_width;
        down.mix_rows(y, enlarges ? between.data() : rows, top, length, length,
                      enlarges ? out : between.data());
        if (!enlarges) across.mix_pixels(between.data(), out);
      }
    });
  });
  if (from.whole[0] == to.whole[0] && from.extent[0] == to.extent[0]) return slices;

  const Taps deep(from, to, 0);
  Plane result(to);
  for_rows(to, context, [&](Offset first, Offset end) {
    for (Offset row = first; row < end; ++row)
      deep.mix_rows(row / height, slices.row(row % height), 0, height * width, width,
                    result.row(row));
  });
  return result;
}

inline Plane resample(const Plane& plane, const Window& to, const Context& context) {
  const auto read = [&](Offset z, Offset first, Offset, Buffer<float>&) {
    return plane.row(z * plane.window.extent[1] + first);
  };
  return resample(plane.window, read, to, context);
}

}  // namespace compgraph::detail::learnt
