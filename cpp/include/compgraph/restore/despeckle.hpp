// Removes what is both small and contrasted, and leaves every other pixel as it is.
//
// Each channel's area opening and closing only find the specks (detail/find.hpp), which are then
// filled from clean pixels (detail/refill.hpp). Time and memory are linear in the samples.
#pragma once

#include "compgraph/restore/detail/find.hpp"
#include "compgraph/restore/detail/mosaic.hpp"
#include "compgraph/restore/detail/point_sources.hpp"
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
  // The side of the cell of a colour mosaic in the last two axes: 2 for a Bayer pattern. The pixels
  // at each place of the cell are an image of their own, in which areas are counted.
  std::size_t mosaic = 1;
  double psf = 0;  // the full width at half maximum of point sources, which stay; in pixels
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

  require(options.psf >= 0, "the width of point sources must be zero or more");

  std::copy(image.bytes(), image.bytes(grid.size()), out);
  if (min_area <= 1 || min_area > grid.size() || channels == 0) return;
  const auto& extent = grid.extent();
  const Flags unmasked = valid_pixels(image);
  if ((search.contrast.empty() || options.psf > 0) && search.models.empty())
    search.models = noise_of(grid, image, unmasked, context.part(0, 0.02));
  const Flags usable = without_small_islands(grid, unmasked, min_area, context.part(0.02, 0.05));
  const std::uint8_t* valid = data_or_null(usable);
  const Domain block = Domain::grid({extent[0], extent[1], extent[2]});
  auto specks = find_specks(grid, block, image, valid, search, context.part(0.05, 0.85));
  for (std::size_t i = 0; options.psf > 0 && i < specks.size(); ++i) {
    const std::size_t c = i / search.sides.size();
    const AnySamples plane = image.like(image.bytes() + c * image.sample_bytes(), channels, 1);
    const PointSources sources(block, valid, plane, search.sides[i % search.sides.size()],
                               options.psf, search.models[c]);
    specks[i] = sources.without_sources(specks[i], context.part(0.85, 0.85));
  }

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

inline std::size_t mosaic_places(std::size_t mosaic) {
  require(mosaic >= 1 && mosaic <= 16, "the cell of a mosaic has 1 to 16 pixels a side");
  return mosaic * mosaic;
}

inline void remove_specks_of_mosaic(const Domain& grid, const AnySamples& image,
                                    std::size_t min_area, const DespeckleOptions& options,
                                    Byte* out, const Context& context) {
  require_grid(grid, image.pixels);
  const std::size_t places = mosaic_places(options.mosaic), channels = image.channels();
  require(options.noise.empty() || options.noise.size() == places * channels,
          "the noise is that of an image with other channels, or another mosaic");
  DespeckleOptions own = options;
  own.psf /= static_cast<double>(options.mosaic);
  const double share = 1 / static_cast<double>(places);
  for (std::size_t k = 0; k < places; ++k) {
    if (!options.noise.empty())
      own.noise.assign(&options.noise[k * channels], &options.noise[k * channels] + channels);
    const MosaicPart part(grid, image, options.mosaic, k);
    RawSamples clean(part.samples.size());
    const double done = static_cast<double>(k) * share;
    remove_specks(part.grid, part.view(image), min_area, own, clean.data(),
                  context.part(done, done + share));
    const std::size_t bytes = image.stride_bytes();
    for (std::size_t i = 0; i < part.pixels.size(); ++i)
      std::copy_n(clean.data() + i * bytes, bytes, out + part.pixels[i] * bytes);
  }
}

}  // namespace detail

// Removes the specks: components of fewer than `min_area` pixels of `image`, on `grid`, that stand
// out from their surroundings, in some channel, by more than the contrast of `options`. `out` has
// room for the image, and does not overlap it. Invalid pixels are copied, and lend no colour.
template <class T>
void despeckle(const Domain& grid, ImageView<T> image, std::size_t min_area,
               const DespeckleOptions& options, T* out, const Context& context = Context()) {
  const auto remove = options.mosaic == 1 ? detail::remove_specks : detail::remove_specks_of_mosaic;
  remove(grid, image, min_area, options, reinterpret_cast<detail::Byte*>(out), context);
}

// Measures `image`, on `grid`, for the automatic contrast. Patches that are despeckled with this as
// their `noise` give the whole image's result, if they overlap by 3 min_area + sqrt(min_area) + 3,
// and with a `psf` by min_area + 2 psf + 1 more.
template <class T>
ImageNoise measure_noise(const Domain& grid, ImageView<T> image,
                         const Context& context = Context()) {
  detail::require_grid(grid, image.pixels);
  return detail::noise_of(grid, image, detail::valid_pixels(image), context);
}

// The same for a colour mosaic. Its patches start at the corner of a cell, and need `mosaic` times
// the overlap.
template <class T>
ImageNoise measure_noise(const Domain& grid, ImageView<T> image, std::size_t mosaic,
                         const Context& context) {
  detail::require_grid(grid, image.pixels);
  ImageNoise noise;
  for (std::size_t k = 0; k < detail::mosaic_places(mosaic); ++k) {
    const detail::MosaicPart part(grid, image, mosaic, k);
    const detail::AnySamples own = part.view(image);
    for (const auto& model :
         detail::noise_of(part.grid, own, detail::valid_pixels(own), context.part(0, 0)))
      noise.push_back(model);
  }
  return noise;
}

}  // namespace compgraph
