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

// The arguments that every attribute takes. Python keeps the graph and the domain alive.
struct Subject {
  const Graph* graph;
  const Domain* domain;
  std::vector<double> spacing;
  std::optional<Array<double>> weights;
  Job job;

  template <class Measure>
  auto run(Measure measure) const {
    detail::require(!weights || static_cast<std::size_t>(weights->size()) == domain->size(),
                    "there must be one weight for each vertex");
    const double* areas = weights ? weights->data() : nullptr;
    return job.run([&](const Context& context) {
      return measure(Supports{*graph, *domain, spacing, areas, context, tuning});
    });
  }

  // The samples with their type forgotten, so that each attribute is compiled once.
  static detail::Samples erase(const py::array& samples, const std::vector<Index>* node_map) {
    return with_image(samples, std::nullopt,
                      [&](auto image) { return detail::Samples(image, node_map); });
  }
  detail::Samples pixels(const py::array& samples) const {
    return erase(samples, &graph->node_map);
  }
};

template <class T>
py::array convert(std::vector<T>&& column) {
  return to_numpy(std::move(column));
}

template <class T>
py::array convert(Table<T>&& table) {
  return to_numpy_rows(std::move(table.cells), table.columns);
}

template <auto Attribute>
py::array of_shape(const Subject& subject) {
  return convert(subject.run(Attribute));
}

py::array moments(const Subject& subject, const py::array& samples, bool variance) {
  const detail::Samples pixels = subject.pixels(samples);
  return convert(
      subject.run([&](const Supports& s) { return detail::moments(s, pixels, variance); }));
}

py::array distances(const Subject& subject, const py::array& samples,
                    const std::optional<py::array>& palette, const std::vector<int>& directions) {
  const detail::Samples pixels = subject.pixels(samples);
  std::optional<detail::Samples> values;
  if (palette) values = Subject::erase(*palette, nullptr);
  return convert(subject.run([&](const Supports& s) {
    return detail::largest_distances(s, pixels, values ? &*values : nullptr, directions);
  }));
}

py::array volume(const Subject& subject, const py::array& samples, const py::array& palette,
                 const std::vector<int>& directions) {
  const detail::Samples pixels = subject.pixels(samples), values = Subject::erase(palette, nullptr);
  return convert(subject.run(
      [&](const Supports& s) { return detail::volumes(s, pixels, values, directions); }));
}

// Each sum as two doubles that add up to it, so that 64-bit integers come out exact.
py::array sums(const Subject& subject, const py::array& samples) {
  const detail::Samples pixels = subject.pixels(samples);
  const auto table = subject.run([&](const Supports& s) { return detail::sum_samples(s, pixels); });
  std::vector<double> parts;
  for (Index node = 0; node < subject.graph->num_nodes(); ++node) {
    for (std::size_t c = 0; c < table.columns; ++c) {
      const detail::Wide sum = table.at(node, c);
      parts.insert(parts.end(), {sum.high, sum.low});
    }
  }
  return to_numpy_rows(std::move(parts), 2 * table.columns);
}

py::array extremes(const Subject& subject, const py::array& samples, bool greatest) {
  return with_image(samples, std::nullopt, [&](auto values) {
    return convert(subject.run([&](const Supports& s) {
      return greatest ? attribute::maximum(s, values) : attribute::minimum(s, values);
    }));
  });
}

py::array last_nodes(const Graph& graph, const Array<std::int32_t>& strength, const Job& job) {
  const std::vector<Index> ranks = to_indices(strength);
  return to_numpy_indices(
      job.run([&](const Context&) { return detail::extinction_nodes(graph, ranks); }));
}

py::array sharpness_of(const Graph& graph, const Domain& domain, const std::vector<double>& spacing,
                       const py::array& samples, const std::vector<int>& directions,
                       const Job& job) {
  const detail::Samples pixels = with_image(
      samples, std::nullopt, [&](auto image) { return detail::Samples(image, &graph.node_map); });
  Table<double> steps = job.run([&](const Context& context) {
    return detail::sharpness({graph, domain, spacing, nullptr, context}, pixels, directions);
  });
  return to_numpy_rows(std::move(steps.cells), steps.columns);
}

py::array border_of(const Graph& graph, const Domain& domain, const Job& job) {
  return to_numpy(job.run([&](const Context& context) {
    return attribute::border({graph, domain, {}, nullptr, context});
  }));
}

void define_attribute(py::module_& module) {
  py::class_<Subject>(module, "Subject")
      .def(py::init<const Graph*, const Domain*, std::vector<double>, std::optional<Array<double>>,
                    Job>(),
           py::keep_alive<1, 2>(), py::keep_alive<1, 3>())
      .def("area", &of_shape<attribute::area>)
      .def("bbox", &of_shape<attribute::bbox>)
      .def("diameter", &of_shape<attribute::diameter>)
      .def("centroid", &of_shape<attribute::centroid>)
      .def("inertia", &of_shape<attribute::inertia>)
      .def("elongation", &of_shape<attribute::elongation>)
      .def("perimeter", &of_shape<attribute::perimeter>)
      .def("compactness", &of_shape<attribute::compactness>)
      .def("moments", &moments)
      .def("distances", &distances)
      .def("volume", &volume)
      .def("sums", &sums)
      .def("extremes", &extremes);
  module.def("depth", [](const Graph& graph) { return to_numpy(attribute::depth(graph)); });
  module.def("extinction", &last_nodes);
  module.def("sharpness", &sharpness_of);
  module.def("border", &border_of);
}

const Topic attribute_topic("attribute", define_attribute);

}  // namespace
}  // namespace compgraph::bindings
