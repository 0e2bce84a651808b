// `_core.label`: the trees of hierarchies, and the tools for label maps, whole and in tiles.
#include <memory>
#include <set>

#include "compgraph/label/clear_border.hpp"
#include "compgraph/label/detail/tiles.hpp"
#include "compgraph/label/fill_holes.hpp"
#include "compgraph/label/keep_largest.hpp"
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

// `classes` is a compgraph.orders.hierarchy._classes.Classes.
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

// A compgraph.labels._tool.Tool, for the library.
class Tool {
 public:
  explicit Tool(const py::object& tool)
      : classes_(tool.attr("classes")),
        hierarchy_(hierarchy_of(classes_)),
        least_(vector_of<Area>(tool, "least")),
        most_(vector_of<Area>(tool, "most")),
        tool_(make(tool.attr("kind").cast<std::string>(), tool)) {}

  const detail::LabelTool& operator*() const { return *tool_; }

  template <class T>
  Legend<T> legend(ImageView<T> image) const {
    return legend_for(image, classes_);
  }

  // What the warnings go by: the pixels of each class in all zones, in the small ones and in the
  // large ones; the number of small zones; and that of their labels, up to a few dozen.
  py::tuple census(const detail::Regions& regions, const Flags& left_out = {}) const {
    constexpr std::size_t kEnoughLabels = 32;
    std::vector<Area> pixels(3 * hierarchy_.size(), 0);
    std::set<std::uint64_t> labels;
    std::size_t small_zones = 0;
    for (Index zone = 0; zone < regions.size(); ++zone) {
      if (!left_out.empty() && left_out[zone]) continue;
      const Area area = regions.area[zone];
      const std::size_t level = regions.level[zone];
      pixels[3 * level] += area;
      if (level == 0) continue;
      if (area > most_[level]) pixels[3 * level + 2] += area;
      if (area >= least_[level]) continue;
      pixels[3 * level + 1] += area;
      if (++small_zones < 4096 && labels.size() < kEnoughLabels) labels.insert(regions.key[zone]);
    }
    return py::make_tuple(to_numpy_rows(std::move(pixels), 3), small_zones, labels.size());
  }

 private:
  std::unique_ptr<detail::LabelTool> make(const std::string& kind, const py::object& tool) const {
    detail::require(least_.size() == hierarchy_.size() && most_.size() == hierarchy_.size(),
                    "the bounds need one entry a class");
    const detail::Classing classes{hierarchy_, !classes_.attr("others").is_none()};
    const auto along = tool.attr("along").cast<std::array<bool, 3>>();
    if (kind == "largest")
      return std::make_unique<detail::LargestKeeper>(classes, vector_of<Area>(tool, "counts"));
    if (kind == "holes") return std::make_unique<detail::HoleFiller>(classes, most_, along);
    if (kind == "border") return std::make_unique<detail::BorderClearer>(classes, along);
    if (kind == "merge") return std::make_unique<detail::MergingSieve>(classes, least_);
    std::vector<AreaBounds> bounds(least_.size());
    for (std::size_t c = 0; c < bounds.size(); ++c) bounds[c] = {least_[c], most_[c]};
    const Fill fill = kind == "neighbor" ? Fill::neighbor : Fill::ancestor;
    return std::make_unique<detail::RisingSieve>(classes, std::move(bounds), fill);
  }

  py::object classes_;
  Hierarchy hierarchy_;
  std::vector<Area> least_, most_;
  std::unique_ptr<detail::LabelTool> tool_;
};

// A tile's corner, and the whole map's shape, each along three axes.
using Place = std::pair<detail::LabelMap::Triple, detail::LabelMap::Triple>;

template <class T>
detail::LabelMap read_tile(const Domain& domain, ImageView<T> image, const Legend<T>& legend,
                           const Place& place, std::vector<T>& label, const Context& context) {
  detail::LabelMap tile = detail::read_map(domain, image, legend, label, context.part(0, 0.4));
  std::tie(tile.origin, tile.whole) = place;
  return tile;
}

py::tuple outline(const Domain& domain, const py::array& samples, const OptionalMask& mask,
                  const py::object& settings, const Place& place,
                  const Array<std::int32_t>& rim_pixels, const Job& job) {
  const Tool tool(settings);
  std::vector<Index> rim = to_indices(rim_pixels);
  std::unique_ptr<detail::LabelMap> tile;
  std::unique_ptr<detail::Tracing> traced;
  const py::array labels = with_image(samples, mask, [&](auto image) {
    const auto legend = tool.legend(image);
    std::vector<SampleOf<decltype(image)>> label;
    run(job, [&](const Context& context) {
      tile = std::make_unique<detail::LabelMap>(
          read_tile(domain, image, legend, place, label, context));
      traced = std::make_unique<detail::Tracing>(
          detail::trace_tile(*tool, *tile, rim, context.part(0.4, 1)));
      label = detail::pick(label.data(), traced->zones.members);
    });
    return labels_to_numpy(label, samples.dtype());
  });
  detail::Tracing& trace = *traced;
  const py::tuple census = tool.census(tile->regions, trace.zones.flags());
  trace.zones.members.resize(trace.judged);
  detail::Outline& found = trace.outline;
  return py::make_tuple(
      py::make_tuple(labels, to_numpy(std::move(found.area)), to_numpy(std::move(found.first)),
                     to_numpy(std::move(found.marked)), to_numpy(std::move(found.node)),
                     to_numpy_ends(found.contacts), to_numpy(std::move(found.level)),
                     to_numpy(std::move(found.weight)), to_numpy_ends(found.links)),
      to_numpy(std::move(trace.nodes)), to_numpy(std::move(trace.zones.members)),
      to_numpy_indices(std::move(rim)), census);
}

// `outlines` is an Outline of compgraph.labels._tiles.
py::tuple judge(const py::object& outlines, const py::object& settings, const Job& job) {
  const Tool tool(settings);
  detail::JoinedOutline joined{
      {vector_of<Area>(outlines, "area"), vector_of<std::uint64_t>(outlines, "first"),
       vector_of<std::uint8_t>(outlines, "marked"), vector_of<Index>(outlines, "node"),
       contacts_of(outlines, "contacts"), vector_of<Index>(outlines, "level"),
       vector_of<Area>(outlines, "weight"), contacts_of(outlines, "links")},
      {},
      {},
      {}};
  std::vector<Index> zone_of;
  const py::array samples = outlines.attr("label").attr("reshape")(-1, 1);
  const py::array labels = with_image(samples, std::nullopt, [&](auto image) {
    const auto legend = tool.legend(image);
    std::vector label(image.data, image.data + image.pixels);
    run(job, [&](const Context& context) {
      zone_of = detail::judge_outlines(*tool, joined, legend, label, context);
    });
    return labels_to_numpy(label, samples.dtype());
  });
  return py::make_tuple(to_numpy(std::move(joined.risen)), labels,
                        to_numpy(detail::pick(joined.regions.area.data(), zone_of)),
                        to_numpy(detail::pick(joined.marked.data(), zone_of)),
                        tool.census(joined.regions));
}

// `share` is a Verdict of compgraph.labels._tool, or None for a whole map.
py::tuple settle(const Domain& domain, const py::array& samples, const OptionalMask& mask,
                 const py::object& settings, const Place& place, const py::object& share,
                 const Job& job) {
  const Tool tool(settings);
  const bool is_tile = !share.is_none();
  detail::Verdict verdict;
  if (is_tile)
    verdict = {vector_of<Index>(share, "nodes"), vector_of<Index>(share, "risen"),
               vector_of<Index>(share, "zones"), vector_of<Area>(share, "area"),
               vector_of<std::uint8_t>(share, "marked")};
  py::array rows = rows_like(samples);
  std::unique_ptr<detail::LabelMap> map;
  bool leaves_specks = false;
  with_image(samples, mask, [&](auto image) {
    using T = SampleOf<decltype(image)>;
    const auto legend = tool.legend(image);
    const auto judged = is_tile ? vector_of<T>(share, "label") : std::vector<T>();
    auto* out = static_cast<T*>(rows.mutable_data());
    run(job, [&](const Context& context) {
      std::vector<T> before;
      map = std::make_unique<detail::LabelMap>(
          read_tile(domain, image, legend, place, before, context));
      const Context settling = context.part(0.4, 0.9);
      const detail::Changes changes = is_tile ? detail::settle_tile(*tool, *map, verdict, settling)
                                              : (*tool).settle(*map, nullptr, settling);
      leaves_specks = changes.leaves_specks;
      std::vector<T> after = before;
      detail::place(judged, verdict.zones, after);
      detail::paint_zones(map->zones, image.data, before, changes.applied_to(after, legend), out,
                          context.part(0.9, 1));
    });
  });
  const py::object census = is_tile ? py::object(py::none()) : tool.census(map->regions);
  return py::make_tuple(rows, leaves_specks, census);
}

void define_label(py::module_& module) {
  // Python knows the label of the class, so it words the message.
  py::register_local_exception_translator([](std::exception_ptr thrown) {  // NOLINT(performance-*)
    try {
      if (thrown) std::rethrow_exception(thrown);
    } catch (const MissingLabel& missing) {
      const py::object type = py::module_::import("compgraph._core.label").attr("MissingLabel");
      py::set_error(type, py::int_(missing.level()));
    }
  });
  const py::exception<MissingLabel> missing_label(module, "MissingLabel", PyExc_ValueError);

  module.def("tree", &tree);
  module.def("outline", &outline);
  module.def("judge", &judge);
  module.def("settle", &settle);
}

const Topic label_topic("label", define_label);

}  // namespace
}  // namespace compgraph::bindings
