// An image of any sample type as the learnt score reads it: a channel at a time, scaled to its
// range, without hot pixels, and resampled to the working grid.
#pragma once

#include "compgraph/core/detail/any_samples.hpp"
#include "compgraph/core/detail/range.hpp"
#include "compgraph/segment/detail/learnt/resample.hpp"

namespace compgraph::detail::learnt {

// The values of a channel that count as 0 and as 1.
struct Range {
  double low = 0, high = 1;
};

// A window of an image. It borrows the samples.
class Picture {
 public:
  Window window;
  std::array<double, 3> spacing;
  std::size_t channels;
  Flags valid;  // empty if all pixels are

  Picture(const AnySamples& image, const Window& where, const std::array<double, 3>& pixel_size)
      : window(where), spacing(pixel_size), channels(image.channels()), image_(image) {
    if (image.mask) valid.assign(image.mask, image.mask + image.pixels);
    if (!image.is_float()) return;
    Buffer<double> row(window.extent[2]);
    for (Offset start = 0; start < window.size(); start += window.extent[2]) {
      for (std::size_t c = 0; c < channels; ++c) {
        read(start, window.extent[2], c, row.data());
        for (Offset x = 0; x < window.extent[2]; ++x) {
          if (std::isfinite(row[x])) continue;
          valid.resize(image.pixels, 1);
          valid[start + x] = 0;
        }
      }
    }
  }

  bool is_valid(Offset pixel) const { return valid.empty() || valid[pixel]; }

  // Writes `count` samples of a channel, starting at a pixel.
  void read(Offset pixel, Offset count, std::size_t channel, double* out) const {
    const auto read_as = [=, samples = image_.bytes(pixel), stride = channels](auto zero) {
      using T = decltype(zero);
      for (Offset i = 0; stride == 1 && i < count; ++i)
        out[i] = static_cast<double>(load<T>(samples, i));
      for (Offset i = 0; stride > 1 && i < count; ++i)
        out[i] = static_cast<double>(load<T>(samples, i * stride + channel));
    };
    image_.with_type([&](auto zero) {
      if constexpr (std::is_integral_v<decltype(zero)>) {
        if (image_.sign_bit() != 0) return read_as(std::make_signed_t<decltype(zero)>{});
      }
      read_as(zero);
    });
  }

  // Which pixels of a part of the picture are valid, as shares of the pixels of `to`.
  Plane valid_share(const Window& part, const Window& to, const Context& context) const {
    const auto rows = [&](Offset z, Offset first, Offset end, Buffer<float>& out) {
      const Offset width = part.extent[2];
      out.resize((end - first) * width);
      for (Offset y = first; y < end; ++y) {
        const std::uint8_t* flags = &valid[window.start_of(part, z * part.extent[1] + y)];
        for (Offset x = 0; x < width; ++x) out[(y - first) * width + x] = flags[x] != 0;
      }
      return out.data();
    };
    return resample(part, rows, to, context);
  }

  // One channel of a part of the picture, on the grid of `to`. Invalid pixels count as 0.
  Plane channel(std::size_t number, Range range, const Window& part, const Window& to,
                const Context& context) const {
    const auto rows = [&](Offset z, Offset first, Offset end, Buffer<float>& out) {
      const Offset width = part.extent[2], pitch = width + 2, last = part.extent[1] - 1;
      out.resize((end - first) * width + 3 * pitch);
      Buffer<double> samples(width);
      const auto line = [&](Offset y) {
        return &out[(end - first) * width + (y + 3) % 3 * pitch] + 1;
      };
      for (Offset y = first - 1; y <= end; ++y) {
        const Offset mirrored = std::clamp<Offset>(last - std::abs(last - std::abs(y)), 0, last);
        const Offset start = window.start_of(part, z * part.extent[1] + mirrored);
        read(start, width, number, samples.data());
        run_vectorized([&] {
          scale_row(samples.data(), start, width, range, line(y));
          if (y > first)
            clip_to_neighbors(line(y - 2), line(y - 1), line(y), width,
                              &out[(y - 1 - first) * width]);
        });
      }
      return out.data();
    };
    return resample(part, rows, to, context);
  }

 private:
  // Of a range. Wild values are cut off, so that no later sum overflows.
  static constexpr float kLeast = -64, kMost = 64;
  static constexpr float kInvalid = 2 * kLeast;

  // Also writes a mirrored pixel before the row and one after it.
  void scale_row(const double* samples, Offset start, Offset width, Range range,
                 float* __restrict out) const {
    const double factor = safe_factor(std::max(std::abs(range.low), std::abs(range.high)));
    const double low = factor * range.low, gain = 1 / std::max(factor * range.high - low, 1e-300);
    for (Offset x = 0; x < width; ++x)
      out[x] = static_cast<float>((factor * samples[x] - low) * gain);
    for (Offset x = 0; x < width; ++x) out[x] = std::min(kMost, std::max(kLeast, out[x]));
    if (!valid.empty())
      for (Offset x = 0; x < width; ++x) out[x] = valid[start + x] ? out[x] : kInvalid;
    out[-1] = out[std::min<Offset>(1, width - 1)];
    out[width] = out[std::max<Offset>(width - 2, 0)];
  }

  // A pixel above or below all four of its valid neighbours takes the nearest of their values.
  void clip_to_neighbors(const float* above, const float* row, const float* below, Offset width,
                         float* __restrict out) const {
    Offset x = 0;
    for (; valid.empty() && x + Offset{Floats::kLanes} <= width; x += Floats::kLanes) {
      const Floats a = Floats::load(above + x), b = Floats::load(below + x);
      const Floats c = Floats::load(row + x - 1), d = Floats::load(row + x + 1);
      const Floats least = lesser(lesser(a, b), lesser(c, d));
      const Floats most = greater(greater(a, b), greater(c, d));
      lesser(greater(Floats::load(row + x), least), most).store(out + x);
    }
    for (; x < width; ++x) {
      const float own = row[x], a = above[x], b = below[x], c = row[x - 1], d = row[x + 1];
      const auto or_most = [](float value) { return value < kLeast ? kMost : value; };
      const float most = std::max(std::max(a, b), std::max(c, d));
      const float least =
          std::min(std::min(or_most(a), or_most(b)), std::min(or_most(c), or_most(d)));
      const float clipped = std::min(std::max(own, least), most);
      const float kept = most < kLeast ? own : clipped;
      out[x] = own < kLeast ? 0 : kept;
    }
  }

  AnySamples image_;
};

}  // namespace compgraph::detail::learnt
