// The threads that help a caller with its work.
//
// A caller invites helpers and starts at once. When it has no more to do it withdraws the
// invitation, and waits only for the helpers that came. An OpenMP team waits for every member to
// arrive, which takes milliseconds for each loop while other programs hold the cores.
#pragma once

#include <condition_variable>
#include <mutex>

#include "compgraph/core/context.hpp"

#if defined(__unix__) || defined(__APPLE__)
#include <pthread.h>
#define COMPGRAPH_FORKS 1
#endif

namespace compgraph::detail {

// Under OMP_PROC_BIND a new thread inherits the one CPU that its creator is bound to.
inline void allow_all_openmp_places() {
#if defined(__linux__) && defined(CPU_SET) && defined(_OPENMP) && _OPENMP >= 201511
  cpu_set_t cpus;
  CPU_ZERO(&cpus);
  for (int place = 0; place < omp_get_num_places(); ++place) {
    std::vector<int> ids(omp_get_place_num_procs(place));
    omp_get_place_proc_ids(place, ids.data());
    for (const int id : ids) CPU_SET(id, &cpus);
  }
  if (CPU_COUNT(&cpus) > 0) sched_setaffinity(0, sizeof cpus, &cpus);
#endif
}

class ThreadPool {
 public:
  // Runs work() on this thread, and on each of up to `helpers` others that is free before that
  // ends. Calls waiting() now and then until they have ended too. Neither function may throw.
  static void share(int helpers, const std::function<void()>& work,
                    const std::function<void()>& waiting) {
    ThreadPool& pool = of_this_process();
    Invitation invitation{work, helpers};
    pool.post(invitation);
    work();
    pool.withdraw(invitation, waiting);
  }

 private:
  using Clock = std::chrono::steady_clock;

  // Waking a thread takes longer than most gaps between two loops, so each side first stays awake.
  static constexpr std::chrono::microseconds kHelperAwake{1000}, kCallerAwake{100};
  static constexpr std::chrono::milliseconds kIdleLife{500};

  struct Invitation {
    const std::function<void()>& work;
    int seats;
    std::atomic<int> working{0};
  };

  // A pool is never destroyed, as its threads may outlive main(). A forked child has none of those
  // threads, and perhaps a locked mutex, so it starts another pool.
  static ThreadPool& of_this_process() {
    static std::atomic<ThreadPool*> current{nullptr};
#ifdef COMPGRAPH_FORKS
    [[maybe_unused]] static const int registered =
        pthread_atfork(nullptr, nullptr, [] { current = nullptr; });
#endif
    if (ThreadPool* known = current; known == nullptr) {
      auto* const made = new ThreadPool;
      if (!current.compare_exchange_strong(known, made)) delete made;
    }
    return *current;
  }

  void post(Invitation& invitation) {
    std::unique_lock lock(mutex_);
    open_.push_back(&invitation);
    const int seats = invitation.seats;
    seats_ += seats;
    try {
      for (; idle_ < seats_; ++idle_) std::thread([this] { serve(); }).detach();
    } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch): fewer helpers will do
    }
    lock.unlock();
    for (int seat = 0; seat < seats; ++seat) posted_.notify_one();
  }

  void withdraw(Invitation& invitation, const std::function<void()>& waiting) {
    std::unique_lock lock(mutex_);
    open_.erase(std::remove(open_.begin(), open_.end(), &invitation), open_.end());
    seats_ -= invitation.seats;
    lock.unlock();
    const auto all_left = [&] { return invitation.working == 0; };
    for (const auto end = Clock::now() + kCallerAwake; Clock::now() < end;)
      if (all_left()) return;
    for (lock.lock(); !left_.wait_for(lock, kReportInterval, all_left); lock.lock()) {
      lock.unlock();
      waiting();
    }
  }

  void serve() {
    allow_all_openmp_places();
    for (;;) {
      for (const auto end = Clock::now() + kHelperAwake; seats_ == 0 && Clock::now() < end;)
        std::this_thread::yield();
      std::unique_lock lock(mutex_);
      // One wait only: a helper that wakes too late for one loop should be awake for the next.
      const bool expired =
          seats_ == 0 && posted_.wait_for(lock, kIdleLife) == std::cv_status::timeout;
      if (seats_ == 0 && !expired) continue;
      --idle_;
      if (seats_ == 0) return;
      Invitation& invitation = *open_.back();
      --seats_;
      if (--invitation.seats == 0) open_.pop_back();
      ++invitation.working;
      lock.unlock();
      invitation.work();
      lock.lock();
      ++idle_;
      if (--invitation.working == 0) left_.notify_all();
    }
  }

  std::mutex mutex_;
  std::condition_variable posted_, left_;
  std::vector<Invitation*> open_;  // those with a seat left
  std::atomic<int> seats_{0};      // in all of those
  int idle_ = 0;                   // helpers
};

}  // namespace compgraph::detail
