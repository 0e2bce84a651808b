// The measurements that no sums give, the median and the convex hull, from each object's own runs.
#pragma once

#include "compgraph/attribute/supports.hpp"
#include "compgraph/label/detail/sum_objects.hpp"

namespace compgraph::detail::measuring {

struct Run {
  std::size_t pixel, length;
};

// The runs of the object in row k of the sums are [start[k], start[k + 1]), in raster order.
struct ObjectRuns {
  std::vector<std::size_t> start;
  std::vector<Run> runs;

  std::size_t objects() const { return start.size() - 1; }
};

// `sums` are those of these labels, whose lines have `width` pixels.
inline ObjectRuns list_runs(const LabelImage& labels, std::size_t width, const ObjectSums& sums,
                            const Context& context) {
  ObjectRuns listed{{0}, {}};
  IdNumbers rows;
  for (const ShapeSums& shape : sums.shapes) {
    rows.add(shape.id);
    listed.start.push_back(listed.start.back() + (shape.pixels - shape.pairs[0]));
  }
  listed.runs.resize(listed.start.back());
  std::vector<std::size_t> next = listed.start;
  const char* changed = "the labels changed while they were measured";
  for (std::size_t line = 0; line < labels.size(); line += width) {
    if (line % kBlockSize < width) context.poll();
    labels.for_each_run(line, line + width, [&](Id id, std::size_t begin, std::size_t end) {
      if (id == 0) return;
      const std::size_t row = rows.add(id);
      require(row < listed.objects() && next[row] < listed.start[row + 1], changed);
      listed.runs[next[row]++] = {begin, end - begin};
    });
  }
  for (std::size_t row = 0; row < listed.objects(); ++row)
    require(next[row] == listed.start[row + 1], changed);
  return listed;
}

// Calls task(row, first run, one past the last) for each object, on the context's threads.
template <class Task>
void for_each_object(const ObjectRuns& listed, const Context& context, Task task) {
  const std::size_t objects = listed.objects(), group = 1 + objects / 1024;
  parallel_for(context, (objects + group - 1) / group, [&](std::size_t g) {
    for (std::size_t row = g * group; row < std::min(objects, (g + 1) * group); ++row)
      task(row, listed.runs.data() + listed.start[row], listed.runs.data() + listed.start[row + 1]);
  });
}

inline Table<double> medians(const ObjectRuns& listed, const Intensities& image,
                             const Context& context) {
  Table<double> table{image.channels(), std::vector<double>(listed.objects() * image.channels())};
  for_each_object(listed, context, [&](std::size_t row, const Run* begin, const Run* end) {
    std::size_t pixels = 0;
    for (const Run* run = begin; run < end; ++run) pixels += run->length;
    std::vector<double> values(pixels);
    for (std::size_t c = 0; c < image.channels(); ++c) {
      double* out = values.data();
      for (const Run* run = begin; run < end; out += run++->length)
        image.copy_run(run->pixel, run->length, c, out);
      const auto middle = values.begin() + static_cast<std::ptrdiff_t>(pixels / 2);
      std::nth_element(values.begin(), middle, values.end());
      table[row][c] =
          pixels % 2 ? *middle : *middle / 2 + *std::max_element(values.begin(), middle) / 2;
    }
  });
  return table;
}

// The right side of a convex hull, built from the top down (Andrew's monotone chain). Coordinates
// are doubled, so that the middles of the pixels' edges are integers and every test is exact.
class HullSide {
 public:
  // The last pixel of a line. Lines must come in rising order.
  void add_pixel(std::int64_t y, std::int64_t x) {
    add({2 * y - 1, 2 * x});
    add({2 * y, 2 * x + 1});
    add({2 * y + 1, 2 * x});
  }

  // The sum, over the lines, of the last column whose centre is in the hull or on it.
  std::int64_t sum_of_last_columns() const {
    std::int64_t total = 0;
    for (std::size_t k = 1; k < corners_.size(); ++k) {
      const Corner a = corners_[k - 1], b = corners_[k];
      const std::int64_t divisor = 2 * (b.y - a.y);
      for (std::int64_t y = a.y + (a.y & 1); y < b.y; y += 2) {
        const std::int64_t scaled = a.x * (b.y - a.y) + (b.x - a.x) * (y - a.y);
        total += scaled / divisor - (scaled % divisor < 0);
      }
    }
    return total;
  }

 private:
  struct Corner {
    std::int64_t y, x;
  };

  void add(Corner next) {
    if (!corners_.empty() && corners_.back().y == next.y) {
      if (corners_.back().x >= next.x) return;
      corners_.pop_back();
    }
    while (corners_.size() >= 2) {
      const Corner a = corners_[corners_.size() - 2], b = corners_.back();
      if ((b.x - a.x) * (next.y - a.y) > (next.x - a.x) * (b.y - a.y)) break;
      corners_.pop_back();
    }
    corners_.push_back(next);
  }

  std::vector<Corner> corners_;
};

// In a plane or on a line: each object's pixels, over those whose centres are in the convex hull of
// the middles of its pixels' edges.
inline Table<double> solidities(const ObjectRuns& listed, std::size_t width,
                                const Context& context) {
  Table<double> table{1, std::vector<double>(listed.objects())};
  const auto line_of = [&](const Run* run) {
    return static_cast<std::int64_t>(run->pixel / width);
  };
  for_each_object(listed, context, [&](std::size_t row, const Run* begin, const Run* end) {
    HullSide right, mirrored_left;
    std::size_t pixels = 0;
    for (const Run* run = begin; run < end; ++run) {
      const std::int64_t y = line_of(run);
      const auto x = static_cast<std::int64_t>(run->pixel % width);
      if (run == begin || line_of(run - 1) != y) mirrored_left.add_pixel(y, -x);
      if (run + 1 == end || line_of(run + 1) != y)
        right.add_pixel(y, x + static_cast<std::int64_t>(run->length) - 1);
      pixels += run->length;
    }
    const std::int64_t lines = line_of(end - 1) - line_of(begin) + 1;
    const std::int64_t in_hull =
        right.sum_of_last_columns() + mirrored_left.sum_of_last_columns() + lines;
    table.cells[row] = static_cast<double>(pixels) / static_cast<double>(in_hull);
  });
  return table;
}

}  // namespace compgraph::detail::measuring
