// `_core.core`: what the library shares with the rest of its process.
#include "glue.hpp"

namespace compgraph::bindings {
namespace {

// The threads that OpenMP would give the calling thread, and the CPUs that it knows of.
std::pair<int, int> threads_and_cpus() {
#ifdef _OPENMP
  return {omp_get_max_threads(), omp_get_num_procs()};
#else
  return {1, 1};
#endif
}

// OpenMP's setting belongs to a thread, so a new thread still has the one from the environment.
int initial_threads() {
  int threads = 1;
  std::thread([&] { threads = threads_and_cpus().first; }).join();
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
  module.def("threads_and_cpus", &threads_and_cpus);
  module.def("initial_threads", &initial_threads);
  module.def("calls_under_way", [] { return WithoutGil::count.load(); });
  py::register_local_exception_translator(&translate_bad_alloc);
}

const Topic core_topic("core", define_core);

}  // namespace
}  // namespace compgraph::bindings
