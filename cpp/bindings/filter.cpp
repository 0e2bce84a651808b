// `_core.filter`: selection, reconstruction, and the grey filters.
#include "compgraph/filter/extrema.hpp"
#include "compgraph/filter/geodesic.hpp"
#include "compgraph/filter/nearest_color.hpp"
#include "compgraph/filter/shape_colors.hpp"
#include "compgraph/filter/subgraph.hpp"
#include "compgraph/filter/subtractive.hpp"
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
  const detail::AnySamples image = any_samples(samples);
  const Flags kept = to_flags(keep);
  const void* values = rows_like(samples, palette, graph.palette.size);
  return filled_like(samples, job, [&](void* out, const Context& context) {
    detail::reconstruct_image(graph, values, channelwise, image, kept, rule, out, context);
  });
}

py::array shapes_colors(const Domain& domain, const Graph& tree, const py::array& palette,
                        const py::array& samples, const Array<bool>& keep, const Job& job) {
  const detail::AnySamples image = any_samples(samples);
  const Flags kept = to_flags(keep);
  const void* values = rows_like(samples, palette, tree.palette.size);
  return filled_like(samples, job, [&](void* out, const Context& context) {
    detail::paint_shape_colors(domain, tree, values, image, kept, out, context);
  });
}

py::array reconstruct_marker(const Domain& domain, const py::array& marker,
                             const py::array& samples, const OptionalMask& mask, bool erosion,
                             const Job& job) {
  const detail::AnySamples image = any_samples(samples, mask);
  const void* start = rows_like(samples, marker, image.pixels);
  return filled_like(samples, job, [&](void* out, const Context& context) {
    detail::reconstruct_grey(domain, start, image, erosion, out, context);
  });
}

// The height is `real` for an image of floats, and `whole` for one of integers.
py::array high_maxima(const Domain& domain, const py::array& samples, const OptionalMask& mask,
                      double real, std::uint64_t whole, bool minima, const Job& job) {
  Array<std::uint8_t> marks({domain.size(), std::size_t{1}});
  with_image(samples, mask, [&, out = marks.mutable_data()](auto image) {
    using H = Height<SampleOf<decltype(image)>>;
    const H h = std::is_integral_v<H>
                    ? static_cast<H>(whole)
                    : std::max(static_cast<H>(real), std::numeric_limits<H>::denorm_min());
    job.run([&](const Context& context) { h_maxima(domain, image, h, minima, out, context); });
  });
  return std::move(marks);
}

py::array filled_pits(const Domain& grid, const py::array& samples, const OptionalMask& mask,
                      const Job& job) {
  const detail::AnySamples image = any_samples(samples, mask);
  return filled_like(samples, job, [&](void* out, const Context& context) {
    detail::raise_pits(grid, image, out, context);
  });
}

py::array subtractive(const Graph& tree, const py::array& palette, const Array<bool>& keep) {
  return with_image(palette, std::nullopt, [&](auto scale) {
    detail::require(scale.channels == 1 && scale.pixels >= tree.palette.size,
                    "the subtractive rule needs one grey value a level");
    return to_numpy_rows(subtractive_values(tree, scale.data, to_flags(keep)), 1);
  });
}

py::array nearest_colors(const Domain& domain, const Graph& tree, const py::array& samples,
                         const Array<bool>& keep, const py::array& root_color, const Job& job) {
  const detail::AnySamples image = any_samples(samples);
  const Flags kept = to_flags(keep);
  const py::array root = root_color.attr("astype")(samples.dtype()).attr("reshape")(1, -1);
  const void* color = rows_like(samples, root, 1);
  return filled_like(samples, job, [&](void* out, const Context& context) {
    detail::paint_nearest_colors(domain, tree, image, kept, color, out, context);
  });
}

void define_filter(py::module_& module) {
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
  module.def("shape_colors", &shapes_colors);
  module.def("grey_reconstruction", &reconstruct_marker);
  module.def("h_maxima", &high_maxima);
  module.def("fill_pits", &filled_pits);
  module.def("subtractive", &subtractive);
  module.def("nearest_colors", &nearest_colors);
}

const Topic filter_topic("filter", define_filter);

}  // namespace
}  // namespace compgraph::bindings
