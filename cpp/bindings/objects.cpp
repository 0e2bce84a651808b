// `_core.objects`: cuts, contours, and the steps of `detect_objects` round the building of its
// graph.
#include "compgraph/attribute/contour.hpp"
#include "compgraph/filter/objects/choose.hpp"
#include "glue.hpp"

namespace compgraph::bindings {
namespace {

using detail::objects::Smoothed;

py::array cut_graph(const Graph& graph, const Array<double>& score, const Job& job) {
  const std::vector<double> scores(score.data(), score.data() + score.size());
  return to_numpy_flags(
      job.run([&](const Context& context) { return cut(graph, scores, context); }));
}

py::array sharpness_of(const Graph& graph, const Domain& domain, const std::vector<double>& spacing,
                       const py::array& samples, const std::vector<int>& directions,
                       const Job& job) {
  const detail::Samples pixels = with_image(
      samples, std::nullopt, [&](auto image) { return detail::Samples(image, &graph.node_map); });
  Table<double> steps = job.run([&](const Context& context) {
    return detail::sharpness({graph, domain, spacing, nullptr, context}, pixels, directions);
  });
  return to_numpy_rows(std::move(steps.cells), steps.columns);
}

py::array border_of(const Graph& graph, const Domain& domain, const Job& job) {
  return to_numpy(job.run([&](const Context& context) {
    return attribute::border({graph, domain, {}, nullptr, context});
  }));
}

Smoothed smooth_image(const Domain& domain, const py::array& samples, const OptionalMask& mask,
                      const std::vector<int>& directions, const std::vector<double>& sigmas,
                      const Job& job) {
  return with_image(samples, mask, [&](auto image) {
    return job.run([&](const Context& context) {
      return detail::objects::smooth(domain, image, directions, sigmas, context.part(0, 0));
    });
  });
}

py::array choose_objects(const Smoothed& image, const Graph& graph, const Domain& domain,
                         double min_pixels, double max_pixels, const std::vector<double>& least,
                         const Job& job) {
  return to_numpy_indices(job.run([&](const Context& context) {
    return detail::objects::choose({graph, domain, {}, nullptr, context}, image, min_pixels,
                                   max_pixels, least);
  }));
}

// A tree on which to measure labels: node n has the pixels of label n, and the root none of its
// own.
Graph tree_of_labels(const Array<std::int32_t>& labels) {
  std::vector<Index> node_map = to_indices(labels);
  std::size_t nodes = 1;
  for (Index& node : node_map) {
    detail::require(node <= node_map.size(), "a label is out of range");
    nodes = std::max<std::size_t>(nodes, node + 1);
    if (node == 0) node = kNone;
  }
  std::vector<Index> level(nodes, 1);
  level[0] = 0;
  return detail::make_tree(std::vector<Index>(nodes, 0), std::move(level), std::move(node_map), 2);
}

void define_objects(py::module_& module) {
  module.def("cut", &cut_graph);
  module.def("label", [](const Graph& graph, const Array<bool>& keep) {
    return to_numpy_indices(label(graph, to_flags(keep)));
  });
  module.def("sharpness", &sharpness_of);
  module.def("border", &border_of);
  module.def("tree_of_labels", &tree_of_labels);
  py::class_<Smoothed>(module, "Smoothed")
      .def(py::init(&smooth_image))
      .def("levels",
           [](const Smoothed& image) {
             return to_numpy_rows(detail::objects::levels_of(image), image.channels.size());
           })
      .def("choose", &choose_objects);
}

const Topic objects_topic("objects", define_objects);

}  // namespace
}  // namespace compgraph::bindings
