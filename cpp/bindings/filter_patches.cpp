// Patches in `_core.filter`: Python functions on the library's threads. They hold the GIL only
// between their own calls into `_core`, which is where the time goes.
#include "compgraph/filter/patches.hpp"
#include "glue.hpp"

namespace compgraph::bindings {
namespace {

using detail::Box;
using Shape = std::vector<std::size_t>;

// A progress callback for the calls that a task makes, which stops them when the whole job stops.
py::cpp_function poller(const Context& context) {
  return py::cpp_function([context](double) { context.poll(); });
}

py::tuple to_slices(const Box& box, std::size_t ndim) {
  py::list slices;
  for (std::size_t axis = 3 - ndim; axis < 3; ++axis)
    slices.append(py::slice(py::int_(box.begin[axis]), py::int_(box.end[axis]), py::none()));
  return slices;
}

void for_each(std::size_t count, const py::function& task, const Job& job) {
  job.run([&](const Context& context) {
    detail::parallel_for(context, count, [&](std::size_t i) {
      const py::gil_scoped_acquire gil;
      task(i, poller(context));
    });
  });
}

void blend(const Shape& shape, const Shape& begin, const Shape& end, std::size_t size,
           std::size_t overlap, bool weighted, py::array out, const py::function& filter,
           const Job& job) {
  const Box image = Box::of_shape(shape);
  Box region = Box::of_shape(end);
  detail::require(begin.size() == end.size(), "the region's corners differ in length");
  std::copy_backward(begin.begin(), begin.end(), region.begin.end());
  region = region.within(image);
  const Patches patches{size, overlap, weighted ? Blend::weighted : Blend::center};

  const detail::AnySamples like = any_samples(out);
  detail::require(like.pixels == region.size(), "the output does not fit the region");
  const auto filter_box = [&](const Box& box, void* filtered, const Context& inner) {
    const py::gil_scoped_acquire gil;
    const py::object made = filter(to_slices(box, shape.size()), inner.threads(), poller(inner));
    const py::array rows =
        py::module_::import("numpy").attr("ascontiguousarray")(made, out.dtype());
    detail::require(static_cast<std::size_t>(rows.size()) == box.size() * like.channels(),
                    "a filtered patch has the wrong size");
    std::copy_n(static_cast<const detail::Byte*>(rows.data()), rows.nbytes(),
                static_cast<detail::Byte*>(filtered));
  };
  job.run([&, samples = out.mutable_data()](const Context& context) {
    detail::blend_patches(image, patches, region, like, samples, filter_box, context);
  });
}

void define_patches(py::module_& module) {
  module.def("for_each", &for_each);
  module.def("blend", &blend);
}

const Topic patches_topic("filter", define_patches);

}  // namespace
}  // namespace compgraph::bindings
