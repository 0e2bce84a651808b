// `_core.trees`: grey openings and the subtractive rule.
#include "compgraph/filter/grey_opening.hpp"
#include "compgraph/filter/subtractive.hpp"
#include "glue.hpp"

namespace compgraph::bindings {
namespace {

py::array grey_opening(const Domain& domain, const py::array& samples, const OptionalMask& mask,
                       std::size_t min_area, bool closing, const Job& job) {
  return with_image(samples, mask, [&](auto image) -> py::array {
    Array<std::decay_t<decltype(*image.data)>> rows({samples.shape(0), py::ssize_t{1}});
    auto* out = rows.mutable_data();
    job.run([&](const Context& context) {
      grey_area_opening(domain, image, min_area, closing, out, context);
    });
    return std::move(rows);
  });
}

py::array subtractive(const Graph& tree, const py::array& palette, const Array<bool>& keep) {
  return with_image(palette, std::nullopt, [&](auto scale) -> py::array {
    detail::require(scale.channels == 1 && scale.pixels >= tree.palette.size,
                    "the subtractive rule needs one grey value a level");
    return to_numpy(subtractive_values(tree, scale.data, to_flags(keep))).reshape({-1, 1});
  });
}

void define(py::module_& module) {
  module.def("grey_opening", grey_opening);
  module.def("subtractive", subtractive);
}

const Topic topic("trees", define);

}  // namespace
}  // namespace compgraph::bindings
