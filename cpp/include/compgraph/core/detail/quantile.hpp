// Order statistics. Each takes linear time on average, but for the weighted median, which sorts.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

namespace compgraph::detail {

// The value that a sort would put at `rank`. The values are reordered.
template <class T>
T value_at_rank(std::vector<T>& values, std::size_t rank) {
  std::nth_element(values.begin(), values.begin() + rank, values.end());
  return values[rank];
}

// The value whose rank is nearest to `share` of the last, or 0 if there are no values.
template <class T>
T quantile(std::vector<T>& values, double share) {
  if (values.empty()) return 0;
  return value_at_rank(values, std::lround(share * static_cast<double>(values.size() - 1)));
}

// The median of (value, weight) pairs, of which there is at least one.
inline double weighted_median(std::vector<std::pair<double, double>> entries) {
  std::sort(entries.begin(), entries.end());
  double rest = 0;
  for (const auto& entry : entries) rest += entry.second / 2;
  for (const auto& [value, weight] : entries) {
    rest -= weight;
    if (rest <= 0) return value;
  }
  return entries.back().first;
}

}  // namespace compgraph::detail
