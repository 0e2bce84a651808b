// The cut and its two uses, through the C++ interface.
#include <random>

#include "check.hpp"
#include "compgraph/attribute/contour.hpp"
#include "compgraph/filter/binarize.hpp"
#include "compgraph/filter/detect_objects.hpp"

namespace objects_tests {

using namespace compgraph;
using Bytes = std::vector<std::uint8_t>;

void check_cut() {
  const Domain line = Domain::grid({6});
  const Bytes pixels{0, 1, 5, 1, 3, 0};
  const ImageView<std::uint8_t> image{pixels.data(), pixels.size()};
  const Graph tree = max_tree(line, {pixels.begin(), pixels.end()}, 6, Context());
  const std::vector<double> steps = attribute::sharpness({tree, line}, image).cells;
  CHECK(steps == std::vector<double>{0, 2, 2.5, 4});
  CHECK(attribute::border({tree, line}) == std::vector<Index>{2, 0, 0, 0});
  CHECK(label(tree, cut(tree, steps)) == std::vector<Index>{0, 0, 2, 0, 1, 0});
  CHECK(label(tree, cut(tree, {9, 7, 2, 4})) == std::vector<Index>{0, 1, 1, 1, 1, 0});
  CHECK(throws<std::invalid_argument>([&] { cut(tree, {1}); }));
}

// A black stroke and a red one on noisy paper.
void check_page(std::mt19937& random) {
  const Domain page = Domain::grid({40, 60});
  Bytes pixels;
  Flags black, red;
  for (int p = 0; p < 40 * 60; ++p) {
    const bool marked = p / 60 >= 8 && p / 60 < 32 && p % 30 >= 12 && p % 30 < 16;
    black.push_back(marked && p % 60 < 30);
    red.push_back(marked && p % 60 >= 30);
    for (int c = 0; c < 3; ++c)
      pixels.push_back((black.back() || (red.back() && c > 0) ? 20 : 220) + random() % 10);
  }
  const ImageView<std::uint8_t> image{pixels.data(), page.size(), 3};
  CHECK(binarize_document(page, image).text == black);
  const Binarized named = binarize_document(page, image, {{{255, 0, 0}, {0, 160, 0}}});
  CHECK(named.text == red);
  CHECK(named.found == Flags{1, 0});

  // The black stroke alone is dark in every channel.
  const auto labels = detect_objects(page, image, {1, 200, {}, {0}}, Product{{-1, -1, -1}});
  CHECK(Flags(labels.begin(), labels.end()) == black);
}

// For the sanitizers: shapes smaller than any window, with holes.
void check_small_shapes(std::mt19937& random) {
  for (int round = 0; round < 60; ++round) {
    const Domain domain = Domain::grid({random() % 9, random() % 40});
    const std::size_t channels = 1 + random() % 3;
    Bytes pixels(domain.size() * channels), valid(domain.size());
    for (auto& value : pixels) value = random() % 4 == 0 ? random() % 256 : 200;
    for (auto& flag : valid) flag = random() % 5 > 0;
    const ImageView<std::uint8_t> image{pixels.data(), domain.size(), channels, valid.data()};
    const Flags text = binarize_document(domain, image).text;
    const std::vector<Index> labels = detect_objects(domain, image);
    for (std::size_t p = 0; p < valid.size(); ++p) CHECK(valid[p] || (!text[p] && labels[p] == 0));
  }
}

void run() {
  std::mt19937 random(1);
  check_cut();
  check_page(random);
  check_small_shapes(random);
}

const Topic topic("objects", run);

}  // namespace objects_tests
