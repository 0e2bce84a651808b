// `_core.segment`: cuts and pages.
#include "compgraph/segment/binarize.hpp"
#include "glue.hpp"

namespace compgraph::bindings {
namespace {

py::array cut_graph(const Graph& graph, const Array<double>& score, const Job& job) {
  const std::vector<double> scores(score.data(), score.data() + score.size());
  return to_numpy_flags(
      job.run([&](const Context& context) { return cut(graph, scores, context); }));
}

// The text, whether each named ink was found, and whether the text is light.
py::tuple binarize_page(const Domain& domain, const py::array& samples, const OptionalMask& mask,
                        const std::vector<std::vector<double>>& colors, bool any, Polarity polarity,
                        const Job& job) {
  Binarized result = with_image(samples, mask, [&](auto image) {
    return job.run([&](const Context& context) {
      return binarize_document(domain, image, {colors, any, polarity}, context);
    });
  });
  return py::make_tuple(to_numpy_flags(std::move(result.text)),
                        to_numpy_flags(std::move(result.found)), result.light);
}

// The greatest sample of a page's colours that is not wild.
double brightest(const py::array& samples, const OptionalMask& mask) {
  return with_image(samples, mask, [](auto image) {
    return static_cast<double>(detail::page::color_range(image).high);
  });
}

void define_segment(py::module_& module) {
  module.def("cut", &cut_graph);
  module.def("label", [](const Graph& graph, const Array<bool>& keep) {
    return to_numpy_indices(label(graph, to_flags(keep)));
  });
  py::enum_<Polarity>(module, "Polarity")
      .value("auto", Polarity::automatic)
      .value("dark", Polarity::dark)
      .value("light", Polarity::light);
  module.def("brightest", &brightest);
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
