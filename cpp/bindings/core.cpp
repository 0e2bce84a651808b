// `_core.core`: what the library shares with the rest of its process.
#include "compgraph/core/detail/parallel.hpp"
#include "glue.hpp"

namespace compgraph::bindings {
namespace {

// OpenMP's setting belongs to a thread, so a new thread still has the one from the environment.
int initial_threads() {
  int threads = 1;
  std::thread([&] { threads = detail::threads_and_cpus().first; }).join();
  return threads;
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): pybind11's signature
void translate_bad_alloc(std::exception_ptr error) {
  try {
    if (error) std::rethrow_exception(error);
  } catch (const std::bad_alloc&) {
    py::set_error(py::module_::import("compgraph._core").attr("LimitError"),
                  "the memory ran out: filter in patches, or use a smaller image");
  }
}

void define_core(py::module_& module) {
  module.def("threads_and_cpus", &detail::threads_and_cpus);
  module.def("initial_threads", &initial_threads);
  module.def("calls_under_way", [] { return WithoutGil::count.load(); });
  py::register_local_exception_translator(&translate_bad_alloc);
}

const Topic core_topic("core", define_core);

}  // namespace
}  // namespace compgraph::bindings
