// Hierarchies, flat zones and the tools for label maps, as a C++ caller sees them.
#include <random>
#include <set>

#include "check.hpp"
#include "compgraph/label/clear_border.hpp"
#include "compgraph/label/detail/tiles.hpp"
#include "compgraph/label/fill_holes.hpp"
#include "compgraph/label/keep_largest.hpp"
#include "compgraph/label/sieve.hpp"

namespace label_tests {

using namespace compgraph;
using Labels = std::vector<std::int16_t>;

void test_meets_equal_a_walk_up_the_parents() {
  std::mt19937 random(1);
  for (Index size = 1; size < 70; ++size) {
    std::vector<Index> parent(size, 0);
    for (Index c = 1; c < size; ++c) parent[c] = c - 1 - random() % std::min(c, 1 + size % 7);
    const Hierarchy hierarchy(parent);
    for (Index a = 0; a < size; ++a) {
      for (Index b = 0; b < size; ++b) {
        Index x = a, y = b;
        while (x != y) (x > y ? x : y) = parent[std::max(x, y)];
        CHECK(hierarchy.meet(a, b) == x);
      }
    }
  }
}

// The widths lie on both sides of the 64 pixels that a word of the runs' bitmap covers.
void test_zones_and_contacts_equal_those_of_the_pixels() {
  std::mt19937 random(2);
  for (const std::size_t width : {1, 2, 63, 64, 65, 66, 128, 129, 130}) {
    for (int connectivity = 1; connectivity <= 3; ++connectivity) {
      const Domain grid = Domain::grid({3, 4, width}, connectivity);
      Labels image(grid.size());
      Flags mask(grid.size());
      const unsigned kinds = 2 + random() % 5;
      for (auto& label : image) label = static_cast<std::int16_t>(random() % kinds);
      for (auto& valid : mask) valid = random() % 8;

      detail::UnionFind sets(grid.size());
      grid.for_each_edge([&](Index p, Index q) {
        if (mask[p] && mask[q] && image[p] == image[q]) sets.unite(p, q);
      });
      Index count = 0;
      const auto zone = sets.take_numbers([&](Index p) { return mask[p] != 0; }, count);
      std::set<std::pair<Index, Index>> expected, found;
      grid.for_each_edge([&](Index p, Index q) {
        if (mask[p] && mask[q] && zone[p] != zone[q])
          expected.insert(std::minmax(zone[p], zone[q]));
      });

      const ImageView<std::int16_t> view{image.data(), image.size(), 1, mask.data()};
      const detail::Zones zones = detail::find_zones(grid, view, Context());
      CHECK(zones.pixel.size() == count);
      for (Index p = 0; p < grid.size(); ++p) CHECK(zones.of_run[zones.runs.run_at(p)] == zone[p]);
      const auto all = [](Index, Index) { return true; };
      for (const detail::Contact& contact : detail::find_contacts(zones, all, Context()))
        found.insert(std::minmax(contact.a, contact.b));
      CHECK(found == expected);
      std::set<std::pair<Index, Index>> directed;
      for (const auto [a, b] :
           detail::find_neighbors(zones, Flags(count, 1), detail::Among::zones, Context()))
        directed.emplace(a, b);
      for (const auto& [a, b] : found) expected.emplace(b, a);
      CHECK(directed == expected);
    }
  }
}

Labels sieved(const Labels& row, const SieveRules<std::int16_t>& rules) {
  Labels out(row.size());
  sieve(Domain::grid({row.size()}), {row.data(), row.size()}, rules, out.data());
  return out;
}

void test_the_sieve_and_the_tree() {
  using Rules = SieveRules<std::int16_t>;
  const Labels row{11, 11, 12, 11, 11, 20};
  CHECK(sieved(row, Rules::flat({2}, Fill::ancestor, -1)) == Labels{11, 11, -1, 11, 11, -1});
  CHECK(sieved(row, Rules::flat({2}, Fill::neighbor)) == Labels(6, 11));

  Rules rules{Hierarchy({0, 0, 0, 1, 1}), Legend<std::int16_t>({0, 10, 20, 11, 12}),
              std::vector<AreaBounds>(5, {2})};
  CHECK(sieved(row, rules) == Labels{11, 11, 10, 11, 11, 0});
  CHECK(throws<std::invalid_argument>([&] { sieved({11, 77}, rules); }));

  const auto nodes = [&](Variant variant) {
    const ImageView<std::int16_t> view{row.data(), row.size()};
    return hierarchy_tree(Domain::grid({6}), view, rules.hierarchy, rules.legend, variant).level;
  };
  CHECK(nodes(Variant::maximal).size() == 6);
  CHECK(nodes(Variant::generators).size() == 5);

  rules.legend = Legend<std::int16_t>({0, std::nullopt, 20, 11, 12});
  CHECK(throws<MissingLabel>([&] { sieved(row, rules); }));
  rules.bounds.pop_back();
  CHECK(throws<std::invalid_argument>([&] { sieved({11}, rules); }));
  CHECK(throws<std::invalid_argument>([] { Hierarchy({0, 2, 0}); }));
}

void test_the_other_tools() {
  using Rules = SieveRules<std::int16_t>;
  CHECK(sieved({1, 1, 2, 3, 3, 3, 4}, Rules::flat({4}, Fill::merge)) == Labels(7, 3));
  CHECK(throws<std::invalid_argument>([] { sieved({1}, Rules::flat({2, 5}, Fill::merge)); }));

  const Domain grid = Domain::grid({3, 6}, 1);
  const Labels map{0, 1, 1, 0, 0, 0,  //
                   1, 0, 2, 0, 2, 0,  //
                   0, 1, 0, 0, 0, 0};
  const ImageView<std::int16_t> image{map.data(), map.size()};
  const auto flat = LabelClasses<std::int16_t>::flat();
  const LabelClasses<std::int16_t> family{Hierarchy({0, 0, 1, 1}),
                                          Legend<std::int16_t>({0, 9, 1, 2})};
  Labels out(map.size());
  const auto middle = [&] { return Labels(out.begin() + 6, out.begin() + 12); };

  keep_largest(grid, image, flat, {1}, out.data());
  CHECK(middle() == Labels{0, 0, 2, 0, 0, 0});
  keep_largest(grid, image, family, {kUncounted, 2, kUncounted, kUncounted}, out.data());
  CHECK(middle() == Labels{1, 0, 2, 0, 0, 0});
  CHECK(throws<std::invalid_argument>(
      [&] { keep_largest(grid, image, family, {1, 1}, out.data()); }));

  fill_holes(grid, image, flat, {}, out.data());
  CHECK(out == map);
  fill_holes(grid, image, family, {1}, out.data());
  CHECK(middle() == Labels{1, 9, 2, 0, 2, 0});

  clear_border(grid, image, flat, {}, out.data());
  CHECK(middle() == Labels{0, 0, 2, 0, 2, 0});
  clear_border(grid, image, family, {0}, out.data());
  CHECK(middle() == Labels{1, 0, 0, 0, 2, 0});
  CHECK(throws<std::invalid_argument>([&] { clear_border(grid, image, flat, {2}, out.data()); }));
}

// Two tiles side by side, through the three steps of label/detail/tiles.hpp.
void test_tiles_give_the_whole_maps_result() {
  std::mt19937 random(3);
  const Domain whole = Domain::grid({6, 10}), half = Domain::grid({6, 5});
  const auto rules = SieveRules<std::int16_t>::flat({4}, Fill::neighbor);
  const auto tool = detail::make_sieve(detail::ClassRules::of(rules), rules.bounds, rules.fill);
  const auto legend = detail::RawLegend::of(rules.legend);
  const Context context;
  Labels map(60), wanted(60), out(30);
  std::array<Labels, 2> parts;
  for (std::size_t p = 0; p < 60; ++p) parts[p % 10 / 5].push_back(map[p] = random() % 4);
  sieve(whole, ImageView<std::int16_t>{map.data(), 60}, rules, wanted.data());

  const auto view = [&](std::size_t i) { return ImageView<std::int16_t>{parts[i].data(), 30}; };
  detail::JoinedOutline joined;
  detail::RawSamples pieces;
  std::vector<detail::LabelMap> tiles;
  std::vector<detail::Tracing> traces;
  std::vector<detail::TracedTile> traced;
  std::array<std::vector<Index>, 2> rims;
  for (const std::size_t i : {0, 1}) {
    auto& tile = tiles.emplace_back(detail::read_map(half, view(i), legend, context));
    tile.origin = {0, 0, 5 * i};
    tile.whole = whole.extent();
    const auto& trace = traces.emplace_back(detail::trace_tile(*tool, tile, rims[i], context));
    const ImageView<int> rim{reinterpret_cast<const int*>(rims[i].data()), rims[i].size()};
    traced.push_back(
        detail::add_outline(joined, trace.outline, {tile.origin, tile.extent, tile.whole}, rim));
    for (const auto byte : tile.labels.pick(trace.zones.members)) pieces.push_back(byte);
  }
  const detail::Decision all = detail::judge_tiles(
      *tool, traced, 2, joined, detail::AnySamples(view(0)).rows(pieces, 1), legend, context);
  const auto part = [](const auto& values, std::size_t first, std::size_t count) {
    return std::vector(values.data() + first, values.data() + first + count);
  };
  for (const std::size_t i : {0, 1}) {
    const std::size_t zone = traced[i].first_zone, zones = traces[i].judged;
    const detail::Decision own{traces[i].nodes,
                               part(all.risen, traced[i].first_node, traces[i].nodes.size()),
                               part(traces[i].zones.members, 0, zones),
                               part(all.area, zone, zones),
                               part(all.marked, zone, zones),
                               part(all.labels, 2 * zone, 2 * zones)};
    const detail::Changes changes = detail::settle_tile(*tool, tiles[i], own, context);
    detail::paint_zones(tiles[i], view(i), changes.source, out.data(), context);
    for (std::size_t p = 0; p < 30; ++p) CHECK(out[p] == wanted[p / 5 * 10 + 5 * i + p % 5]);
  }
  CHECK(wanted != map);
}

void run() {
  test_tiles_give_the_whole_maps_result();
  test_meets_equal_a_walk_up_the_parents();
  test_zones_and_contacts_equal_those_of_the_pixels();
  test_the_sieve_and_the_tree();
  test_the_other_tools();
}

const Topic topic("label", run);

}  // namespace label_tests
