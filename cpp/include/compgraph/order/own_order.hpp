// A caller's own partial order on pixel values.
// The levels are the distinct values, sorted by priority, so a value below another has the smaller
// level. Time: linear in the samples, and a sort of the distinct values.
#pragma once

#include <memory>

#include "compgraph/order/product.hpp"

namespace compgraph {

// The functions are given pointers to the channels of pixels, and may be called from any thread.
template <class T>
struct OwnOrder {
  // Reflexive, transitive and antisymmetric.
  std::function<bool(const T* a, const T* b)> leq;
  // Greater for a greater value. It decides between values that are not comparable.
  std::function<double(const T* value)> priority;
  // At or below every pixel: the value of the root.
  std::vector<T> minimum;
};

namespace detail {

// Numbers the minimum and the image's distinct values by priority; `values` receives them.
template <class T>
LevelImage level_image(ImageView<T> image, const OwnOrder<T>& order, std::vector<T>& values,
                       const Context& context) {
  const std::size_t width = image.channels;
  require(order.leq && order.priority, "an own order needs its comparison and its priority");
  require(order.minimum.size() == width, "the minimum needs one sample for each channel");
  Scales scales{image, {}};
  LevelImage ranked = rank_image(scales, context);
  std::vector<const T*> sample(ranked.palette.size, nullptr);
  for (std::size_t p = 0; p < image.pixels; ++p)
    if (ranked.level[p] != kNone) sample[ranked.level[p]] = image[p];

  std::vector<std::pair<double, Index>> distinct;
  const double lowest = order.priority(order.minimum.data());
  for (Index level = 0; level < sample.size(); ++level) {
    if (!sample[level] || std::equal(sample[level], sample[level] + width, order.minimum.data()))
      continue;
    distinct.emplace_back(order.priority(sample[level]), level);
    require(order.leq(order.minimum.data(), sample[level]), "a pixel is not above the minimum");
    require(distinct.back().first > lowest, "a pixel's priority is not above the minimum's");
  }
  std::sort(distinct.begin(), distinct.end());

  std::vector<Index> renumbered(sample.size(), 0);
  values = order.minimum;
  for (const auto& [priority, level] : distinct) {
    renumbered[level] = static_cast<Index>(values.size() / width);
    values.insert(values.end(), sample[level], sample[level] + width);
  }
  auto leq = [rows = std::make_shared<const std::vector<T>>(values), compare = order.leq, width](
                 Index a, Index b) { return compare(&(*rows)[a * width], &(*rows)[b * width]); };
  return {relevel(std::move(ranked.level), renumbered.data()),
          {distinct.size() + 1, 0, {}, std::move(leq)}};
}

}  // namespace detail
}  // namespace compgraph
