// Takes a highlighter's tint off a colour page, so that the text under it has its own ink again.
//
// A narrow closing of each channel gives the ground that the strokes lie on, and a wide one the
// paper. A highlight is a connected patch of ground that is light, is coloured unlike the paper,
// and has dark strokes in it, which a heading in coloured ink has not. Time: linear. Most pages
// are dismissed from a sample.
#pragma once

#include "compgraph/core/domain.hpp"
#include "compgraph/segment/detail/page/strokes.hpp"

namespace compgraph::detail::page {

using Rgb = std::array<float, 3>;

inline Rgb rgb_at(const std::vector<Plane>& planes, std::ptrdiff_t p) {
  return {planes[0].pixels[p], planes[1].pixels[p], planes[2].pixels[p]};
}

// What a layer lets through of the paper's light.
struct Tint {
  Rgb passed;
  std::size_t clearest = 0;  // the channel that passes most

  Tint(const Rgb& color, const Rgb& paper) : passed() {
    for (std::size_t c = 0; c < 3; ++c) {
      passed[c] = (color[c] + kPage.tint_floor) / (paper[c] + kPage.tint_floor);
      if (passed[c] > passed[clearest]) clearest = c;
    }
  }

  bool is_light() const { return passed[clearest] > kPage.least_passed; }

  // Stains are brown, and dim the red too, so a brown tint must be stronger.
  bool is_highlighter() const {
    const bool is_stain = passed[0] > passed[1] && passed[1] > passed[2] && passed[0] < kPage.clear;
    const float least = is_stain ? kPage.brown_saturation : kPage.least_saturation;
    return is_light() &&
           std::min({passed[0], passed[1], passed[2]}) < (1 - least) * passed[clearest];
  }
};

// Whether a few of the sampled pixels lie in a tinted stretch of a row or column, beside ink.
inline bool may_have_highlights(const std::vector<Plane>& channels,
                                const std::vector<Index>& sample) {
  const std::ptrdiff_t height = channels[0].height, width = channels[0].width;
  const std::ptrdiff_t reach = std::max(std::max(height, width) / 32, kPage.least_block_side);
  std::size_t found = 0;
  for (std::size_t i = 0; i < sample.size(); i += sample.size() / kPage.tint_samples + 1) {
    const auto at = [&, y = sample[i] / width, x = sample[i] % width](auto down, auto across) {
      return rgb_at(channels, std::clamp<std::ptrdiff_t>(y + down, 0, height - 1) * width +
                                  std::clamp<std::ptrdiff_t>(x + across, 0, width - 1));
    };
    Rgb paper{};
    for (const Rgb& color : {at(-reach, 0), at(reach, 0), at(0, -reach), at(0, reach)})
      for (std::size_t c = 0; c < 3; ++c) paper[c] = std::max(paper[c], color[c]);
    const auto is_tinted_along = [&](int down, int across) {
      for (const int step : {0, -4, 4, -8, 8, -12, 12})
        if (!Tint(at(step * down, step * across), paper).is_highlighter()) return false;
      return true;
    };
    const auto is_beside_ink = [&] {
      const std::size_t c = Tint(at(0, 0), paper).clearest;
      for (int down = -6; down <= 6; down += 2)
        for (int across = -6; across <= 6; across += 2)
          if (at(down, across)[c] < kPage.dark_under_tint * at(0, 0)[c]) return true;
      return false;
    };
    found += (is_tinted_along(0, 1) || is_tinted_along(1, 0)) && is_beside_ink();
    if (found == kPage.tinted_samples) return true;
  }
  return false;
}

// 1 on the tinted patches that are clear and partly bare and have dark strokes, and 0 elsewhere.
// `radius` is that of the narrow closing.
inline Plane find_highlights(const Domain& domain, const std::vector<Plane>& channels,
                             const std::vector<Plane>& ground, const std::vector<Plane>& paper,
                             std::ptrdiff_t radius, const Context& context) {
  Flags waiting(domain.size());
  fill(waiting, context, [&](std::ptrdiff_t p) {
    return Tint(rgb_at(ground, p), rgb_at(paper, p)).is_highlighter();
  });
  Plane highlights(channels[0].height, channels[0].width);
  std::fill(highlights.pixels.begin(), highlights.pixels.end(), 0.0F);
  std::vector<Index> patch;
  polled_for(context, 0, waiting.size(), kNone, [&](std::size_t first) {
    if (!std::exchange(waiting[first], 0)) return;
    patch.assign(1, static_cast<Index>(first));
    double dark = 0, bare = 0, most_passed = 0, least_passed = 0;
    for (std::size_t i = 0; i < patch.size(); ++i) {
      const Index p = patch[i];
      const Tint tint(rgb_at(ground, p), rgb_at(paper, p));
      const std::size_t c = tint.clearest;
      most_passed += tint.passed[c];
      least_passed += *std::min_element(tint.passed.begin(), tint.passed.end());
      dark += channels[c].pixels[p] < kPage.dark_under_tint * ground[c].pixels[p];
      bare += channels[c].pixels[p] > kPage.clear * ground[c].pixels[p];
      domain.for_each_neighbor(p, [&](Index q) {
        if (std::exchange(waiting[q], 0)) patch.push_back(q);
      });
    }
    const auto size = static_cast<double>(patch.size());
    const bool is_marker = most_passed > kPage.mean_passed * size &&
                           least_passed < (1 - kPage.mean_saturation) * most_passed;
    const bool has_text = size > kPage.least_highlight * static_cast<double>(radius * radius) &&
                          dark > kPage.least_dark_share * size &&
                          bare > kPage.least_bare_share * size;
    if (!is_marker || !has_text) return;
    for (const Index p : patch) highlights.pixels[p] = 1;
  });
  return highlights;
}

// A pixel's colour as it would be on the paper. A channel that the tint blocks says little about
// the ink, and follows the others.
inline Rgb without_tint(const Rgb& color, const Rgb& ground, const Rgb& paper) {
  float along = 0, squares = 0;
  for (std::size_t c = 0; c < 3; ++c) {
    along += color[c] * ground[c];
    squares += ground[c] * ground[c];
  }
  const float doubt = kPage.tint_doubt * squares;
  if (!(doubt > 0)) return color;
  Rgb clear{};
  for (std::size_t c = 0; c < 3; ++c)
    clear[c] = paper[c] * (color[c] * ground[c] + doubt * along / squares) /
               (ground[c] * ground[c] + doubt);
  return clear;
}

inline void remove_highlights(const Domain& domain, std::vector<Plane>& channels,
                              const std::vector<Index>& sample, const Context& context) {
  if (channels.size() != 3 || !may_have_highlights(channels, sample)) return;
  const std::ptrdiff_t narrow =
      std::lround(kPage.ground_radius(stroke_width(channels[1], context)));
  const std::ptrdiff_t wide =
      std::max(kPage.tint_radius * narrow,
               std::max(channels[0].height, channels[0].width) / kPage.tint_parts);
  std::vector<Plane> ground, paper;
  for (const Plane& plane : channels) {
    ground.push_back(closing(gaussian(plane, kPage.stroke_blur, context), narrow, context));
    // The paper is opened too, or its brightest grain would stand for all of it.
    const Plane even = square_filter(ground.back(), narrow, 0, kSmaller, context);
    paper.push_back(square_filter(dilation(even, wide, context), wide, 0, kSmaller, context));
  }
  // A highlight's soft rim is too pale to be found.
  const Plane inside =
      dilation(find_highlights(domain, channels, ground, paper, narrow, context), narrow, context);
  parallel_blocks(context, domain.size(), [&](std::ptrdiff_t begin, std::ptrdiff_t end) {
    for (std::ptrdiff_t p = begin; p < end; ++p) {
      if (inside.pixels[p] == 0 || !Tint(rgb_at(ground, p), rgb_at(paper, p)).is_light()) continue;
      const Rgb clear = without_tint(rgb_at(channels, p), rgb_at(ground, p), rgb_at(paper, p));
      for (std::size_t c = 0; c < 3; ++c) channels[c].pixels[p] = clear[c];
    }
  });
}

}  // namespace compgraph::detail::page
