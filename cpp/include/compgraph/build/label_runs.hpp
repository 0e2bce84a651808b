// A label map on a grid as runs of one label, and which runs touch.
//
// The runs of a line tile it, invalid stretches included, and one bit a pixel marks where they
// start. Two lines are compared by walking their bits together, so after one pass over the pixels
// the cost follows the number of runs.
#pragma once

#include <algorithm>
#include <bitset>
#include <cmath>

#include "compgraph/core/domain.hpp"
#include "compgraph/core/parallel.hpp"
#include "compgraph/core/simd.hpp"

namespace compgraph::detail {

struct Contact {
  Index a, b;
};

// Bit i is test(i), for i below `count`, which is at most 64. The tests can be vectorised.
template <class Test>
std::uint64_t bits_where(std::size_t count, Test test) {
  std::array<std::uint8_t, 64> flags{};
  for (std::size_t i = 0; i < count; ++i) flags[i] = test(i);
  std::uint64_t bits = 0;
  for (std::size_t byte = 0; byte < 8; ++byte) {
    const auto flag = [&](unsigned i) { return std::uint64_t{flags[8 * byte + i]} << 8 * i; };
    const std::uint64_t spread =
        flag(0) | flag(1) | flag(2) | flag(3) | flag(4) | flag(5) | flag(6) | flag(7);
    bits |= spread * 0x0102040810204080U >> 56 << 8 * byte;  // the product gathers the eight
  }
  return bits;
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

class Runs {
 public:
  // Bit i of changes(pixel, count) tells whether pixel + i and the next differ, for i < count.
  using Changes = std::function<std::uint64_t(std::size_t pixel, std::size_t count)>;

  Runs(const Domain& grid, const Changes& changes, const std::uint8_t* mask, const Context& context)
      : height_(grid.extent()[1]),
        width_(grid.extent()[2]),
        lines_(grid.size() == 0 ? 0 : grid.size() / width_),
        words_((width_ + 62) / 64),
        connectivity_(grid.connectivity()),
        changes_(lines_ * words_) {
    for_each_block(context.part(0, 0.6), [&](std::size_t, std::size_t begin, std::size_t end) {
      for (std::size_t line = begin; line < end; ++line) {
        for (std::size_t word = 0; word < words_; ++word) {
          const std::size_t pixel = line * width_ + 64 * word;
          const std::size_t count = std::min<std::size_t>(width_ - 1 - 64 * word, 64);
          const auto hides = [mask, pixel](std::size_t i) {
            return (mask[pixel + i] == 0) != (mask[pixel + i + 1] == 0);
          };
          changes_[line * words_ + word] =
              changes(pixel, count) | (mask ? bits_where(count, hides) : 0);
        }
      }
    });
    list_starts(context.part(0.6, 1));
  }

  std::size_t size() const { return first_.back(); }
  std::size_t lines() const { return lines_; }
  Index first(std::size_t line) const { return first_[line]; }
  std::size_t runs_in(std::size_t line) const { return first_[line + 1] - first_[line]; }
  Index start(std::size_t run) const { return start_[run]; }  // and the end of the run before

  const Index* starts() const { return start_.data(); }

  Index run_at(Index pixel) const {
    const Index* line = &first_[pixel / width_];
    const Index* after = std::upper_bound(&start_[line[0]], &start_[line[1]], pixel);
    return static_cast<Index>(after - start_.data() - 1);
  }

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

  // Writes the pairs of touching runs between `line` and the earlier lines in [from, to) at the
  // front of `pairs`, which grows as needed, and returns their number. A run goes by name(run).
  template <class Name>
  std::size_t list_touches(std::size_t line, std::size_t from, std::size_t to, Name name,
                           std::vector<Contact>& pairs) const {
    std::size_t count = 0;
    const auto compare = [&](std::size_t other, int axes) {
      if (axes > connectivity_ || other < from || other >= to) return;
      const std::size_t room = count + 2 * (runs_in(line) + runs_in(other));
      if (pairs.size() < room) pairs.resize(room);
      count += compare_lines(line, other, axes < connectivity_, name, &pairs[count]);
    };
    const std::size_t row = line % height_;
    if (row > 0) compare(line - 1, 1);
    if (line >= height_) {
      compare(line - height_, 1);
      if (row > 0) compare(line - height_ - 1, 2);
      if (row + 1 < height_) compare(line - height_ + 1, 2);
    }
    return count;
  }

 private:
  std::size_t block_lines() const { return 1 + (std::size_t{1} << 17) / (width_ + 1); }

  void list_starts(const Context& context) {
    first_.assign(lines_ + 1, 0);
    for (std::size_t line = 0; line < lines_; ++line) {
      std::size_t count = first_[line] + 1;
      for (std::size_t word = 0; word < words_; ++word)
        count += std::bitset<64>(changes_[line * words_ + word]).count();
      first_[line + 1] = static_cast<Index>(count);
    }
    start_.resize(size() + 1, static_cast<Index>(lines_ * width_));
    for_each_block(context, [&](std::size_t, std::size_t begin, std::size_t end) {
      Index* next = &start_[first_[begin]];
      for (std::size_t line = begin; line < end; ++line) {
        *next++ = static_cast<Index>(line * width_);
        for (std::size_t word = 0; word < words_; ++word) {
          const auto base = static_cast<Index>(line * width_ + 64 * word + 1);
          for (auto bits = changes_[line * words_ + word]; bits != 0; bits &= bits - 1)
            *next++ = base + lowest_bit(bits);
        }
      }
    });
  }

  template <class Name>
  std::size_t compare_lines(std::size_t line, std::size_t other, bool diagonal, Name name,
                            Contact* pairs) const {
    Index a = first_[line], b = first_[other];
    Index name_a = name(a), name_b = name(b);
    Contact* next = pairs;
    *next++ = {name_a, name_b};
    for (std::size_t word = 0; word < words_; ++word) {
      const std::uint64_t here = changes_[line * words_ + word];
      const std::uint64_t there = changes_[other * words_ + word];
      // Runs meet at a corner alone where both lines change at once.
      const std::uint64_t corners = diagonal ? here & there : 0;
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

  std::size_t height_, width_, lines_;
  std::size_t words_;  // of each line, for one bit between each two of its pixels
  int connectivity_;
  std::vector<std::uint64_t> changes_;
  std::vector<Index> first_;  // run of each line
  std::vector<Index> start_;  // pixel of each run
};

template <class T>
Runs find_runs(const Domain& grid, ImageView<T> image, const Context& context) {
  const auto changes = [data = image.data](std::size_t pixel, std::size_t count) {
    return bits_where(count, [label = data + pixel](std::size_t i) {
      const T a = label[i], b = label[i + 1];
      if constexpr (std::is_floating_point_v<T>) {
        if (std::isnan(a) && std::isnan(b)) return false;
      }
      return a != b;
    });
  };
  return {grid, changes, image.mask, context};
}

}  // namespace compgraph::detail
