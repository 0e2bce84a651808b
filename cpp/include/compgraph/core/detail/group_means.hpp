// For choosing, among real colours, the one that stands best for a group of pixels.
#pragma once

#include <cmath>
#include <functional>

#include "compgraph/core/types.hpp"

namespace compgraph::detail {

// Gives a row's channels, so that all sample types share the code that compares colours.
using ReadColor = std::function<void(Index row, double* color)>;

template <class T>
ReadColor color_reader(ImageView<T> image) {
  return [image](Index row, double* color) {
    for (std::size_t c = 0; c < image.channels; ++c) color[c] = static_cast<double>(image[row][c]);
  };
}

// The mean colours of groups of pixels, and how far a colour is from one.
class GroupMeans {
 public:
  GroupMeans(std::size_t groups, std::size_t channels)
      : color_(channels), count_(groups), sum_(groups * channels) {}

  void add(Index group, const ReadColor& read, Index row) {
    read(row, color_.data());
    ++count_[group];
    for (std::size_t c = 0; c < color_.size(); ++c) sum_[group * color_.size() + c] += color_[c];
  }

  // Squared, and times the count, which keeps ties between integers exact.
  double distance(Index group, const ReadColor& read, Index row) {
    read(row, color_.data());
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
