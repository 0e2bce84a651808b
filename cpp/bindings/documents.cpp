// `_core.documents`: finding the text of a page.
#include "compgraph/filter/binarize.hpp"
#include "glue.hpp"

namespace compgraph::bindings {
namespace {

void define_documents(py::module_& module) {
  module.def("find_text", [](const Domain& page, const Array<std::int32_t>& level,
                             std::size_t levels, const Array<bool>& rough, const Job& job) {
    return to_numpy_flags(job.run([&](const Context& context) {
      return find_text(page, to_indices(level), levels, to_flags(rough), context);
    }));
  });
}

const Topic documents_topic("documents", define_documents);

}  // namespace
}  // namespace compgraph::bindings
