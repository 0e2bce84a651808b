// Work on three threads gives what it gives on one. The image is large enough for each parallel
// loop to have several tasks, so that the thread sanitizer can see them meet.
#include <random>

#include "check.hpp"
#include "compgraph/compgraph.hpp"
#include "models.hpp"

namespace threads_tests {

using namespace compgraph;
using Image = std::vector<std::uint8_t>;
using View = ImageView<std::uint8_t>;

// Blocks of few colours, with some specks.
Image picture(const Domain& grid, std::size_t channels) {
  std::mt19937 random(1);
  Image colors(4096), image;
  for (auto& color : colors) color = 30 * (random() % 8);
  for (Index p = 0; p < grid.size(); ++p) {
    const auto at = grid.position(p);
    const std::size_t block = random() % 20 == 0 ? random() : at[1] / 5 * 61 + at[2] / 7;
    for (std::size_t c = 0; c < channels; ++c) image.push_back(colors[(3 * block + c) % 4096]);
  }
  return image;
}

template <class Work>
void check_threads(const char* name, Work work) {
  check(work(Context(1)) == work(Context(3, [](double) {})), name, __FILE__, __LINE__);
}

void run() {
  const Domain grid = Domain::grid({190, 200}), wide = Domain::grid({400, 400});
  const Image samples = picture(grid, 2), labels = picture(wide, 1);
  const View image{samples.data(), grid.size(), 2}, map{labels.data(), wide.size()};
  const auto check_filter = [](const char* name, const Image& like, auto filter) {
    check_threads(name, [&](const Context& context) {
      Image out(like.size());
      filter(out.data(), context);
      return out;
    });
  };
  check_threads("graph and sums", [&](const Context& context) {
    const detail::Tuning in_small_tasks{kMaxIndex, 500, 0};
    const Graph graph = detail::product_graph(grid, image, {}, {}, in_small_tasks, context).graph;
    return std::pair(graph.parents.entries,
                     attribute::perimeter({graph, grid, {}, nullptr, context, in_small_tasks}));
  });
  check_threads("multivariate tree", [&](const Context& context) {
    return multivariate_tree(grid, image, {}, context).tree.node_map;
  });
  check_threads("tree of shapes", [&](const Context& context) {
    return tree_of_shapes(grid, image, context).node_map;
  });
  check_threads("objects", [&](const Context& context) {
    return detect_objects(grid, image, {}, {}, context);
  });
  check_threads("nuclei", [&](const Context& context) {
    const View grey{samples.data(), grid.size()};
    return segment(grid, grey, shipped_model("nuclei"), {20, 0.1, {}}, context).labels;
  });
  check_threads("page", [&](const Context& context) {
    return binarize_document(grid, image, {}, context).text;
  });
  check_threads("measure", [&](const Context& context) {
    return measure(wide, labels.data(), map, {"perimeter", "mean"}, {}, context)
        .columns["perimeter"]
        .cells;
  });
  check_filter("opening", samples, [&](auto* out, const Context& context) {
    detail::product_opening(grid, image, 60, out, {}, {kMaxIndex, 500}, context);
  });
  check_threads("max-tree", [&](const Context& context) {
    const auto tree = component_graph(wide, map, Product{}, {}, context);
    return std::tuple(tree.parents.entries, tree.node_map, tree.area);
  });
  check_filter("grey opening", labels, [&](auto* out, const Context& context) {
    grey_area_opening(wide, map, 90, false, out, context);
  });
  check_filter("despeckle", samples, [&](auto* out, const Context& context) {
    despeckle(grid, image, 3, {}, out, context);
  });
  check_filter("patches", labels, [&](auto* out, const Context& context) {
    const auto open = [](const Domain& patch, View pixels, std::uint8_t* to, const Context& inner) {
      grey_area_opening(patch, pixels, 40, false, to, inner);
    };
    filter_in_patches(wide, map, out, {100, 5, Blend::weighted}, open, context);
  });
  check_filter("sieve", labels, [&](auto* out, const Context& context) {
    sieve(wide, map, SieveRules<std::uint8_t>::flat({5}, Fill::neighbor), out, context);
  });
  CHECK(throws<LimitError>([&] {
    component_graph(grid, image, Product{}, {}, Context(3, {}, {kMaxIndex, kMaxIndex, 10}));
  }));
}

const Topic topic("threads", run);

}  // namespace threads_tests
