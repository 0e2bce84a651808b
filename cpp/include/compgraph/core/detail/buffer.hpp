// A vector whose new entries are left uninitialised, for arrays that are filled straight away.
#pragma once

#include <cstdint>
#include <memory>
#include <new>
#include <utility>
#include <vector>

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

template <class T>
struct UninitializedAllocator : std::allocator<T> {
  template <class U>
  struct rebind {
    using other = UninitializedAllocator<U>;
  };

  UninitializedAllocator() = default;
  template <class U>
  UninitializedAllocator(const UninitializedAllocator<U>&) noexcept {}

#ifdef __linux__
  // Large blocks come straight from the system and go straight back. Left to malloc, the many that
  // a build frees stay resident, and add a third to its peak memory.
  static constexpr std::size_t kMappedBytes = 1 << 22;

  T* allocate(std::size_t count) {
    if (count * sizeof(T) < kMappedBytes) return std::allocator<T>::allocate(count);
    void* block = mmap(nullptr, count * sizeof(T), PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (block == MAP_FAILED) throw std::bad_alloc();
    advise_huge_pages(static_cast<T*>(block), count);
    return static_cast<T*>(block);
  }

  void deallocate(T* block, std::size_t count) noexcept {
    if (count * sizeof(T) < kMappedBytes) return std::allocator<T>::deallocate(block, count);
    munmap(block, count * sizeof(T));
  }
#endif

  template <class U, class... Arguments>
  void construct(U* place, Arguments&&... arguments) {
    if constexpr (sizeof...(Arguments) == 0) {
      ::new (static_cast<void*>(place)) U;
    } else {
      ::new (static_cast<void*>(place)) U(std::forward<Arguments>(arguments)...);
    }
  }
};

template <class T>
using Buffer = std::vector<T, UninitializedAllocator<T>>;

}  // namespace compgraph::detail
