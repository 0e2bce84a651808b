// The mean colours of groups of pixels, from which a filter picks the real colour that is nearest.
// Each call takes time linear in the channels.
#pragma once

#include <cmath>

#include "compgraph/core/detail/any_samples.hpp"
#include "compgraph/core/detail/range.hpp"

namespace compgraph::detail {

class GroupMeans {
 public:
  GroupMeans(std::size_t groups, std::size_t channels)
      : color_(channels), count_(groups), factor_(groups), sum_(groups * channels) {}

  void add(Index group, const AnySamples& samples, Index row) {
    read(group, samples, row);
    ++count_[group];
    for (std::size_t c = 0; c < color_.size(); ++c) sum_[group * color_.size() + c] += color_[c];
  }

  // The distance is squared, and times the count, which keeps ties between integers exact.
  double distance(Index group, const AnySamples& samples, Index row) {
    read(group, samples, row);
    double total = 0;
    for (std::size_t c = 0; c < color_.size(); ++c) {
      const double difference = count_[group] * color_[c] - sum_[group * color_.size() + c];
      total += std::isnan(difference) ? 0 : difference * difference;  // like infinities
    }
    return total;
  }

 private:
  // A group's first colour that is not black sets its unit, in which squares are finite and not 0.
  void read(Index group, const AnySamples& samples, Index row) {
    samples.read(&row, 1, color_.data(), 1);
    if (!samples.is_float()) return;
    double& factor = factor_[group];
    if (factor == 0) {
      const double greatest = greatest_magnitude(color_.data(), color_.size());
      if (greatest == 0) return;
      factor = safe_factor(greatest);
    }
    for (double& value : color_) value *= factor;
  }

  std::vector<double> color_, count_, factor_, sum_;
};

}  // namespace compgraph::detail
