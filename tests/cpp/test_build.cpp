// The library on a caller's own buffers. Each fast path is held against the exhaustive method, or
// against supports flooded one by one.
#include <random>
#include <set>

#include "check.hpp"
#include "compgraph/compgraph.hpp"

namespace build_tests {

using namespace compgraph;

using Sample = std::int16_t;
using Node = std::pair<Flags, std::vector<Sample>>;

struct Picture {
  Domain domain;
  std::size_t channels;
  std::vector<Sample> samples;
  Flags mask;

  ImageView<Sample> view() const { return {samples.data(), domain.size(), channels, mask.data()}; }
};

Picture random_picture(std::mt19937& random, std::size_t side, std::size_t channels, int levels) {
  Picture picture{Domain::grid({side, side + 1}, 1 + random() % 2), channels, {}, {}};
  for (std::size_t p = 0; p < picture.domain.size(); ++p) {
    const int shared = random() % levels;
    for (std::size_t c = 0; c < channels; ++c)
      picture.samples.push_back(random() % channels < 2 ? random() % levels : shared);
    picture.mask.push_back(p == 0 || random() % 10 > 0);
  }
  return picture;
}

Flags support_of(const Graph& graph, Index node) {
  Flags alone(graph.num_nodes(), 0);
  alone[node] = 1;
  return union_of_supports(graph, alone);
}

// The edges by support and value, as node numbers may differ between methods.
std::set<std::pair<Node, Node>> edges_of(const ComponentGraph<Sample>& graph) {
  std::vector<Node> nodes;
  std::set<std::pair<Node, Node>> edges;
  for (Index n = 0; n < graph.num_nodes(); ++n) {
    nodes.push_back({support_of(graph, n), {graph.value(n), graph.value(n) + graph.channels}});
    for (const Index parent : graph.parents[n]) edges.emplace(nodes[parent], nodes[n]);
  }
  return edges;
}

void check_attributes(const Graph& graph, const Picture& picture, const detail::Tuning& tuning) {
  const Supports supports{graph, picture.domain, {}, nullptr, Context(2), tuning};
  const auto sums = attribute::sum(supports, picture.view());
  const auto contrasts = attribute::contrast(supports, picture.view());
  const auto perimeters = attribute::perimeter(supports);
  const std::size_t width = picture.domain.extent()[2];
  for (Index n = 0; n < graph.num_nodes(); ++n) {
    const Flags inside = support_of(graph, n);
    int sum = 0, contrast = 0, perimeter = 0;
    for (std::size_t p = 0; p < inside.size(); ++p) {
      if (!inside[p]) continue;
      sum += picture.view()[p][0];
      perimeter += 4 - 2 * (p % width > 0 && inside[p - 1]) - 2 * (p >= width && inside[p - width]);
      for (std::size_t q = 0; q < p; ++q) {
        int distance = 0;
        for (std::size_t c = 0; c < picture.channels; ++c)
          distance += std::abs(picture.view()[p][c] - picture.view()[q][c]);
        if (inside[q]) contrast = std::max(contrast, distance);
      }
    }
    CHECK(sums[n][0] == sum && contrasts[n] == contrast && perimeters[n] == perimeter);
  }
}

void check_rules(const ComponentGraph<Sample>& graph, const Picture& picture,
                 std::mt19937& random) {
  Flags keep(graph.num_nodes());
  for (auto& flag : keep) flag = random() % 2;
  const auto filtered = [&](const Flags& kept, Rule rule) {
    std::vector<Sample> out(picture.samples.size());
    reconstruct(graph, picture.view(), kept, out.data(), rule);
    return out;
  };
  for (const Rule rule : {Rule::nearest, Rule::inherit, Rule::supremum, Rule::upper, Rule::lower})
    CHECK(filtered(Flags(keep.size(), 1), rule) == picture.samples);
  for (const Rule rule : {Rule::upper, Rule::lower})
    CHECK(filtered(resolve(graph, keep, rule), Rule::supremum) == filtered(keep, rule));
  CHECK(subgraph(graph, Flags(keep.size(), 1)).parents.entries == graph.parents.entries);
}

// Areas in a subgraph are those of the whole graph, or refused. Returns whether they were refused.
bool check_subgraph(Graph graph, const Domain& domain, std::mt19937& random) {
  const std::vector<Index> areas = attribute::pixel_count({graph, domain});
  Flags keep(graph.num_nodes());
  std::vector<Index> expected;
  for (Index node = 0; node < graph.num_nodes(); ++node) {
    keep[node] = node == 0 || random() % 8 > 0;
    if (keep[node]) expected.push_back(areas[node]);
  }
  graph.area = areas;
  CHECK(attribute::pixel_count({subgraph(graph, keep), domain}) == expected);
  graph.area.clear();
  const Graph part = subgraph(graph, keep);
  return throws<std::invalid_argument>(
      [&] { CHECK(attribute::pixel_count({part, domain}) == expected); });
}

void test_subgraphs() {
  std::mt19937 random(3);
  int refused = 0;
  for (int round = 0; round < 60; ++round) {
    const Picture picture = random_picture(random, 4, 2, 3);
    refused +=
        check_subgraph(component_graph(picture.domain, picture.view()), picture.domain, random);
  }
  CHECK(0 < refused && refused < 60);
}

void test_variants_and_tunings() {
  std::mt19937 random(1);
  const detail::Tuning tunings[] = {{kMaxIndex, kMaxIndex, 0}, {1, 0, 0}, {4, 10, 3}};
  for (int round = 0; round < 18; ++round) {
    const auto variant = static_cast<Variant>(round % 3);
    const detail::Tuning& tuning = tunings[round / 3 % 3];
    const std::size_t channels = variant == Variant::generators ? 2 + round : 2 + round % 2;
    const Picture picture = random_picture(random, 5, channels, 4);
    auto [built, values] =
        detail::product_graph(picture.domain, picture.view(), {}, {variant}, tuning, Context(3));
    const ComponentGraph<Sample> graph{std::move(built), channels,
                                       detail::samples_as<Sample>(values), true};
    validate(graph);
    CHECK(edges_of(graph) == edges_of(component_graph(picture.domain, picture.view(), Product{},
                                                      {variant, Method::exhaustive})));
    check_attributes(graph, picture, tuning);
    check_rules(graph, picture, random);
  }
}

// Enough nodes to fill leaves, with ranks of 8 and of 16 bits.
void test_contraction_equals_flood() {
  std::mt19937 random(2);
  for (const int levels : {30, 3000}) {
    const Picture picture = random_picture(random, 44, 3, levels);
    const auto flooded = component_graph(picture.domain, picture.view(), Product{},
                                         {Variant::generators, Method::flood});
    detail::avx2_allowed = levels == 30;
    const auto graph = component_graph(picture.domain, picture.view());
    CHECK(graph.parents.entries == flooded.parents.entries && graph.area == flooded.area);

    Flags large;
    for (const Index area : flooded.area) large.push_back(area >= 6);
    std::vector<Sample> expected(picture.samples.size()), opened(expected);
    reconstruct(flooded, picture.view(), large, expected.data());
    area_opening(picture.domain, picture.view(), 6, opened.data());
    CHECK(opened == expected);
  }
}

// Too many channels to pack: the same two, again and again.
void test_wide_contraction() {
  std::mt19937 random(6);
  const Picture few = random_picture(random, 14, 2, 6);
  std::vector<Sample> samples;
  for (std::size_t p = 0; p < few.domain.size(); ++p)
    for (std::size_t c = 0; c < 34; ++c) samples.push_back(few.view()[p][c % 2]);
  const ImageView<Sample> many{samples.data(), few.domain.size(), 34, few.view().mask};
  const detail::Tuning tuning{5, 20, 0};
  const auto narrow = component_graph(few.domain, few.view());
  const Graph graph = detail::product_graph(few.domain, many, {}, {}, tuning, Context(3)).graph;
  CHECK(graph.parents.entries == narrow.parents.entries && graph.area == narrow.area);

  std::vector<Sample> expected(few.samples.size()), opened(samples.size());
  area_opening(few.domain, few.view(), 6, expected.data());
  detail::product_opening(few.domain, many, 6, opened.data(), {}, tuning, Context(3));
  for (std::size_t i = 0; i < opened.size(); ++i) CHECK(opened[i] == expected[i / 34 * 2 + i % 2]);
}

// Windows hang over the ends of lines, and of the image: the sanitizers watch.
void test_openings_of_volumes() {
  std::mt19937 random(5);
  for (const int connectivity : {1, 2, 3}) {
    Picture picture = random_picture(random, 20, connectivity == 2 ? 9 : 2, 5);
    picture.domain = Domain::grid({3, 4, 35}, connectivity);
    const auto graph = component_graph(picture.domain, picture.view());
    Flags large;
    for (const Index area : graph.area) large.push_back(area >= 9);
    std::vector<Sample> expected(picture.samples.size()), opened(expected);
    reconstruct(graph, picture.view(), large, expected.data());
    for (const std::size_t window_steps : {0, 40}) {
      detail::avx2_allowed = window_steps > 0;
      detail::product_opening(picture.domain, picture.view(), 9, opened.data(), {},
                              {4, 10, kNone, window_steps}, Context(2));
      CHECK(opened == expected);
    }
  }
}

void test_own_order_and_poset() {
  std::mt19937 random(3);
  const Picture picture = random_picture(random, 5, 2, 4);
  const OwnOrder<Sample> order{[](auto* a, auto* b) { return a[0] <= b[0] && a[1] <= b[1]; },
                               [](auto* value) { return value[0] + value[1]; },
                               {0, 0}};
  const auto graph = component_graph(picture.domain, picture.view(), order);
  CHECK(edges_of(graph) == edges_of(component_graph(picture.domain, picture.view())));
  check_attributes(graph, picture, {});

  const Picture labels = random_picture(random, 5, 1, 5);
  const Poset bowtie({{0, 1}, {0, 2}, {1, 3}, {2, 3}, {1, 4}, {2, 4}});
  for (const Variant variant : {Variant::generators, Variant::maximal, Variant::full})
    CHECK(edges_of(component_graph(labels.domain, labels.view(), bowtie, {variant})) ==
          edges_of(component_graph(labels.domain, labels.view(), bowtie,
                                   {variant, Method::exhaustive})));
  CHECK(throws<std::invalid_argument>([] { Poset({{0, 1}, {1, 2}, {2, 1}}); }));
}

void test_limits_and_cancelling() {
  std::mt19937 random(4);
  const Picture picture = random_picture(random, 40, 3, 50);
  const auto build = [&](const Context& context) {
    detail::product_graph(picture.domain, picture.view(), {}, {}, {16, 100}, context);
  };
  Limits few;
  few.edges = 100;
  CHECK(throws<LimitError>([&] { build(Context(2, {}, few)); }));
  CHECK(throws<std::out_of_range>(
      [&] { build(Context(2, [](double) { throw std::out_of_range(""); })); }));
}

void run() {
  test_variants_and_tunings();
  test_subgraphs();
  test_contraction_equals_flood();
  test_wide_contraction();
  test_openings_of_volumes();
  test_own_order_and_poset();
  test_limits_and_cancelling();
}

const Topic topic("build", run);

}  // namespace build_tests
