// The max-tree and the grey opening against a flood from every pixel, on grids and meshes.
#include <random>
#include <set>

#include "check.hpp"
#include "compgraph/build/max_tree.hpp"
#include "compgraph/filter/grey_opening.hpp"
#include "compgraph/filter/subtractive.hpp"

namespace build_max_tree_tests {

using namespace compgraph;

using Support = std::set<Index>;

Support flood(const Domain& domain, const std::vector<Index>& level, Index seed, Index threshold) {
  Support reached{seed};
  for (std::vector<Index> stack{seed}; !stack.empty();) {
    const Index p = stack.back();
    stack.pop_back();
    domain.for_each_neighbor(p, [&](Index q) {
      if (level[q] != kNone && level[q] >= threshold && reached.insert(q).second)
        stack.push_back(q);
    });
  }
  return reached;
}

void check_tree(const Domain& domain, const std::vector<Index>& level, Index levels) {
  const Graph tree = max_tree(domain, level, levels, Context());
  std::vector<Support> supports(tree.num_nodes());
  std::set<std::pair<Index, Support>> expected, found;
  Support valid;
  for (Index p = 0; p < level.size(); ++p) {
    CHECK((tree.node_map[p] == kNone) == (level[p] == kNone));
    if (level[p] == kNone) continue;
    CHECK(tree.level[tree.node_map[p]] == level[p]);
    supports[tree.node_map[p]].insert(p);
    expected.emplace(level[p], flood(domain, level, p, level[p]));
    valid.insert(p);
  }
  expected.emplace(0, valid);
  for (auto node = static_cast<Index>(tree.num_nodes()); node-- > 0;) {
    CHECK(tree.area[node] == supports[node].size());
    found.emplace(tree.level[node], supports[node]);
    if (node == 0) break;
    CHECK(tree.parent(node) < node);
    supports[tree.parent(node)].insert(supports[node].begin(), supports[node].end());
  }
  CHECK(found == expected && found.size() == tree.num_nodes());
}

template <class T>
void check_opening(const Domain& domain, const std::vector<Index>& level, std::size_t min_area,
                   bool closing) {
  const auto value = [&](Index of) { return static_cast<T>(closing ? 60 - int(of) : int(of) - 9); };
  std::vector<T> image, out(level.size());
  Flags mask;
  for (const Index of : level) {
    image.push_back(of == kNone ? T{100} : value(of));
    mask.push_back(of != kNone);
  }
  grey_area_opening(domain, ImageView<T>{image.data(), image.size(), 1, mask.data()}, min_area,
                    closing, out.data(), Context());
  for (Index p = 0; p < level.size(); ++p) {
    const Index least = *std::min_element(level.begin(), level.end());
    Index cut = level[p];
    while (mask[p] && cut > least && flood(domain, level, p, cut).size() < min_area) --cut;
    CHECK(out[p] == (mask[p] ? value(cut) : image[p]));
  }
}

Domain random_domain(std::mt19937& random) {
  const std::size_t ndim = random() % 4;
  if (ndim == 0) {
    const std::size_t vertices = 1 + random() % 20;
    std::vector<Index> ends(2 * (random() % 40));
    for (Index& end : ends) end = random() % vertices;
    return Domain::mesh(vertices, ends.data(), ends.size() / 2);
  }
  std::vector<std::size_t> shape(ndim);
  for (std::size_t& extent : shape) extent = random() % (ndim == 3 ? 5 : 9);
  return Domain::grid(shape, static_cast<int>(1 + random() % ndim));
}

void check_subtractive() {
  const Graph tree = max_tree(Domain::grid({5}), {0, 1, 2, 1, 0}, 3, Context());
  const std::int8_t scale[] = {-128, -100, 127};
  CHECK(subtractive_values(tree, scale, {1, 0, 1}) == std::vector<std::int8_t>{-128, -128, 99});
}

void run() {
  std::mt19937 random(1);
  for (int round = 0; round < 1000; ++round) {
    // Some lines are longer than the run that is compared at once.
    const bool wide = round < 4;
    const Domain domain = wide ? Domain::grid({2, 1025}, 1 + round % 2) : random_domain(random);
    const Index levels = 1 + random() % (round % 2 ? 4 : 40);
    std::vector<Index> level(domain.size());
    const auto invalid_share = wide ? 3 : random() % 3 * 2;
    for (Index& of : level) of = random() % 10 < invalid_share ? kNone : random() % levels;
    check_tree(domain, level, levels);
    check_opening<std::int8_t>(domain, level, random() % 12, round % 3 == 0);
    check_opening<std::int64_t>(domain, level, random() % 30, round % 3 == 2);
    check_opening<float>(domain, level, random() % 30, round % 3 == 1);
  }
  check_subtractive();
  CHECK(throws<std::invalid_argument>([] { max_tree(Domain::grid({2}), {0, 2}, 2, Context()); }));
}

const Topic topic("build_max_tree", run);

}  // namespace build_max_tree_tests
