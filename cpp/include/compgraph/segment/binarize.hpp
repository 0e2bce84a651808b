// Finds the text of a scanned or photographed page. docs/documents.md has the method.
//
// The page loses its highlights, and is made grey so that the wanted ink is dark. A best cut finds
// its marks (detail/page/marks.hpp), which are then sorted by colour (detail/page/inks.hpp). The
// time is linear, for each named ink.
#pragma once

#include <optional>

#include "compgraph/segment/detail/page/highlights.hpp"
#include "compgraph/segment/detail/page/marks.hpp"
#include "compgraph/segment/detail/page/polarity.hpp"
#include "compgraph/segment/detail/page/scan.hpp"
#include "compgraph/segment/find_text.hpp"

namespace compgraph {

// Which marks are text. By default the page's dark ink, be it black, grey, sepia or faded.
struct Inks {
  std::vector<std::vector<double>> colors = {};  // only these, in the image's units
  bool any = false;                              // with none named: strongly coloured marks too
  Polarity polarity = Polarity::automatic;
};

struct Binarized {
  Flags text;          // of each pixel
  Flags found;         // whether each named ink is on the page
  bool light = false;  // whether the text, or the first named ink, is lighter than the paper
};

namespace detail::page {

// A sample of the valid pixels, in no step with rows or rulings.
inline std::vector<Index> sample_of(const Flags& valid) {
  const std::size_t gap =
      static_cast<std::size_t>(std::count(valid.begin(), valid.end(), 1)) / kPage.pixel_samples;
  std::vector<Index> sample;
  std::uint32_t random = 1;
  for (std::size_t p = 0; p < valid.size(); p += 1 + (random >> 8) % (2 * gap + 1)) {
    if (valid[p]) sample.push_back(static_cast<Index>(p));
    random = random * 1664525U + 1013904223U;  // a linear congruential generator
  }
  return sample;
}

// A colour's tone falls along `absorbs`, and is 0 in the farthest corner of the colour cube.
inline float tone_share(float absorbs, float value) {
  return absorbs * value - std::min(absorbs, 0.0F);
}

inline Plane tone_of(const Scan& scan, const Color& absorbs, const Context& context) {
  Plane tone(scan.channels[0].height, scan.channels[0].width);
  for (std::size_t c = 0; c < absorbs.size(); ++c)
    fill(tone, context,
         [c, weight = absorbs[c], sum = tone[0], value = scan.channels[c][0]](std::ptrdiff_t p) {
           return (c == 0 ? 0 : sum[p]) + tone_share(weight, value[p]);
         });
  return tone;
}

// The darker pixels of a page that has only two tones, and is thus its own answer.
inline std::optional<Flags> darker_of_two(const Plane& tone, const Flags& valid) {
  float dark = tone.pixels[0], light = dark;
  for (const float value : tone.pixels) {
    if (value == dark || value == light) continue;
    if (dark != light) return std::nullopt;
    (value < dark ? dark : light) = value;
  }
  Flags darker(valid.size());
  for (std::size_t p = 0; p < darker.size(); ++p)
    darker[p] = valid[p] && tone.pixels[p] < kPage.two_tone_ratio * light;
  return darker;
}

// Adds to `text` the marks that are dark along `absorbs` and whose clusters `choose` wants. Tells
// whether there are any.
template <class Choose>
bool add_text(const Scan& scan, const Color& absorbs, const Search& search, Choose choose,
              Flags& text, const Context& context) {
  const Context quiet = context.part(0, 0);
  const Plane tone = tone_of(scan, unit(absorbs), quiet);
  std::optional<Flags> plain = darker_of_two(tone, scan.valid);
  const Marks marks = plain ? Marks{std::move(*plain), 0} : find_marks(tone, search, context);
  const long radius =
      std::clamp(std::lround(marks.stroke / kPage.stroke_per_radius), 1L, kPage.most_color_radius);
  const MarkColors colors(scan.channels, scan.valid, marks.pixels, radius, quiet);
  const Flags wanted = choose(colors.clusters());
  colors.paint(wanted, text, quiet);
  return std::count(wanted.begin(), wanted.end(), 1) > 0;
}

inline bool add_named(const Scan& scan, const Color& ink, const Color& paper, Search search,
                      Flags& text, const Context& context) {
  const Color away = plus(paper, -1, ink), direction = unit(away);
  if (length(away) < kPage.least_ink_contrast) return false;
  float white = 0;
  for (std::size_t c = 0; c < paper.size(); ++c) white += tone_share(direction[c], paper[c]);
  // Much darker marks in another ink must not set the page's typical values.
  search.deepest = kPage.deepest_named * depth_below(white, white - length(away), white);
  search.bold = false;
  const auto choose = [&](const auto& clusters) {
    return clusters_like(clusters, absorbed(paper, ink));
  };
  return add_text(scan, away, search, choose, text, context);
}

inline void turn_negative(Scan& scan, const Context& context) {
  for (Plane& plane : scan.channels)
    fill(plane, context, [value = plane[0]](std::ptrdiff_t p) { return 1 - value[p]; });
  for (Color& ink : scan.inks) ink = plus(Color(ink.size(), 1), -1, ink);
}

inline Binarized binarize(const Domain& domain, Scan scan, const Inks& inks,
                          const Context& context) {
  Binarized result{Flags(domain.size(), 0), Flags(scan.inks.size(), 0)};
  const std::vector<Index> sample = sample_of(scan.valid);
  if (sample.empty()) return result;
  const Search search{domain, scan.valid, sample};
  const Color black(scan.channels.size(), 1);
  const Context quiet = context.part(0, 0);
  const bool automatic = inks.polarity == Polarity::automatic;
  if (scan.inks.empty()) {
    result.light = automatic ? has_light_text(scan.channels) : inks.polarity == Polarity::light;
    if (result.light) {
      turn_negative(scan, quiet);
    } else {
      remove_highlights(domain, scan.channels, sample, quiet);
    }
    const auto choose = [&](const auto& clusters) {
      return inks.any ? Flags(clusters.size(), 1) : dark_clusters(clusters);
    };
    add_text(scan, black, search, choose, result.text, context);
  }
  const auto paper = [&] { return PaperColors(scan.channels, scan.valid, {}, quiet).lit(); };
  bool negative = false;
  for (std::size_t k = 0; k < scan.inks.size(); ++k) {
    if (dot(scan.inks[k], black) > dot(paper(), black)) {
      turn_negative(scan, quiet);
      negative = !negative;
    }
    if (k == 0) result.light = negative;
    if (k == 0 && !negative) remove_highlights(domain, scan.channels, sample, quiet);
    if (!automatic && negative != (inks.polarity == Polarity::light)) continue;
    const auto done = static_cast<double>(k), count = static_cast<double>(scan.inks.size());
    result.found[k] = add_named(scan, scan.inks[k], paper(), search, result.text,
                                context.part(done / count, (done + 1) / count));
  }
  return result;
}

}  // namespace detail::page

// Finds the marks of `image`, on the 2-D grid `page`, that are in one of the `inks`. The last of
// two or four channels is taken for alpha: the page is read as it looks on white, or on black if
// its text is light. Pixels that are masked, wild or not finite are never text.
template <class T>
Binarized binarize_document(const Domain& page, ImageView<T> image, const Inks& inks = {},
                            const Context& context = Context()) {
  detail::require(page.ndim() == 2, "a page has two dimensions");
  detail::require(!page.wraps(), "binarisation needs a grid that does not wrap");
  detail::require(image.pixels == page.size(), "the image and the domain differ in size");
  detail::require(image.channels > 0, "a page needs a channel");
  detail::page::Scan scan =
      detail::page::read_scan(page, image, inks.colors, inks.polarity, context.part(0, 0));
  return detail::page::binarize(page, std::move(scan), inks, context);
}

}  // namespace compgraph
