// One bit a pixel, read and set 32 at a time from any position, by any thread.
#pragma once

#include <atomic>

#include "compgraph/core/types.hpp"

namespace compgraph::detail {

class Bits {
 public:
  explicit Bits(std::size_t count = 0) : words_(count / 32 + 3) {}

  // A window may start up to 32 places before the first bit.
  std::uint32_t window(std::ptrdiff_t first) const {
    const auto at = static_cast<std::size_t>(first + 32);
    return static_cast<std::uint32_t>((word(at / 32) | word(at / 32 + 1) << 32) >> at % 32);
  }

  bool operator[](std::size_t i) const { return word(i / 32 + 1) >> i % 32 & 1; }

  void add(std::ptrdiff_t first, std::uint32_t bits) {
    const auto at = static_cast<std::size_t>(first + 32);
    const std::uint64_t both = std::uint64_t{bits} << at % 32;
    words_[at / 32].fetch_or(static_cast<std::uint32_t>(both), std::memory_order_relaxed);
    words_[at / 32 + 1].fetch_or(static_cast<std::uint32_t>(both >> 32), std::memory_order_relaxed);
  }

  // Quicker, for bits that only save work: two threads may undo each other's.
  void add_hint(std::ptrdiff_t first, std::uint32_t bits) {
    const auto at = static_cast<std::size_t>(first + 32);
    const std::uint64_t both = std::uint64_t{bits} << at % 32;
    store(at / 32, word(at / 32) | both);
    store(at / 32 + 1, word(at / 32 + 1) | both >> 32);
  }

 private:
  std::uint64_t word(std::size_t w) const { return words_[w].load(std::memory_order_relaxed); }
  void store(std::size_t w, std::uint64_t bits) {
    words_[w].store(static_cast<std::uint32_t>(bits), std::memory_order_relaxed);
  }

  std::vector<std::atomic<std::uint32_t>> words_;
};

}  // namespace compgraph::detail
