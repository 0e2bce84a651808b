// The flat zones of a label map on a grid, and which of them touch.
//
// Each line is cut into runs of one label, which tile it, invalid stretches included. Two lines are
// then compared by merging their run ends, so after one pass over the pixels the cost follows the
// number of runs. Zones are numbered by their first pixel, on any number of threads.
#pragma once

#include <algorithm>
#include <utility>

#include "compgraph/core/domain.hpp"
#include "compgraph/core/parallel.hpp"
#include "compgraph/core/union_find.hpp"

namespace compgraph::detail {

using Area = std::uint64_t;  // a region can span many tiles

struct Contact {
  Index a, b;
};

class Runs {
 public:
  // `differs(p)` tells whether pixel p ends the run of pixel p - 1.
  template <class Differs>
  Runs(const Domain& domain, Differs differs, const Context& context)
      : height_(domain.extent()[1]),
        width_(domain.extent()[2]),
        lines_(domain.size() == 0 ? 0 : domain.size() / width_),
        connectivity_(domain.connectivity()),
        first_(lines_ + 1, 0) {
    for_each_block(context.part(0, 0.3), [&](std::size_t, std::size_t begin, std::size_t end) {
      for (std::size_t line = begin; line < end; ++line) {
        Index count = 1;
        for (std::size_t p = line * width_ + 1, stop = (line + 1) * width_; p < stop; ++p)
          count += differs(p);
        first_[line + 1] = count;
      }
    });
    std::partial_sum(first_.begin(), first_.end(), first_.begin());
    start_.resize(size() + 1, static_cast<Index>(domain.size()));
    for_each_block(context.part(0.3, 1), [&](std::size_t, std::size_t begin, std::size_t end) {
      for (std::size_t line = begin; line < end; ++line) {
        Index* next = &start_[first_[line]];
        const Index* const last = &start_[first_[line + 1]];
        std::size_t p = line * width_;
        *next++ = static_cast<Index>(p);
        // Every pixel is written and few are kept, as speckle makes a branch unpredictable.
        for (; next < last; next += differs(p)) *next = static_cast<Index>(++p);
      }
    });
  }

  std::size_t size() const { return first_.back(); }
  std::size_t lines() const { return lines_; }
  Index first(std::size_t line) const { return first_[line]; }
  Index start(std::size_t run) const { return start_[run]; }  // and the end of the run before

  Index run_at(Index pixel) const {
    const Index* line = &first_[pixel / width_];
    const Index* after = std::upper_bound(&start_[line[0]], &start_[line[1]], pixel);
    return static_cast<Index>(after - start_.data() - 1);
  }

  std::size_t blocks() const { return (lines_ + block_lines() - 1) / block_lines(); }

  // Calls task(block, first line, end line) in parallel, on blocks that no thread count changes.
  template <class Task>
  void for_each_block(const Context& context, Task task) const {
    const std::size_t step = block_lines();
    parallel_for(context, blocks(), [&](std::size_t block) {
      task(block, block * step, std::min(lines_, (block + 1) * step));
    });
  }

  // How many lines back a line's farthest neighbour can be.
  std::size_t reach() const { return lines_ > height_ ? height_ + 1 : 1; }

  // Calls visit(run of `line`, run that it touches) for the earlier lines in [from, to).
  template <class Visit>
  void for_each_touch(std::size_t line, std::size_t from, std::size_t to, Visit visit) const {
    const auto compare = [&](std::size_t other, int axes) {
      if (axes <= connectivity_ && from <= other && other < to)
        merge_lines(line, other, axes < connectivity_, visit);
    };
    const std::size_t row = line % height_;
    if (row > 0) compare(line - 1, 1);
    if (line < height_) return;
    compare(line - height_, 1);
    if (row > 0) compare(line - height_ - 1, 2);
    if (row + 1 < height_) compare(line - height_ + 1, 2);
  }

 private:
  std::size_t block_lines() const { return 1 + (std::size_t{1} << 17) / (width_ + 1); }

  template <class Visit>
  void merge_lines(std::size_t line, std::size_t other, bool diagonal, Visit& visit) const {
    const auto shift = static_cast<Index>((line - other) * width_);
    const Index* const end = start_.data() + 1;
    const Index last = first_[line + 1] - 1;
    for (Index a = first_[line], b = first_[other]; a <= last;) {
      visit(a, b);
      const Index end_a = end[a], end_b = end[b] + shift;
      // Runs meet at a corner alone only where both lines change at once.
      if (diagonal && end_a == end_b && a < last) {
        visit(a + 1, b);
        visit(a, b + 1);
      }
      a += end_a <= end_b;
      b += end_b <= end_a;
    }
  }

  std::size_t height_, width_, lines_;
  int connectivity_;
  std::vector<Index> first_;  // run of each line
  std::vector<Index> start_;  // pixel of each run
};

template <class T>
void require_label_map(const Domain& domain, ImageView<T> image) {
  require(image.channels == 1, "a label map has one channel");
  require(image.pixels == domain.size(), "the image and its domain differ in size");
}

template <class T>
Runs find_runs(const Domain& domain, ImageView<T> image, const Context& context) {
  require(domain.is_grid(), "the labels must lie on a grid");
  require_label_map(domain, image);
  const auto changes = [data = image.data](std::size_t p) -> bool {
    if constexpr (std::is_floating_point_v<T>) {  // NaNs run together
      if (data[p] != data[p] && data[p - 1] != data[p - 1]) return false;
    }
    return data[p] != data[p - 1];
  };
  if (!image.mask) return Runs(domain, changes, context);
  const auto changes_or_hides = [changes, mask = image.mask](std::size_t p) {
    return static_cast<Index>(changes(p)) | static_cast<Index>(!mask[p] != !mask[p - 1]);
  };
  return Runs(domain, changes_or_hides, context);
}

struct Zones {
  Runs runs;
  std::vector<Index> of_run;  // kNone where invalid
  std::vector<Area> area;
};

// Bands of lines have no run in common, so each thread joins its own; the seams come after.
template <class Alike>
UnionFind join_runs(const Runs& runs, Alike alike, const Context& context) {
  UnionFind sets(runs.size());
  const auto join = [&](Index a, Index b) {
    if (alike(a, b)) sets.unite(a, b);
  };
  const std::size_t bands = std::min<std::size_t>(context.threads(), runs.blocks());
  const auto band_start = [&](std::size_t band) { return runs.lines() * band / bands; };
  const auto join_line = [&](std::size_t line, std::size_t from, std::size_t to) {
    runs.for_each_touch(line, from, to, join);
    if (runs.first(line) >> 16 != runs.first(line + 1) >> 16) context.poll();
  };
  parallel_for(context, bands, [&](std::size_t band) {
    const std::size_t begin = band_start(band), end = band_start(band + 1);
    for (std::size_t line = begin; line < end; ++line) join_line(line, begin, end);
  });
  for (std::size_t band = 1; band < bands; ++band) {
    const std::size_t begin = band_start(band);
    const std::size_t end = std::min(band_start(band + 1), begin + runs.reach());
    for (std::size_t line = begin; line < end; ++line) join_line(line, 0, begin);
  }
  return sets;
}

// The zones, and the label of each.
template <class T>
std::pair<Zones, std::vector<T>> find_zones(const Domain& domain, ImageView<T> image,
                                            const Context& context) {
  Runs runs = find_runs(domain, image, context.part(0, 0.3));
  std::vector<T> run_label(runs.size());
  Flags valid(runs.size());
  parallel_blocks(context.part(0.3, 0.4), runs.size(), [&](std::size_t begin, std::size_t end) {
    for (std::size_t run = begin; run < end; ++run) {
      run_label[run] = image.data[runs.start(run)];
      valid[run] = image.valid(runs.start(run));
    }
  });
  const auto alike = [&](Index a, Index b) {
    return run_label[a] == run_label[b] && valid[a] == valid[b];
  };
  Index count = 0;
  std::vector<Index> of_run = join_runs(runs, alike, context.part(0.4, 0.8))
                                  .take_numbers([&](Index run) { return valid[run]; }, count);
  std::vector<Area> area(count, 0);
  std::vector<T> label(count);
  const Context measuring = context.part(0.8, 1);
  for (std::size_t run = 0; run < of_run.size(); ++run) {
    measuring.tick(run, of_run.size());
    if (!valid[run]) continue;
    area[of_run[run]] += runs.start(run + 1) - runs.start(run);
    label[of_run[run]] = run_label[run];
  }
  return {Zones{std::move(runs), std::move(of_run), std::move(area)}, std::move(label)};
}

// The pairs of different zones that touch in some lines. A pair comes many times in quick
// succession, so a small cache of the latest ones drops most repeats.
inline std::vector<Contact> contacts_in_lines(const Zones& zones, std::size_t begin,
                                              std::size_t end) {
  constexpr unsigned kCacheBits = 12;
  const Runs& runs = zones.runs;
  std::vector<std::uint64_t> recent(std::size_t{1} << kCacheBits, 0);
  std::vector<Contact> found(256);
  std::size_t count = 0, room = found.size();
  const auto note = [&, of_run = zones.of_run.data()](Index run, Index other) {
    const Index a = std::min(of_run[run], of_run[other]), b = of_run[run] ^ of_run[other] ^ a;
    const std::uint64_t pair = std::uint64_t{a} << 32 | b;
    std::uint64_t& slot = recent[pair * 0x9E3779B97F4A7C15U >> (64 - kCacheBits)];
    found[count] = {a, b};
    count += static_cast<std::size_t>(slot != pair) & static_cast<std::size_t>(a != b) &
             static_cast<std::size_t>(b != kNone);
    slot = pair;
    if (count == room) found.resize(room *= 2);
  };
  for (std::size_t line = begin; line < end; ++line) {
    for (Index run = runs.first(line) + 1, stop = runs.first(line + 1); run < stop; ++run)
      note(run, run - 1);
    runs.for_each_touch(line, 0, line, note);
  }
  found.resize(count);
  return found;
}

// Every pair of touching zones that is `wanted(a, b)`, at least once.
template <class Wanted>
std::vector<Contact> find_contacts(const Zones& zones, Wanted wanted, const Context& context) {
  std::vector<std::vector<Contact>> parts(zones.runs.blocks());
  zones.runs.for_each_block(context, [&](std::size_t block, std::size_t begin, std::size_t end) {
    std::vector<Contact> found = contacts_in_lines(zones, begin, end);
    const auto unwanted = [&](Contact contact) { return !wanted(contact.a, contact.b); };
    parts[block].assign(found.begin(), std::remove_if(found.begin(), found.end(), unwanted));
  });
  std::size_t count = 0;
  for (const auto& part : parts) count += part.size();
  if (count > kMaxIndex) throw LimitError("the map has too many regions: filter it in patches");
  std::vector<Contact> contacts;
  contacts.reserve(count);
  for (auto& part : parts) {
    contacts.insert(contacts.end(), part.begin(), part.end());
    release(part);
  }
  return contacts;
}

}  // namespace compgraph::detail
