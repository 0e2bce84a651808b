// `_core.shapes`: the tree of shapes, grey reconstruction and extinction values.
#include "compgraph/attribute/extinction.hpp"
#include "compgraph/build/tree_of_shapes.hpp"
#include "compgraph/filter/geodesic.hpp"
#include "compgraph/filter/shape_colors.hpp"
#include "glue.hpp"

namespace compgraph::bindings {
namespace {

py::tuple shapes_tree(const Domain& domain, const py::array& samples, const OptionalMask& mask,
                      const Job& job) {
  return with_image(samples, mask, [&](auto image) -> py::tuple {
    auto tree =
        job.run([&](const Context& context) { return tree_of_shapes(domain, image, context); });
    const py::array values = to_numpy_rows(std::move(tree.values), tree.channels);
    return py::make_tuple(static_cast<Graph&&>(tree), values);
  });
}

py::array shapes_colors(const Domain& domain, const Graph& tree, const py::array& palette,
                        const py::array& samples, const Array<bool>& keep, const Job& job) {
  const Flags kept = to_flags(keep);
  return with_image(samples, std::nullopt, [&](auto image) {
    using T = SampleOf<decltype(image)>;
    const auto values = with_image_of<T>(palette, std::nullopt, [](auto view) { return view; });
    detail::require(values.pixels >= tree.palette.size && values.channels == image.channels,
                    "there must be one value for each level");
    return filled_like(image, job, [&](T* out, const Context& context) {
      restore_shape_colors(domain, tree, values.data, image, kept, out, context);
    });
  });
}

py::array reconstruct_marker(const Domain& domain, const py::array& marker,
                             const py::array& samples, const OptionalMask& mask, bool erosion,
                             const Job& job) {
  return with_image(samples, mask, [&](auto image) {
    using T = SampleOf<decltype(image)>;
    const auto start = with_image_of<T>(marker, std::nullopt, [](auto view) { return view; });
    detail::require(start.pixels == image.pixels && start.channels == image.channels,
                    "the marker and the image differ in shape");
    return filled_like(image, job, [&](T* out, const Context& context) {
      grey_reconstruction(domain, start.data, image, erosion, out, context);
    });
  });
}

py::array last_nodes(const Graph& graph, const Array<std::int32_t>& strength, const Job& job) {
  const std::vector<Index> ranks = to_indices(strength);
  return to_numpy_indices(
      job.run([&](const Context&) { return detail::extinction_nodes(graph, ranks); }));
}

void define_shapes(py::module_& module) {
  module.def("tree", &shapes_tree);
  module.def("colors", &shapes_colors);
  module.def("reconstruction", &reconstruct_marker);
  module.def("extinction", &last_nodes);
}

const Topic shapes_topic("shapes", define_shapes);

}  // namespace
}  // namespace compgraph::bindings
