// The sums from which the measurements of an object follow, and how those of its parts add up.
//
// Moments are taken about one of the object's own pixels, and values about that pixel's. So the
// sums stay small and exact wherever the object lies, and a variance does not cancel.
#pragma once

#include <algorithm>
#include <array>
#include <numeric>

#include "compgraph/attribute/detail/wide.hpp"
#include "compgraph/core/detail/range.hpp"
#include "compgraph/label/detail/ids.hpp"

namespace compgraph::detail::measuring {

// Along Z, Y and X. An image of fewer axes has the last ones.
using Point = std::array<std::int64_t, 3>;

// One of each two opposite steps to a neighbour. After the first, they go in threes to one line.
inline constexpr std::array<Point, 13> kSteps{{{0, 0, -1},
                                               {0, -1, -1},
                                               {0, -1, 0},
                                               {0, -1, 1},
                                               {-1, 0, -1},
                                               {-1, 0, 0},
                                               {-1, 0, 1},
                                               {-1, -1, -1},
                                               {-1, -1, 0},
                                               {-1, -1, 1},
                                               {-1, 1, -1},
                                               {-1, 1, 0},
                                               {-1, 1, 1}}};
inline constexpr std::array<std::size_t, 3> kStepAlongAxis{5, 2, 0};

// Where the product of axes i and j <= i is, among the second moments.
constexpr std::size_t product_index(std::size_t i, std::size_t j) { return i * (i + 1) / 2 + j; }

struct ShapeSums {
  Id id = 0;
  std::int64_t pixels = 0, on_border = 0;
  Point origin{}, low{}, high{};  // the box excludes `high`
  std::array<double, 3> first{};
  std::array<double, 6> second{};
  std::array<std::int64_t, kSteps.size()> pairs{};  // of the object's pixels, a step apart

  ShapeSums() = default;
  ShapeSums(Id label, const Point& at) : id(label), origin(at), low(at), high(at) {}

  // Adds `length` pixels along X.
  void add_run(const Point& start, std::int64_t length) {
    const auto n = static_cast<double>(length);
    const auto z = static_cast<double>(start[0] - origin[0]);
    const auto y = static_cast<double>(start[1] - origin[1]);
    const auto x = static_cast<double>(start[2] - origin[2]);
    const double steps = n * (n - 1) / 2, xs = n * x + steps;
    pixels += length;
    first[0] += n * z;
    first[1] += n * y;
    first[2] += xs;
    second[product_index(0, 0)] += n * z * z;
    second[product_index(1, 0)] += n * y * z;
    second[product_index(1, 1)] += n * y * y;
    second[product_index(2, 0)] += xs * z;
    second[product_index(2, 1)] += xs * y;
    second[product_index(2, 2)] += x * (xs + steps) + steps * (2 * n - 1) / 3;
    for (std::size_t i = 0; i < 3; ++i) {
      low[i] = std::min(low[i], start[i]);
      high[i] = std::max(high[i], start[i] + (i == 2 ? length : 1));
    }
  }

  void add(const ShapeSums& part) {
    const auto n = static_cast<double>(part.pixels);
    std::array<double, 3> shift{};
    for (std::size_t i = 0; i < 3; ++i) {
      shift[i] = static_cast<double>(part.origin[i] - origin[i]);
      first[i] += part.first[i] + n * shift[i];
      for (std::size_t j = 0; j <= i; ++j)
        second[product_index(i, j)] += part.second[product_index(i, j)] + shift[i] * part.first[j] +
                                       shift[j] * (part.first[i] + n * shift[i]);
      low[i] = std::min(low[i], part.low[i]);
      high[i] = std::max(high[i], part.high[i]);
    }
    pixels += part.pixels;
    on_border += part.on_border;
    for (std::size_t s = 0; s < pairs.size(); ++s) pairs[s] += part.pairs[s];
  }
};

// Of one channel in one object.
struct ValueSums {
  Wide total, least, greatest, origin;
  double deviations = 0, squares = 0;  // from `origin`, in values that are multiplied by factor()

  ValueSums() = default;
  explicit ValueSums(Wide value) : least(value), greatest(value), origin(value) {}

  double factor() const { return safe_factor((greatest - least).high); }

  // Takes in a range of values, which may change the factor.
  void widen(Wide low, Wide high) {
    const double before = factor();
    least = std::min(least, low);
    greatest = std::max(greatest, high);
    if (factor() == before) return;
    const double change = factor() / before;
    deviations *= change;
    squares = squares * change * change;
  }

  void add(ValueSums part, std::int64_t its_pixels) {
    widen(part.least, part.greatest);
    part.widen(least, greatest);
    const double shift = factor() * (part.origin - origin).high;
    const double shifted = part.deviations + static_cast<double>(its_pixels) * shift;
    total = total + part.total;
    squares += part.squares + shift * (part.deviations + shifted);
    deviations += shifted;
  }
};

// The sums of all the objects in an image, or in a part of one.
struct ObjectSums {
  std::size_t channels = 0;
  std::vector<ShapeSums> shapes;
  std::vector<ValueSums> values;  // `channels` for each object

  const ValueSums* values_of(std::size_t row) const { return values.data() + row * channels; }
  ValueSums* values_of(std::size_t row) { return values.data() + row * channels; }

  void append(const ObjectSums& other, std::size_t row) {
    shapes.push_back(other.shapes[row]);
    values.insert(values.end(), other.values_of(row), other.values_of(row + 1));
  }
};

// Adds up the sums of the parts of an image. Rounding depends only on the order of the parts.
class SumMerger {
 public:
  explicit SumMerger(std::size_t channels) { whole_.channels = channels; }

  void add(const ObjectSums& part) {
    for (std::size_t k = 0; k < part.shapes.size(); ++k) {
      const ShapeSums& shape = part.shapes[k];
      const std::size_t row = rows_.add(shape.id);
      if (row == whole_.shapes.size()) {
        whole_.append(part, k);
        continue;
      }
      whole_.shapes[row].add(shape);
      for (std::size_t c = 0; c < whole_.channels; ++c)
        whole_.values_of(row)[c].add(part.values_of(k)[c], shape.pixels);
    }
  }

  // The sums by rising id. It leaves the merger spent.
  ObjectSums take_sorted(bool is_signed) {
    const auto less = [&](std::size_t a, std::size_t b) {
      return id_less(whole_.shapes[a].id, whole_.shapes[b].id, is_signed);
    };
    std::vector<std::size_t> order(whole_.shapes.size());
    std::iota(order.begin(), order.end(), std::size_t{0});
    if (std::is_sorted(order.begin(), order.end(), less)) return std::move(whole_);
    std::sort(order.begin(), order.end(), less);
    ObjectSums sorted{whole_.channels, {}, {}};
    sorted.shapes.reserve(order.size());
    sorted.values.reserve(whole_.values.size());
    for (const std::size_t row : order) sorted.append(whole_, row);
    return sorted;
  }

 private:
  ObjectSums whole_;
  IdNumbers rows_;
};

}  // namespace compgraph::detail::measuring
