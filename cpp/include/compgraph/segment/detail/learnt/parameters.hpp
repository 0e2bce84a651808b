// All that a model has learnt, and its form as one list of numbers (docs/models.md).
#pragma once

#include "compgraph/segment/detail/learnt/network.hpp"

namespace compgraph::detail::learnt {

inline constexpr std::size_t kNodeFeatures = 56, kPixelFeatures = 20;
inline constexpr std::size_t kMixes = 3;  // of the channels: the brightness, and two tints

struct Parameters {
  int ndim = 2;
  std::size_t channels = 1;
  bool absorbs = false;      // whether the channels are turned into optical densities
  float size = 20;           // a typical object's diameter, in working pixels
  float smoothing = 1;       // of the brightness, in working pixels
  bool on_tree = false;      // whether the nodes are only the max-tree's, for comparison
  float diameter = 24;       // of the objects that it learnt from, in their image's finest pixels
  float spread = 1;          // of the logarithm of the diameters that it expects
  std::vector<float> mixes;  // for each, a constant and then a weight for each channel
  Network score, outline;

  const float* mix(std::size_t number) const { return &mixes[number * (channels + 1)]; }

  // Throws std::invalid_argument unless the numbers make a whole model.
  static Parameters of(const std::vector<float>& numbers) {
    std::size_t at = 0;
    const auto next = [&](float least, float most) {
      require(at < numbers.size(), "its numbers end too soon");
      require(numbers[at] >= least && numbers[at] <= most, "one of its numbers is out of range");
      return numbers[at++];
    };
    const auto count = [&](std::size_t least, std::size_t most) {
      return static_cast<std::size_t>(next(static_cast<float>(least), static_cast<float>(most)));
    };
    const auto weights = [&](std::size_t length) {
      std::vector<float> read;
      while (read.size() < length) read.push_back(next(-1e6F, 1e6F));
      return read;
    };
    const auto network = [&](std::size_t inputs) {
      Network read{std::vector<Layer>(count(1, 4))};
      for (Layer& layer : read.layers) {
        const std::size_t units = count(1, &layer == &read.layers.back() ? 1 : kMaxUnits);
        layer = {inputs, weights(units * (inputs + 1))};
        inputs = units;
      }
      return read;
    };
    Parameters model;
    model.ndim = static_cast<int>(count(2, 3));
    model.channels = count(1, 1 << 16);
    model.absorbs = count(0, 1) == 1;
    model.size = next(8, model.ndim == 2 ? 32 : 16);
    model.smoothing = next(0.4F, 4);
    model.on_tree = count(0, 1) == 1;
    model.diameter = next(0.5F, 1e6F);
    model.spread = next(0.1F, 10);
    model.mixes = weights(kMixes * (model.channels + 1));
    model.score = network(kNodeFeatures);
    model.outline = network(kPixelFeatures);
    require(at == numbers.size(), "it has numbers to spare");
    return model;
  }
};

}  // namespace compgraph::detail::learnt
