// Samples of any type, behind one class, so that the code that takes them is compiled once.
//
// A public template passes its ImageView<T> on as AnySamples, and gets samples back as bytes. Loops
// that only compare or copy samples choose their type at run time, by with_type() or with_width().
// Other code reads doubles, at the cost of an indirect call.
#pragma once

#include <algorithm>
#include <cstring>

#include "compgraph/core/detail/wide.hpp"

namespace compgraph::detail {

using Byte = unsigned char;
using RawSamples = std::vector<Byte>;  // of a type that is known from elsewhere

// Sample i of an array. Copying its bytes is safe whatever type they were written as.
template <class T>
T load(const void* samples, std::size_t i) {
  T value;
  std::memcpy(&value, static_cast<const Byte*>(samples) + i * sizeof(T), sizeof(T));
  return value;
}

template <class T>
void store(void* samples, std::size_t i, T value) {
  std::memcpy(static_cast<Byte*>(samples) + i * sizeof(T), &value, sizeof(T));
}

template <class T>
std::vector<T> samples_as(const RawSamples& raw) {
  std::vector<T> samples(raw.size() / sizeof(T));
  for (std::size_t i = 0; i < samples.size(); ++i) samples[i] = load<T>(raw.data(), i);
  return samples;
}

// Calls visit(bytes), with a constant for the usual sizes, so that a memcpy of as many is one move.
template <class Visit>
void with_width(std::size_t bytes, Visit visit) {
  if (bytes == 1) return visit(std::integral_constant<std::size_t, 1>());
  if (bytes == 2) return visit(std::integral_constant<std::size_t, 2>());
  if (bytes == 4) return visit(std::integral_constant<std::size_t, 4>());
  if (bytes == 8) return visit(std::integral_constant<std::size_t, 8>());
  return visit(bytes);
}

// Calls visit(zero) with the unsigned integer of 1, 2, 4 or 8 bytes.
template <class Visit>
void with_unsigned(std::size_t bytes, Visit visit) {
  if (bytes == 1) return visit(std::uint8_t{});
  if (bytes == 2) return visit(std::uint16_t{});
  if (bytes == 4) return visit(std::uint32_t{});
  return visit(std::uint64_t{});
}

// The chosen rows of an array, each of `row_bytes`.
inline RawSamples pick_rows(const Byte* rows, std::size_t row_bytes,
                            const std::vector<Index>& chosen) {
  RawSamples picked(chosen.size() * row_bytes);
  with_width(row_bytes, [rows, &chosen, out = picked.data()](auto bytes) mutable {
    for (const Index row : chosen) {
      std::memcpy(out, rows + row * std::size_t{bytes}, bytes);
      out += bytes;
    }
  });
  return picked;
}

class AnySamples {
 public:
  template <class T>
  AnySamples(ImageView<T> image)
      : pixels(image.pixels),
        mask(image.mask),
        data_(image.data),
        stride_(image.channels),
        channels_(image.channels),
        sample_bytes_(sizeof(T)),
        is_float_(std::is_floating_point_v<T>),
        is_signed_(std::is_signed_v<T>),
        read_(read_as<T>),
        exact_([](const void* data, std::size_t i) { return Wide::of(load<T>(data, i)); }) {}

  std::size_t pixels;
  const std::uint8_t* mask;  // as in ImageView

  // As many pixels of the same type, `stride` samples apart, of which `channels` count.
  AnySamples like(const void* data, std::size_t stride, std::size_t channels) const {
    AnySamples other = *this;
    other.data_ = data;
    other.stride_ = stride;
    other.channels_ = channels;
    return other;
  }

  // Rows of the same type, with no mask.
  AnySamples rows(const RawSamples& raw, std::size_t channels) const {
    AnySamples other = like(raw.data(), channels, channels);
    other.pixels = raw.size() / other.stride_bytes();
    other.mask = nullptr;
    return other;
  }

  std::size_t channels() const { return channels_; }
  std::size_t sample_bytes() const { return sample_bytes_; }
  std::size_t stride_bytes() const { return stride_ * sample_bytes_; }
  bool is_float() const { return is_float_; }
  bool fits_doubles() const { return sample_bytes_ < 8 || (is_float_ && sample_bytes_ == 8); }

  // The top bit of a signed integer, and 0 for any other type.
  std::uint64_t sign_bit() const {
    return is_signed_ && !is_float_ ? std::uint64_t{1} << (8 * sample_bytes_ - 1) : 0;
  }

  const Byte* bytes(std::size_t pixel = 0) const {
    return static_cast<const Byte*>(data_) + pixel * stride_bytes();
  }

  // Calls visit(zero) with the type of the samples, or for integers with their unsigned type.
  template <class Visit>
  void with_type(Visit visit) const {
    if (!is_float_) return with_unsigned(sample_bytes_, visit);
    if (sample_bytes_ == sizeof(float)) return visit(0.0F);
    if (sample_bytes_ == sizeof(double)) return visit(0.0);
    return visit(0.0L);
  }

  Wide exact(std::size_t pixel, std::size_t channel) const {
    return exact_(data_, pixel * stride_ + channel);
  }

  // The pixel's first channel.
  double operator[](Index pixel) const { return exact(pixel, 0).high; }

  // Channel c of chosen[k] goes to to[c * pitch + k].
  void read(const Index* chosen, std::size_t count, double* to, std::size_t pitch) const {
    read_(*this, chosen, count, to, pitch);
  }

 private:
  template <class T>
  static void read_as(const AnySamples& self, const Index* chosen, std::size_t count, double* to,
                      std::size_t pitch) {
    const std::size_t stride = self.stride_, channels = self.channels_;
    const void* data = self.data_;
    if (count == 1) {
      for (std::size_t c = 0, first = *chosen * stride; c < channels; ++c)
        to[c * pitch] = static_cast<double>(load<T>(data, first + c));
      return;
    }
    for (std::size_t c = 0; c < channels; ++c, to += pitch) {
#pragma GCC unroll 4
      for (std::size_t k = 0; k < count; ++k)
        to[k] = static_cast<double>(load<T>(data, chosen[k] * stride + c));
    }
  }

  const void* data_;
  std::size_t stride_, channels_, sample_bytes_;
  bool is_float_, is_signed_;
  void (*read_)(const AnySamples&, const Index*, std::size_t, double*, std::size_t);
  Wide (*exact_)(const void*, std::size_t);
};

// Flags the pixels that are neither masked nor NaN. There are no flags if every pixel is valid.
inline Flags valid_pixels(const AnySamples& image) {
  const std::size_t pixels = image.pixels, channels = image.channels();
  const std::uint8_t* mask = image.mask;
  Flags valid;
  if (mask && std::memchr(mask, 0, pixels)) {
    valid.resize(pixels);
    std::transform(mask, mask + pixels, valid.data(), [](std::uint8_t flag) { return flag != 0; });
  }
  image.with_type([&, data = image.bytes()](auto zero) {
    using T = decltype(zero);
    if constexpr (std::is_floating_point_v<T>) {
      unsigned any = 0;
      for (std::size_t i = 0; i < pixels * channels; ++i) any |= std::isnan(load<T>(data, i));
      if (any == 0) return;
      valid.resize(pixels, 1);
      std::uint8_t* const flag = valid.data();
      for (std::size_t p = 0, i = 0; p < pixels; ++p)
        for (std::size_t c = 0; c < channels; ++c, ++i) flag[p] &= !std::isnan(load<T>(data, i));
    }
  });
  return valid;
}

inline const std::uint8_t* data_or_null(const Flags& flags) {
  return flags.empty() ? nullptr : flags.data();
}

}  // namespace compgraph::detail
