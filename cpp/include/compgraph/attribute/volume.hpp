// Volume: the sum, over a support, of the L1 distance from the node's value.
//
// Under a product order every pixel is on one side of the value, so one sum is enough. In any other
// tree a support has pixels on both sides. Each channel is then swept upwards, and a node asks how
// much of its subtree, a range in preorder, has come so far: a logarithm a node. The only other
// graphs are of labels, which have few values, and take one sum for each.
#pragma once

#include "compgraph/attribute/distances.hpp"
#include "compgraph/core/detail/ancestors.hpp"
#include "compgraph/order/detail/ranks.hpp"

namespace compgraph {
namespace detail {

// Some pixels' weight, and their weighted sum. Number is double where that is exact, else Wide.
template <class Number>
struct Mass {
  Number weight = 0, sum = 0;

  void operator+=(const Mass& other) { *this = {weight + other.weight, sum + other.sum}; }
  Number above(Number value) const { return sum - weight * value; }
};

// Sums over ranges that subtract nothing, so a huge value elsewhere costs no precision.
template <class Item>
class RangeSums {
 public:
  explicit RangeSums(std::size_t size) : size_(size), sums_(2 * size) {}

  void add(std::size_t at, const Item& item) {
    for (at += size_; at > 0; at /= 2) sums_[at] += item;
  }

  Item operator()(std::size_t begin, std::size_t count) const {
    Item total;
    for (std::size_t low = begin + size_, high = low + count; low < high; low /= 2, high /= 2) {
      if (low % 2 == 1) total += sums_[low++];
      if (high % 2 == 1) total += sums_[--high];
    }
    return total;
  }

 private:
  std::size_t size_;
  std::vector<Item> sums_;
};

// The volumes of all nodes. Infinities count as zero here, and mark_infinite puts them back.
class Volumes {
 public:
  Volumes(const Supports& supports, const Samples& pixels, const Samples& values)
      : supports_(supports),
        graph_(supports.graph),
        pixels_(pixels),
        values_(values),
        scale_(std::max(pixels.largest, values.largest) > 0x1p900 ? 0x1p-128 : 1),
        volumes_(graph_.num_nodes(), 0) {
    const double largest = std::max({pixels.integer_bound(), values.integer_bound(), 1.0});
    bound_ = supports.weights ? HUGE_VAL : 4 * largest * static_cast<double>(pixels.channels);
  }

  // Under a product order. A column a channel, so that a huge value in one costs no precision in
  // another.
  void ask_for_sums(Measurement& m) {
    weights_ = &m.weights();
    const auto amounts = [this](Index p, auto add) {
      for (std::size_t c = 0; c < pixels_.channels; ++c) add(c, weighted(read(pixels_, p, c), p));
    };
    const bool are_plain = !supports_.weights && pixels_.finite && scale_ == 1;
    sums_ = are_plain ? &m.channel_sums() : &m.sums("volumes", pixels_.channels, bound_, amounts);
  }

  std::vector<double> run(const std::vector<int>& directions) {
    const bool exact = sums_exactly(supports_, bound_);
    if (sums_) {
      sum_one_side(directions);
    } else if (!graph_.is_tree()) {
      sum_by_value();
    } else {
      const TreeAncestry order(graph_);
      for (std::size_t c = 0; c < pixels_.channels; ++c)
        exact ? sweep<double>(order, c) : sweep<Wide>(order, c);
    }
    const double unit = supports_.spacing.empty() ? 1 : Axes(supports_).pixel_area();
    for (double& volume : volumes_) volume = std::max(volume, 0.0) * unit / scale_;
    if (!pixels_.finite) mark_infinite(supports_, pixels_, &values_, volumes_);
    return std::move(volumes_);
  }

 private:
  Wide read(const Samples& samples, Index row, std::size_t c) const {
    const Wide value = samples.at(row, c);
    return std::isfinite(value.high) ? Wide(value.high * scale_, value.low * scale_) : Wide();
  }

  double weight(Index p) const { return supports_.weights ? supports_.weights[p] : 1; }
  Wide weighted(Wide amount, Index p) const {
    return supports_.weights ? amount * weight(p) : amount;
  }

  void sum_one_side(const std::vector<int>& directions) {
    for (Index node = 0; node < graph_.num_nodes(); ++node) {
      supports_.context.tick(node, kNone);
      for (std::size_t c = 0; c < pixels_.channels; ++c) {
        const Mass<Wide> mass{weights_->at(node), sums_->at(node, c)};
        volumes_[node] += directions[c] * mass.above(read(values_, graph_.level[node], c)).high;
      }
    }
  }

  void sum_by_value() {
    constexpr Index kValuesAtOnce = 16;
    for (Index first = 0; first < graph_.palette.size; first += kValuesAtOnce) {
      const Index count = std::min<Index>(kValuesAtOnce, graph_.palette.size - first);
      const SumTable sums = sum_pixels(supports_, count, bound_, [&](Index p, auto add) {
        for (Index i = 0; i < count; ++i) {
          for (std::size_t c = 0; c < pixels_.channels; ++c) {
            const Wide step = read(pixels_, p, c) - read(values_, first + i, c);
            add(i, weighted(step.high < 0 ? -step : step, p));
          }
        }
      });
      for (Index node = 0; node < graph_.num_nodes(); ++node)
        if (const Index i = graph_.level[node] - first; i < count)
          volumes_[node] = sums.at(node, i).high;
    }
  }

  template <class Number>
  void sweep(const TreeAncestry& order, std::size_t c) {
    // The first events are the nodes, with their pixels of the same value. Other pixels follow.
    struct Event {
      Wide value;
      Number weight;
      Index node;
    };
    const auto nodes = static_cast<Index>(graph_.num_nodes());
    std::vector<Event> events;
    events.reserve(nodes);
    for (Index node = 0; node < nodes; ++node)
      events.push_back({read(values_, graph_.level[node], c), 0, node});
    for (Index p = 0; p < graph_.node_map.size(); ++p) {
      supports_.context.tick(p, kNone);
      const Index node = graph_.node_map[p];
      if (node == kNone) continue;
      const Wide value = read(pixels_, p, c);
      if (value < events[node].value || events[node].value < value) {
        events.push_back({value, weight(p), node});
      } else {
        events[node].weight = events[node].weight + weight(p);
      }
    }
    const auto mass_of = [](const Event& event) {
      return Mass<Number>{event.weight, event.weight * static_cast<Number>(event.value)};
    };
    std::vector<Mass<Number>> whole(nodes);
    for (const Event& event : events) whole[event.node] += mass_of(event);
    for (Index node = nodes; --node > 0;) whole[graph_.parent(node)] += whole[node];

    std::vector<Index> rising(events.size());
    std::iota(rising.begin(), rising.end(), Index{0});
    for (const auto part : {&Wide::low, &Wide::high})
      radix_sort(
          rising, [&](Index i) { return sort_key(events[i].value.*part); }, supports_.context);
    RangeSums<Mass<Number>> so_far(nodes);
    for (std::size_t k = 0; k < rising.size(); ++k) {
      supports_.context.tick(k, kNone);
      const Event& event = events[rising[k]];
      so_far.add(order.preorder(event.node), mass_of(event));
      if (rising[k] >= nodes) continue;
      const auto value = static_cast<Number>(event.value);
      const Number below =
          so_far(order.preorder(event.node), order.subtree_size(event.node)).above(value);
      volumes_[event.node] += static_cast<double>(whole[event.node].above(value) - below - below);
    }
  }

  const Supports& supports_;
  const Graph& graph_;
  const Samples &pixels_, &values_;
  const SumColumns *weights_ = nullptr, *sums_ = nullptr;
  double scale_, bound_;
  std::vector<double> volumes_;
};

inline Finish plan_volume(Measurement& m) {
  check_supports(m.supports);
  const auto volumes = std::make_shared<Volumes>(m.supports, *m.pixels, *m.levels);
  if (!m.directions.empty()) volumes->ask_for_sums(m);
  return [&m, volumes] { return Table<double>{1, volumes->run(m.directions)}; };
}

inline constexpr NamedPlan kVolumePlans[] = {{"volume", plan_volume}};

}  // namespace detail

namespace attribute {

// The sum over each support of the L1 distance from its node's value, times each pixel's area.
// The arguments are those of height. With `directions`, one sum is enough.
template <class T>
std::vector<double> volume(const Supports& supports, ImageView<T> image, const T* values,
                           const std::vector<int>& directions = {}) {
  return detail::measure(detail::plan_volume, supports, image, values, directions).cells;
}

}  // namespace attribute
}  // namespace compgraph
