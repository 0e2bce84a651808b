// The library's only use of OpenMP: a team of threads that survives exceptions and fork().
#pragma once

#include <atomic>
#include <condition_variable>
#include <exception>
#include <mutex>

#include "compgraph/core/context.hpp"

#if defined(_OPENMP) && defined(__unix__) && !defined(__clang__) && __GNUC__ >= 9
#include <pthread.h>
#include <unistd.h>

#include <cstdio>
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

// Whether this process is a fork. Its parent may have had a pool from another library, and have
// forked before this one was even loaded. Only Linux tells.
inline bool may_have_lost_its_pool() {
#ifdef COMPGRAPH_LIBGOMP
  static std::atomic<pid_t> not_a_fork{0};
  if (not_a_fork == getpid()) return false;
  constexpr unsigned long kForkedWithoutExec = 0x40;  // among the flags, the ninth field of proc(5)
  char line[256] = {};
  if (std::FILE* file = std::fopen("/proc/self/stat", "r")) {
    line[std::fread(line, 1, sizeof line - 1, file)] = 0;
    std::fclose(file);
  }
  const std::string fields = line;
  std::size_t at = fields.rfind(')');
  for (int field = 2; field < 9 && at != std::string::npos; ++field) at = fields.find(' ', at + 1);
  if (at != std::string::npos && (std::stoul(fields.substr(at)) & kForkedWithoutExec)) return true;
  not_a_fork = getpid();
#endif
  return false;
}

// Calls member(is the caller's thread, size of the team) on each thread. It must not throw.
inline void on_threads([[maybe_unused]] int threads, const std::function<void(bool, int)>& member) {
  if (may_have_lost_its_pool()) {
    std::vector<std::thread> others;
    others.reserve(threads);
    try {
      while (static_cast<int>(others.size()) + 1 < threads) others.emplace_back(member, false, 0);
    } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch): a smaller team will do
    }
    member(true, static_cast<int>(others.size()) + 1);
    for (std::thread& other : others) other.join();
    return;
  }
#ifdef _OPENMP
  make_fork_safe();
#pragma omp parallel num_threads(threads)
  member(omp_get_thread_num() == 0, omp_get_num_threads());
#else
  member(true, 1);
#endif
}

// Runs work() once on each of at most `threads` threads, and rethrows the first exception.
inline void run_team(const Context& context, int threads, const std::function<void()>& work) {
  if (threads <= 1) return work();
  context.poll();  // the others may leave the caller's thread no work to report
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
  on_threads(threads, [&](bool is_caller, int size) {
    guarded(work);
    std::unique_lock lock(mutex);
    ++done;
    finished.notify_all();
    // The caller's thread goes on polling, as only it can see an interrupt.
    while (is_caller && !finished.wait_for(lock, kReportInterval, [&] { return done == size; })) {
      lock.unlock();
      guarded([&] { context.poll(); });
      lock.lock();
    }
  });
  if (!error) return;
  context.set_stopping(false);
  std::rethrow_exception(error);
}

// The threads that OpenMP would give the calling thread, and the CPUs that it knows of.
inline std::pair<int, int> threads_and_cpus() {
#ifdef _OPENMP
  return {omp_get_max_threads(), omp_get_num_procs()};
#else
  return {1, 1};
#endif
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
