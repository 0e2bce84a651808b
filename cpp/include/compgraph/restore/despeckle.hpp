// Removes what is both small and contrasted, and leaves every other pixel as it is.
//
// Each channel's area opening and closing only find the specks (detail/find.hpp), which are then
// filled from clean pixels (detail/refill.hpp). Time and memory are linear in the samples.
#pragma once

#include "compgraph/restore/detail/find.hpp"
#include "compgraph/restore/detail/refill.hpp"

namespace compgraph {

enum class Specks { both, bright, dark };

enum class SpeckFill {
  neighbor,  // a speck's pixels take whole colours of clean pixels nearby
  channel,   // only the channels that stand out change
};

// The range and the noise of an image's channels, as measure_noise() gives them.
using ImageNoise = std::vector<detail::NoiseModel>;

struct DespeckleOptions {
  // By how much a speck stands out: one number, or one a channel. With none, it follows each
  // channel's noise and range, and a speck must have a sharp contour.
  std::vector<double> contrast;
  Specks specks = Specks::both;
  SpeckFill fill = SpeckFill::neighbor;
  ImageNoise noise = {};  // of the whole image, if this is a patch of it
};

namespace detail {

// An island in a mask that is smaller than a speck has no surroundings to stand out from.
inline Flags without_small_islands(const Domain& grid, const Flags& valid, std::size_t min_area,
                                   const Context& context) {
  Flags large(valid.size());
  if (valid.empty()) return large;
  grey_area_opening(grid, ImageView<std::uint8_t>{valid.data(), valid.size()}, min_area, false,
                    large.data(), context);
  return large;
}

inline void require_grid(const Domain& grid, std::size_t pixels) {
  require(grid.is_grid(), "despeckle needs a grid, not a mesh");
  require(!grid.wraps(), "despeckle needs a grid that does not wrap");
  require(pixels == grid.size(), "the image and its domain differ in size");
}

inline ImageNoise noise_of(const Domain& grid, const AnySamples& image, const Flags& valid,
                           const Context& context) {
  const auto& extent = grid.extent();
  std::vector<Probes> whole;
  whole.push_back(probe_image(grid, image, data_or_null(valid), {extent, {}, {}, extent}, context));
  return fit_noise(whole, image.channels(), extent, context);
}

inline void remove_specks(const Domain& grid, const AnySamples& image, std::size_t min_area,
                          const DespeckleOptions& options, Byte* out, const Context& context) {
  require_grid(grid, image.pixels);
  const std::size_t channels = image.channels();
  require(options.noise.empty() || options.noise.size() == channels,
          "the noise is that of an image with other channels");
  SpeckSearch search{min_area, {}, options.contrast, options.noise};
  if (search.contrast.size() == 1) search.contrast.assign(channels, options.contrast[0]);
  require(search.contrast.empty() || search.contrast.size() == channels,
          "give one contrast, or one for each channel");
  for (const double contrast : search.contrast)
    require(contrast >= 0, "a contrast must be zero or more");
  if (options.specks != Specks::dark) search.sides.push_back(1);
  if (options.specks != Specks::bright) search.sides.push_back(-1);

  std::copy(image.bytes(), image.bytes(grid.size()), out);
  if (min_area <= 1 || min_area > grid.size() || channels == 0) return;
  const auto& extent = grid.extent();
  const Flags unmasked = valid_pixels(image);
  if (search.contrast.empty() && search.models.empty())
    search.models = noise_of(grid, image, unmasked, context.part(0, 0.02));
  const Flags usable = without_small_islands(grid, unmasked, min_area, context.part(0.02, 0.05));
  const std::uint8_t* valid = data_or_null(usable);
  const Domain block = Domain::grid({extent[0], extent[1], extent[2]});
  const auto specks = find_specks(grid, block, image, valid, search, context.part(0.05, 0.85));

  const std::size_t width = options.fill == SpeckFill::neighbor ? channels : 1;  // filled as one
  const std::size_t lists = width * search.sides.size();
  const Context filling = context.part(0.85, 1);
  parallel_for(filling, channels / width, [&](std::size_t k) {
    Byte* first = out + k * width * image.sample_bytes();
    Refill refill(block, valid, image.like(first, channels, width), first);
    for (std::size_t i = k * lists; i < (k + 1) * lists; ++i) refill.add(specks[i]);
    refill.run(min_area, width == channels ? filling : filling.nested());
  });
}

}  // namespace detail

// Removes the specks: components of fewer than `min_area` pixels of `image`, on `grid`, that stand
// out from their surroundings, in some channel, by more than the contrast of `options`. `out` has
// room for the image, and does not overlap it. Invalid pixels are copied, and lend no colour.
template <class T>
void despeckle(const Domain& grid, ImageView<T> image, std::size_t min_area,
               const DespeckleOptions& options, T* out, const Context& context = Context()) {
  detail::remove_specks(grid, image, min_area, options, reinterpret_cast<detail::Byte*>(out),
                        context);
}

// Measures `image`, on `grid`, for the automatic contrast. Patches that are despeckled with this as
// their `noise` give the whole image's result, if they overlap by 3 min_area + sqrt(min_area) + 3.
template <class T>
ImageNoise measure_noise(const Domain& grid, ImageView<T> image,
                         const Context& context = Context()) {
  detail::require_grid(grid, image.pixels);
  return detail::noise_of(grid, image, detail::valid_pixels(image), context);
}

}  // namespace compgraph
