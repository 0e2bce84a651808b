// What the tools for label maps share. A tool looks at the flat zones of a map, and says where each
// takes its new label from. A tool never sees the labels' type, so it is compiled once.
//
// A tool also works on tiles without overlap, exactly: it picks the few zones that the other tiles
// must know of, judges those of all tiles together, and then settles each tile with that decision.
// label/detail/tiles.hpp drives this.
#pragma once

#include "compgraph/build/hierarchy_tree.hpp"

namespace compgraph {

// The classes of a label map. The root is the background.
template <class T>
struct LabelClasses {
  Hierarchy hierarchy;
  Legend<T> legend;  // if it takes any label, different labels never form one region

  // Without a hierarchy: every other label hangs from `background`.
  static LabelClasses flat(T background = 0) {
    return {Hierarchy({0, 0}), Legend<T>({background, std::nullopt}, 1)};
  }
};

namespace detail {

// The classes without their labels.
struct ClassRules {
  const Hierarchy& hierarchy;
  bool flat;  // different labels never form one region

  template <class Classes>
  static ClassRules of(const Classes& classes) {
    const bool flat = classes.legend.takes_any_label();
    require(classes.legend.size() == classes.hierarchy.size(),
            "the legend needs one entry a class");
    require(!flat || classes.hierarchy.height() <= 1,
            "a legend that takes any label needs every class to hang from the root");
    return {classes.hierarchy, flat};
  }

  // One number for each class, from as many or from one for all.
  std::vector<Area> for_each_class(std::vector<Area> numbers) const {
    if (numbers.size() == 1) numbers.resize(hierarchy.size(), Area{numbers[0]});
    require(numbers.size() == hierarchy.size(), "give one number, or one for each class");
    return numbers;
  }
};

// Flat zones, in the raster order of their first pixels.
struct Regions {
  std::vector<Area> area;
  std::vector<Index> level;
  std::vector<std::uint64_t> key;  // of the label

  Index size() const { return static_cast<Index>(area.size()); }

  bool outranks(Index a, Index b) const {
    if (area[a] != area[b]) return area[a] > area[b];
    return key[a] != key[b] ? key[a] < key[b] : a < b;
  }
};

// A map, or a tile of one.
struct LabelMap {
  using Triple = std::array<std::size_t, 3>;

  Zones zones;
  LabelTable labels;
  Regions regions;
  Triple extent, origin, whole;  // its shape, and its place in the whole map and that map's shape

  // Gives each zone the sum of its pixels' weights for an area. `weights` has one for each row of
  // the whole map.
  void weigh_rows(const std::vector<Area>& weights) {
    require(origin[1] + extent[1] <= weights.size(), "there must be one weight for each row");
    std::fill(regions.area.begin(), regions.area.end(), 0);
    const Runs& runs = zones.runs;
    for (std::size_t line = 0; line < runs.lines(); ++line) {
      const Area weight = weights[origin[1] + line % extent[1]];
      for (Index run = runs.first(line); run < runs.first(line + 1); ++run)
        if (const Index zone = zones.of_run[run]; zone != kNone)
          regions.area[zone] += weight * (runs.start(run + 1) - runs.start(run));
    }
  }

  // The zones on the whole map's border along the flagged axes, of the three of `extent`.
  Flags border_zones(const std::array<bool, 3>& along) const {
    const auto is_end = [&](int axis, std::size_t at) {
      return along[axis] && (origin[axis] + at == 0 || origin[axis] + at + 1 == whole[axis]);
    };
    Flags border(regions.size(), 0);
    const auto mark = [&](Index run) {
      if (zones.of_run[run] != kNone) border[zones.of_run[run]] = 1;
    };
    const Runs& runs = zones.runs;
    for (std::size_t line = 0; line < runs.lines(); ++line) {
      if (is_end(0, line / extent[1]) || is_end(1, line % extent[1]))
        for (Index run = runs.first(line); run < runs.first(line + 1); ++run) mark(run);
      if (is_end(2, 0)) mark(runs.first(line));
      if (is_end(2, extent[2] - 1)) mark(runs.first(line + 1) - 1);
    }
    return border;
  }
};

// Flags `axes` among the three of a grid's extent, or all that the grid has if `axes` is empty.
// An axis that wraps has no ends, and is left out.
inline std::array<bool, 3> flag_axes(const Domain& grid, const std::vector<int>& axes = {}) {
  const int missing = 3 - grid.ndim();
  std::array<bool, 3> flags{};
  for (int axis = missing; axis < 3; ++axis) flags[axis] = axes.empty();
  for (const int axis : axes) {
    require(0 <= axis && axis < grid.ndim(), "an axis is out of range");
    flags[missing + axis] = true;
  }
  for (int axis = missing; axis < 3; ++axis) flags[axis] = flags[axis] && !grid.wraps(axis);
  return flags;
}

// Where each zone takes its label from: a zone, itself at first, or a class.
struct Changes {
  std::vector<Index> source;  // a place in the map's LabelTable
  bool leaves_specks = false;

  explicit Changes(Index zones) : source(zones) { std::iota(source.begin(), source.end(), 0); }

  void give_class(Index zone, Index level) {
    source[zone] = static_cast<Index>(source.size()) + level;
  }
};

// Numbers some of `size` things in the order in which they are first asked for.
struct Selection {
  std::vector<Index> number, members;

  explicit Selection(std::size_t size) : number(size, kNone) {}
  bool has(Index thing) const { return number[thing] != kNone; }

  Index add(Index thing) {
    if (!has(thing)) {
      number[thing] = static_cast<Index>(members.size());
      members.push_back(thing);
    }
    return number[thing];
  }

  Flags flags() const {
    Flags result(number.size(), 0);
    for (const Index thing : members) result[thing] = 1;
    return result;
  }
};

// Some zones of a tile, or of all the tiles, and the nodes that hold them if the tool needs a tree.
struct Outline {
  std::vector<Area> area;            // of each zone
  std::vector<std::uint64_t> first;  // its first pixel in the whole map
  Flags marked;                      // means what the tool likes; one marked piece marks a zone
  std::vector<Index> node;
  std::vector<Contact> contacts;  // of zones
  std::vector<Index> level;       // of each node
  std::vector<Area> weight;       // its pixels, less those of its children in the outline
  std::vector<Contact> links;     // of nodes with their parents
};

// An outline in the making.
struct Tracing {
  Selection zones;  // at first those on the rim
  Outline outline;
  Flags marked;                          // of all the tile's zones, if any is
  std::vector<Index> nodes;              // the tile's number for each node of the outline
  std::size_t judged = ~std::size_t{0};  // later zones are witnesses, and the tile settles them

  void add_contact(Contact pair) {
    outline.contacts.push_back({zones.add(pair.a), zones.add(pair.b)});
  }
};

// The outlines of all tiles, with the pieces of each zone joined.
struct JoinedOutline : Outline {
  Regions regions;
  Flags beside_nodata;       // across a seam
  std::vector<Index> risen;  // the tool's answer for each node
};

// What the whole map decides for some nodes and zones of one tile.
struct Decision {
  std::vector<Index> nodes, risen;
  std::vector<Index> zones;
  std::vector<Area> area;
  Flags marked;
  RawSamples labels;  // the new one of each of those zones
};

template <class T>
void place(const std::vector<T>& values, const std::vector<Index>& places, std::vector<T>& target) {
  for (std::size_t i = 0; i < places.size(); ++i) {
    require(i < values.size() && places[i] < target.size(),
            "a tile changed between its two readings");
    target[places[i]] = values[i];
  }
}

class LabelTool {
 public:
  explicit LabelTool(ClassRules classes) : classes_(classes) {}
  virtual ~LabelTool() = default;

  const ClassRules& classes() const { return classes_; }

  // A whole map has no decision. In a tile, the decision's zones have their whole areas, and their
  // new labels, which they keep and give whatever the answer.
  virtual Changes settle(const LabelMap& map, const Decision* decision,
                         const Context& context) const = 0;

  virtual void trace(const LabelMap& tile, Tracing& trace, const Context& context) const = 0;
  virtual Changes judge(JoinedOutline& joined, const Context& context) const = 0;

 private:
  ClassRules classes_;
};

inline LabelMap read_map(const Domain& domain, const AnySamples& image, const RawLegend& legend,
                         const Context& context) {
  Zones zones = find_zones(domain, image, context.part(0, 0.9));
  LabelTable labels(image, pick_rows(image.bytes(), image.sample_bytes(), zones.pixel), legend);
  Regions regions{std::move(zones.area), {}, {}};
  regions.level = labels.classify(regions.key, context.part(0.9, 1));
  return {std::move(zones), std::move(labels), std::move(regions), domain.extent(), {},
          domain.extent()};
}

// Copies the image to `out`, with each zone's label turned into that at its `source` in the table.
inline void paint_zones(const LabelMap& map, const AnySamples& image,
                        const std::vector<Index>& source, void* out, const Context& context) {
  map.labels.require_labels(source);
  const Byte* labels = map.labels.labels().bytes();
  Flags changed(source.size());
  image.with_type(
      [&, flag = changed.data(), from = source.data(), count = source.size()](auto zero) {
        using T = decltype(zero);
        for (std::size_t zone = 0; zone < count; ++zone)
          flag[zone] = load<T>(labels, from[zone]) != load<T>(labels, zone);
      });
  const Zones& zones = map.zones;
  const Runs& runs = zones.runs;
  auto* const to = static_cast<Byte*>(out);
  runs.for_each_block(context, [&](std::size_t, std::size_t begin, std::size_t end) {
    const Index first = runs.first(begin), last = runs.first(end);
    std::vector<Index> found(last - first);
    Index* next = found.data();
    for_each_flagged_run(zones, changed, first, last, [&](Index run) { *next++ = run; });
    std::copy(image.bytes(runs.start(first)), image.bytes(runs.start(last)),
              to + runs.start(first) * image.sample_bytes());
    image.with_type([&, to](auto zero) {
      for (const Index run : IndexRange{found.data(), next}) {
        const auto label = load<decltype(zero)>(labels, source[zones.of_run[run]]);
        const std::size_t start = runs.start(run), stop = runs.start(run + 1);
        store(to, start, label);  // most of these runs are one pixel long
        for (std::size_t p = start + 1; p < stop; ++p) store(to, p, label);
      }
    });
  });
}

template <class T>
void apply_tool(const LabelTool& tool, const Domain& domain, ImageView<T> image,
                const Legend<T>& legend, T* out, const Context& context) {
  const RawLegend raw = RawLegend::of(legend);
  const LabelMap map = read_map(domain, image, raw, context.part(0, 0.4));
  const Changes changes = tool.settle(map, nullptr, context.part(0.4, 0.9));
  paint_zones(map, image, changes.source, out, context.part(0.9, 1));
}

}  // namespace detail
}  // namespace compgraph
