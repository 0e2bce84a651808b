// A small fully connected network with rectified hidden units and one output.
//
// It works on a batch of inputs at once, feature by feature, so that its loops are plain vector
// code. The order of the additions is fixed, and so is the result on any processor.
#pragma once

#include "compgraph/core/detail/floats.hpp"

namespace compgraph::detail::learnt {

inline constexpr std::size_t kBatch = 64, kMaxUnits = 96;

// One feature, or one unit's output, for each input of a batch.
using Lanes = std::array<float, kBatch>;

// Keeps features within the bounds that a network has seen.
inline void bound_features(Lanes* features, std::size_t count) {
  for (std::size_t i = 0; i < count; ++i)
    for (std::size_t k = 0; k < kBatch; k += Floats::kLanes)
      lesser(greater(Floats::load(&features[i][k]), -6), 6).store(&features[i][k]);
}

struct Layer {
  std::size_t inputs = 0;
  std::vector<float> weights;  // for each unit, its bias and then a weight for each input

  std::size_t units() const { return weights.size() / (inputs + 1); }
};

struct Network {
  std::vector<Layer> layers;

  Lanes operator()(const Lanes* features) const {
    alignas(64) Lanes outputs[2][kMaxUnits];
    run_vectorized([&] {
      const Lanes* inputs = features;
      for (std::size_t l = 0; l < layers.size(); ++l) {
        const float least = l + 1 < layers.size() ? 0 : -1e9F;
        const float* weight = layers[l].weights.data();
        for (std::size_t unit = 0, units = layers[l].units(); unit < units; ++unit)
          weight = fire(weight, inputs, layers[l].inputs, least, outputs[l % 2][unit]);
        inputs = outputs[l % 2];
      }
    });
    return outputs[(layers.size() - 1) % 2][0];
  }

 private:
  static const float* fire(const float* weight, const Lanes* inputs, std::size_t count, float least,
                           Lanes& out) {
    constexpr std::size_t kStep = Floats::kLanes, kParts = kBatch / kStep;
    Floats sum[kParts];
#pragma GCC unroll 8
    for (Floats& part : sum) part = weight[0];
    for (std::size_t i = 0; i < count; ++i) {
      const Floats factor = weight[i + 1];
#pragma GCC unroll 8
      for (std::size_t k = 0; k < kParts; ++k)
        sum[k] += factor * Floats::load(&inputs[i][k * kStep]);
    }
#pragma GCC unroll 8
    for (std::size_t k = 0; k < kParts; ++k) greater(sum[k], least).store(&out[k * kStep]);
    return weight + count + 1;
  }
};

}  // namespace compgraph::detail::learnt
