// `_core.attribute`: attributes and accumulators.
#include "compgraph/attribute/contour.hpp"
#include "compgraph/attribute/distances.hpp"
#include "compgraph/attribute/extinction.hpp"
#include "compgraph/attribute/statistics.hpp"
#include "compgraph/attribute/volume.hpp"
#include "glue.hpp"
#include "tuning.hpp"

namespace compgraph::bindings {
namespace {

detail::Measurement::Plan plan_named(std::string_view name) {
  using namespace detail;
  Measurement::Plan found = nullptr;
  const auto search = [&](const auto&... lists) {
    (std::for_each(std::begin(lists), std::end(lists),
                   [&](NamedPlan row) { found = row.name == name ? row.plan : found; }),
     ...);
  };
  search(kShapePlans, kContourPlans, kStatisticsPlans, kDistancePlans, kVolumePlans);
  require(found != nullptr, "no attribute has this name");
  return found;
}

std::optional<detail::Samples> erase_type(const std::optional<py::array>& samples,
                                          const std::vector<Index>* node_map) {
  if (!samples) return std::nullopt;
  return detail::Samples(any_samples(*samples), node_map);
}

// A table for each name. `samples` and `palette` may be None if no attribute reads values.
py::list measure(const std::vector<std::string>& names, const Graph& graph, const Domain& domain,
                 const std::vector<double>& spacing, const std::optional<Array<double>>& weights,
                 const std::optional<py::array>& samples, const std::optional<py::array>& palette,
                 const std::vector<int>& directions, const Job& job) {
  detail::require(!weights || static_cast<std::size_t>(weights->size()) == domain.size(),
                  "there must be one weight for each vertex");
  std::vector<detail::Measurement::Plan> plans(names.size());
  std::transform(names.begin(), names.end(), plans.begin(), plan_named);
  const auto pixels = erase_type(samples, &graph.node_map), levels = erase_type(palette, nullptr);
  const double* areas = weights ? weights->data() : nullptr;
  auto tables = job.run([&](const Context& context) {
    const Supports supports{graph, domain, spacing, areas, context, tuning};
    return detail::Measurement::of(
        {supports, pixels ? &*pixels : nullptr, levels ? &*levels : nullptr, directions}, plans);
  });
  py::list arrays;
  for (Table<double>& table : tables)
    arrays.append(to_numpy_rows(std::move(table.cells), table.columns));
  return arrays;
}

// Python turns minima into maxima, and signed integers into unsigned ones.
py::array maxima(const Graph& graph, const Domain& domain, const py::array& samples,
                 const Job& job) {
  return with_image_of<std::uint8_t, std::uint16_t, std::uint32_t, std::uint64_t, float, double,
                       long double>(samples, std::nullopt, [&](auto values) {
    auto table = job.run([&](const Context& context) {
      return attribute::maximum({graph, domain, {}, nullptr, context}, values);
    });
    return to_numpy_rows(std::move(table.cells), table.columns);
  });
}

py::array extinction_nodes(const Graph& graph, const Array<std::int32_t>& strength,
                           const Job& job) {
  const std::vector<Index> ranks = to_indices(strength);
  return to_numpy_indices(
      job.run([&](const Context&) { return detail::extinction_nodes(graph, ranks); }));
}

void define_attribute(py::module_& module) {
  module.def("measure", &measure);
  module.def("maxima", &maxima);
  module.def("extinction", &extinction_nodes);
}

const Topic attribute_topic("attribute", define_attribute);

}  // namespace
}  // namespace compgraph::bindings
