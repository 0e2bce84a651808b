// `_core.filters`: selection and reconstruction.
#include "compgraph/filter/subgraph.hpp"
#include "glue.hpp"

namespace compgraph::bindings {
namespace {

// Runs work(flags) without the GIL, and returns its flags.
template <class Work>
py::array on_flags(const Array<bool>& given, Work work) {
  Flags flags = to_flags(given);
  {
    const WithoutGil no_gil;
    flags = work(std::move(flags));
  }
  return to_numpy_flags(std::move(flags));
}

py::array reconstruct(const Graph& graph, const py::array& palette, bool channelwise,
                      const py::array& samples, const Array<bool>& keep, Rule rule,
                      const Job& job) {
  const Flags kept = to_flags(keep);
  return with_image(samples, std::nullopt, [&](auto image) {
    using T = SampleOf<decltype(image)>;
    const auto values = with_image_of<T>(palette, std::nullopt, [](auto view) { return view; });
    detail::require(values.pixels >= graph.palette.size && values.channels == image.channels,
                    "there must be one value for each level");
    return filled_like(image, job, [&](T* out, const Context& context) {
      detail::reconstruct_image(graph, values.data, channelwise, image, kept, rule, out, context);
    });
  });
}

void define_filters(py::module_& module) {
  py::enum_<Policy>(module, "Policy")
      .value("direct", Policy::direct)
      .value("max", Policy::max)
      .value("min", Policy::min)
      .value("min_any", Policy::min_any);
  py::enum_<Rule>(module, "Rule")
      .value("nearest", Rule::nearest)
      .value("inherit", Rule::inherit)
      .value("supremum", Rule::supremum)
      .value("upper", Rule::upper)
      .value("lower", Rule::lower);

  module.def("select", [](const Graph& graph, const Array<bool>& criterion, Policy policy) {
    return on_flags(criterion,
                    [&](Flags flags) { return select(graph, std::move(flags), policy); });
  });
  module.def("union_of_supports", [](const Graph& graph, const Array<bool>& nodes) {
    return on_flags(nodes, [&](Flags flags) { return union_of_supports(graph, std::move(flags)); });
  });
  module.def("resolve", [](const Graph& graph, const Array<bool>& keep, Rule rule, const Job& job) {
    const Flags kept = to_flags(keep);
    return to_numpy_flags(job.run([&](const Context& c) { return resolve(graph, kept, rule, c); }));
  });
  module.def("subgraph", [](const Graph& graph, const Array<bool>& keep, const Job& job) {
    const Flags kept = to_flags(keep);
    return job.run([&](const Context& context) { return subgraph(graph, kept, context); });
  });
  module.def("children", [](const Graph& graph) {
    Lists children = children_of(graph);
    return py::make_tuple(to_numpy_indices(std::move(children.start)),
                          to_numpy_indices(std::move(children.entries)));
  });
  module.def("reconstruct", &reconstruct);
}

const Topic filters_topic("filters", define_filters);

}  // namespace
}  // namespace compgraph::bindings
