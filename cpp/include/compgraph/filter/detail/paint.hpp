// The last step of every filter: rows of samples go to the pixels. Time: linear.
#pragma once

#include "compgraph/core/detail/any_samples.hpp"
#include "compgraph/core/detail/parallel.hpp"

namespace compgraph::detail {

// Gives each pixel row `choice[pixel]` of `rows`. An invalid pixel (kNone) keeps its value, and one
// that does not change keeps its bits, so -0.0 stays.
inline void paint(const AnySamples& image, const std::vector<Index>& choice, const void* rows,
                  void* out, const Context& context) {
  require(choice.size() == image.pixels, "the image and the graph differ in size");
  parallel_blocks(context, image.pixels, [&](std::size_t begin, std::size_t end) {
    image.with_type([begin, end, rows, out, old = image.bytes(), chosen = choice.data(),
                     width = image.channels()](auto zero) {
      using T = decltype(zero);
      for (std::size_t p = begin; p < end; ++p) {
        const void* from = chosen[p] == kNone ? old : rows;
        const std::size_t first = (chosen[p] == kNone ? p : chosen[p]) * width;
        for (std::size_t c = 0; c < width; ++c) {
          const T value = load<T>(from, first + c), before = load<T>(old, p * width + c);
          store(out, p * width + c,
                std::is_floating_point_v<T> && value == before ? before : value);
        }
      }
    });
  });
}

}  // namespace compgraph::detail
