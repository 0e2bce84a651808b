// `_core.learnt`: the steps of `segment`, and the examples that `learn` fits a model to.
#include "compgraph/segment/detail/learnt/examples.hpp"
#include "compgraph/segment/segment.hpp"
#include "glue.hpp"

namespace compgraph::bindings {
namespace {

namespace learnt = detail::learnt;
using RangeRows = std::vector<std::pair<double, double>>;

learnt::Picture make_picture(const py::array& samples, const OptionalMask& mask,
                             const learnt::Triple& extent, const learnt::Triple& origin,
                             const learnt::Triple& whole, const std::array<double, 3>& spacing) {
  const learnt::Window window{whole, origin, extent};
  for (int axis = 0; axis < 3; ++axis)
    detail::require(
        extent[axis] > 0 && origin[axis] >= 0 && origin[axis] + extent[axis] <= whole[axis],
        "the picture must lie inside the whole image");
  detail::require(samples.ndim() == 2 && samples.shape(0) == window.size(),
                  "the picture has the wrong size");
  return {any_samples(samples, mask), window, spacing};
}

std::vector<learnt::Range> ranges_of(const RangeRows& rows) {
  std::vector<learnt::Range> ranges;
  for (const auto& [low, high] : rows) ranges.push_back({low, high});
  return ranges;
}

// Several pictures are the windows of a sample, and one is the image to take the sample from.
std::vector<learnt::Sample> samples_of(const std::vector<const learnt::Picture*>& pictures,
                                       int ndim) {
  detail::require(!pictures.empty(), "there must be a picture");
  std::vector<learnt::Sample> samples;
  for (const learnt::Picture* picture : pictures) {
    const learnt::Window& window = picture->window;
    if (window.extent == window.whole) return learnt::sample_of(*picture, ndim);
    samples.push_back({picture, window});
  }
  return samples;
}

py::tuple label_picture(const learnt::Picture& picture, const RangeRows& ranges, double diameter,
                        double threshold, const learnt::Parameters& model, const Job& job) {
  Array<std::int32_t> labels =
      py::module_::import("numpy").attr("zeros")(picture.window.size(), "int32");
  auto* out = reinterpret_cast<Index*>(labels.mutable_data());
  std::vector<float> scores = job.run([&](const Context& context) {
    return learnt::label_objects(picture, ranges_of(ranges), diameter, threshold, model, out,
                                 context);
  });
  return py::make_tuple(labels, to_numpy(std::move(scores)));
}

py::array working_channels(const learnt::Picture& picture, const RangeRows& ranges, double diameter,
                           const learnt::Parameters& model, const Job& job) {
  const learnt::Window window =
      picture.window.regridded(learnt::working_grid(picture, diameter, model));
  std::vector<float> values = job.run([&](const Context& context) {
    learnt::check_budget(picture, diameter, model, context);
    const learnt::ChannelReader read(picture, picture.window, window, model.absorbs, context);
    std::vector<float> all;
    for (std::size_t c = 0; c < picture.channels; ++c) {
      const learnt::Plane plane = read(c, ranges_of(ranges).at(c));
      all.insert(all.end(), plane.values.begin(), plane.values.end());
    }
    return all;
  });
  const auto [depth, height, width] = window.extent;
  return to_numpy(std::move(values)).reshape({learnt::Offset{-1}, depth, height, width});
}

void define_examples(py::module_& module) {
  using learnt::Examples;
  py::class_<Examples>(module, "Examples")
      .def(py::init([](const learnt::Picture& picture, const Array<std::int32_t>& truth,
                       const RangeRows& ranges, double diameter, const learnt::Parameters& model,
                       const Job& job) {
        detail::require(truth.size() == picture.window.size() && ranges.size() == picture.channels,
                        "the labels or the ranges do not fit the picture");
        return job.run([&, labels = truth.data()](const Context& context) {
          learnt::check_fit(picture, model);
          learnt::check_budget(picture, diameter, model, context);
          return std::make_unique<Examples>(picture, labels, ranges_of(ranges), diameter, model,
                                            context);
        });
      }))
      .def("take_features",
           [](Examples& self) {
             return to_numpy_rows(std::move(self.features), learnt::kNodeFeatures);
           })
      .def("overlaps",
           [](const Examples& self, const Array<std::int32_t>& nodes,
              const learnt::Parameters* model, const Job& job) {
             const std::vector<Index> chosen = to_indices(nodes);
             return to_numpy(job.run([&](const Context& context) {
               return self.overlaps(chosen, model ? &model->outline : nullptr, context.nested());
             }));
           })
      .def("pixels", [](const Examples& self, const Array<std::int32_t>& nodes, const Job& job) {
        const std::vector<Index> chosen = to_indices(nodes);
        std::vector<float> rows, inside;
        job.run([&](const Context& context) {
          self.describe_pixels(chosen, rows, inside, context.nested());
        });
        return py::make_tuple(to_numpy_rows(std::move(rows), learnt::kPixelFeatures),
                              to_numpy(std::move(inside)));
      });
}

void define_learnt(py::module_& module) {
  module.attr("NODE_FEATURES") = learnt::kNodeFeatures;
  module.attr("PIXEL_FEATURES") = learnt::kPixelFeatures;
  py::class_<learnt::Parameters>(module, "Parameters")
      .def(py::init([](const Array<float>& numbers) {
        return learnt::Parameters::of({numbers.data(), numbers.data() + numbers.size()});
      }));
  py::class_<learnt::Picture>(module, "Picture")
      .def(py::init(&make_picture), py::keep_alive<1, 2>());
  module.def("sample_windows", [](const learnt::Triple& whole, int ndim) {
    std::vector<std::pair<learnt::Triple, learnt::Triple>> windows;
    for (const learnt::Window& window : learnt::sample_windows(whole, ndim))
      windows.emplace_back(window.origin, window.extent);
    return windows;
  });
  module.def("ranges", [](const std::vector<const learnt::Picture*>& pictures,
                          const learnt::Parameters& model) {
    RangeRows rows;
    for (const auto [low, high] :
         learnt::find_ranges(samples_of(pictures, model.ndim), model.absorbs))
      rows.emplace_back(low, high);
    return rows;
  });
  module.def("diameter",
             [](const std::vector<const learnt::Picture*>& pictures, const RangeRows& ranges,
                const learnt::Parameters& model, const Job& job) {
               return job.run([&](const Context& context) {
                 for (const learnt::Picture* picture : pictures) learnt::check_fit(*picture, model);
                 return learnt::estimate_diameter(samples_of(pictures, model.ndim),
                                                  ranges_of(ranges), model, context);
               });
             });
  module.def("working_channels", &working_channels);
  module.def("label", &label_picture);
  define_examples(module);
}

const Topic learnt_topic("learnt", define_learnt);

}  // namespace
}  // namespace compgraph::bindings
