// The steps of binarize_document, each against its definition in docs/documents.md.
#include <random>
#include <set>

#include "check.hpp"
#include "compgraph/segment/binarize.hpp"

namespace segment_pages_tests {

using namespace compgraph;
namespace page = detail::page;
using page::Plane;
using Offset = std::ptrdiff_t;
using Pixels = std::set<Index>;

Plane random_plane(std::mt19937& random, Offset height, Offset width) {
  Plane plane(height, width);
  for (float& value : plane.pixels) value = static_cast<float>(random() % 1000) / 1000;
  return plane;
}

float nearest_pixel(const Plane& plane, Offset y, Offset x) {
  return plane[y][std::clamp<Offset>(x, 0, plane.width - 1)];
}

// The greatest of value(y, x) in a square, or with a `sign` of -1 the least.
template <class Value>
float extreme_in_square(Offset y, Offset x, Offset radius, float sign, Value value) {
  float best = -HUGE_VALF;
  for (Offset dy = -radius; dy <= radius; ++dy)
    for (Offset dx = -radius; dx <= radius; ++dx)
      best = std::max(best, sign * value(y + dy, x + dx));
  return sign * best;
}

void check_flat_filters(std::mt19937& random) {
  const Plane plane = random_plane(random, 1 + random() % 40, 1 + random() % 7);
  const Offset radius = 1 + random() % 3;
  const auto own = [&](Offset y, Offset x) { return nearest_pixel(plane, y, x); };
  const auto greatest = [&](Offset y, Offset x) { return extreme_in_square(y, x, radius, 1, own); };
  const Plane dilated = page::dilation(plane, radius, Context(2));
  const Plane closed = page::closing(plane, radius, Context(2));
  for (Offset y = 0; y < plane.height; ++y) {
    for (Offset x = 0; x < plane.width; ++x) {
      CHECK(dilated[y][x] == greatest(y, x));
      CHECK(closed[y][x] == extreme_in_square(y, x, radius, -1, greatest));
    }
  }
}

// The blur of a volume is a weighted sum over a box, whatever lies beyond the border.
void check_blur(std::mt19937& random, detail::Beyond beyond) {
  const Domain grid = Domain::grid({1 + random() % 4, 1 + random() % 5, 1 + random() % 9});
  const Plane in = random_plane(random, 1, static_cast<Offset>(grid.size()));
  std::array<detail::HalfKernel, 3> kernels;
  for (auto& kernel : kernels)
    kernel = detail::half_gaussian(0.4 * static_cast<double>(random() % 4));
  std::vector<float> out(grid.size());
  detail::gaussian_blur(in[0], grid.extent(), kernels, beyond, out.data(), Context(2));
  const std::function<double(Index, int, Offset)> sum = [&](Index p, int axis, Offset source) {
    if (axis == 3) return double{in[0][source]};
    const Offset length = grid.extent()[axis], at = grid.position(p)[axis];
    const Offset radius = kernels[axis].size() - 1;
    double total = 0;
    for (Offset k = -radius; k <= radius; ++k) {
      const Offset inside = std::clamp<Offset>(at + k, 0, length - 1);
      if (inside == at + k || beyond == detail::Beyond::nearest_pixel)
        total += kernels[axis][std::abs(k)] * sum(p, axis + 1, source * length + inside);
    }
    return total;
  };
  for (Index p = 0; p < grid.size(); ++p) CHECK(std::abs(out[p] - sum(p, 0, 0)) < 1e-5);
}

// The best cut by recursion on sets of pixels, with no tree and no accumulation.
struct CutOracle {
  const Domain& grid;
  const page::Relief& relief;
  const page::Typical& typical;
  page::Scales scales;

  // A pixel's level is its depth as a share of the peak nearby.
  int level(Index p) const {
    const float peak = std::max(relief.peak.pixels[p] - typical.paper, 0.0F);
    const float share =
        (relief.depth.pixels[p] - typical.paper) / (peak + page::kPage.peak_slack * typical.ink);
    const auto levels = static_cast<float>(page::kPage.levels);
    return static_cast<int>(
        std::clamp(share * levels - page::kPage.paper_levels, 0.0F, levels - 1));
  }

  double score(const Pixels& node) const {
    const Domain faces = Domain::grid({grid.extent()[1], grid.extent()[2]}, 1);
    page::Contour contour;
    bool on_border = false;
    for (const Index p : node) {
      int neighbors = 0;
      faces.for_each_neighbor(p, [&](Index q) {
        ++neighbors;
        if (node.count(q)) return;
        contour.faces += 1;
        contour.slope += std::max(relief.slope.pixels[p], relief.slope.pixels[q]);
        contour.peak += relief.peak.pixels[std::min(p, q)];
      });
      on_border = on_border || neighbors < 4;
    }
    return page::score_of(contour, on_border, typical, page::kPage.face_cost, scales);
  }

  // The components of the node's pixels that are above its own level.
  std::vector<Pixels> children(const Pixels& node) const {
    int own = level(*node.begin());
    for (const Index p : node) own = std::min(own, level(p));
    Pixels rest;
    for (const Index p : node)
      if (level(p) > own) rest.insert(p);
    std::vector<Pixels> found;
    while (!rest.empty()) {
      std::vector<Index> reached{rest.extract(rest.begin()).value()};
      for (std::size_t i = 0; i < reached.size(); ++i)
        grid.for_each_neighbor(reached[i], [&](Index q) {
          if (rest.erase(q)) reached.push_back(q);
        });
      found.emplace_back(reached.begin(), reached.end());
    }
    return found;
  }

  // Adds the best disjoint nodes strictly inside `node` to `marks`, and returns their total.
  double cut_inside(const Pixels& node, Pixels& marks) const {
    double total = 0;
    for (const Pixels& child : children(node)) {
      const double inside = cut_inside(child, marks), own = score(child);
      if (own > inside) marks.insert(child.begin(), child.end());
      total += std::max(own, inside);
    }
    return total;
  }
};

// Returns whether the cut holds some of the page, but not all.
bool check_cut(std::mt19937& random) {
  const Context context(2);
  const Domain grid = Domain::grid({12, 15}, 1 + static_cast<int>(random() % 2));
  Plane tone = random_plane(random, 12, 15);
  for (float& value : tone.pixels) value = value < 0.15F ? value : 0.9F + value / 10;
  const page::Scales scales{2};
  const page::Relief relief =
      page::relief_of(tone, page::paper_of(tone, scales, context), 1, 1, scales, context);
  std::vector<Index> all(grid.size());
  std::iota(all.begin(), all.end(), Index{0});
  const page::Typical typical{0.02F, 0.002F, 0.1F, 0.3F};
  const Flags valid(grid.size(), 1);
  const Flags marks =
      page::cut_marks(relief, typical, page::kPage.face_cost, scales, {grid, valid, all}, context);
  Pixels wanted;
  CutOracle{grid, relief, typical, scales}.cut_inside({all.begin(), all.end()}, wanted);
  for (const Index p : all) CHECK(marks[p] == wanted.count(p));
  return !wanted.empty() && wanted.size() < all.size() / 2;
}

// Dark bars of one width, four times as far apart.
void check_stroke_width(Offset width) {
  Plane tone(12, 200);
  for (Offset p = 0; p < 12 * 200; ++p) tone.pixels[p] = p % 200 / width % 4 == 1 ? 0.1F : 0.9F;
  CHECK(std::abs(page::stroke_width(tone, Context(2)) - static_cast<double>(width)) <= 0.5);
}

const Topic topic("segment_pages", [] {
  std::mt19937 random(1);
  int useful_cuts = 0;
  for (int round = 0; round < 20; ++round) {
    check_flat_filters(random);
    check_blur(random, detail::Beyond::zeros);
    check_blur(random, detail::Beyond::nearest_pixel);
    useful_cuts += check_cut(random);
  }
  CHECK(useful_cuts >= 15);
  for (const Offset width : {3, 5, 12}) check_stroke_width(width);
});

}  // namespace segment_pages_tests
