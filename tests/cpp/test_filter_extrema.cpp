// h-maxima, pits and grids that wrap, as a C++ caller uses them.
#include "check.hpp"
#include "compgraph/compgraph.hpp"

namespace filter_extrema_tests {

using namespace compgraph;

using Bytes = std::vector<std::uint8_t>;

void check_maxima_and_pits() {
  const std::vector<std::int8_t> line{-128, 127, -100, 50, 40, 45, -128};
  const Domain grid = Domain::grid({line.size()});
  const ImageView<std::int8_t> image{line.data(), line.size()};
  Bytes marks(line.size());
  h_maxima(grid, image, 150, false, marks.data());
  CHECK(marks == Bytes{0, 1, 0, 1, 0, 0, 0});
  std::vector<std::int8_t> filled(line.size());
  fill_pits(grid, image, filled.data());
  CHECK(filled == std::vector<std::int8_t>{-128, 127, 50, 50, 45, 45, -128});
}

void check_wrapped_grid() {
  const Bytes row{7, 0, 0, 7, 0, 7};
  const Domain ring = Domain::grid({row.size()}, 0, {0});
  const ImageView<std::uint8_t> image{row.data(), row.size()};
  Bytes out(row.size());
  area_opening(ring, image, 2, out.data());
  CHECK(out == Bytes{7, 0, 0, 0, 0, 7});
  clear_border(ring, image, LabelClasses<std::uint8_t>::flat(), {}, out.data());
  CHECK(out == row);
  CHECK(throws<std::invalid_argument>([&] { fill_pits(ring, image, out.data()); }));
  CHECK(throws<std::invalid_argument>(
      [&] { attribute::bbox({component_graph(ring, image), ring}); }));
  CHECK(throws<std::invalid_argument>([] { Domain::grid({3}, 0, {1}); }));
}

void run() {
  check_maxima_and_pits();
  check_wrapped_grid();
}

const Topic topic("filter_extrema", run);

}  // namespace filter_extrema_tests
