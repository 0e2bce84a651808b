// Helpers for passes over every pixel, which are so short that page faults and polling would show.
#pragma once

#include "compgraph/core/context.hpp"

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace compgraph::detail {

// Asks for huge pages for a large buffer that is yet to be touched, as NumPy does.
template <class T>
void advise_huge_pages([[maybe_unused]] T* buffer, [[maybe_unused]] std::size_t count) {
#ifdef MADV_HUGEPAGE
  constexpr std::size_t kPage = 4096, kLeast = std::size_t{4} << 20;
  if (count * sizeof(T) < kLeast) return;
  const std::size_t skipped = (0 - reinterpret_cast<std::uintptr_t>(buffer)) % kPage;
  madvise(reinterpret_cast<char*>(buffer) + skipped, count * sizeof(T) - skipped, MADV_HUGEPAGE);
#endif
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
