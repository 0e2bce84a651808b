// The private module `compgraph._core`: the types that its topics pass to one another.
#include "glue.hpp"

namespace compgraph::bindings {

detail::AnySamples any_samples(const py::array& samples, const OptionalMask& mask) {
  return with_image(samples, mask, [](auto image) { return detail::AnySamples(image); });
}

const void* rows_like(const py::array& samples, const py::array& other, std::size_t rows) {
  const detail::AnySamples given = any_samples(other);
  if (!other.dtype().equal(samples.dtype())) throw py::type_error("the arrays differ in dtype");
  detail::require(given.pixels >= rows && other.shape(1) == samples.shape(1),
                  "an array has too few rows, or other channels than the image");
  return given.bytes();
}

namespace {

// A read-only view of one of a graph's arrays, which keeps the graph alive.
template <class Member>
auto graph_array(Member member) {
  return [member](const py::object& self) {
    const std::vector<Index>& indices = member(self.cast<const Graph&>());
    py::array_t<std::int32_t> view(static_cast<py::ssize_t>(indices.size()),
                                   reinterpret_cast<const std::int32_t*>(indices.data()), self);
    view.attr("setflags")(py::arg("write") = false);
    return view;
  };
}

void define_graph(py::module_& module) {
  py::class_<Graph>(module, "Graph")
      .def_property_readonly("num_nodes", &Graph::num_nodes)
      .def_property_readonly("num_edges", &Graph::num_edges)
      .def_readonly("maps_supports", &Graph::maps_supports)
      .def_property_readonly("num_levels", [](const Graph& g) { return g.palette.size; })
      .def_property_readonly("width", [](const Graph& g) { return g.palette.width; })
      .def_property_readonly("parent_start",
                             graph_array([](const Graph& g) -> auto& { return g.parents.start; }))
      .def_property_readonly("parents",
                             graph_array([](const Graph& g) -> auto& { return g.parents.entries; }))
      .def_property_readonly("level", graph_array([](const Graph& g) -> auto& { return g.level; }))
      .def_property_readonly("node_map",
                             graph_array([](const Graph& g) -> auto& { return g.node_map; }))
      .def_property_readonly("ranks",
                             graph_array([](const Graph& g) -> auto& { return g.palette.ranks; }))
      .def_property_readonly("area", graph_array([](const Graph& g) -> auto& { return g.area; }));
}

void define_module(py::module_& module) {
  auto& limit_error = py::register_exception<LimitError>(module, "LimitError", PyExc_RuntimeError);
  limit_error.attr("__module__") = "compgraph";
  limit_error.attr("__doc__") = "Work past a stated limit. The message says what to do instead.";

  py::class_<Job>(module, "Job")
      .def(py::init([](int threads, py::object progress, std::size_t pixels, std::size_t nodes,
                       std::size_t edges) {
        return Job{threads, std::move(progress), {pixels, nodes, edges}};
      }));

  py::class_<Domain>(module, "Domain")
      .def_static("grid", &Domain::grid, py::arg(), py::arg(), py::arg("wrap") = std::vector<int>())
      .def_static("mesh", [](std::size_t vertices, const Array<Index>& ends) {
        return Domain::mesh(vertices, ends.data(), static_cast<std::size_t>(ends.size()) / 2);
      });

  py::enum_<Variant>(module, "Variant")
      .value("generators", Variant::generators)
      .value("maximal", Variant::maximal)
      .value("full", Variant::full);

  define_graph(module);
  for (const auto& [name, define] : Topic::all()) {
    py::module_ topic = module.def_submodule(name);
    define(topic);
  }
}

}  // namespace
}  // namespace compgraph::bindings

PYBIND11_MODULE(_core, module) { compgraph::bindings::define_module(module); }
