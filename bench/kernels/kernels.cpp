// The steps of the pipeline, one by one, on one thread.
//
//   kernels ASTRONAUT [google-benchmark's flags]
//
// ASTRONAUT holds the 512 x 512 x 3 bytes of scikit-image's photograph; bench/kernel_times.py
// writes it.
#include <benchmark/benchmark.h>

#include <fstream>
#include <iostream>

#include "compgraph/compgraph.hpp"

using namespace compgraph;

namespace {

// Times `step`, and fails unless `is_right` accepts its result.
template <class Step, class IsRight>
void add(const char* name, Step step, IsRight is_right) {
  benchmark::RegisterBenchmark(name, [=](benchmark::State& state) {
    for ([[maybe_unused]] auto _ : state) benchmark::DoNotOptimize(step());
    if (!is_right(step())) state.SkipWithError("wrong answer");
  })->Unit(benchmark::kMillisecond);
}

template <class Step>
auto with_avx2(bool allowed, Step step) {
  return [=] {
    detail::avx2_allowed = allowed;
    auto result = step();
    detail::avx2_allowed = true;
    return result;
  };
}

}  // namespace

int main(int argc, char** argv) {
  benchmark::Initialize(&argc, argv);
  using Bytes = std::vector<std::uint8_t>;
  const Domain domain = Domain::grid({512, 512});
  Bytes samples(3 * domain.size());
  if (argc != 2 || !std::ifstream(argv[1], std::ios::binary)
                        .read(reinterpret_cast<char*>(samples.data()), samples.size())) {
    std::cerr << "usage: kernels ASTRONAUT\n";
    return 2;
  }

  const Context one(1);
  const ImageView<std::uint8_t> image{samples.data(), domain.size(), 3};
  const auto graph = component_graph(domain, image, Product{}, {}, one);
  const Supports supports{graph, domain, {}, nullptr, one};
  Flags large;
  for (const Index area : graph.area) large.push_back(area >= 20);
  const auto filtered = [&](const Flags& keep, Rule rule) {
    Bytes out(samples.size());
    reconstruct(graph, image, keep, out.data(), rule, one);
    return out;
  };
  const auto is_the_graph = [](const Graph& g) {
    return g.num_nodes() == 176'149 && g.num_edges() == 646'500;
  };
  const auto build = [&] { return component_graph(domain, image, Product{}, {}, one); };

  add(
      "rank transform and palette",
      [&] {
        detail::Scales scales{image, {}};
        return detail::rank_image(scales, one);
      },
      [&](const LevelImage& ranked) { return ranked.palette.ranks == graph.palette.ranks; });
  add("graph", with_avx2(true, build), is_the_graph);
  add("graph without AVX2", with_avx2(false, build), is_the_graph);
  add(
      "area opening",
      [&] {
        Bytes out(samples.size());
        area_opening(domain, image, 20, out.data(), {}, one);
        return out;
      },
      [&](const Bytes& out) { return out == filtered(large, Rule::nearest); });

  const Bytes ones(domain.size(), 1);
  add(
      "sum over supports",
      [&] { return attribute::sum(supports, ImageView<std::uint8_t>{ones.data(), ones.size()}); },
      [&](const Table<double>& sums) {
        return std::equal(graph.area.begin(), graph.area.end(), sums.cells.begin());
      });
  add(
      "minimum over supports", [&] { return attribute::minimum(supports, image); },
      [&](const Table<std::uint8_t>& least) {
        for (Index node = 0; node < graph.num_nodes(); ++node)
          if (!std::equal(least[node], least[node + 1], graph.value(node))) return false;
        return true;
      });
  add(
      "select (min policy)", [&] { return select(graph, large, Policy::min); },
      [&](const Flags& keep) { return keep == large; });

  const std::pair<const char*, Rule> rules[] = {{"reconstruct (nearest)", Rule::nearest},
                                                {"reconstruct (inherit)", Rule::inherit},
                                                {"reconstruct (supremum)", Rule::supremum},
                                                {"reconstruct (upper)", Rule::upper},
                                                {"reconstruct (lower)", Rule::lower}};
  const auto is_lowered = [&](const Bytes& out) {
    return out != samples &&
           std::equal(out.begin(), out.end(), samples.begin(), std::less_equal<>());
  };
  for (const auto& rule : rules)
    add(rule.first, [&, rule] { return filtered(large, rule.second); }, is_lowered);

  benchmark::RunSpecifiedBenchmarks();
}
