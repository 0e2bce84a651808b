// Despeckling, as a C++ caller sees it.
#include <random>

#include "check.hpp"
#include "compgraph/filter/patches.hpp"
#include "compgraph/restore/despeckle.hpp"

namespace restore_tests {

using namespace compgraph;
using Image = std::vector<std::uint8_t>;

Image cleaned(const Domain& grid, const Image& image, std::size_t min_area,
              const DespeckleOptions& options = {}, const std::uint8_t* mask = nullptr) {
  Image out(image.size());
  const ImageView<std::uint8_t> view{image.data(), grid.size(), image.size() / grid.size(), mask};
  despeckle(grid, view, min_area, options, out.data(), Context(2));
  return out;
}

void test_the_options_choose_what_changes() {
  const Domain line = Domain::grid({7});
  const Image image{50, 1, 50, 1, 90, 3, 50, 1, 50, 1, 20, 1, 50, 1};
  CHECK(cleaned(line, image, 2, {{30}}) == Image{50, 1, 50, 1, 50, 1, 50, 1, 50, 1, 20, 1, 50, 1});
  CHECK(cleaned(line, image, 2, {{40, 2}, Specks::bright}) == image);
  CHECK(cleaned(line, image, 2, {{35}, Specks::bright, SpeckFill::channel}) ==
        Image{50, 1, 50, 1, 50, 3, 50, 1, 50, 1, 20, 1, 50, 1});
  CHECK(throws<std::invalid_argument>([&] { cleaned(line, image, 2, {{1, 2, 3}}); }));
  CHECK(throws<std::invalid_argument>([&] { cleaned(line, image, 2, {{-1}}); }));
  CHECK(throws<std::invalid_argument>([&] { cleaned(Domain::mesh(7, nullptr, 0), image, 2); }));
}

void test_the_automatic_contrast_finds_hot_pixels_in_noise() {
  std::mt19937 random(1);
  const std::vector<std::vector<std::size_t>> shapes{{4000}, {50, 80}, {10, 20, 20}};
  for (const auto& shape : shapes) {
    const Domain grid = Domain::grid(shape);
    Image image(2 * grid.size());
    Flags mask(grid.size());
    for (auto& sample : image) sample = static_cast<std::uint8_t>(random() % 9 + random() % 9);
    for (std::size_t p = 0; p < mask.size(); ++p) mask[p] = p % 50 != 49;
    for (std::size_t p = 0; p < mask.size(); p += 97) image[2 * p + p % 2] = 200;
    // On a line, what lies between a hot pixel and the mask is a dark speck.
    const Specks specks = shape.size() == 1 ? Specks::bright : Specks::both;
    const Image out = cleaned(grid, image, 3, {{}, specks}, mask.data());
    for (std::size_t p = 0; p < mask.size(); ++p) {
      const bool same = out[2 * p] == image[2 * p] && out[2 * p + 1] == image[2 * p + 1];
      CHECK(p % 97 == 0 && mask[p] ? out[2 * p + p % 2] <= 16 : same);
    }
  }
}

// The halves differ in noise and range, so that each patch alone would measure something else.
void test_patches_that_share_the_noise_equal_the_whole() {
  std::mt19937 random(2);
  const Domain grid = Domain::grid({40, 120});
  Image image(grid.size());
  for (std::size_t p = 0; p < image.size(); ++p)
    image[p] = (p % 120 < 60 ? random() % 3 : 150 + random() % 40) + (random() % 50 == 0 ? 12 : 0);
  const ImageView<std::uint8_t> view{image.data(), grid.size()};
  const auto in_patches = [&](const DespeckleOptions& options) {
    Image out(image.size());
    filter_in_patches(
        grid, view, out.data(), Patches{30, 13},
        [&](const Domain& patch, auto pixels, std::uint8_t* to, const Context& inner) {
          despeckle(patch, pixels, 3, options, to, inner);
        });
    return out;
  };
  DespeckleOptions options;
  CHECK(in_patches(options) != cleaned(grid, image, 3));
  options.noise = measure_noise(grid, view);
  CHECK(in_patches(options) == cleaned(grid, image, 3));
  options.noise.emplace_back();
  CHECK(throws<std::invalid_argument>([&] { cleaned(grid, image, 3, options); }));
}

// Without `mosaic` the hot pixel of a dim colour would take a bright one.
void test_each_colour_of_a_mosaic_is_an_image() {
  std::mt19937 random(3);
  const Domain grid = Domain::grid({31, 41});
  Image image(grid.size());
  for (std::size_t p = 0; p < image.size(); ++p)
    image[p] = 20 + 60 * (p / 41 % 2 + p % 41 % 2) + random() % 5;
  const std::size_t hot = 10 * 41 + 10;
  image[hot] = 130;
  DespeckleOptions options;
  options.mosaic = 2;
  Image out = cleaned(grid, image, 3, options);
  options.noise =
      measure_noise(grid, ImageView<std::uint8_t>{image.data(), grid.size()}, 2, Context());
  CHECK(cleaned(grid, image, 3, options) == out);
  CHECK(out[hot] < 25);
  out[hot] = image[hot];
  CHECK(out == image);
  options.mosaic = 0;
  CHECK(throws<std::invalid_argument>([&] { cleaned(grid, image, 3, options); }));
}

void test_a_star_as_wide_as_the_psf_stays() {
  const Domain grid = Domain::grid({21, 30});
  Image sky(grid.size(), 10);
  for (int y = -3; y <= 3; ++y)
    for (int x = -3; x <= 3; ++x) sky[(10 + y) * 30 + 8 + x] += 200 >> (y * y + x * x);
  Image image = sky;
  image[10 * 30 + 22] = 200;
  DespeckleOptions options{{20}};
  CHECK(cleaned(grid, image, 10, options) != sky);
  options.psf = 2;
  CHECK(cleaned(grid, image, 10, options) == sky);
}

const Topic topic("restore", [] {
  test_each_colour_of_a_mosaic_is_an_image();
  test_a_star_as_wide_as_the_psf_stays();
  test_patches_that_share_the_noise_equal_the_whole();
  test_the_options_choose_what_changes();
  test_the_automatic_contrast_finds_hot_pixels_in_noise();
});

}  // namespace restore_tests
