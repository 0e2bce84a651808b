// The three variants under a partial order. None of the graphs here has its root yet.
//
// "generators" links the pixels' own sites. The others first list the distinct supports, and link
// them as extra sites at the meet of their pixels, where inclusion and the order of values agree.
#pragma once

#include "compgraph/build/detail/closed_components.hpp"
#include "compgraph/build/detail/expand.hpp"
#include "compgraph/build/detail/link.hpp"
#include "compgraph/order/detail/arrange.hpp"
#include "compgraph/order/poset.hpp"

namespace compgraph::detail {

inline Graph link_generators(const Domain& domain, LevelImage image, const Tuning& tuning,
                             const Context& context) {
  Graph graph = link_sites({domain, image.palette, image.level, {}}, tuning, context);
  graph.palette = std::move(image.palette);
  return graph;
}

// Judges a large image by a slab from its middle, so that a refusal does not wait for all of it.
inline void check_size_of_slab(const Domain& domain, const LevelImage& image, Variant variant,
                               const Context& context) {
  constexpr std::size_t kSlabPixels = 1 << 17, kMargin = 8;  // the slab may be the busiest part
  if (!domain.is_grid() || domain.size() < kMargin * kSlabPixels) return;
  std::vector<std::size_t> shape(domain.extent().end() - domain.ndim(), domain.extent().end());
  const std::size_t layers = shape[0], layer = domain.size() / layers;
  shape[0] = std::max<std::size_t>(kSlabPixels / layer, 1);
  if (2 * shape[0] > layers) return;
  const Domain slab = Domain::grid(shape, domain.connectivity());
  const Index* first = &image.level[(layers - shape[0]) / 2 * layer];
  const FlatZones zones = flat_zones(slab, {first, first + slab.size()}, context);
  const double share = static_cast<double>(kMargin * shape[0]) / static_cast<double>(layers);
  NestedTrees(zones, image.palette, context).check_size(variant, std::min(share, 1.0));
}

// The "maximal" variant of a product order.
inline Graph link_maximal(const Domain& domain, const LevelImage& image, const Summands& summands,
                          Variant final_variant, const Tuning& tuning, const Context& context) {
  check_size_of_slab(domain, image, final_variant, context.part(0, 0));
  Components found;
  {
    const FlatZones zones = flat_zones(domain, image.level, context.part(0, 0.02));
    NestedTrees trees(zones, image.palette, context.part(0.02, 0.3));
    trees.check_size(final_variant);
    found = trees.list();
  }
  found.rows.insert(found.rows.end(), image.palette.ranks.begin(), image.palette.ranks.end());
  std::vector<Index> level;
  Palette palette = arrange_rows(found.rows, summands, level, context.part(0.3, 0.35));
  release(found.rows);
  std::vector<Index> site_level = relevel(image.level, &level[found.anchor.size()]);
  site_level.insert(site_level.end(), level.data(), &level[found.anchor.size()]);

  Graph graph =
      link_sites({domain, palette, site_level, found.anchor}, tuning, context.part(0.35, 1));
  graph.node_map.resize(domain.size());
  graph.palette = std::move(palette);
  return graph;
}

// Appends the rows at which a maximal node's support is a component: those at or below its value,
// and below no parent's. They are counted down like an odometer.
inline void list_values(const Graph& maximal, Index node, std::vector<Index>& rows,
                        const Context& context) {
  const std::size_t width = maximal.palette.width;
  const Index* top = maximal.palette[maximal.level[node]];
  const IndexRange parents = maximal.parents[node];
  RankRow row(top, top + width);
  const auto taken = [&](Index parent) {
    return rows_leq(row.data(), maximal.palette[maximal.level[parent]], width);
  };
  for (std::size_t c = 0; c < width;) {
    if (rows.size() / width >= context.limits().nodes) refuse_nodes(context);
    context.tick(rows.size() / width, kNone);
    rows.insert(rows.end(), row.begin(), row.end());
    for (c = 0; c < width; ++c) {
      if (row[c]-- > 0 && std::none_of(parents.begin(), parents.end(), taken)) break;
      row[c] = top[c];
    }
  }
}

// For each level, the levels that are one rank lower in one channel. The palette must hold them
// all.
inline Lists product_covers(const Palette& palette, const Context& context) {
  std::vector<Index> position;
  distinct_rows(palette.ranks, palette.width, position, context);
  const std::vector<Index> level_at = positions_by_key(position, palette.size).entries;
  Lists covers;
  for (Index level = 0; level < palette.size; ++level) {
    context.tick(level, kNone);
    RankRow row(palette[level], palette[level] + palette.width);
    const auto before = [&](Index other) {
      return std::lexicographical_compare(palette[other], palette[other + 1], row.begin(),
                                          row.end());
    };
    for (Index& rank : row) {
      if (rank-- > 0)
        covers.entries.push_back(*std::partition_point(level_at.begin(), level_at.end(), before));
      ++rank;
    }
    std::sort(covers.entries.begin() + covers.start.back(), covers.entries.end());
    covers.close_list();
  }
  return covers;
}

// The "full" variant of a product order.
inline Graph expand_maximal(const Graph& maximal, const Summands& summands,
                            const Context& context) {
  std::vector<Index> rows;
  Lists members;
  for (Index node = 0; node < maximal.num_nodes(); ++node) {
    list_values(maximal, node, rows, context);
    members.start.push_back(static_cast<Index>(rows.size() / summands.size()));
  }
  Palette palette = arrange_rows(rows, summands, members.entries, context.part(0.2, 0.4));
  release(rows);

  std::vector<Index> own_level;
  for (Index node = 0; node < maximal.num_nodes(); ++node) {
    Index* const first = &members.entries[members.start[node]];
    own_level.push_back(*first);
    std::sort(first, first + members[node].size());
  }
  Graph graph = expand_supports(maximal, members, product_covers(palette, context),
                                relevel(maximal.node_map, own_level.data()), context.part(0.5, 1));
  graph.palette = std::move(palette);
  return graph;
}

// Every valued component of a label image, by one flood each.
struct LabelComponents {
  std::vector<Index> level, anchor;
  std::vector<Index> closure;  // the meet of its pixels, as a row of `rows`
  std::vector<Index> rows;     // the palette's, then the other meets
};

inline LabelComponents list_label_components(const FlatZones& zones, const Palette& palette,
                                             const Context& context) {
  LabelComponents found{{}, {}, {}, palette.ranks};
  const Lists zones_at = positions_by_key(zones.level, palette.size);
  std::map<RankRow, Index> meets;
  std::vector<Index> visitor(zones.size(), kNone), met(palette.size, kNone), stack;
  Flags above(palette.size);

  const auto flood = [&](Index start, Index level) {
    const auto component = static_cast<Index>(found.level.size());
    if (component >= context.limits().nodes) refuse_nodes(context);
    RankRow meet(palette.width, kNone);
    visitor[start] = level;
    for (stack.assign(1, start); !stack.empty();) {
      const Index zone = stack.back();
      stack.pop_back();
      context.tick(zone, kNone);
      if (std::exchange(met[zones.level[zone]], component) != component)
        meet_into(meet.data(), palette[zones.level[zone]], palette.width);
      for (const Index other : zones.neighbors[zone])
        if (above[zones.level[other]] && std::exchange(visitor[other], level) != level)
          stack.push_back(other);
    }
    const auto [entry, fresh] =
        meets.try_emplace(meet, static_cast<Index>(palette.size + meets.size()));
    if (fresh) found.rows.insert(found.rows.end(), meet.begin(), meet.end());
    found.level.push_back(level);
    found.anchor.push_back(zones.pixel[start]);
    found.closure.push_back(entry->second);
  };

  for (Index level = 0; level < palette.size; ++level) {
    context.report(static_cast<double>(level) / static_cast<double>(palette.size));
    for (Index other = 0; other < palette.size; ++other)
      above[other] = other >= level && !zones_at[other].empty() && palette.leq(level, other);
    for (Index other = level; other < palette.size; ++other) {
      if (!above[other]) continue;
      for (const Index zone : zones_at[other])
        if (visitor[zone] != level) flood(zone, level);
    }
  }
  return found;
}

// Keeps, of each support's levels, those that no other covers.
inline Lists keep_maximal(const Lists& members, const Lists& lower_covers) {
  Lists kept;
  std::vector<Index> covered_in(lower_covers.size(), kNone);
  for (Index support = 0; support < members.size(); ++support) {
    for (const Index level : members[support])
      for (const Index lower : lower_covers[level]) covered_in[lower] = support;
    for (const Index level : members[support])
      if (covered_in[level] != support) kept.entries.push_back(level);
    kept.close_list();
  }
  return kept;
}

// The "maximal" or "full" variant of a poset, lattice or not.
inline Graph link_labels(const Domain& domain, const std::vector<Index>& pixel_level,
                         const Poset& order, Variant variant, const Tuning& tuning,
                         const Context& context) {
  const LabelComponents found =
      list_label_components(flat_zones(domain, pixel_level, context.part(0, 0.1)), order.palette(),
                            context.part(0.1, 0.4));
  std::vector<Index> level;
  const Palette closures = distinct_rows(found.rows, order.palette().width, level, context);
  std::vector<Index> site_level = relevel(pixel_level, level.data());
  for (const Index row : found.closure) site_level.push_back(level[row]);
  const Graph supports =
      link_sites({domain, closures, site_level, found.anchor}, tuning, context.part(0.4, 0.9));

  Lists members = gather_lists(supports.num_nodes(), [&](auto add) {
    for (std::size_t i = 0; i < found.level.size(); ++i)
      add(supports.node_map[domain.size() + i], found.level[i]);
  });
  if (variant == Variant::maximal) members = keep_maximal(members, order.lower_covers());
  Graph graph =
      expand_supports(supports, members, order.lower_covers(), pixel_level, context.part(0.9, 1));
  graph.palette = order.palette();
  return graph;
}

}  // namespace compgraph::detail
