// Helpers for passes over every pixel, which are so short that page faults and polling would show.
#pragma once

#include "compgraph/core/detail/buffer.hpp"
#include "compgraph/core/detail/parallel.hpp"

namespace compgraph::detail {

// As std::vector<T>(count), with room for `spare` more. All threads share the page faults, which
// cost several times as much as the zeros.
template <class T>
std::vector<T> large_zeros(std::size_t count, [[maybe_unused]] const Context& context,
                           std::size_t spare = 0) {
  std::vector<T> zeros;
  zeros.reserve(count + spare);
  advise_huge_pages(zeros.data(), count + spare);
#ifdef MADV_POPULATE_WRITE
  constexpr std::size_t kHugePage = std::size_t{2} << 20;
  const std::size_t skipped = (0 - reinterpret_cast<std::uintptr_t>(zeros.data())) % kHugePage;
  if (context.threads() > 1 && count * sizeof(T) > 2 * kHugePage) {
    char* const first = reinterpret_cast<char*>(zeros.data()) + skipped;
    parallel_for(context.part(0, 0), (count * sizeof(T) - skipped) / kHugePage, [&](std::size_t i) {
      madvise(first + i * kHugePage, kHugePage, MADV_POPULATE_WRITE);
    });
  }
#endif
  zeros.resize(count);
  return zeros;
}

// Calls step(i) for each i below `count`, on all threads. Each block takes its own copy of the
// step, which the step's writes then cannot alias.
template <class Step>
void parallel_each(const Context& context, std::size_t count, const Step& step) {
  parallel_blocks(context, count, [&](std::size_t begin, std::size_t end) {
    for (const Step own = step; begin < end; ++begin) own(begin);
  });
}

// The least and the greatest value_of(i), for i below `count`, which must not be zero.
template <class ValueOf>
auto parallel_range(const Context& context, std::size_t count, const ValueOf& value_of) {
  std::pair range(value_of(0), value_of(0));
  std::mutex mutex;
  parallel_blocks(context, count, [&](std::size_t begin, std::size_t end) {
    auto low = value_of(begin), high = low;
    for (const ValueOf own = value_of; begin < end; ++begin) {
      low = std::min(low, own(begin));
      high = std::max(high, own(begin));
    }
    const std::lock_guard lock(mutex);
    range = {std::min(range.first, low), std::max(range.second, high)};
  });
  return range;
}

// Calls step(i) for each i in [begin, end), and reports i / total at each multiple of 65,536.
template <class Step>
void polled_for(const Context& context, std::size_t begin, std::size_t end, std::size_t total,
                Step step) {
  while (begin < end) {
    const std::size_t stop = std::min(end, (begin | 0xFFFF) + 1);
    for (; begin < stop; ++begin) step(begin);
    context.tick(stop - 1, total);
  }
}

}  // namespace compgraph::detail
