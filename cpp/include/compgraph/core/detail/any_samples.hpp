// Samples of any type, behind one class. Code that reads them through it is compiled once, not for
// each type, and pays an indirect call for each read.
#pragma once

#include <algorithm>

#include "compgraph/core/types.hpp"

namespace compgraph::detail {

class AnySamples {
 public:
  template <class T>
  AnySamples(ImageView<T> image)
      : data_(image.data),
        stride_(image.channels),
        channels_(image.channels),
        sample_bytes_(sizeof(T)),
        read_(read_as<T>),
        one_(one_as<T>) {}

  // Other samples of the same type. Pixels are `stride` samples apart, of which `channels` count.
  AnySamples like(const void* data, std::size_t stride, std::size_t channels) const {
    AnySamples other = *this;
    other.data_ = data;
    other.stride_ = stride;
    other.channels_ = channels;
    return other;
  }

  std::size_t channels() const { return channels_; }
  std::size_t sample_bytes() const { return sample_bytes_; }
  std::size_t stride_bytes() const { return stride_ * sample_bytes_; }
  const unsigned char* bytes(std::size_t pixel = 0) const {
    return static_cast<const unsigned char*>(data_) + pixel * stride_bytes();
  }

  // The pixel's first channel.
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
    const T* channel = static_cast<const T*>(self.data_);
    if (count == 1) {
      for (std::size_t c = 0; c < self.channels_; ++c)
        to[c * pitch] = static_cast<double>(channel[*pixels * stride + c]);
      return;
    }
    for (std::size_t c = 0; c < self.channels_; ++c, ++channel, to += pitch) {
#pragma GCC unroll 4
      for (std::size_t k = 0; k < count; ++k)
        to[k] = static_cast<double>(channel[pixels[k] * stride]);
    }
  }

  const void* data_;
  std::size_t stride_, channels_, sample_bytes_;
  void (*read_)(const AnySamples&, const Index*, std::size_t, double*, std::size_t);
  double (*one_)(const void*, std::size_t);
};

// A flag for each pixel, or none at all if every pixel is valid.
template <class T>
Flags valid_pixels(ImageView<T> image) {
  std::size_t p = image.mask || std::is_floating_point_v<T> ? 0 : image.pixels;
  while (p < image.pixels && image.valid(p)) ++p;
  Flags valid(p < image.pixels ? image.pixels : 0, 1);
  for (; p < image.pixels; ++p) valid[p] = image.valid(p);
  return valid;
}

inline const std::uint8_t* data_or_null(const Flags& flags) {
  return flags.empty() ? nullptr : flags.data();
}

}  // namespace compgraph::detail
