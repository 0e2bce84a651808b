// `_core.trees`: the subtractive rule, total orders and the multivariate tree.
#include "compgraph/build/multivariate.hpp"
#include "compgraph/filter/nearest_color.hpp"
#include "compgraph/filter/subtractive.hpp"
#include "glue.hpp"

namespace compgraph::bindings {
namespace {

py::array subtractive(const Graph& tree, const py::array& palette, const Array<bool>& keep) {
  return with_image(palette, std::nullopt, [&](auto scale) {
    detail::require(scale.channels == 1 && scale.pixels >= tree.palette.size,
                    "the subtractive rule needs one grey value a level");
    return to_numpy_rows(subtractive_values(tree, scale.data, to_flags(keep)), 1);
  });
}

py::tuple rank(const py::array& samples, const OptionalMask& mask, const Job& job) {
  return with_image(samples, mask, [&](auto image) -> py::tuple {
    auto ranked = job.run(
        [&](const Context& context) { return detail::rank_channel(image, 0, false, context); });
    return py::make_tuple(to_numpy_indices(std::move(ranked.rank)), ranked.scale.size());
  });
}

py::tuple color_nodes(Graph tree, const py::array& samples, bool median, const Job& job) {
  return with_image(samples, std::nullopt, [&](auto image) -> py::tuple {
    auto colors = job.run([&](const Context& context) {
      return node_colors(tree, image, median ? Ties::median : Ties::mean, context);
    });
    detail::give_each_node_a_level(tree);
    return py::make_tuple(std::move(tree), to_numpy_rows(std::move(colors), image.channels));
  });
}

py::tuple multivariate(const Domain& domain, const py::array& samples, const OptionalMask& mask,
                       const std::vector<int>& directions, const Job& job) {
  return with_image(samples, mask, [&](auto image) -> py::tuple {
    auto made = job.run([&](const Context& context) {
      return multivariate_tree(domain, image, directions, context);
    });
    return py::make_tuple(std::move(made.tree),
                          to_numpy_rows(std::move(made.infimum), image.channels),
                          to_numpy_indices(std::move(made.depth)));
  });
}

py::array nearest_colors(const Domain& domain, const Graph& tree, const py::array& samples,
                         const Array<bool>& keep, const py::array& root_color, const Job& job) {
  return with_image(samples, std::nullopt, [&](auto image) -> py::array {
    Array<std::decay_t<decltype(*image.data)>> rows({image.pixels, image.channels});
    const auto root = root_color.cast<decltype(rows)>();
    detail::require(root.size() == samples.shape(1), "the root needs one value a channel");
    job.run([&, out = rows.mutable_data(), flags = to_flags(keep)](const Context& context) {
      restore_nearest_colors(domain, tree, image, flags, root.data(), out, context);
    });
    return std::move(rows);
  });
}

void define_trees(py::module_& module) {
  module.def("subtractive", subtractive);
  module.def("rank", rank);
  module.def("color_nodes", color_nodes);
  module.def("multivariate", multivariate);
  module.def("nearest_colors", nearest_colors);
}

const Topic trees_topic("trees", define_trees);

}  // namespace
}  // namespace compgraph::bindings
