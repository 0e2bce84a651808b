// The two accumulators from which every attribute is made: sums and extremes over supports.
#pragma once

#include <limits>

#include "compgraph/attribute/detail/sums.hpp"
#include "compgraph/core/detail/any_samples.hpp"

namespace compgraph {

// One row a node.
template <class T>
struct Table {
  std::size_t columns = 1;
  std::vector<T> cells;

  T* operator[](std::size_t node) { return cells.data() + node * columns; }
  const T* operator[](std::size_t node) const { return cells.data() + node * columns; }
};

// The first argument of every attribute: a graph, and the domain that it was built on, both
// borrowed. An attribute returns one entry or one row for each node.
struct Supports {
  const Graph& graph;
  const Domain& domain;
  std::vector<double> spacing = {};  // a pixel's size along each axis of a grid; empty for 1
  const double* weights = nullptr;   // each pixel's area; null for equal areas
  Context context = Context();
  detail::Tuning tuning = {};
};

namespace detail {

inline void check_node_map(const Graph& graph) {
  require(graph.maps_supports,
          "some pixel has no smallest node in this subgraph: measure on the whole graph");
}

inline void check_supports(const Supports& supports) {
  check_node_map(supports.graph);
  require(supports.graph.node_map.size() == supports.domain.size(),
          "the graph and the domain differ in size");
  require(supports.spacing.empty() ||
              supports.spacing.size() == static_cast<std::size_t>(supports.domain.ndim()),
          "there must be one spacing for each axis");
}

// Whether plain doubles sum, exactly, an integer of at most `largest` for each pixel.
inline bool sums_exactly(const Supports& supports, double largest) {
  return largest * static_cast<double>(supports.graph.node_map.size()) < 0x1p53;
}

// Adds each valid pixel's amounts to its smallest node's row of `own`, from column `first` on.
template <class Amounts>
void add_pixels(const Supports& supports, SumTable& own, std::size_t first,
                const Amounts& amounts) {
  const std::vector<Index>& node_map = supports.graph.node_map;
  for (Index p = 0; p < node_map.size(); ++p) {
    supports.context.tick(p, kNone);
    if (const Index node = node_map[p]; node != kNone)
      amounts(p, [&](std::size_t column, Wide amount) { own.add(node, first + column, amount); });
  }
}

// Sums over each support the rows that fill(table) adds up for each node's own pixels. `largest`
// bounds a pixel's amounts if they are all integers, and is infinite otherwise.
template <class Fill>
SumTable sum_filled(const Supports& supports, std::size_t columns, double largest, Fill fill) {
  check_supports(supports);
  const Graph& graph = supports.graph;
  SumTable own = SumTable{columns, !sums_exactly(supports, largest), {}}.zeros(graph.num_nodes());
  fill(own);
  return sum_over_supports(graph, supports.domain, std::move(own), {}, supports.tuning,
                           supports.context);
}

// The same for what amounts(pixel, add) gives as add(column, amount).
template <class Amounts>
SumTable sum_pixels(const Supports& supports, std::size_t columns, double largest,
                    Amounts amounts) {
  return sum_filled(supports, columns, largest,
                    [&](SumTable& own) { add_pixels(supports, own, 0, amounts); });
}

// For each node and column, what `pick` leaves of value(pixel, column) over the support. A value
// may be offered to `pick` several times. An empty root gets zeros.
template <class T, class Value, class Pick>
Table<T> extreme(const Graph& graph, std::size_t columns, Value value, Pick pick,
                 const Context& context) {
  check_node_map(graph);
  Table<T> table{columns, std::vector<T>(graph.num_nodes() * columns, T{})};
  Flags started(graph.num_nodes(), 0);
  const auto offer = [&](Index node, auto of_column) {
    T* row = table[node];
    if (std::exchange(started[node], 1)) {
      for (std::size_t c = 0; c < columns; ++c) row[c] = pick(row[c], of_column(c));
    } else {
      for (std::size_t c = 0; c < columns; ++c) row[c] = of_column(c);
    }
  };
  for (Index p = 0; p < graph.node_map.size(); ++p) {
    context.tick(p, kNone);
    if (graph.node_map[p] != kNone)
      offer(graph.node_map[p], [&](std::size_t c) { return value(p, c); });
  }
  for (auto node = static_cast<Index>(graph.num_nodes()); node-- > 1;) {
    context.tick(node, kNone);
    for (const Index parent : graph.parents[node])
      offer(parent, [row = table[node]](std::size_t c) { return row[c]; });
  }
  return table;
}

// A NaN wins, as in NumPy.
struct Least {
  template <class T>
  T operator()(T a, T b) const {
    if constexpr (std::is_floating_point_v<T>) return b < a || b != b ? b : a;
    return b < a ? b : a;
  }
};

struct Greatest {
  template <class T>
  T operator()(T a, T b) const {
    if constexpr (std::is_floating_point_v<T>) return a < b || b != b ? b : a;
    return a < b ? b : a;
  }
};

// An image, and the bounds on its samples that tell whether sums of them are exact.
struct Samples {
  AnySamples image;
  std::size_t channels;
  double largest = 0;  // the greatest finite magnitude
  bool integers, finite = true;

  // `node_map` says which rows are valid; all are if it is null.
  Samples(const AnySamples& any, const std::vector<Index>* node_map)
      : image(any), channels(any.channels()), integers(!any.is_float()) {
    require(!node_map || node_map->size() == image.pixels,
            "the image and the graph differ in size");
    std::array<Index, 64> rows;
    std::vector<double> values(rows.size() * channels);
    for (Index row = 0; row < image.pixels;) {
      std::size_t count = 0;
      for (; row < image.pixels && count < rows.size(); ++row)
        if (!node_map || (*node_map)[row] != kNone) rows[count++] = row;
      image.read(rows.data(), count, values.data(), count);
      for (std::size_t i = 0; i < count * channels; ++i) {
        const double size = std::abs(values[i]);
        if (!std::isfinite(size)) {
          finite = false;
        } else if (size > largest) {
          largest = size;
        }
      }
    }
  }

  Wide at(std::size_t row, std::size_t channel) const { return image.exact(row, channel); }

  double integer_bound() const {
    return integers ? largest : std::numeric_limits<double>::infinity();
  }
};

// As add_pixels, for the amounts that sum each channel.
inline void add_samples(const Supports& supports, SumTable& own, std::size_t first,
                        const Samples& samples) {
  if (!samples.image.fits_doubles()) {
    return add_pixels(supports, own, first, [&](Index p, auto add) {
      for (std::size_t c = 0; c < samples.channels; ++c) add(c, samples.at(p, c));
    });
  }
  const std::vector<Index>& node_map = supports.graph.node_map;
  constexpr Index kAhead = 16;
  SumTable pixel = own.zeros(1);
  own.run_with_adder([&](auto adder, auto) {
    for (Index p = 0; p < node_map.size(); ++p) {
      supports.context.tick(p, kNone);
      if (p + kAhead < node_map.size() && node_map[p + kAhead] != kNone)
        for (std::size_t c = 0; c < adder.stride(); c += 8) prefetch(own[node_map[p + kAhead]] + c);
      if (node_map[p] == kNone) continue;
      samples.image.read(&p, 1, pixel[0] + first, 1);
      adder.add(own[node_map[p]], pixel[0]);
    }
  });
}

template <class T, class Pick>
Table<T> extreme_of(const Supports& supports, ImageView<T> values, Pick pick) {
  require(values.pixels == supports.graph.node_map.size(), "there must be one row for each pixel");
  const auto value = [&](Index p, std::size_t c) { return values[p][c]; };
  return extreme<T>(supports.graph, values.channels, value, pick, supports.context);
}

}  // namespace detail

namespace attribute {

// The sum over each support of each channel of `values`, which has a row for each pixel of
// `supports.domain`. Its mask is not read: the graph says which pixels are valid.
template <class T>
Table<double> sum(const Supports& supports, ImageView<T> values) {
  const detail::Samples samples(values, &supports.graph.node_map);
  const detail::SumTable sums = detail::sum_filled(
      supports, samples.channels, samples.integer_bound(),
      [&](detail::SumTable& own) { detail::add_samples(supports, own, 0, samples); });
  const std::size_t nodes = supports.graph.num_nodes();
  Table<double> table{values.channels,
                      detail::large_zeros<double>(nodes * values.channels, supports.context)};
  for (Index node = 0; node < nodes; ++node)
    for (std::size_t c = 0; c < values.channels; ++c) table[node][c] = sums.at(node, c).high;
  return table;
}

// The least of each channel over each support. The arguments are those of sum.
template <class T>
Table<T> minimum(const Supports& supports, ImageView<T> values) {
  return detail::extreme_of(supports, values, detail::Least{});
}

// The greatest of each channel over each support. The arguments are those of sum.
template <class T>
Table<T> maximum(const Supports& supports, ImageView<T> values) {
  return detail::extreme_of(supports, values, detail::Greatest{});
}

}  // namespace attribute
}  // namespace compgraph
