// Every public template, on each kind of sample type. The same values must give the same answers
// in all of them, and a few of the answers are worked out by hand.
#include <random>

#include "check.hpp"
#include "compgraph/compgraph.hpp"
#include "models.hpp"

namespace templates_tests {

using namespace compgraph;
using Numbers = std::vector<double>;
using Answers = std::map<std::string, Numbers>;

template <class Values>
Numbers numbers(const Values& values) {
  return Numbers(values.begin(), values.end());
}

template <class T>
void check_worked_example() {
  const Domain line = Domain::grid({5});
  const std::vector<T> pixels{1, 3, 7, 3, 1};
  const ImageView<T> image{pixels.data(), pixels.size()};
  const auto tree = component_graph(line, image);
  const Supports supports{tree, line};
  CHECK(attribute::sum(supports, image).cells == Numbers{15, 13, 7});
  CHECK(attribute::mean(supports, image).cells == Numbers{3, 13.0 / 3, 7});
  const Numbers variance = attribute::variance(supports, image).cells;
  CHECK(std::abs(variance[0] - 4.8) + std::abs(variance[1] - 32.0 / 9) + variance[2] < 1e-12);
  CHECK(attribute::minimum(supports, image).cells == std::vector<T>{1, 3, 7});
  CHECK(attribute::maximum(supports, image).cells == std::vector<T>{7, 7, 7});
  CHECK(attribute::contrast(supports, image) == Numbers{6, 4, 0});
  CHECK(attribute::height(supports, image, tree.values.data()) == Numbers{6, 4, 0});
  CHECK(attribute::volume(supports, image, tree.values.data()) == Numbers{10, 4, 0});
  CHECK(subtractive_values(tree, tree.values.data(), {1, 0, 1}) == std::vector<T>{1, 1, 5});
  std::vector<T> out(pixels.size());
  area_opening(line, image, 2, out.data());
  CHECK(out == std::vector<T>{1, 3, 3, 3, 1});
  area_closing(line, image, 2, out.data());
  CHECK(out == std::vector<T>{3, 3, 7, 3, 3});
}

// The samples are from `least` to `least` + 6.
template <class T>
Answers answers_in(int least) {
  std::mt19937 random(1);
  const Domain grid = Domain::grid({6, 7});
  std::vector<T> samples(2 * grid.size()), out(samples.size());
  for (T& sample : samples) {
    const int value = least + static_cast<int>(random() % 7);
    sample = static_cast<T>(value);
  }
  const ImageView<T> color{samples.data(), grid.size(), 2}, grey{samples.data(), grid.size()};
  Answers answers;
  const auto note = [&](const char* name) {
    answers[name] = numbers(out);
    std::fill(out.begin(), out.end(), T{});
  };
  const auto large = [&](const Graph& graph) {
    Flags keep;
    for (const Index area : attribute::pixel_count({graph, grid})) keep.push_back(area >= 3);
    return keep;
  };

  const auto graph = component_graph(grid, color);
  const Supports supports{graph, grid};
  answers["values"] = numbers(graph.values);
  answers["variance"] = attribute::variance(supports, color).cells;
  answers["height"] = attribute::height(supports, color, graph.values.data());
  answers["sharpness"] = attribute::sharpness(supports, color).cells;
  const std::vector<Index> areas = attribute::pixel_count(supports);
  answers["extinction"] =
      numbers(attribute::extinction(graph, std::vector<T>(areas.begin(), areas.end())));
  reconstruct(graph, color, large(graph), out.data(), Rule::supremum);
  note("supremum");
  area_closing(grid, color, 3, out.data());
  note("closing");
  grey_area_opening(grid, grey, 3, false, out.data());
  note("grey opening");
  fill_pits(grid, grey, out.data());
  note("pits");
  std::vector<T> marker(grid.size(), static_cast<T>(least));
  marker[9] = samples[9];
  grey_reconstruction(grid, marker.data(), grey, false, out.data());
  note("reconstruction");
  Flags peaks(grid.size());
  h_maxima(grid, grey, 2, false, peaks.data());
  answers["maxima"] = numbers(peaks);
  despeckle(grid, color, 2, {{1}, Specks::both, SpeckFill::neighbor, measure_noise(grid, color)},
            out.data());
  note("despeckle");
  filter_in_patches(grid, color, out.data(), {4, 2},
                    [](const Domain& patch, auto pixels, T* to, const Context&) {
                      area_opening(patch, pixels, 3, to);
                    });
  note("patches");

  const auto multivariate = multivariate_tree(grid, color, {});
  restore_nearest_colors(grid, multivariate.tree, color, large(multivariate.tree),
                         multivariate.infimum.data(), out.data());
  note("nearest colours");
  const auto shapes = tree_of_shapes(grid, color);
  restore_shape_colors(grid, shapes, shapes.values.data(), color, large(shapes), out.data());
  note("shape colours");
  answers["medians"] = numbers(node_colors(component_graph(grid, grey), color, Ties::median));
  const OwnOrder<T> chain{[](const T* a, const T* b) { return *a <= *b; },
                          [](const T* value) { return static_cast<double>(*value); },
                          {static_cast<T>(least)}};
  answers["own order"] = numbers(component_graph(grid, grey, chain).node_map);
  answers["objects"] = numbers(detect_objects(grid, color, {1, 20, {0.01}, {0}}));
  answers["nuclei"] = numbers(segment(grid, grey, shipped_model("nuclei"), {8, 0, {}}).labels);
  answers["text"] = numbers(binarize_document(grid, grey).text);

  const auto classes = LabelClasses<T>::flat(samples[0]);
  answers["class tree"] =
      numbers(hierarchy_tree(grid, grey, classes.hierarchy, classes.legend).node_map);
  sieve(grid, grey, SieveRules<T>::flat({2}, Fill::neighbor), out.data());
  note("sieve");
  keep_largest(grid, grey, classes, {1}, out.data());
  note("largest");
  fill_holes(grid, grey, classes, {}, out.data());
  note("holes");
  clear_border(grid, grey, classes, {}, out.data());
  note("border");
  std::vector<int> ids(grid.size(), 1);
  std::fill_n(ids.begin(), 10, 2);
  answers["measure"] = measure(grid, ids.data(), color, {"median"}).columns["median"].cells;
  return answers;
}

// The templates that take only integers.
template <class T>
void check_labels() {
  const Domain line = Domain::grid({4});
  const std::vector<T> labels{0, 1, 1, 2};
  const auto graph = component_graph(line, ImageView<T>{labels.data(), 4}, Poset({{0, 1}, {0, 2}}));
  CHECK(graph.values == std::vector<T>{0, 1, 2} &&
        attribute::area({graph, line}) == Numbers{4, 2, 1});
  CHECK(measure(line, labels.data(), {"area"}).columns["area"].cells == Numbers{2, 1});
  std::vector<T> kept(4);
  keep_objects(labels.data(), 4, {2}, kept.data());
  CHECK(kept == std::vector<T>{0, 0, 0, 2});
  const auto overlaps = label_overlaps(labels.data(), kept.data(), 4);
  CHECK(overlaps.back().first == 2 && overlaps.back().second == 2 && overlaps.back().pixels == 1);
}

template <class T>
void check_type() {
  check_worked_example<T>();
  if constexpr (std::is_integral_v<T>) check_labels<T>();
  const int least = std::is_signed_v<T> ? -3 : 0;
  const Answers wanted = answers_in<int>(least);
  for (const auto& [name, answer] : answers_in<T>(least)) {
    const auto is_close = [](double a, double b) { return std::abs(a - b) < 1e-9; };
    const Numbers& other = wanted.at(name);
    check(std::equal(answer.begin(), answer.end(), other.begin(), other.end(), is_close),
          name.c_str(), __FILE__, __LINE__);
  }
}

const Topic topic("templates", [] {
  check_type<std::int8_t>();
  check_type<std::uint16_t>();
  check_type<long long>();
  check_type<float>();
  check_type<long double>();
});

}  // namespace templates_tests
