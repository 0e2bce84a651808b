// Refuses a graph with too many edges at once, by the graphs of a few windows of its image.
//
// On noise the edges a pixel rise with the size of the image, so windows give too few. The windows
// grow only while a refusal is in sight, and for a photograph they stay small.
#pragma once

#include <cmath>

#include "compgraph/build/detail/variants.hpp"
#include "compgraph/order/product.hpp"

namespace compgraph::detail {

// The edges a pixel in window number `which`, of up to `side` pixels along each axis.
inline double edges_a_pixel(const Domain& grid, const AnySamples& image, const Product& order,
                            std::size_t side, std::size_t which, const Context& context) {
  constexpr double kSpread[] = {0.8192, 0.6710, 0.5497};  // their multiples fill a cube evenly
  std::array<std::size_t, 3> shape{};
  std::size_t first = 0;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    shape[axis] = std::min(side, grid.extent()[axis]);
    const double at = std::fmod(0.5 + kSpread[axis] * static_cast<double>(which), 1.0);
    first += grid.stride(axis) *
             static_cast<std::size_t>(at * static_cast<double>(grid.extent()[axis] - shape[axis]));
  }
  const Domain window = Domain::grid({shape.end() - grid.ndim(), shape.end()}, grid.connectivity());
  std::vector<Index> pixels(window.size());
  for (Index p = 0; p < pixels.size(); ++p) {
    const auto [z, y, x] = window.position(p);
    pixels[p] = static_cast<Index>(first + z * grid.stride(0) + y * grid.stride(1) + x);
  }
  const RawSamples samples = pick_rows(image.bytes(), image.stride_bytes(), pixels);
  const Flags mask = image.mask ? pick_rows(image.mask, 1, pixels) : Flags();
  Scales scales{image.rows(samples, image.channels()), order};
  scales.image.mask = data_or_null(mask);
  const Graph graph = link_generators(window, rank_image(scales, context), {}, context);
  return static_cast<double>(graph.num_edges()) / static_cast<double>(window.size());
}

// For the "generators" variant under a product order.
inline void check_edges_of_windows(const Domain& domain, const AnySamples& image,
                                   const Product& order, const Context& context) {
  constexpr std::size_t kWindows = 6, kSmallest = 1 << 10, kLargest = 1 << 16;  // pixels
  const auto size = static_cast<double>(domain.size());
  const double allowed = static_cast<double>(std::min(context.limits().edges, kMaxIndex)) / size;
  const auto axes = std::count_if(domain.extent().begin(), domain.extent().end(),
                                  [](std::size_t length) { return length > 1; });
  if (axes < 2 || allowed > 256) return;  // which windows hardly reach
  const auto is_tried = [&](std::size_t pixels) {
    return pixels <= kLargest && 4 * kWindows * pixels <= domain.size();
  };
  double before = 0, growth = 0;  // the edges a pixel in windows of a quarter the size; their rise
  for (std::size_t pixels = kSmallest; is_tried(pixels); pixels *= 4) {
    const auto side =
        static_cast<std::size_t>(std::lround(std::pow(pixels, 1.0 / static_cast<double>(axes))));
    std::array<double, kWindows> rates{};
    parallel_for(context, kWindows, [&](std::size_t w) {
      rates[w] = edges_a_pixel(domain, image, order, side, w, context.nested());
    });
    std::sort(rates.begin(), rates.end());
    const double rate = rates[1];  // low, as the windows may have met the busiest parts
    const double earlier_growth = std::exchange(growth, before > 0 ? rate / before : 0);
    const double steady = std::min(growth, earlier_growth);

    // Windows may give too many, so they must be far past the limit. But a steep rise up to the
    // largest is taken to go on, each step half as steep, up to a quarter of the image.
    double factor = 0.5;
    if (steady >= 1.5)
      factor = is_tried(4 * pixels)
                   ? 1
                   : std::pow(steady, 1 - 2 * std::sqrt(static_cast<double>(pixels) / size));
    if (rate * factor > allowed) refuse_edges(context);
    const double steps_left = std::log2(4.0 * kLargest / static_cast<double>(pixels)) / 2;
    if (rate * std::pow(before > 0 ? 1.25 * growth : 2.5, steps_left) < allowed) return;
    before = rate;
  }
}

}  // namespace compgraph::detail
