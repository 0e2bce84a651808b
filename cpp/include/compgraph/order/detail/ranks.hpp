// The rank transform: each sample of a channel becomes its position among the channel's distinct
// values. It keeps the order, so every sample type runs through the same integer code.
//
// Linear time: a table for narrow ranges of integers, a radix sort for the rest.
#pragma once

#include <tuple>

#include "compgraph/core/detail/radix_sort.hpp"
#include "compgraph/order/detail/sort_key.hpp"

namespace compgraph::detail {

// The ranks of one channel. The image and the flags must outlive it.
class RankedChannel {
 public:
  RawSamples scale;  // the value of each rank

  // `valid` is from valid_pixels(). If `reversed`, the greatest value gets rank 0.
  RankedChannel(const AnySamples& image, const Flags& valid, std::size_t channel, bool reversed,
                const Context& context)
      : first_(image.bytes() + channel * image.sample_bytes()),
        valid_(data_or_null(valid)),
        pixels_(image.pixels),
        stride_(image.channels()),
        bytes_(image.sample_bytes()),
        sign_(image.sign_bit()) {
    std::vector<Index> examples;  // a pixel of each rank
    if (image.is_float() || !tabulate(reversed, examples, context.part(0, 0)))
      sort(image, reversed, examples, context);
    scale.resize(examples.size() * bytes_);
    with_width(bytes_, [&](auto bytes) {
      for (std::size_t i = 0; i < examples.size(); ++i)
        std::memcpy(&scale[i * bytes], first_ + examples[i] * stride_ * bytes, bytes);
    });
  }

  std::size_t count() const { return scale.size() / bytes_; }

  // Writes the ranks of the pixels from `begin` to `end`, kNone where invalid.
  void read(std::size_t begin, std::size_t end, Index* out) const {
    if (of_key_.empty()) {
      std::copy(of_pixel_.data() + begin, of_pixel_.data() + end, out);
      return;
    }
    if (valid_) std::fill(out, out + (end - begin), kNone);
    for_each_key(begin, end,
                 [=, rank = of_key_.data(), lowest = lowest_](std::size_t p, std::uint64_t key) {
                   out[p - begin] = rank[key - lowest];
                 });
  }

  // The ranks of all pixels. Nothing can be read afterwards.
  std::vector<Index> take(const Context& context) {
    if (!of_key_.empty()) {
      of_pixel_ = large_zeros<Index>(pixels_, context);
      parallel_blocks(context.part(0, 0), pixels_, [&](std::size_t begin, std::size_t end) {
        read(begin, end, of_pixel_.data() + begin);
      });
      release(of_key_);
    }
    return std::move(of_pixel_);
  }

 private:
  // Calls visit(pixel, sort key) for valid pixels of a channel of integers.
  template <class Visit>
  void for_each_key(std::size_t begin, std::size_t end, Visit visit) const {
    with_unsigned(bytes_,
                  [&, first = first_, valid = valid_, stride = stride_, sign = sign_](auto zero) {
                    for (std::size_t p = begin; p < end; ++p)
                      if (!valid || valid[p])
                        visit(p, load<decltype(zero)>(first, p * stride) ^ sign);
                  });
  }

  std::pair<std::uint64_t, std::uint64_t> key_range(const Context& context) const {
    std::pair<std::uint64_t, std::uint64_t> range{~std::uint64_t{0}, 0};
    std::mutex mutex;
    parallel_blocks(context, pixels_, [&](std::size_t begin, std::size_t end) {
      std::uint64_t lowest = ~std::uint64_t{0}, highest = 0;
      for_each_key(begin, end, [&](std::size_t, std::uint64_t key) {
        lowest = std::min(lowest, key);
        highest = std::max(highest, key);
      });
      const std::lock_guard lock(mutex);
      range = {std::min(range.first, lowest), std::max(range.second, highest)};
    });
    return range;
  }

  // Returns false if the range of the keys is too wide for a table.
  bool tabulate(bool reversed, std::vector<Index>& examples, const Context& context) {
    std::uint64_t lowest = 0, highest = 255;
    if (bytes_ > 1) {
      std::tie(lowest, highest) = key_range(context);
      if (lowest > highest || highest - lowest >= 2 * pixels_ + 256) return false;
    }
    lowest_ = lowest;
    std::vector<std::atomic<Index>> after_example(highest - lowest + 1);
    parallel_blocks(context, pixels_, [&](std::size_t begin, std::size_t end) {
      for_each_key(
          begin, end, [lowest, after = after_example.data()](std::size_t p, std::uint64_t key) {
            if (after[key - lowest].load(std::memory_order_relaxed) == 0)
              after[key - lowest].store(static_cast<Index>(p + 1), std::memory_order_relaxed);
          });
    });
    of_key_.resize(after_example.size());
    for (std::size_t i = 0; i < of_key_.size(); ++i) {
      const std::size_t key = reversed ? of_key_.size() - 1 - i : i;
      of_key_[key] = static_cast<Index>(examples.size());
      if (const Index after = after_example[key]; after != 0) examples.push_back(after - 1);
    }
    return true;
  }

  template <class Key>
  void number(const Buffer<Keyed<Key>>& sorted, std::vector<Index>& examples) {
    of_pixel_.assign(pixels_, kNone);
    for (std::size_t i = 0; i < sorted.size(); ++i) {
      if (i == 0 || sorted[i].key != sorted[i - 1].key) examples.push_back(sorted[i].index);
      of_pixel_[sorted[i].index] = static_cast<Index>(examples.size() - 1);
    }
  }

  void sort(const AnySamples& image, bool reversed, std::vector<Index>& examples,
            const Context& context) {
    Buffer<Keyed<std::uint32_t>> narrow(bytes_ <= 4 ? pixels_ : 0);
    Buffer<Keyed<std::uint64_t>> wide(bytes_ == 8 ? pixels_ : 0);
    Buffer<Keyed<long double>> widest(bytes_ > 8 ? pixels_ : 0);  // which no key can hold
    std::size_t count = 0;
    image.with_type([&](auto zero) {
      using T = decltype(zero);
      for (Index p = 0; p < pixels_; ++p) {
        if (valid_ && !valid_[p]) continue;
        const T value = load<T>(first_, p * stride_);
        if constexpr (sizeof(T) <= 4) {
          narrow[count++] = {static_cast<std::uint32_t>(sort_key(value) ^ sign_), p};
        } else if constexpr (sizeof(T) == 8) {
          wide[count++] = {sort_key(value) ^ sign_, p};
        } else {
          widest[count++] = {value, p};
        }
      }
    });
    if (bytes_ <= 4) {
      narrow.resize(count);
      sort_keyed(narrow, context);
      number(narrow, examples);
    } else if (bytes_ == 8) {
      wide.resize(count);
      sort_keyed(wide, context);
      number(wide, examples);
    } else {
      widest.resize(count);
      std::sort(widest.begin(), widest.end(), [](const auto& a, const auto& b) {
        return a.key != b.key ? a.key < b.key : a.index < b.index;
      });
      number(widest, examples);
    }
    if (!reversed) return;
    std::reverse(examples.begin(), examples.end());
    for (Index& rank : of_pixel_)
      if (rank != kNone) rank = static_cast<Index>(examples.size()) - 1 - rank;
  }

  const Byte* first_;
  const std::uint8_t* valid_;
  std::size_t pixels_, stride_, bytes_;
  std::uint64_t sign_, lowest_ = 0;
  std::vector<Index> of_key_;    // the rank of each key from `lowest_` on, if there is a table
  std::vector<Index> of_pixel_;  // and otherwise that of each pixel
};

// The samples that rows of ranks stand for, given the scale of each channel.
inline RawSamples decode_ranks(const std::vector<RawSamples>& scales, std::size_t sample_bytes,
                               const std::vector<Index>& ranks) {
  RawSamples samples(ranks.size() * sample_bytes);
  with_width(sample_bytes, [&, out = samples.data(), rank = ranks.data()](auto bytes) {
    for (std::size_t i = 0, count = ranks.size(); i < count;) {
      for (const RawSamples& scale : scales) {
        std::memcpy(out + i * bytes, &scale[rank[i] * std::size_t{bytes}], bytes);
        ++i;
      }
    }
  });
  return samples;
}

}  // namespace compgraph::detail
