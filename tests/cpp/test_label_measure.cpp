// Measuring label images, against sums over their pixels.
#include <random>

#include "check.hpp"
#include "compgraph/label/measure.hpp"

namespace {
namespace label_measure_tests {

using namespace compgraph;

void sums_are_those_of_the_pixels() {
  std::mt19937 random(1);
  const Domain domain = Domain::grid({5, 150, 131});
  std::vector<std::int16_t> labels(domain.size());
  std::vector<float> values(2 * domain.size());
  Flags valid(domain.size());
  std::map<std::int16_t, std::array<double, 3>> expected;  // pixels, sum of X, sum of channel 1
  for (std::size_t p = 0; p < domain.size(); ++p) {
    labels[p] =
        p > 0 && random() % 9 ? labels[p - 1] : static_cast<std::int16_t>(random() % 40 - 9);
    values[2 * p + 1] = static_cast<float>(random() % 100);
    valid[p] = random() % 20 != 0;
    if (labels[p] == 0 || !valid[p]) continue;
    auto& sums = expected[labels[p]];
    sums = {sums[0] + 1, sums[1] + static_cast<double>(p % 131), sums[2] + values[2 * p + 1]};
  }
  const ImageView<float> image{values.data(), domain.size(), 2, valid.data()};
  const auto table = measure(domain, labels.data(), image, {"area", "centroid", "sum", "median"});
  CHECK(table.label.size() == expected.size());
  std::size_t row = 0;
  for (const auto& [id, sums] : expected) {
    CHECK(table.label[row] == id);
    CHECK(table.columns.at("area")[row][0] == sums[0]);
    CHECK(table.columns.at("centroid")[row][2] == sums[1] / sums[0]);
    CHECK(table.columns.at("sum")[row][1] == sums[2]);
    CHECK(table.columns.at("median")[row++][0] == 0);
  }
}

void shapes_overlaps_and_kept_ids() {
  const Domain domain = Domain::grid({3, 3});
  std::vector<int> ring{4, 4, 4, 4, -2, 4, 4, 4, 4};
  const auto table = measure(domain, ring.data(), {"solidity", "area"}, {2, 3});
  CHECK(table.label == std::vector<int>{-2, 4});
  CHECK(table.columns.at("solidity").cells == std::vector<double>{1, 8.0 / 9});
  CHECK(table.columns.at("area").cells == std::vector<double>{6, 48});
  CHECK(throws<std::invalid_argument>([&] { measure(domain, ring.data(), {"mean"}); }));
  CHECK(throws<std::invalid_argument>([&] { measure(domain, ring.data(), {"aera"}); }));

  keep_objects(ring.data(), ring.size(), {-2}, ring.data());
  const std::vector<std::uint8_t> line{0, 0, 0, 7, 7, 7, 0, 0, 0};
  const auto pairs = label_overlaps(ring.data(), line.data(), line.size());
  CHECK(pairs.size() == 2 && pairs[0].first == 0 && pairs[0].pixels == 2);
  CHECK(pairs[1].first == -2 && pairs[1].second == 7 && pairs[1].pixels == 1);
}

const Topic topic("label_measure", [] {
  sums_are_those_of_the_pixels();
  shapes_overlaps_and_kept_ids();
});

}  // namespace label_measure_tests
}  // namespace
