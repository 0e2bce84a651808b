// Samples of any type, read as doubles a few pixels at a time. Code that looks only around some
// pixels is then compiled once, not for each type.
#pragma once

#include <cmath>
#include <limits>

#include "compgraph/core/domain.hpp"

namespace compgraph::detail {

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

class AnySamples {
 public:
  // Pixels are `stride` samples apart, of which the first `channels` are read.
  template <class T>
  AnySamples(const T* data, std::size_t stride, std::size_t channels)
      : data_(data), stride_(stride), channels_(channels), read_(read_as<T>), one_(one_as<T>) {}

  std::size_t channels() const { return channels_; }

  // Of the first channel.
  double operator[](Index pixel) const { return one_(data_, pixel * stride_); }

  // Channel c of pixels[k] goes to to[c * pitch + k].
  void read(const Index* pixels, std::size_t count, double* to, std::size_t pitch) const {
    read_(*this, pixels, count, to, pitch);
  }

 private:
  template <class T>
  static double one_as(const void* data, std::size_t at) {
    return static_cast<double>(static_cast<const T*>(data)[at]);
  }

  template <class T>
  static void read_as(const AnySamples& self, const Index* pixels, std::size_t count, double* to,
                      std::size_t pitch) {
    const std::size_t stride = self.stride_;
    for (std::size_t c = 0; c < self.channels_; ++c, to += pitch) {
      const T* channel = static_cast<const T*>(self.data_) + c;
#pragma GCC unroll 4
      for (std::size_t k = 0; k < count; ++k)
        to[k] = static_cast<double>(channel[pixels[k] * stride]);
    }
  }

  const void* data_;
  std::size_t stride_, channels_;
  void (*read_)(const AnySamples&, const Index*, std::size_t, double*, std::size_t);
  double (*one_)(const void*, std::size_t);
};

// The pixel that lies `times` steps from `at`, or kNone outside the grid and where invalid.
// `valid` is null if all are.
inline Index pixel_along(const Domain& grid, const std::uint8_t* valid,
                         const std::array<std::size_t, 3>& at, const std::array<int, 3>& step,
                         std::ptrdiff_t times) {
  std::size_t pixel = 0;
  for (int axis = 0; axis < 3; ++axis) {
    const std::size_t to = at[axis] + step[axis] * times;  // wraps round before the first
    if (to >= grid.extent()[axis]) return kNone;
    pixel = pixel * grid.extent()[axis] + to;
  }
  return !valid || valid[pixel] ? static_cast<Index>(pixel) : kNone;
}

}  // namespace compgraph::detail
