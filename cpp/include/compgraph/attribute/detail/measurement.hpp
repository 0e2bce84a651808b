// Several attributes from one pass of sums over the supports.
//
// An attribute is a Plan: a function that asks a Measurement for the columns of sums that it needs,
// and returns the step that finishes it once they are summed. Columns of one name are summed once.
// An attribute has the same bits whatever is measured beside it.
#pragma once

#include <list>
#include <string_view>

#include "compgraph/attribute/detail/faces.hpp"

namespace compgraph::detail {

// Some columns of a pass. They can be read once the pass has run.
struct SumColumns {
  std::string_view name;
  std::size_t count;
  bool exact;      // in plain doubles, and so in any order of the additions
  bool with_runs;  // summed in the pass that counts the runs
  std::function<void(SumTable& own, std::size_t first)> fill;
  const SumTable* sums = nullptr;
  std::size_t first = 0;

  Wide at(Index node, std::size_t column = 0) const { return sums->at(node, first + column); }
};

// What attributes are measured on, all borrowed. Attributes of shape need only the supports.
struct Subject {
  const Supports& supports;
  const Samples* pixels = nullptr;
  const Samples* levels = nullptr;   // the value of each level
  std::vector<int> directions = {};  // of a product order, 1 or -1 for each channel; else empty
};

class Measurement : public Subject {
 public:
  using Finish = std::function<Table<double>()>;
  using Plan = Finish (*)(Measurement&);

  // A table for each plan.
  static std::vector<Table<double>> of(const Subject& subject, const std::vector<Plan>& plans) {
    require(!subject.pixels || subject.directions.empty() ||
                subject.directions.size() == subject.pixels->channels,
            "there must be one direction for each channel");
    Measurement measurement(subject);
    std::vector<Finish> finishes;
    finishes.reserve(plans.size());
    for (const Plan plan : plans) finishes.push_back(plan(measurement));
    measurement.sum_columns();
    std::vector<Table<double>> tables;
    tables.reserve(plans.size());
    for (const Finish& finish : finishes) tables.push_back(finish());
    return tables;
  }

  // Asks for columns. `largest` and `amounts` are as for sum_pixels.
  template <class Amounts>
  const SumColumns& sums(std::string_view name, std::size_t count, double largest,
                         const Amounts& amounts) {
    return ask({name, count, sums_exactly(supports, largest), false,
                [this, amounts](SumTable& own, std::size_t first) {
                  add_pixels(supports, own, first, amounts);
                }});
  }

  // Asks for columns, unless some have the same name.
  const SumColumns& ask(SumColumns columns) {
    check_supports(supports);
    for (const SumColumns& asked : columns_)
      if (asked.name == columns.name) return asked;
    return columns_.emplace_back(std::move(columns));
  }

  const SumColumns& pixel_counts() {
    return sums("pixel counts", 1, 1, [](Index, auto add) { add(0, 1.0); });
  }

  // The sums of the weights, or else the pixel counts.
  const SumColumns& weights() {
    if (!supports.weights) return pixel_counts();
    return sums("weights", 1, HUGE_VAL,
                [w = supports.weights](Index p, auto add) { add(0, w[p]); });
  }

  const SumColumns& channel_sums() {
    return ask(
        {"channels", pixels->channels, sums_exactly(supports, pixels->integer_bound()), false,
         [this](SumTable& own, std::size_t first) { add_samples(supports, own, first, *pixels); }});
  }

  // Asks for the perimeters, and returns the function that gives a node's.
  auto perimeters() {
    counts_runs_ = true;
    return [this, axes = Axes(supports)](Index node) {
      return perimeter_of(with_runs_[node], run_columns(supports), axes);
    };
  }

  // The step that fills a table with cell(node, column).
  template <class Cell>
  Finish each_node(std::size_t columns, Cell cell) const {
    return [this, columns, cell] {
      const std::size_t nodes = supports.graph.num_nodes();
      Table<double> table{columns, large_zeros<double>(nodes * columns, supports.context)};
      for (Index node = 0; node < nodes; ++node) {
        supports.context.tick(node, kNone);
        for (std::size_t c = 0; c < columns; ++c) table[node][c] = cell(node, c);
      }
      return table;
    };
  }

 private:
  explicit Measurement(const Subject& subject) : Subject(subject) {}

  // In a graph, counting the runs changes the order of the other additions. So columns that round,
  // as those of a float image do, then take a second pass.
  void sum_columns() {
    const bool is_tree = supports.graph.is_tree();
    for (SumColumns& columns : columns_)
      columns.with_runs = counts_runs_ && (columns.with_runs || columns.exact || is_tree);
    if (counts_runs_) with_runs_ = sum_with_runs(supports, own_amounts(true));
    if (SumTable own = own_amounts(false); own.columns > 0)
      without_runs_ = sum_over_supports(supports.graph, supports.domain, std::move(own), {},
                                        supports.tuning, supports.context);
  }

  // What each node's own pixels add to the columns of one pass.
  SumTable own_amounts(bool with_runs) {
    SumTable own{with_runs ? run_columns(supports) : 0, false, {}};
    for (SumColumns& columns : columns_) {
      if (columns.with_runs != with_runs) continue;
      columns.sums = with_runs ? &with_runs_ : &without_runs_;
      columns.first = std::exchange(own.columns, own.columns + columns.count);
      own.compensated = own.compensated || !columns.exact;
    }
    own = own.zeros(supports.graph.num_nodes());
    for (const SumColumns& columns : columns_)
      if (columns.with_runs == with_runs) columns.fill(own, columns.first);
    return own;
  }

  std::list<SumColumns> columns_;
  bool counts_runs_ = false;
  SumTable with_runs_, without_runs_;
};

using Finish = Measurement::Finish;

// Each header of attributes lists its plans under the names that Python gives them.
struct NamedPlan {
  std::string_view name;
  Measurement::Plan plan;
};

inline Table<double> measure(Measurement::Plan plan, const Subject& subject) {
  return std::move(Measurement::of(subject, {plan})[0]);
}

// For an attribute of the pixels' values. `levels` may be null.
template <class T>
Table<double> measure(Measurement::Plan plan, const Supports& supports, ImageView<T> image,
                      const T* levels = nullptr, const std::vector<int>& directions = {}) {
  const Samples pixels(image, &supports.graph.node_map);
  const Samples values(
      ImageView<T>{levels, levels ? supports.graph.palette.size : 0, image.channels}, nullptr);
  return measure(plan, {supports, &pixels, &values, directions});
}

}  // namespace compgraph::detail
