// `_core.labels`: the trees of hierarchies, and the sieve of whole maps and of tiles.
#include "compgraph/filter/sieve_tiles.hpp"
#include "glue.hpp"

namespace compgraph::bindings {
namespace {

using detail::Area;
using detail::Contact;

template <class T>
std::vector<T> vector_of(const py::handle& source, const char* field) {
  const auto array = source.attr(field).cast<Array<T>>();
  return {array.data(), array.data() + array.size()};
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
Legend<T> legend_of(const py::handle& classes) {
  const std::vector<T> values = vector_of<T>(classes, "label");
  const Flags labelled = to_flags(classes.attr("labelled").cast<Array<bool>>());
  std::vector<std::optional<T>> labels(values.size());
  for (std::size_t c = 0; c < labels.size(); ++c)
    if (labelled.at(c)) labels[c] = values[c];
  const auto others = classes.attr("others").cast<std::optional<Index>>();
  return Legend<T>(std::move(labels), others.value_or(kNone));
}

// `rules` is a compgraph.filters._sieve_rules.Rules.
template <class T>
SieveRules<T> rules_for(ImageView<T> /*image*/, const py::handle& rules) {
  const auto least = vector_of<Area>(rules, "least"), most = vector_of<Area>(rules, "most");
  std::vector<AreaBounds> bounds(least.size());
  for (std::size_t c = 0; c < bounds.size(); ++c) bounds[c] = {least[c], most.at(c)};
  return {hierarchy_of(rules.attr("classes")), legend_of<T>(rules.attr("classes")),
          std::move(bounds), rules.attr("neighbor").cast<bool>() ? Fill::neighbor : Fill::ancestor};
}

template <class T>
using SampleOf = std::remove_const_t<std::remove_pointer_t<decltype(T::data)>>;

Graph tree(const Domain& domain, const py::array& samples, const OptionalMask& mask,
           const py::object& classes, Variant variant, const Job& job) {
  return with_image(samples, mask, [&](auto image) {
    const Hierarchy hierarchy = hierarchy_of(classes);
    const auto legend = legend_of<SampleOf<decltype(image)>>(classes);
    return job.run([&](const Context& context) {
      return hierarchy_tree(domain, image, hierarchy, legend, variant, context);
    });
  });
}

py::array sieve_whole(const Domain& domain, const py::array& samples, const OptionalMask& mask,
                      const py::object& settings, const Job& job) {
  return with_image(samples, mask, [&](auto image) -> py::array {
    const auto rules = rules_for(image, settings);
    Array<SampleOf<decltype(image)>> rows({samples.shape(0), samples.shape(1)});
    auto* out = rows.mutable_data();
    job.run([&](const Context& context) { sieve(domain, image, rules, out, context); });
    return rows;
  });
}

py::tuple outline(const Domain& domain, const py::array& samples, const OptionalMask& mask,
                  const py::object& settings, const Array<std::int32_t>& rim, const Job& job) {
  return with_image(samples, mask, [&](auto image) -> py::tuple {
    const auto rules = rules_for(image, settings);
    const std::vector<Index> pixels = to_indices(rim);
    auto [found, place] = job.run([&](const Context& context) {
      return detail::outline_tile(domain, image, rules, pixels, context);
    });
    return py::make_tuple(
        py::make_tuple(to_numpy(std::move(found.level)), to_numpy(std::move(found.weight)),
                       to_numpy_ends(found.links), to_numpy(std::move(found.label)),
                       to_numpy(std::move(found.area)), to_numpy(std::move(found.node)),
                       to_numpy_ends(found.contacts)),
        to_numpy(std::move(place.nodes)), to_numpy(std::move(place.rim_zones)),
        to_numpy_indices(std::move(place.rim)));
  });
}

// `joined` is an Outline of compgraph.filters._sieve_tiles.
py::tuple judge(const py::object& joined, const py::object& settings, const Job& job) {
  const py::array labels = joined.attr("label").attr("reshape")(-1, 1);
  return with_image(labels, std::nullopt, [&](auto image) -> py::tuple {
    using T = SampleOf<decltype(image)>;
    const auto rules = rules_for(image, settings);
    detail::Outline<T> whole{vector_of<Index>(joined, "level"), vector_of<Area>(joined, "weight"),
                             contacts_of(joined, "links"),      vector_of<T>(joined, "label"),
                             vector_of<Area>(joined, "area"),   vector_of<Index>(joined, "node"),
                             contacts_of(joined, "contacts")};
    auto verdict = job.run([&](const Context& context) {
      return detail::judge_outline(std::move(whole), rules, context);
    });
    return py::make_tuple(to_numpy(std::move(verdict.risen)), to_numpy(std::move(verdict.area)),
                          to_numpy(std::move(verdict.label)));
  });
}

// `share` is a Verdict of compgraph.filters._sieve_tiles.
py::array finish(const Domain& domain, const py::array& samples, const OptionalMask& mask,
                 const py::object& settings, const py::object& share, const Job& job) {
  return with_image(samples, mask, [&](auto image) -> py::array {
    using T = SampleOf<decltype(image)>;
    const auto rules = rules_for(image, settings);
    const detail::Placement place{
        vector_of<Index>(share, "nodes"), vector_of<Index>(share, "zones"), {}};
    const detail::Verdict<T> verdict{vector_of<Index>(share, "risen"),
                                     vector_of<Area>(share, "area"), vector_of<T>(share, "label")};
    Array<T> rows({samples.shape(0), samples.shape(1)});
    T* out = rows.mutable_data();
    job.run([&](const Context& context) {
      detail::finish_tile(domain, image, rules, place, verdict, out, context);
    });
    return rows;
  });
}

void define(py::module_& module) {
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

const Topic topic("labels", define);

}  // namespace
}  // namespace compgraph::bindings
