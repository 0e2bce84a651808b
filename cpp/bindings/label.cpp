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

detail::RawSamples raw_of(const py::handle& source, const char* field, const py::array& like) {
  const py::array column = source.attr(field).attr("reshape")(-1, 1);
  const auto* bytes = static_cast<const detail::Byte*>(rows_like(like, column, 0));
  return {bytes, bytes + column.nbytes()};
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

detail::RawLegend legend_of(const py::handle& classes, const py::array& like) {
  const py::object others = classes.attr("others");
  detail::RawLegend legend{raw_of(classes, "label", like),
                           to_flags(classes.attr("labelled").cast<Array<bool>>()),
                           others.is_none() ? kNone : others.cast<Index>()};
  detail::require(legend.labels.size() == legend.labelled.size() * like.itemsize(),
                  "the legend needs one entry a class");
  return legend;
}

Graph tree(const Domain& domain, const py::array& samples, const OptionalMask& mask,
           const py::object& classes, Variant variant, const Job& job) {
  const detail::AnySamples image = any_samples(samples, mask);
  const Hierarchy hierarchy = hierarchy_of(classes);
  const detail::RawLegend legend = legend_of(classes, samples);
  return job.run([&](const Context& context) {
    return detail::build_hierarchy_tree(domain, image, hierarchy, legend, variant, context);
  });
}

// A compgraph.labels._tool.Tool, for the library.
class Tool {
 public:
  Tool(const py::object& tool, const py::array& like)
      : row_weights(vector_of<Area>(tool, "row_weights")),
        classes_(tool.attr("classes")),
        legend_(legend_of(classes_, like)),
        hierarchy_(hierarchy_of(classes_)),
        least_(vector_of<Area>(tool, "least")),
        most_(vector_of<Area>(tool, "most")),
        tool_(make(tool.attr("kind").cast<std::string>(), tool)) {}

  const detail::LabelTool& operator*() const { return *tool_; }

  const detail::RawLegend& legend() const { return legend_; }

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

  const std::vector<Area> row_weights;  // empty if all pixels have one size

 private:
  std::unique_ptr<detail::LabelTool> make(const std::string& kind, const py::object& tool) const {
    detail::require(least_.size() == hierarchy_.size() && most_.size() == hierarchy_.size(),
                    "the bounds need one entry a class");
    const detail::ClassRules classes{hierarchy_, !classes_.attr("others").is_none()};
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
  detail::RawLegend legend_;
  Hierarchy hierarchy_;
  std::vector<Area> least_, most_;
  std::unique_ptr<detail::LabelTool> tool_;
};

// A tile's corner, its shape and the whole map's shape, each along three axes.
using Place = std::array<detail::LabelMap::Triple, 3>;

detail::LabelMap read_tile(const Domain& domain, const detail::AnySamples& image, const Tool& tool,
                           const Place& place, const Context& context) {
  detail::LabelMap tile = detail::read_map(domain, image, tool.legend(), context.part(0, 0.4));
  tile.origin = place[0];
  tile.whole = place[2];
  if (!tool.row_weights.empty()) tile.weigh_rows(tool.row_weights);
  return tile;
}

py::tuple outline(const Domain& domain, const py::array& samples, const OptionalMask& mask,
                  const py::object& settings, const Place& place, const Job& job) {
  const detail::AnySamples image = any_samples(samples, mask);
  const Tool tool(settings, samples);
  std::vector<Index> rim;
  const detail::LabelMap tile = job.run(
      [&](const Context& context) { return read_tile(domain, image, tool, place, context); });
  detail::Tracing trace = job.run([&](const Context& context) {
    return detail::trace_tile(*tool, tile, rim, context.part(0.4, 1));
  });
  const py::array labels = to_numpy_like(tile.labels.pick(trace.zones.members), samples);
  const py::tuple census = tool.census(tile.regions, trace.zones.flags());
  trace.zones.members.resize(trace.judged);
  detail::Outline& found = trace.outline;
  return py::make_tuple(
      labels,
      py::make_tuple(to_numpy(std::move(found.area)), to_numpy(std::move(found.first)),
                     to_numpy(std::move(found.marked)), to_numpy(std::move(found.node)),
                     to_numpy_ends(found.contacts), to_numpy(std::move(found.level)),
                     to_numpy(std::move(found.weight)), to_numpy_ends(found.links)),
      to_numpy(std::move(trace.nodes)), to_numpy(std::move(trace.zones.members)),
      to_numpy_indices(std::move(rim)), census);
}

// `tiles` are Tiles of compgraph.labels._tiles, and `labels` those of all their outlines.
py::tuple judge(const py::sequence& tiles, const py::array& labels, int connectivity,
                const py::object& settings, const Job& job) {
  const detail::AnySamples pieces = any_samples(labels);
  const Tool tool(settings, labels);
  const auto wraps = settings.attr("wraps").cast<std::array<bool, 3>>();
  detail::JoinedOutline joined;
  std::vector<detail::TracedTile> traced;
  for (const py::object tile : tiles) {
    const py::object one = tile.attr("outline");
    const auto [origin, extent, whole] = tile.attr("place").cast<Place>();
    const detail::Outline outline{
        vector_of<Area>(one, "area"),           vector_of<std::uint64_t>(one, "first"),
        vector_of<std::uint8_t>(one, "marked"), vector_of<Index>(one, "node"),
        contacts_of(one, "contacts"),           vector_of<Index>(one, "level"),
        vector_of<Area>(one, "weight"),         contacts_of(one, "links")};
    traced.push_back(detail::add_outline(joined, outline, {origin, extent, whole},
                                         any_samples(tile.attr("rim"))));
  }
  detail::Decision all = job.run([&](const Context& context) {
    return detail::judge_tiles(*tool, traced, connectivity, joined, pieces, tool.legend(), context,
                               wraps);
  });
  return py::make_tuple(to_numpy(std::move(all.risen)),
                        to_numpy_like(std::move(all.labels), labels), to_numpy(std::move(all.area)),
                        to_numpy(std::move(all.marked)), tool.census(joined.regions));
}

// `share` is a Decision of compgraph.labels._tool, or None for a whole map.
py::tuple settle(const Domain& domain, const py::array& samples, const OptionalMask& mask,
                 const py::object& settings, const Place& place, const py::object& share,
                 const Job& job) {
  const detail::AnySamples image = any_samples(samples, mask);
  const Tool tool(settings, samples);
  const bool is_tile = !share.is_none();
  detail::Decision decision;
  if (is_tile)
    decision = {vector_of<Index>(share, "nodes"),         vector_of<Index>(share, "risen"),
                vector_of<Index>(share, "zones"),         vector_of<Area>(share, "area"),
                vector_of<std::uint8_t>(share, "marked"), raw_of(share, "label", samples)};
  detail::Regions regions;
  bool leaves_specks = false;
  const py::array rows = filled_like(samples, job, [&](void* out, const Context& context) {
    detail::LabelMap map = read_tile(domain, image, tool, place, context);
    const Context settling = context.part(0.4, 0.9);
    const detail::Changes changes = is_tile ? detail::settle_tile(*tool, map, decision, settling)
                                            : (*tool).settle(map, nullptr, settling);
    leaves_specks = changes.leaves_specks;
    detail::paint_zones(map, image, changes.source, out, context.part(0.9, 1));
    regions = std::move(map.regions);
  });
  const py::object census = is_tile ? py::object(py::none()) : tool.census(regions);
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
