// Contrast and height: the largest L1 distance within a support, and from a node's value to it.
//
// The L1 distance is the largest of s.(a - b) over the sign vectors s, and extremes of s.value pass
// up the edges: one pass a sign vector. With many channels that is too many, and it is cheaper to
// walk each support and compare the pixels that could beat the best pair so by_distance.
#pragma once

#include "compgraph/attribute/shape.hpp"

namespace compgraph {
namespace detail {

inline constexpr double kLargestUnscaled = 0x1p1000;  // sums of larger samples might overflow

inline bool has_exact_sums(const Samples& samples) {
  return samples.integer_bound() * static_cast<double>(samples.channels) < 0x1p52;
}

// A range covers s and -s, so codes below 2^(width - 1), whose last sign is positive, are enough.
inline std::vector<int> signs_of(std::size_t code, std::size_t width) {
  std::vector<int> signs(width);
  for (std::size_t c = 0; c < width; ++c) signs[c] = code >> c & 1 ? -1 : 1;
  return signs;
}

template <class Number>
Number projection(const Number* row, const std::vector<int>& signs) {
  Number sum = 0;
  for (std::size_t c = 0; c < signs.size(); ++c) sum = sum + (signs[c] > 0 ? row[c] : -row[c]);
  return sum;
}

// The contrasts or heights of all nodes. Number is double where that is exact, else Wide.
// Infinities count as zero here, and mark_infinite puts them back.
template <class Number>
class Distances {
 public:
  // With `values`, a row for each level, the distances are heights; without, contrasts.
  Distances(const Supports& supports, const Samples& pixels, const Samples* values)
      : supports_(supports), graph_(supports.graph), width_(pixels.channels), heights_(values) {
    scale_ = pixels.largest > kLargestUnscaled ? 0x1p-64 : 1;
    read(pixels, graph_.node_map.size(), pixels_);
    if (values) read(*values, graph_.palette.size, values_);
    largest_.assign(graph_.num_nodes(), 0);
  }

  // If every pixel is above its nodes' values in these directions, a height needs one sign vector.
  std::vector<double> run(const std::vector<int>& directions) {
    if (!directions.empty()) {
      project(directions, supports_.context);
    } else if (width_ <= 4 ||
               std::ldexp(edge_steps(), static_cast<int>(width_) - 1) < walk_steps()) {
      project_on_all_signs();
    } else {
      walk_supports();
    }
    for (double& distance : largest_) distance /= scale_;
    return std::move(largest_);
  }

 private:
  struct Range {
    Number low, high;
  };

  void read(const Samples& samples, std::size_t rows, std::vector<Number>& numbers) const {
    numbers.reserve(rows * width_);
    for (std::size_t row = 0; row < rows; ++row) {
      supports_.context.tick(row, kNone);
      for (std::size_t c = 0; c < width_; ++c) {
        const Wide value = samples.at(row, c);
        const Wide scaled(value.high * scale_, value.low * scale_);
        numbers.push_back(static_cast<Number>(std::isfinite(value.high) ? scaled : Wide()));
      }
    }
  }

  double edge_steps() const { return static_cast<double>(pixels_.size() + graph_.num_edges()); }

  double walk_steps() const {
    const std::vector<Index> areas = attribute::pixel_count(supports_);
    const double parents = static_cast<double>(graph_.num_edges()) / graph_.num_nodes();
    return std::accumulate(areas.begin(), areas.end(), 0.0) * (parents + 3.0 * width_);
  }

  void offer(Index node, Number distance) {
    largest_[node] = std::max(largest_[node], static_cast<double>(distance));
  }

  void project(const std::vector<int>& signs, const Context& context) {
    const auto of_pixel = [&](Index p, std::size_t) {
      const Number sum = projection(&pixels_[p * width_], signs);
      return Range{sum, sum};
    };
    const auto widen = [](Range a, Range b) {
      return Range{Least{}(a.low, b.low), Greatest{}(a.high, b.high)};
    };
    const Table<Range> ranges = extreme<Range>(graph_, 1, of_pixel, widen, context);
    const std::lock_guard lock(mutex_);
    for (Index node = 0; node < graph_.num_nodes(); ++node) {
      const auto [low, high] = ranges.cells[node];
      if (heights_) {
        const Number own = projection(&values_[graph_.level[node] * width_], signs);
        offer(node, Greatest{}(high - own, own - low));
      } else {
        offer(node, high - low);
      }
    }
  }

  void project_on_all_signs() {
    parallel_for(supports_.context, std::size_t{1} << (width_ - 1), [&](std::size_t code) {
      project(signs_of(code, width_), supports_.context.nested());
    });
  }

  Number distance(const Number* a, const Number* b) const {
    Number sum = 0;
    for (std::size_t c = 0; c < width_; ++c) sum = sum + (a[c] < b[c] ? b[c] - a[c] : a[c] - b[c]);
    return sum;
  }

  void walk_supports() {
    const Lists children = children_of(graph_);
    const Lists own = positions_by_key(graph_.node_map, graph_.num_nodes());
    std::vector<Index> visitor(graph_.num_nodes(), kNone), inside, pixels;
    for (auto node = static_cast<Index>(graph_.num_nodes()); node-- > 0;) {
      supports_.context.report(1 - static_cast<double>(node) / graph_.num_nodes());
      pixels.clear();
      inside.assign(1, node);
      for (std::size_t next = 0; next < inside.size(); ++next) {
        pixels.insert(pixels.end(), own[inside[next]].begin(), own[inside[next]].end());
        for (const Index child : children[inside[next]])
          if (std::exchange(visitor[child], node) != node) inside.push_back(child);
      }
      if (heights_) {
        for (const Index p : pixels)
          offer(node, distance(&values_[graph_.level[node] * width_], &pixels_[p * width_]));
      } else if (!pixels.empty()) {
        for (const Index child : children[node]) offer(node, largest_[child]);
        compare_pairs(node, pixels);
      }
    }
  }

  // Two pixels are no further apart than the sum of their distances to any centre.
  void compare_pairs(Index node, const std::vector<Index>& pixels) {
    std::vector<Number> centre(width_, 0);
    for (std::size_t c = 0; c < width_; ++c) {
      double sum = 0;
      for (const Index p : pixels)
        sum += static_cast<double>(pixels_[p * width_ + c]) / pixels.size();
      centre[c] = sum;
    }
    std::vector<std::pair<double, const Number*>> by_distance;
    for (const Index p : pixels) {
      const Number* row = &pixels_[p * width_];
      by_distance.emplace_back(static_cast<double>(distance(centre.data(), row)) * (1 + 1e-12),
                               row);
    }
    std::sort(by_distance.rbegin(), by_distance.rend());
    for (std::size_t i = 1;
         i < by_distance.size() && by_distance[0].first + by_distance[i].first > largest_[node];
         ++i) {
      if (i % 64 == 0) supports_.context.poll();
      for (std::size_t j = 0; j < i && by_distance[j].first + by_distance[i].first > largest_[node];
           ++j)
        offer(node, distance(by_distance[i].second, by_distance[j].second));
    }
  }

  const Supports& supports_;
  const Graph& graph_;
  std::size_t width_;
  bool heights_;
  double scale_;
  std::vector<Number> pixels_, values_;
  std::vector<double> largest_;
  std::mutex mutex_;
};

// An infinity is at no distance from itself, and infinitely far from anything else.
inline void mark_infinite(const Supports& supports, const Samples& pixels, const Samples* values,
                          std::vector<double>& distances) {
  const Graph& graph = supports.graph;
  const auto sample = [&](Index p, std::size_t c) { return pixels.at(p, c).high; };
  const auto lows = extreme<double>(graph, pixels.channels, sample, Least{}, supports.context);
  const auto highs = extreme<double>(graph, pixels.channels, sample, Greatest{}, supports.context);
  for (Index node = 0; node < graph.num_nodes(); ++node) {
    for (std::size_t c = 0; c < pixels.channels; ++c) {
      const double own = values ? values->at(graph.level[node], c).high : lows[node][c];
      const double low = std::min(lows[node][c], own), high = std::max(highs[node][c], own);
      if (low != high && (std::isinf(low) || std::isinf(high))) distances[node] = HUGE_VAL;
    }
  }
}

inline std::vector<double> largest_distances(const Supports& supports, const Samples& pixels,
                                             const Samples* values,
                                             const std::vector<int>& directions) {
  const Graph& graph = supports.graph;
  check_node_map(graph);
  if (std::count(graph.node_map.begin(), graph.node_map.end(), kNone) ==
      static_cast<std::ptrdiff_t>(graph.node_map.size()))
    return std::vector<double>(graph.num_nodes(), 0);
  std::vector<double> distances = has_exact_sums(pixels)
                                      ? Distances<double>(supports, pixels, values).run(directions)
                                      : Distances<Wide>(supports, pixels, values).run(directions);
  if (!pixels.finite) mark_infinite(supports, pixels, values, distances);
  return distances;
}

inline Finish plan_contrast(Measurement& m) {
  return [&m] { return Table<double>{1, largest_distances(m.supports, *m.pixels, nullptr, {})}; };
}

inline Finish plan_height(Measurement& m) {
  return [&m] {
    return Table<double>{1, largest_distances(m.supports, *m.pixels, m.levels, m.directions)};
  };
}

inline constexpr NamedPlan kDistancePlans[] = {{"contrast", plan_contrast},
                                               {"height", plan_height}};

}  // namespace detail

namespace attribute {

// The largest L1 distance between two pixels of `image` in each support.
template <class T>
std::vector<double> contrast(const Supports& supports, ImageView<T> image) {
  return detail::measure(detail::plan_contrast, supports, image).cells;
}

// The largest L1 distance from each node's value to one of its pixels in `image`. `values` has a
// row for each level, as ComponentGraph::values. Under a product order, give its `directions`, 1 or
// -1 for each channel: one pass is then enough.
template <class T>
std::vector<double> height(const Supports& supports, ImageView<T> image, const T* values,
                           const std::vector<int>& directions = {}) {
  return detail::measure(detail::plan_height, supports, image, values, directions).cells;
}

}  // namespace attribute
}  // namespace compgraph
