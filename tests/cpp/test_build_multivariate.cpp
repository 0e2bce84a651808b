// The multivariate tree, pre-orders and text finding, as a C++ caller uses them.
#include <random>

#include "check.hpp"
#include "compgraph/build/multivariate.hpp"
#include "compgraph/filter/nearest_color.hpp"
#include "compgraph/segment/binarize.hpp"

namespace build_multivariate_tests {

using namespace compgraph;

using Bytes = std::vector<std::uint8_t>;

void check_worked_example() {
  const Bytes image{0, 0, 5, 1, 9, 1, 5, 7, 0, 0};
  const ImageView<std::uint8_t> view{image.data(), 5, 2};
  const Domain line = Domain::grid({5});
  const auto made = multivariate_tree(line, view, {}, Context());
  CHECK(made.tree.node_map == std::vector<Index>{0, 1, 2, 2, 0});
  CHECK(made.depth == std::vector<Index>{0, 1, 2});
  CHECK(made.infimum == Bytes{0, 0, 5, 1, 5, 1});
  CHECK(node_colors(made.tree, view, Ties::mean, Context()) == Bytes{0, 0, 5, 1, 7, 4});
  CHECK(node_colors(made.tree, view, Ties::median, Context()) == Bytes{0, 0, 5, 1, 5, 7});
  Bytes out(image.size());
  restore_nearest_colors(line, made.tree, view, {1, 1, 0}, image.data(), out.data(), Context());
  CHECK(out == Bytes{0, 0, 5, 1, 5, 1, 5, 1, 0, 0});
}

// On copies of one channel, the tree is the max-tree, and the nearest colour is the parent's.
void check_single_band(std::mt19937& random) {
  const Domain grid = Domain::grid({1 + random() % 9, 1 + random() % 9});
  Bytes image, mask;
  for (std::size_t p = 0; p < grid.size(); ++p) {
    image.insert(image.end(), 3, static_cast<std::uint8_t>(random() % 9));
    mask.push_back(random() % 4 != 0);
  }
  const ImageView<std::uint8_t> view{image.data(), grid.size(), 3, mask.data()};
  const auto made = multivariate_tree(grid, view, {1, 1, 1}, Context(2));
  Flags keep(made.tree.num_nodes());
  for (auto& flag : keep) flag = random() % 2;
  Bytes out(image.size());
  restore_nearest_colors(grid, made.tree, view, keep, made.infimum.data(), out.data(), Context());
  for (std::size_t p = 0; p < grid.size(); ++p) {
    Index node = made.tree.node_map[p];
    while (mask[p] && node != 0 && !keep[node]) node = made.tree.parent(node);
    CHECK(out[3 * p] == (mask[p] ? made.infimum[3 * node] : image[3 * p]));
  }
}

// Of two noisy strokes, the one with rough ink in it is found whole.
void check_text(std::mt19937& random) {
  std::vector<Index> level;
  Flags rough, stroke;
  for (int p = 0; p < 20 * 30; ++p) {
    const bool marked = p / 30 % 19 > 3 && p % 15 >= 5 && p % 15 < 9;
    level.push_back((marked ? 200 : 0) + random() % 10);
    stroke.push_back(marked && p % 30 < 15);
    rough.push_back(stroke.back() && level.back() > 203);
  }
  CHECK(find_text(Domain::grid({20, 30}), level, 210, rough, Context()) == stroke);
}

void run() {
  std::mt19937 random(1);
  check_worked_example();
  for (int round = 0; round < 300; ++round) check_single_band(random);
  check_text(random);
}

const Topic topic("build_multivariate", run);

}  // namespace build_multivariate_tests
