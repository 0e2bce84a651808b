// `_core.build`: graphs and trees.
#include "compgraph/build/component_graph.hpp"
#include "compgraph/build/multivariate.hpp"
#include "compgraph/build/node_colors.hpp"
#include "compgraph/build/tree_of_shapes.hpp"
#include "compgraph/core/validate.hpp"
#include "glue.hpp"
#include "tuning.hpp"

namespace compgraph::bindings {
namespace {

py::tuple product(const Domain& domain, const py::array& samples, const OptionalMask& mask,
                  const std::vector<int>& directions, Variant variant, Method method,
                  const Job& job) {
  const detail::AnySamples image = any_samples(samples, mask);
  auto made = job.run([&](const Context& context) {
    return detail::product_graph(domain, image, {directions}, {variant, method}, tuning, context);
  });
  return py::make_tuple(std::move(made.graph), to_numpy_like(std::move(made.values), samples));
}

Graph poset(const Domain& domain, const py::array& labels, const OptionalMask& mask,
            const Poset& order, Variant variant, Method method, const Job& job) {
  return with_image_of<std::int64_t, std::uint64_t>(labels, mask, [&](auto image) {
    return job.run([&](const Context& context) {
      return detail::poset_graph(domain, order.levels_of(image), order, {variant, method}, tuning,
                                 context);
    });
  });
}

Graph assemble(const Array<std::int32_t>& parent_start, const Array<std::int32_t>& parents,
               const Array<std::int32_t>& level, const Array<std::int32_t>& node_map,
               const Array<std::int32_t>& area, const Array<std::int32_t>& ranks) {
  detail::require(ranks.ndim() == 2, "the ranks are inconsistent");
  Graph graph{{to_indices(parent_start), to_indices(parents)},
              to_indices(level),
              to_indices(node_map),
              {static_cast<std::size_t>(ranks.shape(0)),
               static_cast<std::size_t>(ranks.shape(1)),
               to_indices(ranks),
               {}},
              to_indices(area)};
  validate(graph);
  return graph;
}

py::tuple shapes_tree(const Domain& domain, const py::array& samples, const OptionalMask& mask,
                      const Job& job) {
  const detail::AnySamples image = any_samples(samples, mask);
  auto made =
      job.run([&](const Context& context) { return detail::build_shapes(domain, image, context); });
  return py::make_tuple(std::move(made.graph), to_numpy_like(std::move(made.values), samples));
}

py::tuple color_nodes(Graph tree, const py::array& samples, bool median, const Job& job) {
  const detail::AnySamples image = any_samples(samples);
  auto colors = job.run([&](const Context& context) {
    return detail::color_nodes(tree, image, median ? Ties::median : Ties::mean, context);
  });
  detail::give_each_node_a_level(tree);
  return py::make_tuple(std::move(tree), to_numpy_like(std::move(colors), samples));
}

py::tuple multivariate(const Domain& domain, const py::array& samples, const OptionalMask& mask,
                       const std::vector<int>& directions, const Job& job) {
  const detail::AnySamples image = any_samples(samples, mask);
  auto made = job.run([&](const Context& context) {
    return detail::build_multivariate(domain, image, directions, context);
  });
  return py::make_tuple(std::move(made.tree), to_numpy_like(std::move(made.infimum), samples),
                        to_numpy_indices(std::move(made.depth)));
}

void define_build(py::module_& module) {
  py::enum_<Method>(module, "Method")
      .value("auto", Method::automatic)
      .value("flood", Method::flood)
      .value("exhaustive", Method::exhaustive);

  module.def("product", &product);
  module.def("poset", &poset);
  module.def("assemble", &assemble);
  module.def("tune", [](std::optional<std::size_t> leaf_queries,
                        std::optional<std::size_t> task_items,
                        std::optional<std::size_t> flood_zones,
                        std::optional<std::size_t> window_steps, bool avx2) {
    const detail::Tuning usual;
    tuning = {leaf_queries.value_or(usual.leaf_queries), task_items.value_or(usual.task_items),
              flood_zones.value_or(usual.flood_zones), window_steps.value_or(usual.window_steps)};
    detail::avx2_allowed = avx2;
  });
  module.def("tree_of_shapes", &shapes_tree);
  module.def("color_nodes", &color_nodes);
  module.def("multivariate", &multivariate);
}

const Topic build_topic("build", define_build);

}  // namespace
}  // namespace compgraph::bindings
