// What estimates from noisy samples share: a Gaussian kernel, and quantiles.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

namespace compgraph::detail {

// The weights from the centre outwards, to 2.5 deviations. Those of both sides add up to 1.
inline std::vector<float> half_gaussian(double sigma) {
  std::vector<float> weights{1};
  float total = 1;
  for (int k = 1; k < 2.5 * sigma + 1; ++k) {
    weights.push_back(static_cast<float>(std::exp(-0.5 * std::pow(k / sigma, 2))));
    total += 2 * weights.back();
  }
  for (float& weight : weights) weight /= total;
  return weights;
}

// It reorders the values, and is 0 if there are none.
inline float quantile(std::vector<float>& values, double share) {
  if (values.empty()) return 0;
  const auto at = values.begin() + std::lround(share * static_cast<double>(values.size() - 1));
  std::nth_element(values.begin(), at, values.end());
  return *at;
}

}  // namespace compgraph::detail
