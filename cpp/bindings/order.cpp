// `_core.order`: ranks, and finite orders on labels.
#include "compgraph/order/detail/ranks.hpp"
#include "compgraph/order/poset.hpp"
#include "glue.hpp"

namespace compgraph::bindings {
namespace {

py::tuple rank(const py::array& samples, const OptionalMask& mask, const Job& job) {
  return with_image(samples, mask, [&](auto image) -> py::tuple {
    auto ranked = job.run(
        [&](const Context& context) { return detail::rank_channel(image, 0, false, context); });
    return py::make_tuple(to_numpy_indices(std::move(ranked.rank)), ranked.scale.size());
  });
}

void define_order(py::module_& module) {
  module.def("rank", &rank);
  py::class_<Poset>(module, "Poset")
      .def(py::init<const std::vector<std::pair<Poset::Label, Poset::Label>>&>())
      .def_property_readonly("labels", &Poset::labels);
}

const Topic order_topic("order", define_order);

}  // namespace
}  // namespace compgraph::bindings
