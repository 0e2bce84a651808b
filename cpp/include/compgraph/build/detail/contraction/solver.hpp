// The contraction method: cut the queries into parts, reduce the problem for each, and go on until
// a part fits a leaf. The parts are independent, so threads share them out, the upper ones first.
//
// A Goal says what is wanted of the queries:
//   Load    what travels down beside the entries   Load carry(Load, Step)
//   Result  what comes back up                     Result solve(Leaf, Load)
//                                                  Result merge(Answers)
#pragma once

#include <cmath>
#include <memory>
#include <optional>

#include "compgraph/build/detail/contraction/subproblem.hpp"
#include "compgraph/core/detail/parallel.hpp"

namespace compgraph::detail {

// One reduction.
struct Step {
  const Moves& moves;
  std::size_t entries_before, entries;
  EntryNumbers& trace;

  // For a goal that merges: makes the trace lead from each entry to where it went, or to kNone.
  void trace_entries() const {
    trace.assign(entries_before, kNone);
    for (std::size_t k = 0; k < moves.from.size(); ++k) trace[moves.from[k]] = moves.to[k];
  }
};

template <class Result>
struct Solved {
  EntryNumbers trace;
  Result result;
};

// What the parts of a problem gave, the upper first.
template <class Result>
struct Answers {
  std::size_t entries = 0;
  Tags query_tags;  // only if there is something to merge
  std::vector<Solved<Result>> parts;
};

// For a goal whose leaves write what they find.
struct NothingToMerge {
  struct Result {};
  static Result merge(const Answers<Result>&) { return {}; }
};

template <class Goal>
class Solver {
 public:
  using Load = typename Goal::Load;
  using Result = typename Goal::Result;

  Solver(Goal& goal, std::size_t channels, const Tuning& tuning, const Context& context)
      : goal_(goal), channels_(channels), tuning_(tuning), context_(context) {}

  // The last merge is left to the caller, who can share it out.
  Answers<Result> run(std::unique_ptr<Subproblem> problem, Load load) {
    const bool shared = is_shared(*problem);
    const std::shared_ptr<Fork> whole =
        open({std::move(problem), std::move(load), 0, 1}, {}, nullptr);
    run_team(context_, shared ? context_.threads() : 1, [&] {
      const auto leaf = std::make_unique<Leaf>(channels_, quiet_);
      Workspace workspace;
      while (std::optional<Task> task = next_task()) run_task(*task, workspace, *leaf);
    });
    return std::move(whole->answers);
  }

 private:
  struct Loaded {
    std::unique_ptr<Subproblem> problem;
    Load load;
    double start = 0, share = 0;  // in the whole job
  };

  // A problem whose parts are tasks. The thread that ends the last merges them.
  struct Fork {
    Loaded loaded;
    Answers<Result> answers;
    std::atomic<std::size_t> unreduced, unsolved;
    std::shared_ptr<Fork> outer;
    Result* merged;
  };

  struct Task {
    std::shared_ptr<Fork> fork;
    std::size_t part;
    double start;
  };

  bool is_shared(const Subproblem& problem) const {
    return problem.parts() > 0 && problem.size() > tuning_.task_items;
  }

  static double start_of(const Loaded& loaded, std::size_t part) {
    double start = loaded.start;
    while (part-- > 0) start += loaded.share * loaded.problem->share_of(part);
    return start;
  }

  static Answers<Result> no_answers(const Subproblem& problem) {
    Answers<Result> answers{problem.entries(), {}, std::vector<Solved<Result>>(problem.parts())};
    if constexpr (!std::is_empty_v<Result>)
      answers.query_tags.assign(problem.query_tags().begin(), problem.query_tags().end());
    return answers;
  }

  Loaded reduce(const Loaded& from, std::size_t part, EntryNumbers& trace, Workspace& workspace) {
    const Subproblem& outer = *from.problem;
    Loaded to{outer.reduce(part, workspace, quiet_),
              {},
              start_of(from, part),
              from.share * outer.share_of(part)};
    if (to.problem)
      to.load =
          goal_.carry(from.load, {workspace.moves, outer.entries(), to.problem->entries(), trace});
    return to;
  }

  Result solve_here(Loaded loaded, Workspace& workspace, Leaf& leaf) {
    if (!loaded.problem || loaded.problem->parts() == 0) {
      context_.report(static_cast<double>(done_ += std::llround(loaded.share * kWhole)) / kWhole);
      if (!loaded.problem) return {};
      loaded.problem->load_into(leaf);
      return goal_.solve(leaf, loaded.load);
    }
    Answers<Result> answers = no_answers(*loaded.problem);
    for (std::size_t part = 0; part < answers.parts.size(); ++part) {
      Solved<Result>& solved = answers.parts[part];
      solved.result = solve_here(reduce(loaded, part, solved.trace, workspace), workspace, leaf);
    }
    return goal_.merge(answers);
  }

  std::shared_ptr<Fork> open(Loaded loaded, std::shared_ptr<Fork> outer, Result* merged) {
    const std::size_t parts = loaded.problem->parts();
    const auto fork = std::make_shared<Fork>();
    fork->answers = no_answers(*loaded.problem);
    fork->loaded = std::move(loaded);
    fork->unreduced = fork->unsolved = parts;
    fork->outer = std::move(outer);
    fork->merged = merged;
    const std::lock_guard lock(mutex_);
    for (std::size_t part = 0; part < parts; ++part)
      tasks_.push_back({fork, part, start_of(fork->loaded, part)});
    std::sort(tasks_.begin(), tasks_.end(),
              [](const Task& a, const Task& b) { return a.start > b.start; });
    changed_.notify_all();
    return fork;
  }

  void run_task(const Task& task, Workspace& workspace, Leaf& leaf) {
    Fork& fork = *task.fork;
    Solved<Result>& solved = fork.answers.parts[task.part];
    const bool huge = fork.loaded.problem->size() > kMostKeptWorkspace;
    Loaded loaded = reduce(fork.loaded, task.part, solved.trace, workspace);
    if (huge) workspace = {};
    if (--fork.unreduced == 0) fork.loaded = {};
    if (loaded.problem && is_shared(*loaded.problem)) {
      open(std::move(loaded), task.fork, &solved.result);
    } else {
      solved.result = solve_here(std::move(loaded), workspace, leaf);
      finish(&fork);
    }
  }

  void finish(Fork* fork) {
    for (; --fork->unsolved == 0; fork = fork->outer.get()) {
      if (!fork->outer) {
        const std::lock_guard lock(mutex_);
        finished_ = true;
        return changed_.notify_all();
      }
      *fork->merged = goal_.merge(std::exchange(fork->answers, {}));
    }
  }

  // In the order that one thread would take them. That keeps few problems alive, and lets the upper
  // parts spare the lower ones work.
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
  static constexpr std::size_t kMostKeptWorkspace = 1 << 17;  // entries and edges

  Goal& goal_;
  std::size_t channels_;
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
