// The contraction method: halve the queries, reduce the problem for each half, and go on until a
// half fits a leaf. The halves are independent, so threads share them out; the tree of problems
// is the same on any number of threads.
//
// A Goal says what is wanted of the queries:
//   Load    what travels down beside the items     Load carry(Load, Trace, items)
//   Result  what comes back up                     Result solve(Leaf, Load)
//                                                  Result merge(queries, upper, lower)
#pragma once

#include <cmath>
#include <memory>
#include <optional>

#include "compgraph/build/contraction/leaf.hpp"
#include "compgraph/build/contraction/reduce.hpp"

namespace compgraph::detail {

// The result of a reduced problem, and how to find in it the items and queries of the larger one.
template <class Result>
struct Solved {
  Trace trace;
  Result result;
};

// For the goals that need nothing beside the items.
struct Unloaded {
  struct Load {};
  static Load carry(const Load&, const Trace&, std::size_t) { return {}; }
};

template <class V, class Goal>
class Solver {
 public:
  using Load = typename Goal::Load;
  using Half = Solved<typename Goal::Result>;

  Solver(const Sites& sites, Goal& goal, SiteNodes& nodes, const Tuning& tuning,
         const Context& context)
      : sites_(sites), goal_(goal), nodes_(nodes), tuning_(tuning), context_(context) {}

  // The problem must have a query.
  Half run(Problem<V> problem, Load load) {
    Half answer;
    auto whole = std::make_shared<Loaded>(Loaded{std::move(problem), std::move(load), {}, 1});
    tasks_.push_back({std::move(whole), Side::both, &answer, nullptr});
    const bool small = tasks_[0].from->problem.items.size() <= tuning_.task_items;
    run_team(context_, small ? 1 : context_.threads(), [&] {
      const std::unique_ptr<Leaf> leaf(new Leaf);
      while (std::optional<Task> task = next_task()) run_task(std::move(*task), *leaf);
    });
    return answer;
  }

 private:
  enum class Side { upper, lower, both };

  struct Loaded {
    Problem<V> problem;
    Load load;
    Cut cut;
    double share;  // of the whole job
  };

  // Two halves under way. The thread that ends the second merges them.
  struct Fork {
    Buffer<Query> queries;
    Half upper, lower;
    std::atomic<int> running{2};
    Half* answer = nullptr;
    std::shared_ptr<Fork> outer;
  };

  struct Task {
    std::shared_ptr<const Loaded> from;
    Side side;
    Half* answer;
    std::shared_ptr<Fork> fork;
  };

  Loaded reduce(const Loaded& from, Side side, Trace& trace) const {
    const auto chosen = [cut = from.cut, side](const Item<V>& item) {
      return side == Side::both || cut.is_upper(item) == (side == Side::upper);
    };
    Loaded to{Reduction<V>::run(from.problem, chosen, trace, nodes_, quiet_), {}, {}, from.share};
    to.load = goal_.carry(from.load, trace, to.problem.items.size());
    if (side != Side::both) to.share /= 2;
    if (!is_leaf(to)) to.cut = choose_cut(to.problem);
    return to;
  }

  bool is_leaf(const Loaded& loaded) const {
    return loaded.problem.queries.size() <= std::min(tuning_.leaf_queries, QueryMask::kBits);
  }

  typename Goal::Result solve_here(Loaded loaded, Leaf& leaf) {
    if (is_leaf(loaded)) {
      leaf.load(loaded.problem, sites_, quiet_);
      context_.report(static_cast<double>(done_ += std::llround(loaded.share * kWhole)) / kWhole);
      return goal_.solve(leaf, loaded.load);
    }
    Half upper, lower;
    upper.result = solve_here(reduce(loaded, Side::upper, upper.trace), leaf);
    Loaded rest = reduce(loaded, Side::lower, lower.trace);
    const Buffer<Query> queries = std::move(loaded.problem.queries);
    loaded = {};
    lower.result = solve_here(std::move(rest), leaf);
    return goal_.merge(queries, upper, lower);
  }

  void run_task(Task task, Leaf& leaf) {
    Loaded loaded = reduce(*task.from, task.side, task.answer->trace);
    task.from.reset();
    if (is_leaf(loaded) || loaded.problem.items.size() <= tuning_.task_items) {
      task.answer->result = solve_here(std::move(loaded), leaf);
      return finish(std::move(task.fork));
    }
    auto fork = std::make_shared<Fork>();
    fork->queries = loaded.problem.queries;
    fork->answer = task.answer;
    fork->outer = std::move(task.fork);
    auto shared = std::make_shared<const Loaded>(std::move(loaded));
    const std::lock_guard lock(mutex_);
    tasks_.push_back({shared, Side::upper, &fork->upper, fork});
    tasks_.push_back({shared, Side::lower, &fork->lower, fork});
    changed_.notify_all();
  }

  void finish(std::shared_ptr<Fork> fork) {
    for (; fork; fork = std::shared_ptr<Fork>(fork->outer)) {
      if (--fork->running > 0) return;
      fork->answer->result = goal_.merge(fork->queries, fork->upper, fork->lower);
      fork->upper = {};
      fork->lower = {};
    }
    const std::lock_guard lock(mutex_);
    finished_ = true;
    changed_.notify_all();
  }

  // The newest task first, which keeps few problems alive.
  std::optional<Task> next_task() {
    for (;; context_.poll()) {
      std::unique_lock lock(mutex_);
      changed_.wait_for(lock, kReportInterval, [&] { return finished_ || !tasks_.empty(); });
      if (finished_) return std::nullopt;
      if (tasks_.empty()) continue;
      Task task = std::move(tasks_.back());
      tasks_.pop_back();
      return task;
    }
  }

  static constexpr double kWhole = 1e12;

  const Sites& sites_;
  Goal& goal_;
  SiteNodes& nodes_;
  const Tuning& tuning_;
  const Context context_;
  const Context quiet_ = context_.nested();
  std::atomic<long long> done_{0};  // in parts of kWhole
  std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<Task> tasks_;
  bool finished_ = false;
};

// The most channels that a packed value holds.
inline constexpr std::size_t kMaxPackedWidth = 32;

// Calls visit(V{}) with the smallest packed type that holds the palette's ranks.
template <class Visit>
void with_packed_type(const Palette& palette, Visit visit) {
  const std::vector<Index> top = top_ranks(palette);
  const unsigned bits = bit_width(*std::max_element(top.begin(), top.end()));
  if (palette.width <= 4) {
    if (bits <= 8) return visit(Packed<std::uint8_t, 4>{});
    if (bits <= 16) return visit(Packed<std::uint16_t, 4>{});
    return visit(Packed<std::uint32_t, 4>{});
  }
  if (palette.width <= 8 && bits <= 16) return visit(Packed<std::uint16_t, 8>{});
  if (palette.width <= 16 && bits <= 16) return visit(Packed<std::uint16_t, 16>{});
  if (palette.width <= 12) return visit(Packed<std::uint32_t, 12>{});
  return visit(Packed<std::uint32_t, kMaxPackedWidth>{});
}

}  // namespace compgraph::detail
