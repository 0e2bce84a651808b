// The tree of shapes, extinction values, volumes and reconstruction, as a C++ caller uses them.
#include <random>

#include "check.hpp"
#include "compgraph/attribute/extinction.hpp"
#include "compgraph/attribute/volume.hpp"
#include "compgraph/build/tree_of_shapes.hpp"
#include "compgraph/filter/geodesic.hpp"
#include "compgraph/filter/reconstruct.hpp"
#include "compgraph/filter/shape_colors.hpp"

namespace build_shapes_tests {

using namespace compgraph;

using Bytes = std::vector<std::uint8_t>;
using View = ImageView<std::uint8_t>;

void check_worked_example() {
  const Bytes image{4, 4, 4, 4, 4, 4, 4, 9, 9, 9, 4, 1, 4, 9, 0,
                    9, 4, 4, 4, 9, 9, 9, 4, 4, 4, 4, 4, 4, 4, 4};
  const Domain grid = Domain::grid({5, 6});
  const auto tree = tree_of_shapes(grid, View{image.data(), 30});
  CHECK(tree.values == Bytes{4, 9, 1, 0});
  CHECK(tree.area == std::vector<Index>{30, 9, 1, 1});
  CHECK(attribute::extinction(tree, tree.area) == std::vector<Index>{30, 30, 1, 30});
  CHECK(attribute::volume({tree, grid}, View{image.data(), 30}, tree.values.data()) ==
        std::vector<double>{47, 9, 0, 0});
  CHECK(throws<std::invalid_argument>(
      [&] { tree_of_shapes(Domain::grid({30}), View{image.data(), 30}); }));
}

struct Sample {
  Domain grid;
  Bytes image, mask;

  Sample(std::mt19937& random, int connectivity)
      : grid(random() % 2 == 0
                 ? Domain::grid({1 + random() % 20, 1 + random() % 20}, connectivity)
                 : Domain::grid({1 + random() % 6, 1 + random() % 6, 7}, connectivity)) {
    for (std::size_t p = 0; p < grid.size(); ++p) {
      image.push_back(static_cast<std::uint8_t>(random() % 200));
      mask.push_back(random() % 9 != 0);
    }
  }

  View view() const { return {image.data(), grid.size(), 1, mask.data()}; }
};

Flags large(const Graph& tree) {
  Flags keep;
  for (const Index area : tree.area) keep.push_back(area >= 4);
  return keep;
}

// A channel beside its negative has that channel's shapes, and its grain filter.
void check_self_duality(const Sample& sample) {
  const auto with_negative = [](const Bytes& grey) {
    Bytes both;
    for (const std::uint8_t value : grey)
      both.insert(both.end(), {value, static_cast<std::uint8_t>(255 - value)});
    return both;
  };
  const auto grey = tree_of_shapes(sample.grid, sample.view());
  Bytes expected(sample.image.size());
  reconstruct(grey, sample.view(), large(grey), expected.data());

  const Bytes both = with_negative(sample.image);
  const View view{both.data(), sample.grid.size(), 2, sample.mask.data()};
  const auto tree = tree_of_shapes(sample.grid, view, Context(2));
  Bytes out(both.size());
  restore_shape_colors(sample.grid, tree, tree.values.data(), view, large(tree), out.data());
  CHECK(tree.num_nodes() == grey.num_nodes());
  CHECK(out == with_negative(expected));
}

void check_reconstruction(const Sample& sample) {
  Bytes marker(sample.image.size(), 0), out(marker.size());
  for (std::size_t p = 0; p < marker.size(); p += 17) marker[p] = sample.image[p];
  grey_reconstruction(sample.grid, marker.data(), sample.view(), false, out.data());
  for (Bytes before; before != marker;) {
    before = marker;
    sample.grid.for_each_edge([&](Index p, Index q) {
      if (!sample.mask[p] || !sample.mask[q]) return;
      const std::uint8_t higher = std::max(marker[p], marker[q]);
      for (const Index end : {p, q}) marker[end] = std::min(higher, sample.image[end]);
    });
  }
  for (std::size_t p = 0; p < marker.size(); ++p)
    CHECK(out[p] == (sample.mask[p] ? marker[p] : sample.image[p]));
}

void run() {
  check_worked_example();
  std::mt19937 random(17);
  for (int round = 0; round < 200; ++round) {
    const Sample sample(random, round % 3);
    check_self_duality(sample);
    check_reconstruction(sample);
  }
}

const Topic topic("build_shapes", run);

}  // namespace build_shapes_tests
