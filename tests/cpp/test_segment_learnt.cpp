// The learnt segmentation: its sweep against the definition of the nodes, and the whole function.
#include <random>
#include <set>

#include "check.hpp"
#include "compgraph/compgraph.hpp"
#include "models.hpp"

namespace learnt_tests {

using namespace compgraph;
using namespace compgraph::detail::learnt;

// The maximal nodes of the general builder, and sums pixel by pixel, are the oracle.
void sweep_meets_each_maximal_node_once(const std::vector<std::size_t>& shape, unsigned seed) {
  const Domain domain = Domain::grid(shape, 1);
  std::mt19937 random(seed);
  std::vector<float> values(domain.size());
  Flags mask(domain.size());
  for (float& value : values) value = static_cast<float>(random() % 100 > 90 ? random() % 100 : 0);
  for (auto& flag : mask) flag = seed % 2 == 0 || random() % 20 > 0;
  Triple extent{};
  std::copy(domain.extent().begin(), domain.extent().end(), extent.begin());
  const Picture picture(ImageView<float>{values.data(), values.size(), 1, mask.data()},
                        Window::all_of(extent), {1, 1, 1});
  const Parameters model = shipped_model(shape.size() == 2 ? "nuclei" : "nuclei-3d").parameters();
  const Context context(1);
  const Planes planes = make_planes(picture, picture.window, {{0, 20}}, model.size, model, context);
  const NodeSweep sweep(planes, context);

  std::vector<std::uint8_t> levels;
  for (std::size_t p = 0; p < domain.size(); ++p)
    levels.insert(levels.end(), {sweep.brightness[p], sweep.curvature[p]});
  const auto graph =
      component_graph(domain, ImageView<std::uint8_t>{levels.data(), domain.size(), 2}, Product{},
                      {Variant::maximal}, context);
  const std::vector<double> areas = attribute::area({graph, domain, {}, nullptr, context});
  std::multiset<std::array<Index, 3>> expected, found;
  for (Index node = 0; node < graph.num_nodes(); ++node)
    if (graph.value(node)[0] > 0)
      expected.insert(
          {graph.value(node)[0], graph.value(node)[1], static_cast<Index>(areas[node])});

  Flags flags(domain.size(), 0);
  std::vector<Index> support;
  const auto check_node = [&](Node node, const Sums& sums) {
    found.insert({node.brightness, node.curvature, sums.area});
    CHECK(sweep.flood(node, flags, support) && support.size() == sums.area);
    const std::set<Index> inside(support.begin(), support.end());
    double fine = 0, flux = 0;
    Index faces = 0, yx = 0, zz = 0;
    for (const Index p : support) {
      const auto [z, y, x] = domain.position(p);
      fine += planes.fine[p], yx += static_cast<Index>(y * x), zz += static_cast<Index>(z * z);
      domain.for_each_neighbor(p, [&](Index q) {
        faces += q > p && inside.count(q);
        if (!inside.count(q) && planes.is_valid(q)) flux += planes.fine[p] - planes.fine[q];
      });
    }
    const auto is_near = [&](Amount amount, double sum) {
      return std::abs(static_cast<std::int32_t>(sums.amounts[amount]) - sum * kAmountScale) <=
             sums.area;
    };
    CHECK(faces == sums.inner_faces && yx == sums.moments[8] && zz == sums.moments[3]);
    CHECK(is_near(kFine, fine) && is_near(kFineFlux, 4 * flux * model.size / 20));
  };
  for (std::size_t level = 0; level < kCurvatureLevels; ++level)
    sweep.sweep(level, 1, kNone, 1, check_node, context);
  CHECK(found.size() > 10 && found == expected);
}

void touching_discs_are_parted() {
  const Domain domain = Domain::grid({70, 90});
  std::mt19937 random(0);
  std::vector<std::uint16_t> image;
  for (int y = 0; y < 70; ++y) {
    for (int x = 0; x < 90; ++x) {
      const double distance = std::min(std::hypot(y - 33, x - 34), std::hypot(y - 36, x - 56));
      image.push_back(static_cast<std::uint16_t>((distance < 12 ? 200 : 20) + random() % 16));
    }
  }
  const ImageView<std::uint16_t> view{image.data(), image.size()};
  const Model model = shipped_model("nuclei");
  const Segmentation found = segment(domain, view, model, {}, Context(2));
  CHECK(found.scores.size() == 2 && found.diameter > 18 && found.diameter < 30);
  CHECK(found.labels[0] == 0 && found.labels[33 * 90 + 34] == 1 && found.labels[36 * 90 + 56] == 2);
  CHECK(segment(domain, view, model, {found.diameter, 0.5, {}}, Context(1)).labels == found.labels);
  CHECK(throws<LimitError>([&] { segment(domain, view, model, {0.001, 0.5, {}}); }));
  CHECK(throws<std::invalid_argument>([&] { segment(domain, view, shipped_model("stained")); }));
  CHECK(throws<std::invalid_argument>([&] { shipped_model("missing"); }));
}

void a_damaged_model_is_refused() {
  std::ifstream file(repository_path("tests/python/objects/version-1.cgmodel"), std::ios::binary);
  const std::string whole{std::istreambuf_iterator<char>(file), {}};
  const std::vector<float> numbers = model_numbers(whole);
  CHECK(Parameters::of(numbers).ndim == 2);
  std::mt19937 random(0);
  int refused = 0;
  for (int k = 0; k < 150; ++k) {
    std::string damaged =
        whole.substr(0, k % 5 == 0 ? 400 + random() % whole.size() : whole.size());
    damaged[random() % 400] = static_cast<char>(random());
    refused += throws<std::invalid_argument>([&] { CHECK(model_numbers(damaged) == numbers); });
  }
  CHECK(refused > 100);
}

const Topic topic("segment_learnt", [] {
  for (unsigned seed = 0; seed < 4; ++seed)
    sweep_meets_each_maximal_node_once({23, 21 + seed}, seed);
  for (unsigned seed = 0; seed < 2; ++seed) sweep_meets_each_maximal_node_once({7, 9, 10}, seed);
  touching_discs_are_parted();
  a_damaged_model_is_refused();
});

}  // namespace learnt_tests
