// Filters an image of integers under an order of its own: a <= b when a divides b.
#include <compgraph/compgraph.hpp>
#include <iostream>

namespace cg = compgraph;

int main() {
  const std::vector<int> pixels{1, 2, 6, 2, 1,  //
                                1, 1, 3, 1, 5};
  const cg::Domain domain = cg::Domain::grid({2, 5});
  const cg::ImageView<int> image{pixels.data(), pixels.size(), 1};
  const cg::OwnOrder<int> divides{[](const int* a, const int* b) { return *b % *a == 0; },
                                  [](const int* value) { return *value; },
                                  {1}};

  const auto graph = cg::component_graph(domain, image, divides);
  cg::Flags large;
  for (const double area : cg::attribute::area({graph, domain})) large.push_back(area >= 3);

  std::vector<int> filtered(pixels.size());
  cg::reconstruct(graph, image, cg::select(graph, large), filtered.data());
  for (const int value : filtered) std::cout << value << ' ';
  std::cout << '\n';
  return filtered == std::vector<int>{1, 2, 2, 2, 1, 1, 1, 1, 1, 1} ? 0 : 1;
}
