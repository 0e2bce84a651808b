// `_core.build`: graphs under partial orders, and the openings that store no edges.
#include "compgraph/core/validate.hpp"
#include "compgraph/filter/area_opening.hpp"
#include "glue.hpp"
#include "tuning.hpp"

namespace compgraph::bindings {
namespace {

py::tuple product(const Domain& domain, const py::array& samples, const OptionalMask& mask,
                  const std::vector<int>& directions, Variant variant, Method method,
                  const Job& job) {
  return with_image(samples, mask, [&](auto image) -> py::tuple {
    auto graph = job.run([&](const Context& context) {
      return detail::product_graph(domain, image, {directions}, {variant, method}, tuning, context);
    });
    const py::array values = to_numpy_rows(std::move(graph.values), graph.channels);
    return py::make_tuple(static_cast<Graph&&>(graph), values);
  });
}

py::array opening(const Domain& domain, const py::array& samples, const OptionalMask& mask,
                  const std::vector<int>& directions, std::size_t min_area, const Job& job) {
  return with_image(samples, mask, [&](auto image) {
    return filled_like(image, job, [&](auto* out, const Context& context) {
      detail::product_opening(domain, image, min_area, out, {directions}, tuning, context);
    });
  });
}

// None if the graph would be the quicker way, or the only one.
py::object attribute_opening(const Domain& domain, const py::array& samples,
                             const OptionalMask& mask, const std::vector<int>& directions,
                             const std::string& name, double min,
                             const std::vector<double>& spacing, const Job& job) {
  return with_image(samples, mask, [&](auto image) -> py::object {
    bool opened = false;
    py::array rows = filled_like(image, job, [&](auto* out, const Context& context) {
      const auto criterion = [&](const LevelImage& levels,
                                 auto values) -> std::optional<detail::Criterion> {
        if (name == "diameter") return detail::diameter_at_least(min, domain, spacing);
        return detail::distance_at_least(min, levels, {values, nullptr},
                                         name == "height" ? directions : std::vector<int>(),
                                         context.part(0, 0));
      };
      opened = detail::open_by(domain, image, out, {directions}, tuning, context, criterion);
    });
    if (!opened) return py::none();
    return std::move(rows);
  });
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

void define_build(py::module_& module) {
  py::enum_<Method>(module, "Method")
      .value("auto", Method::automatic)
      .value("flood", Method::flood)
      .value("exhaustive", Method::exhaustive);

  py::class_<Poset>(module, "Poset")
      .def(py::init<const std::vector<std::pair<Poset::Label, Poset::Label>>&>())
      .def_property_readonly("labels", &Poset::labels);

  module.def("product", &product);
  module.def("opening", &opening);
  module.def("attribute_opening", &attribute_opening);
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
}

const Topic build_topic("build", define_build);

}  // namespace
}  // namespace compgraph::bindings
