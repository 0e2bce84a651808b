// The patch scheduler against a whole-image filter, and against a weighted mean written out in
// full.
#include <limits>
#include <random>

#include "check.hpp"
#include "compgraph/filter/grey_opening.hpp"
#include "compgraph/filter/patches.hpp"

namespace filter_patches_tests {

using namespace compgraph;
using Shape = std::vector<std::size_t>;

void opening_equals_the_whole_images(std::mt19937& random, const Shape& shape) {
  const Domain grid = Domain::grid(shape, 1 + static_cast<int>(random() % shape.size()));
  std::vector<std::uint8_t> samples(grid.size()), whole(grid.size()), patched(grid.size());
  for (auto& sample : samples) sample = static_cast<std::uint8_t>(random() % 5);
  const ImageView<std::uint8_t> image{samples.data(), samples.size()};
  const std::size_t area = 1 + random() % 7;
  const auto open = [&](const Domain& domain, auto view, std::uint8_t* out,
                        const Context& context) {
    grey_area_opening(domain, view, area, false, out, context);
  };
  open(grid, image, whole.data(), Context());
  filter_in_patches(grid, image, patched.data(), {1 + random() % 6, area - 1}, open, Context(3));
  CHECK(patched == whole);
}

void patches_see_their_mask_and_channels() {
  const std::vector<int> samples{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12};
  const Flags mask{1, 0, 1, 1, 1, 0};
  std::vector<int> out(samples.size());
  const auto negate = [](const Domain&, ImageView<int> patch, int* filtered, const Context&) {
    for (std::size_t i = 0; i < 2 * patch.pixels; ++i)
      filtered[i] = patch.valid(i / 2) ? -patch.data[i] : patch.data[i];
  };
  filter_in_patches({2, 3}, 0, ImageView<int>{samples.data(), 6, 2, mask.data()}, out.data(),
                    {1, 1}, negate);
  CHECK(out == std::vector<int>{-1, -2, 3, 4, -5, -6, -7, -8, -9, -10, 11, 12});
}

// A filter that fills each patch with its first pixel, so that patches disagree.
template <class T>
std::vector<T> blend_corners(const std::vector<T>& samples, const Shape& shape, Patches patches,
                             int threads) {
  std::vector<T> out(samples.size());
  const auto fill = [](const Domain&, ImageView<T> patch, T* filtered, const Context&) {
    std::fill_n(filtered, patch.pixels, patch.data[0]);
  };
  patches.blend = Blend::weighted;
  filter_in_patches(shape, 0, ImageView<T>{samples.data(), samples.size()}, out.data(), patches,
                    fill, Context(threads));
  return out;
}

void weighted_is_the_weighted_mean(std::mt19937& random) {
  const int height = 13, width = 17;
  const int size = 1 + static_cast<int>(random() % 8), overlap = 1 + static_cast<int>(random() % 9);
  std::vector<double> samples(height * width);
  for (double& sample : samples) sample = static_cast<double>(random() % 1000);
  const Patches patches{static_cast<std::size_t>(size), static_cast<std::size_t>(overlap)};
  const auto out = blend_corners(samples, {height, width}, patches, 1);
  CHECK(out == blend_corners(samples, {height, width}, patches, 4));

  const auto ramp = [&](int at, int start) {
    const double inside = std::min(at + 0.5 - (start - overlap), start + size + overlap - at - 0.5);
    return std::clamp(inside, 0.0, 2.0 * overlap);
  };
  for (int pixel = 0; pixel < height * width; ++pixel) {
    double sum = 0, total = 0;
    for (int top = 0; top < height; top += size)
      for (int left = 0; left < width; left += size) {
        const double weight = ramp(pixel / width, top) * ramp(pixel % width, left);
        sum += weight * samples[std::max(top - overlap, 0) * width + std::max(left - overlap, 0)];
        total += weight;
      }
    CHECK(std::abs(out[pixel] - sum / total) < 1e-9);
  }
}

void means_of_extreme_integers_stay_in_range() {
  constexpr auto low = std::numeric_limits<std::int64_t>::min();
  constexpr auto high = std::numeric_limits<std::int64_t>::max();
  const auto wide = blend_corners<std::int64_t>({low, high, 0, 0}, {4}, {2, 1}, 1);
  CHECK(wide == std::vector<std::int64_t>{low, low / 2, high / 2, high});
  const auto near = blend_corners<std::int64_t>({high - 4, high, 0, 0}, {4}, {2, 1}, 1);
  CHECK(near == std::vector<std::int64_t>{high - 4, high - 3, high - 1, high});
}

void errors_reach_the_caller() {
  std::vector<int> samples(40), out(40);
  const ImageView<int> image{samples.data(), samples.size()};
  const auto fail = [](const Domain&, ImageView<int>, int*, const Context&) {
    throw LimitError("too much");
  };
  const auto run = [&](const Shape& shape, int* target, std::size_t size) {
    return [=] { filter_in_patches(shape, 0, image, target, {size}, fail, Context(2)); };
  };
  CHECK(throws<LimitError>(run({5, 8}, out.data(), 2)));
  CHECK(throws<std::invalid_argument>(run({5, 9}, out.data(), 2)));
  CHECK(throws<std::invalid_argument>(run({5, 8}, samples.data(), 2)));
  CHECK(throws<std::invalid_argument>(run({5, 8}, out.data(), 0)));
}

void run() {
  std::mt19937 random(7);
  for (int round = 0; round < 20; ++round) {
    for (const Shape& shape : {Shape{31}, Shape{14, 19}, Shape{6, 9, 7}})
      opening_equals_the_whole_images(random, shape);
    weighted_is_the_weighted_mean(random);
  }
  patches_see_their_mask_and_channels();
  means_of_extreme_integers_stay_in_range();
  errors_reach_the_caller();
}

const Topic topic("filter_patches", run);

}  // namespace filter_patches_tests
