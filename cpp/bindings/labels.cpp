// `_core.labels`: the trees of hierarchies, and the sieve of whole maps and of tiles.
#include "compgraph/filter/sieve_tiles.hpp"
#include "glue.hpp"

namespace compgraph::bindings {
namespace {

using detail::Area;
using detail::Contact;

template <class T>
std::vector<T> vector_of(const py::handle& source, const char* field) {
  const py::array array = source.attr(field);
  detail::require(py::isinstance<Array<T>>(array), "an array has the wrong dtype or layout");
  const auto* values = static_cast<const T*>(array.data());
  return std::vector<T>(values, values + array.size());
}

// A copy, which compiles to less than a hand-over for each type of label.
template <class T>
py::array labels_to_numpy(const std::vector<T>& labels, const py::dtype& dtype) {
  return {dtype, labels.size(), static_cast<const void*>(labels.data())};
}

py::array rows_like(const py::array& samples) {
  return {samples.dtype(), py::array::ShapeContainer{samples.shape(0), samples.shape(1)}};
}

// Every call takes the same path into the library, so that it is compiled once.
void run(const Job& job, const std::function<void(const Context&)>& work) {
  job.run(std::cref(work));
}

std::vector<Contact> contacts_of(const py::handle& source, const char* field) {
  const std::vector<Index> ends = vector_of<Index>(source, field);
  std::vector<Contact> contacts(ends.size() / 2);
  for (std::size_t i = 0; i < contacts.size(); ++i) contacts[i] = {ends[2 * i], ends[2 * i + 1]};
  return contacts;
}

py::array to_numpy_ends(const std::vector<Contact>& contacts) {
  std::vector<Index> ends;
  for (const auto [a, b] : contacts) ends.insert(ends.end(), {a, b});
  return to_numpy(std::move(ends));
}

// `classes` is a compgraph.orders._hierarchy.Classes.
Hierarchy hierarchy_of(const py::handle& classes) {
  return Hierarchy(vector_of<Index>(classes, "parent"));
}

template <class T>
Legend<T> legend_for(ImageView<T> /*image*/, const py::handle& classes) {
  const std::vector<T> values = vector_of<T>(classes, "label");
  const std::vector<bool> labelled = vector_of<bool>(classes, "labelled");
  std::vector<std::optional<T>> labels(values.size());
  for (std::size_t c = 0; c < labels.size(); ++c)
    if (labelled.at(c)) labels[c] = values[c];
  const py::object others = classes.attr("others");
  return Legend<T>(std::move(labels), others.is_none() ? kNone : others.cast<Index>());
}

// `rules` is a compgraph.filters._sieve_rules.Rules.
std::vector<AreaBounds> bounds_of(const py::handle& rules) {
  const auto least = vector_of<Area>(rules, "least"), most = vector_of<Area>(rules, "most");
  std::vector<AreaBounds> bounds(least.size());
  for (std::size_t c = 0; c < bounds.size(); ++c) bounds[c] = {least[c], most.at(c)};
  return bounds;
}

template <class T>
SieveRules<T> rules_for(ImageView<T> image, const py::handle& rules) {
  const py::object classes = rules.attr("classes");
  return {hierarchy_of(classes), legend_for(image, classes), bounds_of(rules),
          rules.attr("neighbor").cast<bool>() ? Fill::neighbor : Fill::ancestor};
}

Graph tree(const Domain& domain, const py::array& samples, const OptionalMask& mask,
           const py::object& classes, Variant variant, const Job& job) {
  const Hierarchy hierarchy = hierarchy_of(classes);
  Graph graph;
  with_image(samples, mask, [&](auto image) {
    const auto legend = legend_for(image, classes);
    run(job, [&](const Context& context) {
      graph = hierarchy_tree(domain, image, hierarchy, legend, variant, context);
    });
  });
  return graph;
}

py::array sieve_whole(const Domain& domain, const py::array& samples, const OptionalMask& mask,
                      const py::object& settings, const Job& job) {
  py::array rows = rows_like(samples);
  with_image(samples, mask, [&](auto image) {
    const auto rules = rules_for(image, settings);
    auto* out = static_cast<SampleOf<decltype(image)>*>(rows.mutable_data());
    run(job, [&](const Context& context) { sieve(domain, image, rules, out, context); });
  });
  return rows;
}

py::tuple outline(const Domain& domain, const py::array& samples, const OptionalMask& mask,
                  const py::object& settings, const Array<std::int32_t>& rim_pixels,
                  const Job& job) {
  std::vector<Index> rim = to_indices(rim_pixels);
  detail::Outline found;
  detail::Placement placement;
  const py::array labels = with_image(samples, mask, [&](auto image) {
    const auto rules = rules_for(image, settings);
    std::vector<SampleOf<decltype(image)>> label;
    run(job, [&](const Context& context) {
      label = detail::outline_tile(domain, image, rules, rim, found, placement, context);
    });
    return labels_to_numpy(label, samples.dtype());
  });
  return py::make_tuple(
      py::make_tuple(to_numpy(std::move(found.level)), to_numpy(std::move(found.weight)),
                     to_numpy_ends(found.links), labels, to_numpy(std::move(found.area)),
                     to_numpy(std::move(found.node)), to_numpy_ends(found.contacts)),
      to_numpy(std::move(placement.nodes)), to_numpy(std::move(placement.zones)),
      to_numpy_indices(std::move(rim)));
}

// `joined` is an Outline of compgraph.filters._sieve_tiles.
py::tuple judge(const py::object& joined, const py::object& settings, const Job& job) {
  detail::Outline whole{vector_of<Index>(joined, "level"), vector_of<Area>(joined, "weight"),
                        contacts_of(joined, "links"),      vector_of<Area>(joined, "area"),
                        vector_of<Index>(joined, "node"),  contacts_of(joined, "contacts")};
  detail::Verdict verdict;
  const py::array samples = joined.attr("label").attr("reshape")(-1, 1);
  const py::array labels = with_image(samples, std::nullopt, [&](auto image) {
    const auto rules = rules_for(image, settings);
    auto label = vector_of<SampleOf<decltype(image)>>(joined, "label");
    run(job, [&](const Context& context) {
      label = detail::judge_outline(whole, label, rules, verdict, context);
    });
    return labels_to_numpy(label, samples.dtype());
  });
  return py::make_tuple(to_numpy(std::move(verdict.risen)), to_numpy(std::move(verdict.area)),
                        labels);
}

// `share` is a Verdict of compgraph.filters._sieve_tiles.
py::array finish(const Domain& domain, const py::array& samples, const OptionalMask& mask,
                 const py::object& settings, const py::object& share, const Job& job) {
  const detail::Placement placement{vector_of<Index>(share, "nodes"),
                                    vector_of<Index>(share, "zones")};
  const detail::Verdict verdict{vector_of<Index>(share, "risen"), vector_of<Area>(share, "area")};
  py::array rows = rows_like(samples);
  with_image(samples, mask, [&](auto image) {
    using T = SampleOf<decltype(image)>;
    const auto rules = rules_for(image, settings);
    const std::vector<T> label = vector_of<T>(share, "label");
    auto* out = static_cast<T*>(rows.mutable_data());
    run(job, [&](const Context& context) {
      detail::finish_tile(domain, image, rules, placement, verdict, label, out, context);
    });
  });
  return rows;
}

void define_labels(py::module_& module) {
  // Python knows the label of the class, so it words the message.
  py::register_local_exception_translator([](std::exception_ptr thrown) {  // NOLINT(performance-*)
    try {
      if (thrown) std::rethrow_exception(thrown);
    } catch (const MissingLabel& missing) {
      const py::object type = py::module_::import("compgraph._core.labels").attr("MissingLabel");
      py::set_error(type, py::int_(missing.level()));
    }
  });
  const py::exception<MissingLabel> missing_label(module, "MissingLabel", PyExc_ValueError);

  module.def("tree", &tree);
  module.def("sieve", &sieve_whole);
  module.def("outline", &outline);
  module.def("judge", &judge);
  module.def("finish", &finish);
}

const Topic labels_topic("labels", define_labels);

}  // namespace
}  // namespace compgraph::bindings
