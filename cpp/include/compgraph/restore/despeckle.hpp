// Removes what is both small and contrasted, and leaves every other pixel as it is.
//
// Each channel's area opening and closing only find the specks (specks/find.hpp), which are then
// filled from sound pixels (specks/refill.hpp). Time and memory are linear in the samples.
#pragma once

#include "compgraph/restore/detail/find.hpp"
#include "compgraph/restore/detail/refill.hpp"

namespace compgraph {

enum class Specks { both, bright, dark };

enum class SpeckFill {
  neighbor,  // a speck's pixels take whole colours of sound pixels nearby
  channel,   // only the channels that stand out change
};

struct DespeckleOptions {
  // By how much a speck stands out: one number, or one a channel. With none, it follows each
  // channel's noise and range, and a speck must have a sharp contour.
  std::vector<double> contrast;
  Specks specks = Specks::both;
  SpeckFill fill = SpeckFill::neighbor;
};

namespace detail {

// Empty if all pixels are valid.
template <class T>
Flags valid_pixels(ImageView<T> image) {
  std::size_t p = image.mask || std::is_floating_point_v<T> ? 0 : image.pixels;
  while (p < image.pixels && image.valid(p)) ++p;
  Flags valid(p < image.pixels ? image.pixels : 0, 1);
  for (; p < image.pixels; ++p) valid[p] = image.valid(p);
  return valid;
}

inline const std::uint8_t* data_or_null(const Flags& flags) {
  return flags.empty() ? nullptr : flags.data();
}

// An island in a mask that is smaller than a speck has no surroundings to stand out from.
inline Flags without_small_islands(const Domain& grid, const Flags& valid, std::size_t min_area,
                                   const Context& context) {
  Flags large(valid.size());
  if (valid.empty()) return large;
  grey_area_opening(grid, ImageView<std::uint8_t>{valid.data(), valid.size()}, min_area, false,
                    large.data(), context);
  return large;
}

// `models` are those of the whole image, where this is a piece of it; else empty.
template <class T>
void despeckle(const Domain& grid, ImageView<T> image, std::size_t min_area,
               const DespeckleOptions& options, std::vector<NoiseModel> models, T* out,
               const Context& context) {
  require(grid.is_grid(), "despeckle needs a grid, not a mesh");
  require(image.pixels == grid.size(), "the image and its domain differ in size");
  const std::size_t channels = image.channels;
  SpeckSearch search{min_area, {}, options.contrast, std::move(models)};
  if (search.contrast.size() == 1) search.contrast.assign(channels, options.contrast[0]);
  require(search.contrast.empty() || search.contrast.size() == channels,
          "give one contrast, or one for each channel");
  for (const double contrast : search.contrast)
    require(contrast >= 0, "a contrast must be zero or more");
  if (options.specks != Specks::dark) search.sides.push_back(1);
  if (options.specks != Specks::bright) search.sides.push_back(-1);

  std::copy_n(image.data, image.pixels * channels, out);
  if (min_area <= 1 || min_area > image.pixels || channels == 0) return;
  const auto& extent = grid.extent();
  const Flags unmasked = valid_pixels(image);
  if (search.contrast.empty() && search.models.empty()) {
    const Context step = context.part(0, 0.02);
    const Piece all{extent, {}, {}, extent};
    search.models = fit_noise(
        probe_image(grid, {image.data, channels, channels}, data_or_null(unmasked), all, step),
        channels, extent, step);
  }
  const Flags usable = without_small_islands(grid, unmasked, min_area, context.part(0.02, 0.05));
  const std::uint8_t* valid = data_or_null(usable);
  const Domain block = Domain::grid({extent[0], extent[1], extent[2]});
  const auto specks = find_specks(grid, block, image, valid, search, context.part(0.05, 0.85));

  const std::size_t width = options.fill == SpeckFill::neighbor ? channels : 1;  // filled as one
  const std::size_t lists = width * search.sides.size();
  const Context filling = context.part(0.85, 1);
  parallel_for(filling, channels / width, [&](std::size_t k) {
    Refill refill(block, valid, out + k * width, channels, width);
    for (std::size_t i = k * lists; i < (k + 1) * lists; ++i) refill.add(specks[i]);
    refill.run(min_area, width == channels ? filling : filling.nested());
  });
}

}  // namespace detail

// Removes the specks: components of fewer than `min_area` pixels that stand out from their
// surroundings, in some channel, by more than the contrast. `out` has room for the image, and does
// not overlap it. Invalid pixels are copied, and lend no colour.
template <class T>
void despeckle(const Domain& grid, ImageView<T> image, std::size_t min_area,
               const DespeckleOptions& options, T* out, const Context& context) {
  detail::despeckle(grid, image, min_area, options, {}, out, context);
}

}  // namespace compgraph
