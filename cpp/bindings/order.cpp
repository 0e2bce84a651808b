// `_core.order`: ranks, and finite orders on labels.
#include "compgraph/order/detail/ranks.hpp"
#include "compgraph/order/poset.hpp"
#include "glue.hpp"

namespace compgraph::bindings {
namespace {

py::tuple rank(const py::array& samples, const OptionalMask& mask, const Job& job) {
  const detail::AnySamples image = any_samples(samples, mask);
  std::size_t count = 0;
  auto ranks = job.run([&](const Context& context) {
    const Flags valid = detail::valid_pixels(image);
    detail::RankedChannel ranked(image, valid, 0, false, context);
    count = ranked.count();
    return ranked.take(context);
  });
  return py::make_tuple(to_numpy_indices(std::move(ranks)), count);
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
