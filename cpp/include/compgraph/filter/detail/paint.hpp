// The last step of every filter: rows of samples go to the pixels.
#pragma once

#include "compgraph/core/detail/parallel.hpp"

namespace compgraph::detail {

// Gives each pixel row `choice[pixel]` of `rows`. An invalid pixel (kNone) keeps its value, and one
// that does not change keeps its bits, so -0.0 stays.
template <class T>
void paint(ImageView<T> image, const std::vector<Index>& choice, const T* rows, T* out,
           const Context& context) {
  require(choice.size() == image.pixels, "the image and the graph differ in size");
  parallel_blocks(context, image.pixels, [&](std::size_t begin, std::size_t end) {
    const std::size_t width = image.channels;
    for (std::size_t p = begin; p < end; ++p) {
      const T* old = image[p];
      const T* row = choice[p] == kNone ? old : rows + choice[p] * width;
      for (std::size_t c = 0; c < width; ++c) {
        const bool same = std::is_floating_point_v<T> && row[c] == old[c];
        out[p * width + c] = same ? old[c] : row[c];
      }
    }
  });
}

}  // namespace compgraph::detail
