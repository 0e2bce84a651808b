// The library's only use of OpenMP: a team of threads that survives exceptions and fork().
#pragma once

#include <atomic>
#include <condition_variable>
#include <exception>
#include <mutex>

#include "compgraph/core/context.hpp"

#if defined(_OPENMP) && defined(__unix__) && !defined(__clang__) && __GNUC__ >= 9
#include <pthread.h>
#define COMPGRAPH_LIBGOMP 1
#endif

namespace compgraph::detail {

// A forked child would wait for ever for libgomp's pool of threads, so dismiss it before a fork.
inline void make_fork_safe() {
#ifdef COMPGRAPH_LIBGOMP
  [[maybe_unused]] static const int registered =
      pthread_atfork([] { omp_pause_resource_all(omp_pause_soft); }, nullptr, nullptr);
#endif
}

// Runs work() once on each of at most `threads` threads, and rethrows the first exception.
inline void run_team(const Context& context, [[maybe_unused]] int threads,
                     const std::function<void()>& work) {
#ifdef _OPENMP
  if (threads > 1) {
    make_fork_safe();
    std::mutex mutex;
    std::condition_variable finished;
    std::exception_ptr error;
    int done = 0;
    const auto guarded = [&](auto&& action) {
      try {
        action();
      } catch (...) {
        const std::lock_guard lock(mutex);
        if (!error) error = std::current_exception();
        context.set_stopping(true);
      }
    };
#pragma omp parallel num_threads(threads)
    {
      guarded(work);
      std::unique_lock lock(mutex);
      if (++done == omp_get_num_threads()) finished.notify_all();
      // The caller's thread goes on polling, as only it can see an interrupt.
      while (omp_get_thread_num() == 0 && done < omp_get_num_threads()) {
        finished.wait_for(lock, kReportInterval);
        lock.unlock();
        guarded([&] { context.poll(); });
        lock.lock();
      }
    }
    if (!error) return;
    context.set_stopping(false);
    std::rethrow_exception(error);
  }
#endif
  (void)context;
  work();
}

// Calls task(i) for each i below `count`, handed out in order, and reports the share done.
// A task that takes a Context should be given context.nested().
inline void parallel_for(const Context& context, std::size_t count,
                         const std::function<void(std::size_t)>& task) {
  std::atomic<std::size_t> next{0}, done{0};
  const auto threads = static_cast<int>(std::min<std::size_t>(context.threads(), count));
  run_team(context, threads, [&] {
    for (std::size_t i = next++; i < count; i = next++) {
      task(i);
      context.report(static_cast<double>(++done) / static_cast<double>(count));
    }
  });
}

inline constexpr std::size_t kBlockSize = 1 << 15;

// Calls task(begin, end) on blocks that cover [0, count), the same on any number of threads.
inline void parallel_blocks(const Context& context, std::size_t count,
                            const std::function<void(std::size_t, std::size_t)>& task) {
  parallel_for(context, (count + kBlockSize - 1) / kBlockSize,
               [&](std::size_t b) { task(b * kBlockSize, std::min(count, (b + 1) * kBlockSize)); });
}

}  // namespace compgraph::detail
