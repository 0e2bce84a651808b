// What the tools for label maps share. A tool looks at the flat zones of a map, and says where each
// takes its new label from. It never sees the labels' type, so it is compiled once.
//
// A tool also works on tiles without overlap, exactly: it picks the few zones that the other tiles
// must know of, judges those of all tiles together, and then settles each tile with that verdict.
// label/detail/tiles.hpp drives this.
#pragma once

#include <cstring>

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
struct Classing {
  const Hierarchy& hierarchy;
  bool flat;  // different labels never form one region

  template <class Classes>
  static Classing of(const Classes& classes) {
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

// Integers in the order of the labels, and equal where they are.
template <class T>
std::vector<std::uint64_t> keys_of(const std::vector<T>& labels) {
  constexpr std::uint64_t kSign = std::uint64_t{1} << 63;
  std::vector<std::uint64_t> keys(labels.size());
  if constexpr (sizeof(T) > sizeof(double)) {
    std::vector<T> sorted = labels;
    std::sort(sorted.begin(), sorted.end());
    for (std::size_t i = 0; i < keys.size(); ++i)
      keys[i] = std::lower_bound(sorted.begin(), sorted.end(), labels[i]) - sorted.begin();
  } else if constexpr (std::is_floating_point_v<T>) {
    for (std::size_t i = 0; i < keys.size(); ++i) {
      const double label = labels[i] + 0.0;  // -0.0 becomes 0.0
      std::memcpy(&keys[i], &label, sizeof label);
      keys[i] = keys[i] & kSign ? ~keys[i] : keys[i] | kSign;
    }
  } else {
    for (std::size_t i = 0; i < keys.size(); ++i)
      keys[i] = static_cast<std::uint64_t>(+labels[i]) ^ (std::is_signed_v<T> ? kSign : 0);
  }
  return keys;
}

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
  Regions regions;
  Triple extent, origin, whole;  // its shape, and its place in the whole map and that map's shape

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

// Of the three axes of a grid's extent, those of `axes`, or all that the grid has.
inline std::array<bool, 3> flag_axes(const Domain& grid, const std::vector<int>& axes = {}) {
  const int missing = 3 - grid.ndim();
  std::array<bool, 3> flags{};
  for (int axis = missing; axis < 3; ++axis) flags[axis] = axes.empty();
  for (const int axis : axes) {
    require(0 <= axis && axis < grid.ndim(), "an axis is out of range");
    flags[missing + axis] = true;
  }
  return flags;
}

// Where each zone takes its label from: a zone, itself at first, or a class.
struct Changes {
  std::vector<Index> source;  // the classes are numbered after the zones
  bool leaves_specks = false;

  explicit Changes(Index zones) : source(zones) { std::iota(source.begin(), source.end(), 0); }

  void give_class(Index zone, Index level) {
    source[zone] = static_cast<Index>(source.size()) + level;
  }

  template <class T>
  std::vector<T> applied_to(const std::vector<T>& label, const Legend<T>& legend) const {
    const auto zones = static_cast<Index>(source.size());
    std::vector<T> result(zones);
    for (Index zone = 0; zone < zones; ++zone) {
      const Index from = source[zone];
      result[zone] = from < zones ? label[from] : legend.label_of(from - zones);
    }
    return result;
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

// What the whole map makes of one tile's outline. The zones' new labels go beside it.
struct Verdict {
  std::vector<Index> nodes, risen;
  std::vector<Index> zones;
  std::vector<Area> area;
  Flags marked;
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
  explicit LabelTool(Classing classes) : classes_(classes) {}
  virtual ~LabelTool() = default;

  const Classing& classes() const { return classes_; }

  // A whole map has no verdict. In a tile, the verdict's zones have their whole areas, and their
  // new labels, which they keep and give whatever the answer.
  virtual Changes settle(const LabelMap& map, const Verdict* verdict,
                         const Context& context) const = 0;

  virtual void trace(const LabelMap& tile, Tracing& trace, const Context& context) const = 0;
  virtual Changes judge(JoinedOutline& joined, const Context& context) const = 0;

 private:
  Classing classes_;
};

// Sets `label` to that of each zone.
template <class T>
LabelMap read_map(const Domain& domain, ImageView<T> image, const Legend<T>& legend,
                  std::vector<T>& label, const Context& context) {
  Zones zones = find_zones(domain, image, label, context.part(0, 0.9));
  Regions regions{std::move(zones.area), levels_of(label, legend, context.part(0.9, 1)),
                  keys_of(label)};
  return {std::move(zones), std::move(regions), domain.extent(), {}, domain.extent()};
}

// Calls repaint(begin, end, runs) on stretches of pixels, with the runs in them that changed.
inline void for_each_change(const Zones& zones, const Flags& changed,
                            const std::function<void(Index, Index, IndexRange)>& repaint,
                            const Context& context) {
  const Runs& runs = zones.runs;
  runs.for_each_block(context, [&](std::size_t, std::size_t begin, std::size_t end) {
    const Index first = runs.first(begin), last = runs.first(end);
    std::vector<Index> found(last - first);
    Index* next = found.data();
    for_each_flagged_run(zones, changed, first, last, [&](Index run) { *next++ = run; });
    repaint(runs.start(first), runs.start(last), {found.data(), next});
  });
}

// Copies the image to `out`, with each zone's label turned from `before` to `after`.
template <class T>
void paint_zones(const Zones& zones, const T* image, const std::vector<T>& before,
                 const std::vector<T>& after, T* out, const Context& context) {
  Flags changed(before.size());
  std::transform(before.begin(), before.end(), after.begin(), changed.begin(), std::not_equal_to());
  const auto repaint = [&](Index begin, Index end, IndexRange runs) {
    std::copy(image + begin, image + end, out + begin);
    for (const Index run : runs) {
      const T value = after[zones.of_run[run]];
      T *const first = out + zones.runs.start(run), *const last = out + zones.runs.start(run + 1);
      *first = value;  // most of these runs are one pixel long
      std::fill(first + 1, last, value);
    }
  };
  for_each_change(zones, changed, repaint, context);
}

template <class T>
void apply_tool(const LabelTool& tool, const Domain& domain, ImageView<T> image,
                const Legend<T>& legend, T* out, const Context& context) {
  std::vector<T> label;
  const LabelMap map = read_map(domain, image, legend, label, context.part(0, 0.4));
  const Changes changes = tool.settle(map, nullptr, context.part(0.4, 0.9));
  paint_zones(map.zones, image.data, label, changes.applied_to(label, legend), out,
              context.part(0.9, 1));
}

}  // namespace detail
}  // namespace compgraph
