// Loops on several threads, which pass on exceptions and report their progress.
#pragma once

#include <exception>

#include "compgraph/core/detail/thread_pool.hpp"

namespace compgraph::detail {

// Runs work() on this thread and on at most `threads` - 1 others, and rethrows the first exception.
// The others may come late or not at all, so each call must go on until no work is left.
inline void run_team(const Context& context, int threads, const std::function<void()>& work) {
  if (threads <= 1) return work();
  context.poll();  // the others may leave the caller's thread no work to report
  std::mutex mutex;
  std::exception_ptr error;
  const auto guarded = [&](auto&& action) {
    try {
      action();
    } catch (...) {
      const std::lock_guard lock(mutex);
      if (!error) error = std::current_exception();
      context.set_stopping(true);
    }
  };
  // The caller's thread goes on polling, as only it can see an interrupt.
  ThreadPool::share(threads - 1, [&] { guarded(work); }, [&] { guarded([&] { context.poll(); }); });
  if (!error) return;
  context.set_stopping(false);
  std::rethrow_exception(error);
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
