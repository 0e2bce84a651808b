// Reads a page of any sample type into planes from 0 to 1, as it looks: without its wild pixels,
// and with its transparent parts on a plain background. Time: linear.
#pragma once

#include "compgraph/core/detail/range.hpp"
#include "compgraph/core/domain.hpp"
#include "compgraph/segment/detail/page/inks.hpp"

namespace compgraph {

// Whether text is darker or lighter than its paper.
enum class Polarity { automatic, dark, light };

namespace detail::page {

// A page and its named inks, scaled alike so that black and all of them lie between 0 and 1.
struct Scan {
  std::vector<Plane> channels;
  std::vector<Color> inks;
  Flags valid;
};

// Gives each invalid pixel the value of a valid one beside it, so that no edge is made up.
inline void fill_gaps(Plane& plane, const Flags& valid) {
  const auto spread = [](std::ptrdiff_t count, auto is_known, auto copy) {
    std::ptrdiff_t first = 0;
    while (first < count && !is_known(first)) ++first;
    for (std::ptrdiff_t i = 0; i < count && first < count; ++i)
      if (!is_known(i)) copy(i < first ? first : i - 1, i);
    return first < count;
  };
  Flags filled;
  for (std::ptrdiff_t y = 0; y < plane.height; ++y)
    filled.push_back(spread(
        plane.width, [&](auto x) { return valid[y * plane.width + x]; },
        [row = plane[y]](auto from, auto to) { row[to] = row[from]; }));
  spread(
      plane.height, [&](auto y) { return filled[y]; },
      [&](auto from, auto to) { std::copy_n(plane[from], plane.width, plane[to]); });
}

inline std::size_t color_channels(std::size_t channels) {
  return channels - (channels == 2 || channels == 4);
}

// The range of black and of the colours that are not wild.
template <class T, class Real = std::common_type_t<T, double>>
ValueRange<Real> color_range(ImageView<T> image) {
  const std::size_t channels = color_channels(image.channels);
  const bool plain = !image.mask && channels == image.channels;
  if constexpr (sizeof(T) == 1) {  // 8 bits leave no room for a wild value
    T least = 0, greatest = 0;
    const auto include = [&](const T* values, std::size_t count) {
      for (std::size_t i = 0; i < count; ++i) {
        least = std::min(least, values[i]);
        greatest = std::max(greatest, values[i]);
      }
    };
    if (plain) include(image.data, image.pixels * channels);
    for (std::size_t p = 0; !plain && p < image.pixels; ++p)
      if (!image.mask || image.mask[p]) include(image[p], channels);
    return {static_cast<Real>(least), static_cast<Real>(greatest)};
  } else {
    const auto value = [=](std::size_t i) {
      const bool counts = plain || (i % image.channels < channels &&
                                    (!image.mask || image.mask[i / image.channels]));
      return counts ? static_cast<Real>(image.data[i]) : std::numeric_limits<Real>::quiet_NaN();
    };
    return Tails<Real>(image.pixels * image.channels, value, kPage.wild_share, true)
        .range(Tails<Real>::kNarrowestGap);
  }
}

// The greatest alpha, or 0 if the last channel is no alpha that shows: some of the page must be
// wholly transparent, or the colours must be blank. So a band of infrared is still ignored.
template <class T, class Real = std::common_type_t<T, double>>
Real opaque_alpha(ImageView<T> image, const Flags& valid) {
  const std::size_t alpha = color_channels(image.channels);
  if (alpha == image.channels) return 0;
  Real opaque = 0;
  double clear = 0;
  const T* first = nullptr;
  bool blank = true;
  for (std::size_t p = 0; p < image.pixels; ++p) {
    const auto own = static_cast<Real>(image[p][alpha]);
    if (!valid[p] || !std::isfinite(own)) continue;
    if (!first) first = image[p];
    opaque = std::max(opaque, own);
    clear += own == 0;
    blank = blank && std::equal(first, first + alpha, image[p]);
  }
  return blank || clear > kPage.least_clear_share * static_cast<double>(image.pixels) ? opaque : 0;
}

// Lays the page on white, or on black for light text. A page that is white wherever it shows has
// such text.
inline void lay_on_background(Scan& scan, const Plane& opacity, Polarity polarity,
                              const Context& context) {
  bool shows_on_white = polarity == Polarity::dark;
  for (std::size_t p = 0; polarity == Polarity::automatic && p < scan.valid.size(); ++p)
    for (const Plane& plane : scan.channels)
      shows_on_white |= scan.valid[p] && opacity.pixels[p] * (1 - plane.pixels[p]) > kPage.shows;
  const float background = shows_on_white ? 1 : 0;
  for (Plane& plane : scan.channels)
    fill(plane, context, [background, color = plane[0], share = opacity[0]](std::ptrdiff_t p) {
      return share[p] * color[p] + (1 - share[p]) * background;
    });
}

// `inks` are in the image's units. Pixels that are masked, wild or not finite are invalid.
template <class T>
Scan read_scan(const Domain& domain, ImageView<T> image,
               const std::vector<std::vector<double>>& inks, Polarity polarity,
               const Context& context) {
  using Real = std::common_type_t<T, double>;
  const std::size_t channels = color_channels(image.channels);
  Scan scan{{}, {}, Flags(image.pixels)};
  ValueRange<Real> range = color_range(image);
  fill(scan.valid, context, [=](std::ptrdiff_t p) {
    bool valid = !image.mask || image.mask[p];
    for (std::size_t c = 0; sizeof(T) > 1 && c < channels; ++c)
      valid = valid && range.holds(static_cast<Real>(image[p][c]));
    return valid;
  });
  const Real opaque = opaque_alpha(image, scan.valid);
  range.include(opaque);  // which is also white
  for (const auto& ink : inks) {
    require(ink.size() == channels, "an ink must have one value for each channel but alpha");
    for (const double value : ink) {
      require(std::isfinite(value), "an ink must be finite");
      range.include(value);
    }
  }
  const auto scaled = range.to_unit();
  for (const auto& ink : inks)
    std::transform(ink.begin(), ink.end(), std::back_inserter(scan.inks.emplace_back()), scaled);
  for (std::size_t c = 0; c < channels; ++c)
    fill(scan.channels.emplace_back(domain.extent()[1], domain.extent()[2]), context,
         [=](std::ptrdiff_t p) { return scaled(static_cast<Real>(image[p][c])); });
  if (opaque > 0) {
    Plane opacity(scan.channels[0].height, scan.channels[0].width);
    fill(opacity, context, [=](std::ptrdiff_t p) {
      const Real share = static_cast<Real>(image[p][channels]) / opaque;
      return share < 1 ? std::max<Real>(share, 0) : 1;
    });
    lay_on_background(scan, opacity, polarity, context);
  }
  if (std::count(scan.valid.begin(), scan.valid.end(), 0) > 0)
    for (Plane& plane : scan.channels) fill_gaps(plane, scan.valid);
  return scan;
}

}  // namespace detail::page
}  // namespace compgraph
