// The steps of `detect_objects` in `_core.segment`, before and after the building of its graph.
#include "compgraph/segment/detail/objects/choose.hpp"
#include "glue.hpp"

namespace compgraph::bindings {
namespace {

using detail::objects::Smoothed;

Smoothed smooth_image(const Domain& domain, const py::array& samples, const OptionalMask& mask,
                      const std::vector<int>& directions, const std::vector<double>& sigmas,
                      const Job& job) {
  return with_image(samples, mask, [&](auto image) {
    return job.run([&](const Context& context) {
      return detail::objects::smooth(domain, image, directions, sigmas, context.part(0, 0));
    });
  });
}

// The labels, the typical thresholds, and a row of the fields of each Whole.
py::tuple choose_objects(const Smoothed& image, const Graph& graph, const Domain& domain,
                         double min_pixels, double max_pixels, const std::vector<double>& least,
                         bool with_wholes, const Job& job) {
  auto choice = job.run([&](const Context& context) {
    return detail::objects::choose({graph, domain, {}, nullptr, context}, image, min_pixels,
                                   max_pixels, least, with_wholes);
  });
  std::vector<double> rows;
  for (const auto& [pixels, sharpness, parts, part_pixels, part_sharpness] : choice.wholes)
    rows.insert(rows.end(), {pixels, sharpness, parts, part_pixels, part_sharpness});
  return py::make_tuple(to_numpy_indices(std::move(choice.labels)), choice.thresholds,
                        to_numpy_rows(std::move(rows), 5));
}

void define_objects(py::module_& module) {
  py::class_<Smoothed>(module, "Smoothed")
      .def(py::init(&smooth_image))
      .def("levels",
           [](const Smoothed& image) {
             return to_numpy_rows(detail::objects::levels_of(image), image.channels.size());
           })
      .def("choose", &choose_objects);
}

const Topic objects_topic("segment", define_objects);

}  // namespace
}  // namespace compgraph::bindings
