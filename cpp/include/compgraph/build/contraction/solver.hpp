// The contraction method: halve the queries, reduce the problem for each half, and go on until a
// half fits a leaf. The halves are independent, so threads share them out; the tree of problems
// is the same on any number of threads.
//
// A Goal says what is wanted of the queries:
//   Load    what travels down beside the items     Load carry(Load, Step)
//   Result  what comes back up                     Result solve(Leaf, Load)
//                                                  Result merge(query sites, upper, lower)
#pragma once

#include <cmath>
#include <memory>
#include <optional>

#include "compgraph/build/contraction/subproblem.hpp"

namespace compgraph::detail {

// The result of a reduced problem, and how to find in it the items and queries of the larger one.
template <class Result>
struct Solved {
  Trace trace;
  Result result;
};

// One reduction. A goal may rewrite the trace into what its merge needs.
struct Step {
  Side side;
  const Buffer<Query>& queries;  // of the larger problem
  Trace& trace;
  std::size_t items;  // of the reduced one
};

template <class Goal>
class Solver {
 public:
  using Load = typename Goal::Load;
  using Half = Solved<typename Goal::Result>;

  Solver(const Sites& sites, Goal& goal, SiteNodes& nodes, const Tuning& tuning,
         const Context& context)
      : sites_(sites), goal_(goal), nodes_(nodes), tuning_(tuning), context_(context) {}

  // The problem must have a query.
  Half run(std::unique_ptr<Subproblem> problem, Load load) {
    Half answer;
    Loaded whole{std::move(problem), std::move(load), 1};
    const std::size_t queries = whole.problem->queries().size();
    const bool shared = is_shared(whole) && whole.problem->has_unequal_queries();
    if (shared) {
      // Reducing the whole first would keep all threads but one waiting.
      answer.trace.item = unchanged(whole.problem->items());
      whole.load = carry(whole, Side::both, answer.trace, *whole.problem);
      split({std::move(whole), &answer, nullptr}, context_.part(0, 0));
    } else {
      tasks_.push_back({reduce(std::exchange(whole, {}), Side::both, answer.trace), &answer, {}});
    }
    run_team(context_, shared ? context_.threads() : 1, [&] {
      const std::unique_ptr<Leaf> leaf(new Leaf);
      while (std::optional<Task> task = next_task()) run_task(std::move(*task), *leaf);
    });
    // Made last, so that it adds nothing to the peak of memory.
    if (shared) answer.trace.query = unchanged(queries);
    return answer;
  }

 private:
  struct Loaded {
    std::unique_ptr<Subproblem> problem;
    Load load;
    double share = 0;  // of the whole job
  };

  // Two halves under way. The thread that ends the second merges them.
  struct Fork {
    Buffer<Index> sites;  // of the queries
    Half upper, lower;
    std::atomic<int> running{2};
    Half* answer = nullptr;
    std::shared_ptr<Fork> outer;
  };

  struct Task {
    Loaded loaded;
    Half* answer;
    std::shared_ptr<Fork> fork;
  };

  static Buffer<Index> unchanged(std::size_t count) {
    Buffer<Index> went(count);
    std::iota(went.begin(), went.end(), Index{0});
    return went;
  }

  // Frees a problem that has been halved, but for the sites of its queries.
  static Buffer<Index> retire(Loaded& loaded) {
    const std::unique_ptr<Subproblem> problem = std::exchange(loaded, {}).problem;
    const Buffer<Query>& queries = problem->queries();
    Buffer<Index> sites(queries.size());
    for (std::size_t q = 0; q < sites.size(); ++q) sites[q] = queries[q].site;
    return sites;
  }

  Load carry(const Loaded& from, Side side, Trace& trace, const Subproblem& to) const {
    return goal_.carry(from.load, {side, from.problem->queries(), trace, to.items()});
  }

  Loaded reduce(const Loaded& from, Side side, Trace& trace) const {
    Loaded to{from.problem->reduce(side, trace, nodes_, quiet_), {}, from.share};
    to.load = carry(from, side, trace, *to.problem);
    if (side != Side::both) to.share /= 2;
    return to;
  }

  bool is_leaf(const Loaded& loaded) const {
    return loaded.problem->queries().size() <= std::min(tuning_.leaf_queries, QueryMask::kBits);
  }

  bool is_shared(const Loaded& loaded) const {
    return !is_leaf(loaded) && loaded.problem->items() > tuning_.task_items;
  }

  typename Goal::Result solve_here(Loaded loaded, Leaf& leaf) {
    if (is_leaf(loaded)) {
      loaded.problem->load_into(leaf, sites_, quiet_);
      context_.report(static_cast<double>(done_ += std::llround(loaded.share * kWhole)) / kWhole);
      return goal_.solve(leaf, loaded.load);
    }
    Half upper, lower;
    Loaded high = reduce(loaded, Side::upper, upper.trace);
    Loaded low = reduce(loaded, Side::lower, lower.trace);
    const Buffer<Index> sites = retire(loaded);
    upper.result = solve_here(std::move(high), leaf);
    lower.result = solve_here(std::move(low), leaf);
    return goal_.merge(sites, upper, lower);
  }

  // Replaces a task by its two halves.
  void split(Task task, const Context& team) {
    auto fork = std::make_shared<Fork>();
    Task halves[] = {{{}, &fork->lower, fork}, {{}, &fork->upper, fork}};
    parallel_for(team, 2, [&](std::size_t i) {
      halves[i].loaded =
          reduce(task.loaded, i ? Side::upper : Side::lower, halves[i].answer->trace);
    });
    fork->sites = retire(task.loaded);
    fork->answer = task.answer;
    fork->outer = std::move(task.fork);
    const std::lock_guard lock(mutex_);
    for (Task& half : halves) tasks_.push_back(std::move(half));
    changed_.notify_all();
  }

  void run_task(Task task, Leaf& leaf) {
    if (is_shared(task.loaded)) return split(std::move(task), quiet_);
    task.answer->result = solve_here(std::move(task.loaded), leaf);
    finish(std::move(task.fork));
  }

  void finish(std::shared_ptr<Fork> fork) {
    for (; fork; fork = std::shared_ptr<Fork>(fork->outer)) {
      if (--fork->running > 0) return;
      fork->answer->result = goal_.merge(fork->sites, fork->upper, fork->lower);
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

}  // namespace compgraph::detail
