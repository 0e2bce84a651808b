// Segments nuclei and other objects by a learnt score on the component-graph of brightness and
// curvature.
//
// A threshold on brightness finds an object's outline, and one on curvature parts it from those
// that it touches. The graph holds every pair of thresholds at every place, so most objects are
// already among its nodes. The model scores each node, the best disjoint ones are taken, and each
// is outlined at the image's own resolution. No result depends on the threads.
//
// Time and memory: linear in the pixels of the image, and of its copy in which objects have the
// model's size.
#pragma once

#include "compgraph/core/domain.hpp"
#include "compgraph/segment/detail/learnt/paint.hpp"
#include "compgraph/segment/detail/learnt/survey.hpp"
#include "compgraph/segment/model.hpp"

namespace compgraph {

struct SegmentOptions {
  double diameter = 0;          // of a typical object, in the units of `spacing`; 0 estimates it
  double threshold = 0.5;       // the least score of an object, from 0 to 1
  std::vector<double> spacing;  // the size of a pixel along each axis; 1 if empty
};

struct Segmentation {
  std::vector<Index> labels;  // of each pixel: 1, 2, ... for the objects in raster order, else 0
  std::vector<float> scores;  // of each object
  double diameter = 0;        // the one given, or the estimate
};

namespace detail::learnt {

inline void check_fit(const Picture& picture, const Parameters& model) {
  require(picture.channels == model.channels, "the image and the model differ in their channels");
  require(model.ndim == 3 || picture.window.whole[0] == 1, "the model is for 2-D images");
  for (const double step : picture.spacing)
    require(step > 0 && std::isfinite(step), "the spacing must be positive");
}

// The pixels of the copy of a picture in which objects have the model's size.
inline double working_pixels(const Picture& picture, double diameter, const Parameters& model) {
  require(diameter > 0 && std::isfinite(diameter), "the diameter must be positive");
  const Triple extent = picture.window.regridded(working_grid(picture, diameter, model)).extent;
  return std::accumulate(extent.begin(), extent.end(), 1.0, std::multiplies<double>());
}

inline void check_budget(const Picture& picture, double diameter, const Parameters& model,
                         const Context& context) {
  const std::size_t most = std::min(context.limits().pixels, kMaxIndex / 4);
  if (working_pixels(picture, diameter, model) <= static_cast<double>(most)) return;
  throw LimitError("at this diameter the image would be enlarged to more than " +
                   std::to_string(most) + " pixels: give a larger diameter, or work in tiles");
}

// Writes to `labels`, which holds zeros, and returns the objects' scores.
inline std::vector<float> label_objects(const Picture& picture, const std::vector<Range>& ranges,
                                        double diameter, double threshold, const Parameters& model,
                                        Index* labels, const Context& context) {
  require(ranges.size() == picture.channels, "there must be a range for each channel");
  check_fit(picture, model);
  check_budget(picture, diameter, model, context);
  const std::vector<Outline> outlines = find_outlines(
      make_planes(picture, picture.window, ranges, diameter, model, context.part(0, 0)), model,
      static_cast<float>(threshold), context.part(0.2, 0.9));
  return paint_outlines(outlines, picture, model.ndim, labels, context.part(0.9, 1));
}

}  // namespace detail::learnt

// Labels the objects of an image. Each is one piece with no hole, and has no invalid pixel.
//
// domain   a grid with the model's dimensions; its connectivity is of no account
// image    with the model's channels; pixels that are masked or not finite are in no object
// model    from Model::load
// context  its limit on pixels bounds the resampled copy
template <class T>
Segmentation segment(const Domain& domain, ImageView<T> image, const Model& model,
                     const SegmentOptions& options = {}, const Context& context = Context()) {
  using namespace detail::learnt;
  detail::require(domain.ndim() == model.ndim(), "the image and the model differ in dimensions");
  detail::require(image.pixels == domain.size(), "the image and its domain differ in size");
  detail::require(
      options.spacing.empty() || static_cast<int>(options.spacing.size()) == domain.ndim(),
      "the spacing must have one number for each axis");
  Segmentation found{std::vector<Index>(image.pixels, 0), {}, options.diameter};
  if (image.pixels == 0) return found;

  Triple extent{};
  std::array<double, 3> spacing{1, 1, 1};
  std::copy(domain.extent().begin(), domain.extent().end(), extent.begin());
  std::copy_backward(options.spacing.begin(), options.spacing.end(), spacing.end());
  const Picture picture(image, Window::all_of(extent), spacing);
  const Parameters& parameters = model.parameters();
  check_fit(picture, parameters);

  const std::vector<Sample> samples = sample_of(picture, domain.ndim());
  const std::vector<Range> ranges = find_ranges(samples, parameters.absorbs);
  if (found.diameter == 0)
    found.diameter = estimate_diameter(samples, ranges, parameters, context.part(0, 0));
  found.scores = label_objects(picture, ranges, found.diameter, options.threshold, parameters,
                               found.labels.data(), context);
  return found;
}

}  // namespace compgraph
