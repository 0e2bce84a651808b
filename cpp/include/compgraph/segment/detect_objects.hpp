// Labels the objects that stand out in every channel. docs/objects.md has the method.
//
// The search costs the graph of the smoothed image, which has far fewer nodes than the image's own,
// and one sum over its supports.
#pragma once

#include "compgraph/build/component_graph.hpp"
#include "compgraph/segment/detail/objects/choose.hpp"

namespace compgraph {

struct ObjectOptions {
  double min_area = 1, max_area = HUGE_VAL;  // in pixels; other objects are left out
  std::vector<double> sharpness = {};  // the least: one, one a channel, or none to follow the noise
  std::vector<double> smooth = {1.0};  // a Gaussian's deviation in pixels: one, or one an axis
};

// Returns for each pixel of `image`, on the grid `domain`: 1, 2, ... for the objects, in the raster
// order of their first pixels, or 0. `options` bound their size and sharpness, and `order` says in
// which channels they are dark.
template <class T>
std::vector<Index> detect_objects(const Domain& domain, ImageView<T> image,
                                  const ObjectOptions& options = {}, const Product& order = {},
                                  const Context& context = Context()) {
  namespace steps = detail::objects;
  const steps::Smoothed smoothed =
      steps::smooth(domain, image, order.directions, options.smooth, context.part(0, 0));
  const std::vector<std::uint32_t> levels = steps::levels_of(smoothed);
  const ImageView<std::uint32_t> view{levels.data(), image.pixels, image.channels,
                                      smoothed.valid.data()};
  const Graph graph = component_graph(domain, view, Product{}, {}, context.part(0.05, 0.5));
  return steps::choose({graph, domain, {}, nullptr, context.part(0.5, 1)}, smoothed,
                       options.min_area, options.max_area, options.sharpness)
      .labels;
}

}  // namespace compgraph
