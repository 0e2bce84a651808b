// The one pass over a label image and its intensities that gives every object's sums.
//
// Threads sum blocks of lines, run by run. The blocks depend on the image's shape alone and are
// merged in order, so no result depends on the number of threads. The time is linear in the pixels,
// and the memory in the objects.
#pragma once

#include "compgraph/core/detail/parallel.hpp"
#include "compgraph/label/detail/object_sums.hpp"

namespace compgraph::detail::measuring {

// The channels of an image whose sample type is forgotten. By default there are none.
class Intensities {
 public:
  Intensities() = default;

  template <class T>
  explicit Intensities(ImageView<T> image)
      : samples_(image.data), channels_(image.channels), add_(&add_as<T>), copy_(&copy_as<T>) {}

  std::size_t channels() const { return channels_; }

  // Adds a run of pixels to the sums of each channel, which it starts if they are new.
  void add_run(std::size_t pixel, std::size_t length, bool is_new, ValueSums* sums) const {
    if (channels_ > 0) add_(*this, pixel, length, is_new, sums);
  }

  void copy_run(std::size_t pixel, std::size_t length, std::size_t channel, double* out) const {
    copy_(*this, pixel * channels_ + channel, length, out);
  }

 private:
  // Integers of up to 16 bits have exact sums, in a loop that the compiler vectorises.
  template <class T, class Stride>
  static void add_small_integers(const T* values, std::size_t length, Stride stride,
                                 ValueSums& sums) {
    const auto origin = static_cast<std::int64_t>(sums.origin.high);
    std::int64_t total = 0;
    std::uint64_t squares = 0;
    T least = values[0], greatest = values[0];
    for (std::size_t i = 0; i < length; ++i) {
      const T value = values[i * stride];
      total += value;
      squares += static_cast<std::uint32_t>(value) * static_cast<std::uint32_t>(value);
      least = std::min(least, value);
      greatest = std::max(greatest, value);
    }
    const std::int64_t deviations = total - static_cast<std::int64_t>(length) * origin;
    sums.total.high += static_cast<double>(total);
    sums.deviations += static_cast<double>(deviations);
    sums.squares +=
        static_cast<double>(squares - static_cast<std::uint64_t>(origin) *
                                          static_cast<std::uint64_t>(total + deviations));
    sums.least.high = std::min<double>(sums.least.high, least);
    sums.greatest.high = std::max<double>(sums.greatest.high, greatest);
  }

  template <class T>
  static void add_numbers(const T* values, std::size_t length, std::size_t stride,
                          ValueSums& sums) {
    T least = values[0], greatest = values[0];
    for (std::size_t i = 0; i < length; ++i) {
      least = std::min(least, values[i * stride]);
      greatest = std::max(greatest, values[i * stride]);
    }
    ValueSums now = sums;
    now.widen(Wide::of(least), Wide::of(greatest));
    const double factor = now.factor();
    for (std::size_t i = 0; i < length; ++i) {
      const Wide value = Wide::of(values[i * stride]);
      const Wide total = Wide::exact_sum(now.total.high, value.high);
      const double deviation =
          factor * ((value.high - now.origin.high) + (value.low - now.origin.low));
      now.total = {total.high, now.total.low + (total.low + value.low)};
      now.deviations += deviation;
      now.squares += deviation * deviation;
    }
    sums = now;
  }

  template <class T>
  static void add_as(const Intensities& image, std::size_t pixel, std::size_t length, bool is_new,
                     ValueSums* sums) {
    const std::size_t channels = image.channels_;
    const T* values = static_cast<const T*>(image.samples_) + pixel * channels;
    for (std::size_t c = 0; c < channels; ++c) {
      if (is_new) sums[c] = ValueSums(Wide::of(values[c]));
      if constexpr (sizeof(T) > 2) {
        add_numbers(values + c, length, channels, sums[c]);
      } else if (channels == 1) {
        add_small_integers(values, length, std::integral_constant<std::size_t, 1>(), sums[c]);
      } else {
        add_small_integers(values + c, length, channels, sums[c]);
      }
    }
  }

  template <class T>
  static void copy_as(const Intensities& image, std::size_t sample, std::size_t length,
                      double* out) {
    const T* values = static_cast<const T*>(image.samples_) + sample;
    for (std::size_t i = 0; i < length; ++i)
      out[i] = static_cast<double>(values[i * image.channels_]);
  }

  const void* samples_ = nullptr;
  std::size_t channels_ = 0;
  void (*add_)(const Intensities&, std::size_t, std::size_t, bool, ValueSums*) = nullptr;
  void (*copy_)(const Intensities&, std::size_t, std::size_t, double*) = nullptr;
};

// The part of an image that is summed, which may be all of it.
struct Piece {
  std::size_t ndim = 2;
  Point extent{1, 1, 1}, offset{}, whole{1, 1, 1};

  std::int64_t lines() const { return extent[0] * extent[1]; }
  std::size_t pixels() const { return static_cast<std::size_t>(lines() * extent[2]); }

  bool is_border(std::size_t axis, std::int64_t at) const {
    return axis + ndim >= 3 && (at == 0 || at + 1 == whole[axis]);
  }

  std::int64_t pixels_on_border(const Point& start, std::int64_t length) const {
    if (is_border(0, start[0]) || is_border(1, start[1])) return length;
    return is_border(2, start[2]) + (length > 1 && is_border(2, start[2] + length - 1));
  }
};

// A line of labels, and the earlier lines that kSteps lead to. Those outside are null.
template <class L>
struct LabelLines {
  const L* own;
  std::array<const L*, 4> earlier{};
  std::int64_t width;

  LabelLines(const L* labels, const Piece& piece, std::int64_t z, std::int64_t y)
      : width(piece.extent[2]) {
    const auto line_at = [&](const Point& step) -> const L* {
      const std::int64_t plane = z + step[0], row = y + step[1];
      if (plane < 0 || row < 0 || row >= piece.extent[1]) return nullptr;
      return labels + (plane * piece.extent[1] + row) * width;
    };
    own = line_at({0, 0, 0});
    for (std::size_t k = 0; k < earlier.size(); ++k) earlier[k] = line_at(kSteps[2 + 3 * k]);
  }

  // Counts the pairs that the run [from, to) makes with earlier pixels of its label.
  void count_pairs(std::int64_t from, std::int64_t to, ShapeSums& sums) const {
    const L label = own[from];
    sums.pairs[0] += to - from - 1;
    for (std::size_t k = 0; k < earlier.size(); ++k) {
      const L* line = earlier[k];
      if (!line) continue;
      std::uint32_t count = 0;
      for (std::int64_t x = from; x < to; ++x) count += line[x] == label;
      // The two diagonal steps see the same pixels, but for one at each end.
      const std::int64_t straight = count;
      sums.pairs[1 + 3 * k] +=
          straight + (from > 0 && line[from - 1] == label) - (line[to - 1] == label);
      sums.pairs[2 + 3 * k] += straight;
      sums.pairs[3 + 3 * k] += straight + (to < width && line[to] == label) - (line[from] == label);
    }
  }
};

template <class L>
ObjectSums sum_lines(const L* bits, const LabelImage& labels, const Intensities& image,
                     const Piece& piece, std::int64_t first_line, std::int64_t last_line) {
  ObjectSums sums{image.channels(), {}, {}};
  IdNumbers rows;
  const std::int64_t width = piece.extent[2];
  for (std::int64_t line = first_line; line < last_line; ++line) {
    const std::int64_t z = line / piece.extent[1], y = line % piece.extent[1];
    const LabelLines<L> lines(bits, piece, z, y);
    for (std::int64_t from = 0, to = 0; from < width; from = to) {
      to = static_cast<std::int64_t>(end_of_run(lines.own, from, width));
      if (lines.own[from] == 0) continue;
      const Id id = labels.id_of(lines.own[from]);
      const Point start{z + piece.offset[0], y + piece.offset[1], from + piece.offset[2]};
      const std::size_t row = rows.add(id);
      const bool is_new = row == sums.shapes.size();
      if (is_new) {
        sums.shapes.emplace_back(id, start);
        sums.values.resize(sums.values.size() + sums.channels);
      }
      ShapeSums& shape = sums.shapes[row];
      shape.add_run(start, to - from);
      shape.on_border += piece.pixels_on_border(start, to - from);
      lines.count_pairs(from, to, shape);
      image.add_run(line * width + from, to - from, is_new, sums.values_of(row));
    }
  }
  return sums;
}

// The sums of each id but 0, by rising id.
inline ObjectSums sum_objects(const LabelImage& labels, const Intensities& image,
                              const Piece& piece, const Context& context) {
  require(labels.size() == piece.pixels(), "the labels and the domain differ in size");
  if (static_cast<std::size_t>(piece.extent[2]) > kMaxIndex)
    throw LimitError("a line can have at most 2,147,483,647 pixels: measure it in Dask's chunks");
  constexpr std::int64_t kBlockPixels = 1 << 16;
  const std::int64_t lines = piece.pixels() > 0 ? piece.lines() : 0;
  const std::int64_t block_lines = 1 + kBlockPixels / (1 + piece.extent[2]);
  const std::int64_t blocks = (lines + block_lines - 1) / block_lines;
  // Only a batch of blocks waits to be merged, since each block may meet every object.
  const std::int64_t batch = 8 * context.threads();
  const auto share = [&](std::int64_t done) {
    return static_cast<double>(done) / static_cast<double>(blocks);
  };
  SumMerger whole(image.channels());
  for (std::int64_t first = 0; first < blocks; first += batch) {
    const std::int64_t last = std::min(first + batch, blocks);
    std::vector<ObjectSums> parts(last - first);
    parallel_for(context.part(share(first), share(last)), parts.size(), [&](std::size_t k) {
      const std::int64_t line = (first + static_cast<std::int64_t>(k)) * block_lines;
      parts[k] = labels.as_unsigned([&](const auto* bits) {
        return sum_lines(bits, labels, image, piece, line, std::min(line + block_lines, lines));
      });
    });
    for (const ObjectSums& part : parts) whole.add(part);
  }
  return whole.take_sorted(labels.is_signed());
}

}  // namespace compgraph::detail::measuring
