// `_core.segment`: cuts, pages, and the steps of `detect_objects` round the building of its graph.
#include "compgraph/segment/binarize.hpp"
#include "compgraph/segment/detail/objects/choose.hpp"
#include "glue.hpp"

namespace compgraph::bindings {
namespace {

using detail::objects::Smoothed;

py::array cut_graph(const Graph& graph, const Array<double>& score, const Job& job) {
  const std::vector<double> scores(score.data(), score.data() + score.size());
  return to_numpy_flags(
      job.run([&](const Context& context) { return cut(graph, scores, context); }));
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

// The text, and whether each named ink was found.
py::tuple binarize_page(const Domain& domain, const py::array& samples, const OptionalMask& mask,
                        const std::vector<std::vector<double>>& colors, bool any, const Job& job) {
  Binarized result = with_image(samples, mask, [&](auto image) {
    return job.run([&](const Context& context) {
      return binarize_document(domain, image, {colors, any}, context);
    });
  });
  return py::make_tuple(to_numpy_flags(std::move(result.text)),
                        to_numpy_flags(std::move(result.found)));
}

void define_segment(py::module_& module) {
  module.def("cut", &cut_graph);
  module.def("label", [](const Graph& graph, const Array<bool>& keep) {
    return to_numpy_indices(label(graph, to_flags(keep)));
  });
  module.def("tree_of_labels", &tree_of_labels);
  py::class_<Smoothed>(module, "Smoothed")
      .def(py::init(&smooth_image))
      .def("levels",
           [](const Smoothed& image) {
             return to_numpy_rows(detail::objects::levels_of(image), image.channels.size());
           })
      .def("choose", &choose_objects);
  module.def("binarize", &binarize_page);
  // Only so that the tests can hold it against their oracle.
  module.def("find_text", [](const Domain& page, const Array<std::int32_t>& level,
                             std::size_t levels, const Array<bool>& rough, const Job& job) {
    return to_numpy_flags(job.run([&](const Context& context) {
      return find_text(page, to_indices(level), levels, to_flags(rough), context);
    }));
  });
}

const Topic segment_topic("segment", define_segment);

}  // namespace
}  // namespace compgraph::bindings
