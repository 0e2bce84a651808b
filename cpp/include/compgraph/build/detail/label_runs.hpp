// A label map on a grid as runs of one label, and which runs touch.
//
// The runs of a line tile it, invalid stretches included, and one bit a pixel marks where they
// start. Lines are compared 64 pixels at a time, and counting bits gives the run at any pixel, so
// all other work follows the number of runs.
#pragma once

#include <algorithm>
#include <cstring>

#include "compgraph/core/detail/any_samples.hpp"
#include "compgraph/core/detail/parallel.hpp"
#include "compgraph/core/detail/simd.hpp"
#include "compgraph/core/domain.hpp"

namespace compgraph::detail {

struct Contact {
  Index a, b;
};

// Bit i is test(i), for i below `count`, which is at most 64. The tests can be vectorised.
template <class Count, class Test>
inline std::uint64_t bits_where(Count count, Test test) {
  std::array<std::uint8_t, 64> flags{};
  for (std::size_t i = 0; i < count; ++i) flags[i] = test(i);
  // A product gathers eight flags in its top byte, whatever the byte order.
  const auto word_at = [](const std::uint8_t* bytes) {
    std::uint64_t word = 0;
    std::memcpy(&word, bytes, sizeof word);
    return word;
  };
  constexpr std::uint8_t kGather[] = {128, 64, 32, 16, 8, 4, 2, 1};
  const auto byte = [&](std::size_t k) {
    return word_at(&flags[8 * k]) * word_at(kGather) >> 56 << 8 * k;
  };
  return byte(0) | byte(1) | byte(2) | byte(3) | byte(4) | byte(5) | byte(6) | byte(7);
}

// Calls visit(i) for each i below `count` that passes a test. Speckle makes such tests
// unpredictable, so they are made 64 at a time, without a branch.
template <class Test, class Visit>
void for_each_where(std::size_t count, Test test, Visit visit) {
  for (std::size_t base = 0; base < count; base += 64) {
    std::uint64_t bits = bits_where(std::min<std::size_t>(count - base, 64),
                                    [&](std::size_t i) { return test(base + i); });
    for (; bits != 0; bits &= bits - 1) visit(base + lowest_bit(bits));
  }
}

// Moves the pairs that are `wanted(a, b)` to the front, and returns their number.
template <class Wanted>
std::size_t keep_pairs(Contact* pairs, std::size_t count, Wanted wanted) {
  Contact* kept = pairs;
  for_each_where(
      count, [pairs, wanted](std::size_t i) { return wanted(pairs[i].a, pairs[i].b); },
      [&](std::size_t i) { *kept++ = pairs[i]; });
  return static_cast<std::size_t>(kept - pairs);
}

// Compares two lines of pixels. In each word of `bits` that is not zero, bit i becomes whether the
// pixels at p + i and q + i are alike: of one label, or both invalid.
using CompareLines =
    std::function<void(std::ptrdiff_t p, std::ptrdiff_t q, std::size_t words, std::uint64_t* bits)>;

// `valid` is null if all pixels are.
template <class T>
std::uint64_t compare_word(const Byte* labels, const std::uint8_t* valid, std::size_t p,
                           std::size_t q) {
  constexpr std::integral_constant<std::size_t, 64> kAll;
  const std::uint64_t same = bits_where(
      kAll, [=](std::size_t i) { return load<T>(labels, p + i) == load<T>(labels, q + i); });
  if (!valid) return same;
  const auto valid_from = [&](std::size_t at) {
    return bits_where(kAll, [flag = valid + at](std::size_t i) { return flag[i] != 0; });
  };
  const std::uint64_t here = valid_from(p), there = valid_from(q);
  return (same & here & there) | ~(here | there);
}

// Compares the few words of two lines that reach out of the image.
inline void compare_ends(const AnySamples& image, const std::uint8_t* valid, std::ptrdiff_t p,
                         std::ptrdiff_t q, std::size_t words, std::uint64_t* bits) {
  const auto size = static_cast<std::ptrdiff_t>(image.pixels);
  if (std::min(p, q) >= 0 && std::max(p, q) + 64 * static_cast<std::ptrdiff_t>(words) <= size)
    return;
  for (std::size_t word = 0; word < words; ++word, p += 64, q += 64) {
    if (bits[word] == 0 || (std::min(p, q) >= 0 && std::max(p, q) + 64 <= size)) continue;
    bits[word] = 0;
    image.with_type([&, labels = image.bytes()](auto zero) {
      using T = decltype(zero);
      for (std::size_t i = 0, a = p, b = q; i < 64; ++i, ++a, ++b) {
        if (a >= image.pixels || b >= image.pixels) continue;
        const bool here = !valid || valid[a], there = !valid || valid[b];
        const bool alike = here == there && (!here || load<T>(labels, a) == load<T>(labels, b));
        bits[word] |= std::uint64_t{alike} << i;
      }
    });
  }
}

inline CompareLines line_comparer(const AnySamples& image, const std::uint8_t* valid) {
  CompareLines compare;
  image.with_type([&](auto zero) {
    using T = decltype(zero);
    compare = [&image, valid](std::ptrdiff_t p, std::ptrdiff_t q, std::size_t words,
                              std::uint64_t* bits) {
      const auto last = static_cast<std::ptrdiff_t>(image.pixels) - 64;
      const auto compare_inside = [=, labels = image.bytes()] {
        for (std::ptrdiff_t word = 0, at = 0; word < static_cast<std::ptrdiff_t>(words);
             ++word, at += 64)
          if (bits[word] != 0 && std::min(p, q) + at >= 0 && std::max(p, q) + at <= last)
            bits[word] = compare_word<T>(labels, valid, p + at, q + at);
      };
      run_vectorized(compare_inside);
      compare_ends(image, valid, p, q, words, bits);
    };
  });
  return compare;
}

// A line beside another, and whether their runs touch at corners too.
struct NearLine {
  std::size_t line;
  bool diagonal;
};

class Runs {
 public:
  Runs(const Domain& grid, const CompareLines& compare, const Context& context)
      : height_(grid.extent()[1]),
        width_(grid.extent()[2]),
        lines_(grid.size() == 0 ? 0 : grid.size() / width_),
        words_((width_ + 63) / 64),
        connectivity_(grid.connectivity()),
        starts_(lines_ * words_, 1) {
    for_each_block(context.part(0, 0.5), [&](std::size_t, std::size_t begin, std::size_t end) {
      for (std::size_t line = begin; line < end; ++line) {
        std::uint64_t* bits = &starts_[line * words_];
        compare(first_pixel(line), first_pixel(line) - 1, words_, bits);
        for (std::size_t word = 0; word < words_; ++word) bits[word] = ~bits[word];
        bits[0] |= 1;
        bits[words_ - 1] &= up_to((width_ - 1) % 64);
      }
    });
    list_starts(context.part(0.5, 1));
  }

  std::size_t size() const { return before_.back(); }
  std::size_t lines() const { return lines_; }
  std::size_t words() const { return words_; }
  Index first(std::size_t line) const { return before_[line * words_]; }
  std::size_t runs_in(std::size_t line) const { return first(line + 1) - first(line); }
  Index start(std::size_t run) const { return start_[run]; }  // and the end of the run before

  std::ptrdiff_t first_pixel(std::size_t line) const {
    return static_cast<std::ptrdiff_t>(line * width_);
  }

  const std::uint64_t* start_bits(std::size_t line) const { return &starts_[line * words_]; }

  // The run at the last of a word's first `columns`.
  Index last_run_in(std::size_t line, std::size_t word, std::uint64_t columns) const {
    word += line * words_;
    return before_[word] + count_bits(starts_[word] & columns) - 1;
  }

  Index run_at(std::size_t line, std::size_t column) const {
    return last_run_in(line, column / 64, up_to(column % 64));
  }

  Index run_at(Index pixel) const { return run_at(pixel / width_, pixel % width_); }

  std::size_t blocks() const { return (lines_ + block_lines() - 1) / block_lines(); }

  // Calls task(block, first line, end line) in parallel, on blocks that no thread count changes.
  void for_each_block(
      const Context& context,
      const std::function<void(std::size_t, std::size_t, std::size_t)>& task) const {
    const std::size_t step = block_lines();
    parallel_for(context, blocks(), [&](std::size_t block) {
      task(block, block * step, std::min(lines_, (block + 1) * step));
    });
  }

  // How many lines back a line's farthest neighbour can be.
  std::size_t reach() const { return lines_ > height_ ? height_ + 1 : 1; }

  // Sets `near_lines` to the lines that touch `line`: the earlier ones, and the later ones if
  // asked. The line before it in its plane comes first, then the one in the plane before.
  void list_near_lines(std::size_t line, bool later, std::vector<NearLine>& near_lines) const {
    const std::size_t row = line % height_;
    const auto add = [&](bool exists, std::size_t other, int axes) {
      if (exists && axes <= connectivity_) near_lines.push_back({other, axes < connectivity_});
    };
    const auto add_plane = [&](std::size_t facing) {
      add(true, facing, 1);
      add(row > 0, facing - 1, 2);
      add(row + 1 < height_, facing + 1, 2);
    };
    near_lines.clear();
    add(row > 0, line - 1, 1);
    if (line >= height_) add_plane(line - height_);
    add(later && row + 1 < height_, line + 1, 1);
    if (later && line + height_ < lines_) add_plane(line + height_);
  }

  // Calls visit(other) for each run that touches `run` in its own line or in one of `near_lines`.
  // It may repeat itself at once.
  template <class Visit>
  void for_each_touching(Index run, std::size_t line, const std::vector<NearLine>& near_lines,
                         Visit visit) const {
    const std::size_t left = start_[run] - line * width_;
    const std::size_t right = start_[run + 1] - line * width_ - 1;
    const bool has_left = left > 0, has_right = right + 1 < width_;
    if (has_left) visit(run - 1);
    if (has_right) visit(run + 1);
    for (const auto [other, diagonal] : near_lines) {
      const Index first = run_at(other, left - (diagonal & has_left));
      const Index last = run_at(other, right + (diagonal & has_right));
      // A speck touches up to three, and a repeat costs less than a branch.
      visit(first);
      visit(std::min(first + 1, last));
      for (Index next = first + 2; next < last; ++next) visit(next);
      visit(last);
    }
  }

  // Writes all pairs of touching runs of two lines, and returns their number, which is at most
  // twice that of the runs. A run goes by name(run).
  template <class Name>
  std::size_t list_touches(std::size_t line, NearLine other, Name name, Contact* pairs) const {
    Index a = first(line), b = first(other.line);
    Index name_a = name(a), name_b = name(b);
    Contact* next = pairs;
    *next++ = {name_a, name_b};
    for (std::size_t word = 0; word < words_; ++word) {
      const std::uint64_t here = start_bits(line)[word] ^ (word == 0);
      const std::uint64_t there = start_bits(other.line)[word] ^ (word == 0);
      // Runs meet at a corner alone where both lines change at once.
      const std::uint64_t corners = other.diagonal ? here & there : 0;
      for (std::uint64_t bits = here | there; bits != 0; bits &= bits - 1) {
        const std::uint64_t bit = bits & (0 - bits);
        next[1].b = name_b;
        next[2].a = name_a;
        a += (here & bit) != 0;
        b += (there & bit) != 0;
        next[0].a = next[1].a = name_a = name(a);
        next[0].b = next[2].b = name_b = name(b);
        next += 1 + 2 * static_cast<std::size_t>((corners & bit) != 0);
      }
    }
    return static_cast<std::size_t>(next - pairs);
  }

 private:
  static std::uint64_t up_to(std::size_t bit) { return ~std::uint64_t{0} >> (63 - bit); }

  std::size_t block_lines() const { return 1 + (std::size_t{1} << 17) / (width_ + 1); }

  void list_starts(const Context& context) {
    before_.assign(starts_.size() + 1, 0);
    run_vectorized([&] {
      for (std::size_t word = 0; word < starts_.size(); ++word)
        before_[word + 1] = before_[word] + count_bits(starts_[word]);
    });
    start_.resize(size() + 1, static_cast<Index>(lines_ * width_));
    for_each_block(context, [&](std::size_t, std::size_t begin, std::size_t end) {
      Index* next = &start_[first(begin)];
      for (std::size_t line = begin; line < end; ++line) {
        for (std::size_t word = 0; word < words_; ++word) {
          const auto base = static_cast<Index>(line * width_ + 64 * word);
          for (auto bits = start_bits(line)[word]; bits != 0; bits &= bits - 1)
            *next++ = base + lowest_bit(bits);
        }
      }
    });
  }

  std::size_t height_, width_, lines_;
  std::size_t words_;  // of each line
  int connectivity_;
  std::vector<std::uint64_t> starts_;
  std::vector<Index> before_;  // the runs that start before each word
  std::vector<Index> start_;   // pixel of each run
};

}  // namespace compgraph::detail
