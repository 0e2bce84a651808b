// How a job runs: its threads, its limits, and whom it tells of its progress.
//
// The progress callback runs only on the thread that made the Context. It cancels the job by
// throwing: the other threads stop at their next poll(), and the exception reaches the caller.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <functional>
#include <memory>
#include <thread>
#include <utility>

#include "compgraph/core/types.hpp"

#ifdef _OPENMP
#include <omp.h>
#endif

namespace compgraph {

class Context;

namespace detail {

// Unwinds a thread whose job has already failed on another.
struct Stopped : std::exception {
  const char* what() const noexcept override { return "the job was stopped"; }
};

inline constexpr std::chrono::milliseconds kReportInterval{40};

// The threads for a request, which is 0 for the default. OpenMP runs none of them, but its settings
// are how users limit the threads of any library.
inline int granted_threads(int asked) {
  int most = 256;
#ifdef _OPENMP
  const int usual = omp_in_parallel() ? 1 : omp_get_max_threads();
#if _OPENMP >= 200805
  most = std::min(most, omp_get_thread_limit());
#endif
#else
  static const auto usual = static_cast<int>(std::thread::hardware_concurrency());
#endif
  return std::clamp(asked > 0 ? asked : usual, 1, most);
}

// For work that keeps at most so many threads busy, or one.
inline Context with_at_most(std::size_t threads, Context context);

}  // namespace detail

class Context {
 public:
  using Callback = std::function<void(double fraction)>;

  // `threads` is 0 for as many as OpenMP would use, or without OpenMP for one on each CPU.
  // `progress` gets the fraction that is done, and `limits` bound the graphs.
  explicit Context(int threads = 0, Callback progress = {}, Limits limits = {})
      : threads_(detail::granted_threads(threads)), limits_(limits), job_(std::make_shared<Job>()) {
    job_->callback = std::move(progress);
  }

  int threads() const { return threads_; }
  const Limits& limits() const { return limits_; }

  // For a step that takes the job from one fraction of this context to another.
  Context part(double from, double to) const {
    Context step = *this;
    step.start_ = start_ + from * span_;
    step.span_ = (to - from) * span_;
    return step;
  }

  // For work inside a parallel loop: one thread, and no say in the progress.
  Context nested() const {
    Context inner = part(0, 0);
    inner.threads_ = 1;
    return inner;
  }

  // Records the fraction of this step that is done, then polls.
  void report(double fraction) const {
    const double done = start_ + std::min(fraction, 1.0) * span_;
    double known = job_->done.load(std::memory_order_relaxed);
    while (known < done && !job_->done.compare_exchange_weak(known, done)) {
    }
    poll();
  }

  // For tight loops: reports on one step in 65,536.
  void tick(std::size_t step, std::size_t steps) const {
    if ((step & 0xFFFF) == 0xFFFF) report(static_cast<double>(step) / static_cast<double>(steps));
  }

  // Throws if the job was cancelled. Costs about a clock reading.
  void poll() const {
    if (job_->stopping.load(std::memory_order_relaxed)) throw detail::Stopped();
    if (!job_->callback || std::this_thread::get_id() != job_->owner) return;
    const auto now = std::chrono::steady_clock::now();
    if (now < job_->next_call) return;
    job_->next_call = now + detail::kReportInterval;
    job_->callback(job_->done.load());
  }

  // Makes poll() throw on every thread, or lets it pass again.
  void set_stopping(bool stopping) const { job_->stopping = stopping; }

 private:
  friend Context detail::with_at_most(std::size_t threads, Context context);

  struct Job {
    Callback callback;
    std::thread::id owner = std::this_thread::get_id();
    std::chrono::steady_clock::time_point next_call;
    std::atomic<double> done{0};
    std::atomic<bool> stopping{false};
  };

  int threads_;
  double start_ = 0, span_ = 1;
  Limits limits_;
  std::shared_ptr<Job> job_;
};

namespace detail {

inline Context with_at_most(std::size_t threads, Context context) {
  context.threads_ = static_cast<int>(std::clamp<std::size_t>(threads, 1, context.threads_));
  return context;
}

}  // namespace detail
}  // namespace compgraph
