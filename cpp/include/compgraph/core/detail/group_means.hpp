// The mean colours of groups of pixels, from which a filter picks the real colour that is nearest.
// Each call takes time linear in the channels.
#pragma once

#include <cmath>

#include "compgraph/core/detail/any_samples.hpp"

namespace compgraph::detail {

class GroupMeans {
 public:
  GroupMeans(std::size_t groups, std::size_t channels)
      : color_(channels), count_(groups), sum_(groups * channels) {}

  void add(Index group, const AnySamples& samples, Index row) {
    samples.read(&row, 1, color_.data(), 1);
    ++count_[group];
    for (std::size_t c = 0; c < color_.size(); ++c) sum_[group * color_.size() + c] += color_[c];
  }

  // The distance is squared, and times the count, which keeps ties between integers exact.
  double distance(Index group, const AnySamples& samples, Index row) {
    samples.read(&row, 1, color_.data(), 1);
    double total = 0;
    for (std::size_t c = 0; c < color_.size(); ++c) {
      const double difference = count_[group] * color_[c] - sum_[group * color_.size() + c];
      total += std::isnan(difference) ? 0 : difference * difference;  // like infinities
    }
    return total;
  }

 private:
  std::vector<double> color_, count_, sum_;
};

}  // namespace compgraph::detail
