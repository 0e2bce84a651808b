// The openings of `_core.filter`, which build no graph.
#include "compgraph/filter/area_opening.hpp"
#include "glue.hpp"
#include "tuning.hpp"

namespace compgraph::bindings {
namespace {

py::array opening(const Domain& domain, const py::array& samples, const OptionalMask& mask,
                  const std::vector<int>& directions, std::size_t min_area, const Job& job) {
  const detail::AnySamples image = any_samples(samples, mask);
  return filled_like(samples, job, [&](void* out, const Context& context) {
    detail::product_opening(domain, image, min_area, out, {directions}, tuning, context);
  });
}

// None if the graph would be the quicker way, or the only one.
py::object attribute_opening(const Domain& domain, const py::array& samples,
                             const OptionalMask& mask, const std::vector<int>& directions,
                             const std::string& name, double min,
                             const std::vector<double>& spacing, const Job& job) {
  const detail::AnySamples image = any_samples(samples, mask);
  bool opened = false;
  py::array rows = filled_like(samples, job, [&](void* out, const Context& context) {
    const auto criterion =
        [&](const LevelImage& levels,
            const detail::AnySamples& values) -> std::optional<detail::Criterion> {
      if (name == "diameter") return detail::diameter_at_least(min, domain, spacing);
      return detail::distance_at_least(min, levels, {values, nullptr},
                                       name == "height" ? directions : std::vector<int>(),
                                       context.part(0, 0));
    };
    opened = detail::open_by(domain, image, out, {directions}, tuning, context, criterion);
  });
  if (!opened) return py::none();
  return std::move(rows);
}

void define_openings(py::module_& module) {
  module.def("opening", &opening);
  module.def("attribute_opening", &attribute_opening);
}

const Topic openings_topic("filter", define_openings);

}  // namespace
}  // namespace compgraph::bindings
