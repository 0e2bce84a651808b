// A grey image as unsigned levels that sort as its samples do, and back.
//
// A level is a sample's sort key, so nothing is sorted and the time is linear. Only samples that
// are wider than any key are ranked. The grey filters are thus compiled once for each width.
#pragma once

#include "compgraph/core/detail/bulk.hpp"
#include "compgraph/order/detail/ranks.hpp"

namespace compgraph::detail {

template <class Level>
class GreyLevels {
 public:
  Flags valid;  // as from valid_pixels(), and a NaN of the marker counts too

  // If `reversed`, levels fall as samples rise. A `marker` is a second image of the same type.
  GreyLevels(const AnySamples& image, const void* marker, bool reversed, const Context& context)
      : valid(valid_pixels(image)),
        image_(image),
        context_(context.part(0, 0)),
        flip_(static_cast<Level>(image.sign_bit() ^ (reversed ? ~std::uint64_t{0} : 0))) {
    if (marker && image.is_float()) {
      AnySamples second = image.like(marker, 1, 1);
      second.mask = data_or_null(valid);
      valid = valid_pixels(second);
    }
    if (!is_ranked()) return;
    RawSamples both(image.bytes(), image.bytes(image.pixels));
    const auto* more = static_cast<const Byte*>(marker);
    if (marker) both.insert(both.end(), more, more + both.size());
    const AnySamples all = image.rows(both, 1);
    const Flags ranked = marker ? valid_pixels(all) : valid;
    RankedChannel channel(all, ranked, 0, reversed, context);
    ranks_ = channel.take(context);
    scale_ = std::move(channel.scale);
  }

  // Writes the levels of the image, or of the marker if it is given again. Those of invalid pixels
  // mean nothing.
  void encode(Level* level, const void* marker = nullptr) const {
    const std::size_t size = image_.pixels;
    if (is_ranked()) {
      std::copy_n(ranks_.data() + (marker ? size : 0), size, level);
      return;
    }
    with_own_type([&, data = marker ? marker : image_.bytes(), flip = flip_](auto zero) {
      parallel_each(context_, size, [=](std::size_t p) {
        level[p] = static_cast<Level>(sort_key(load<decltype(zero)>(data, p)) ^ flip);
      });
    });
  }

  // Puts invalid pixels at the least valid level, where what they connect no longer matters.
  void sink_invalid(Level* level) const {
    const std::uint8_t* flag = valid.data();
    Level floor = std::numeric_limits<Level>::max();
    for (std::size_t p = 0, size = valid.size(); p < size; ++p)
      floor = std::min(floor, flag[p] ? level[p] : std::numeric_limits<Level>::max());
    for (std::size_t p = 0, size = valid.size(); p < size; ++p)
      level[p] = flag[p] ? level[p] : floor;
  }

  // Writes the sample of one level.
  void decode_one(Level level, void* out) const {
    const std::size_t bytes = image_.sample_bytes();
    if (!is_ranked()) {
      with_own_type([&](auto zero) { store(out, 0, sample_of<decltype(zero)>(level ^ flip_)); });
    } else if (level < scale_.size() / bytes) {
      std::memcpy(out, &scale_[level * bytes], bytes);
    }
  }

  // Writes the samples of all pixels. Invalid pixels are copied, and a zero keeps its sign.
  void decode(const Level* level, void* out) const {
    const std::size_t size = image_.pixels;
    const Byte* old = image_.bytes();
    const std::uint8_t* flag = data_or_null(valid);
    const auto write = [&](auto value_at) {
      using T = decltype(value_at(0));
      const auto write_valid = [=](std::size_t p) {
        const T value = value_at(p), before = load<T>(old, p);
        store(out, p, std::is_floating_point_v<T> && value == before ? before : value);
      };
      if (!flag) return parallel_each(context_, size, write_valid);
      parallel_each(context_, size, [=](std::size_t p) {
        flag[p] ? write_valid(p) : store(out, p, load<T>(old, p));
      });
    };
    if constexpr (std::is_same_v<Level, Index>) {
      if (is_ranked())
        return write([&](std::size_t p) { return load<long double>(scale_.data(), level[p]); });
    }
    with_own_type([&, flip = flip_](auto zero) {
      write([=](std::size_t p) { return sample_of<decltype(zero)>(level[p] ^ flip); });
    });
  }

 private:
  bool is_ranked() const { return std::is_same_v<Level, Index> && image_.sample_bytes() > 8; }

  // As AnySamples::with_type, but only for the types that are as wide as a level.
  template <class Visit>
  void with_own_type(Visit visit) const {
    if constexpr (sizeof(Level) >= 4) {
      if (image_.is_float()) return visit(std::conditional_t<sizeof(Level) == 4, float, double>{});
    }
    visit(Level{});
  }

  template <class T>
  static T sample_of(Level key) {
    if constexpr (std::is_floating_point_v<T>) {
      return from_sort_key<T>(key);
    } else {
      return key;
    }
  }

  AnySamples image_;
  Context context_;
  Level flip_;
  std::vector<Index> ranks_;  // of the image and then of the marker, if they are ranked
  RawSamples scale_;
};

// Checks that `image` is a grey one of so many pixels, and if it has any, calls visit(zero) with
// the type of its levels.
template <class Visit>
void with_level_type(const AnySamples& image, std::size_t pixels, Visit visit) {
  require(image.channels() == 1, "a grey image has one channel");
  require(image.pixels == pixels, "the image and its domain differ in size");
  if (pixels > 0)
    with_unsigned(image.sample_bytes() > 8 ? sizeof(Index) : image.sample_bytes(), visit);
}

}  // namespace compgraph::detail
