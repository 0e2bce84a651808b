// The best offers, for a goal that wants only the highest holder of each item. Such an item is a
// target, and a query is a source, which offers its level.
//
// A target's best offer only rises, so threads share it, and may take the boxes in any order. A
// target leaves a box in which no level could beat it.
//
// Time: linear in the palette to start, and constant for each offer.
#pragma once

#include <atomic>

#include "compgraph/order/detail/arrange.hpp"

namespace compgraph::detail {

class Offers {
 public:
  // Any keys that rise with the ranks will do. The nearer their sums follow the order of the
  // levels, the sooner targets leave, so they are the summands, rounded.
  Offers(const Palette& palette, const Summands& summands, std::size_t targets)
      : best_(targets), ceiling_(kKeys + 1, 0) {
    std::vector<std::vector<double>> rises;
    double range = 0;
    for (const auto& channel : summands) range += rises.emplace_back(rises_of(channel)).back();
    for (const auto& channel : rises) {
      keys_.emplace_back();
      for (const double rise : channel)
        keys_.back().push_back(rise > 0 ? static_cast<std::uint16_t>(rise / range * (kKeys - 1))
                                        : 0);
    }
    for (Index level = 0; level < palette.size; ++level) {
      std::size_t key = 0;
      for (std::size_t c = 0; c < palette.width; ++c) key += keys_[c][palette[level][c]];
      ceiling_[key] = level;
    }
    for (std::size_t key = 1; key <= kKeys; ++key)
      ceiling_[key] = std::max(ceiling_[key], ceiling_[key - 1]);
  }

  // Gives for a value a level that none at or below the value exceeds.
  template <class V>
  auto ceilings() const {
    static constexpr std::uint16_t kUnusedLane = 0;
    std::array<const std::uint16_t*, V::kLanes> keys;
    for (std::size_t c = 0; c < V::kLanes; ++c)
      keys[c] = c < keys_.size() ? keys_[c].data() : &kUnusedLane;
    return [keys, ceiling = ceiling_.data()](const V& value) {
      std::size_t key = 0;
#pragma GCC unroll 8
      for (std::size_t c = 0; c < V::kLanes; ++c) key += keys[c][value.lane[c]];
      return ceiling[key];
    };
  }

  // Gives a target's best offer so far.
  auto bests() const {
    return [best = best_.data()](Index target) {
      return best[target].load(std::memory_order_relaxed);
    };
  }

  void offer(Index target, Index level) {
    Index known = bests()(target);
    while (known < level &&
           !best_[target].compare_exchange_weak(known, level, std::memory_order_relaxed)) {
    }
  }

 private:
  static constexpr std::size_t kKeys = 1 << 13;

  // How far each term is above the first finite one. An infinite term adds nothing.
  static std::vector<double> rises_of(const std::vector<Summand>& terms) {
    std::vector<double> rises;
    double first = NAN;
    for (const Summand& term : terms) {
      const double size = std::ldexp(static_cast<double>(term.magnitude), term.exponent);
      const double amount = term.sign * std::min(size, 1e300);
      if (!term.infinite && std::isnan(first)) first = amount;
      rises.push_back(!term.infinite ? amount - first : rises.empty() ? 0 : rises.back());
    }
    return rises;
  }

  std::vector<std::atomic<Index>> best_;
  std::vector<std::vector<std::uint16_t>> keys_;
  std::vector<Index> ceiling_;  // the highest level with at most each sum of keys
};

}  // namespace compgraph::detail
