// Which marks of a page are in which ink.
//
// A stroke mixes ink with paper, so what it absorbs of the paper's colour lies on one ray, however
// thin or faded it is. A k-means on the marks' directions finds the rays of the page's inks.
#pragma once

#include <numeric>

#include "compgraph/segment/detail/page/plane.hpp"

namespace compgraph::detail::page {

using Color = std::vector<float>;

inline float dot(const Color& a, const Color& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0F);
}

inline float length(const Color& color) { return std::sqrt(dot(color, color)); }

inline Color plus(Color a, float factor, const Color& b) {
  for (std::size_t c = 0; c < a.size(); ++c) a[c] += factor * b[c];
  return a;
}

inline Color unit(Color color) {
  const float size = std::max(length(color), 1e-20F);
  for (float& value : color) value /= size;
  return color;
}

inline bool within(double degrees, const Color& a, const Color& b) {
  return dot(a, b) > std::cos(degrees / 57.29578) * length(a) * length(b);
}

// The share of the paper's light that a colour takes away, by channel. The paper may be black.
inline float absorbed(float paper, float color) { return (paper - color) / (paper + 0.1F); }

inline Color absorbed(const Color& paper, Color color) {
  for (std::size_t c = 0; c < color.size(); ++c) color[c] = absorbed(paper[c], color[c]);
  return color;
}

// The paper's colour in square blocks: the median of what is not marked in and round each.
class PaperColors {
 public:
  PaperColors(const std::vector<Plane>& channels, const Flags& valid, const Flags& marked,
              const Context& context)
      : side_(std::max<std::ptrdiff_t>(std::max(channels[0].height, channels[0].width) / 32, 24)),
        columns_((channels[0].width + side_ - 1) / side_),
        blocks_((channels[0].height + side_ - 1) / side_ * columns_) {
    const std::ptrdiff_t height = channels[0].height, width = channels[0].width, step = side_ / 5;
    parallel_for(context, blocks_.size(), [&](std::size_t block) {
      const std::ptrdiff_t top = static_cast<std::ptrdiff_t>(block) / columns_ * side_ - side_ / 2;
      const std::ptrdiff_t left = static_cast<std::ptrdiff_t>(block) % columns_ * side_ - side_ / 2;
      std::vector<Index> bare;
      for (auto y = std::max<std::ptrdiff_t>(top, 0); y < std::min(top + 2 * side_, height);
           y += step)
        for (auto x = std::max<std::ptrdiff_t>(left, 0) + y % step % width;
             x < std::min(left + 2 * side_, width); x += step)
          if (const auto p = static_cast<Index>(y * width + x);
              valid[p] && (marked.empty() || !marked[p]))
            bare.push_back(p);
      for (std::size_t c = 0; c < channels.size() && !bare.empty(); ++c)
        blocks_[block].push_back(quantile(channels[c], bare, 0.5));
    });
    std::vector<std::pair<float, Color>> known;
    for (const Color& color : blocks_)
      if (!color.empty()) known.emplace_back(length(color), color);
    std::sort(known.begin(), known.end());
    lit_ = known.empty() ? Color(channels.size(), 1) : known[known.size() * 9 / 10].second;
    for (Color& color : blocks_)
      if (color.empty()) color = lit_;
  }

  const Color& at(std::ptrdiff_t y, std::ptrdiff_t x) const {
    return blocks_[y / side_ * columns_ + x / side_];
  }

  // Inks are named as they look in good light.
  const Color& lit() const { return lit_; }

 private:
  std::ptrdiff_t side_, columns_;
  std::vector<Color> blocks_;
  Color lit_;
};

inline constexpr double kLeastShare = 0.125;  // of the marks, for one of the page's main inks

struct Ray {
  Color mean;    // of what its marks absorb
  double share;  // of all marks
};

// Far from all that lies between black and sepia, the colour into which iron-gall ink fades. The
// direction of a faint mark is unsure, so it takes some strength too.
inline bool is_strongly_colored(const Color& absorbs, double degrees = 9) {
  constexpr float kLeastChroma = 0.07F;
  const Color black = unit(Color(absorbs.size(), 1));
  Color nearest = black;
  if (absorbs.size() == 3) {
    const Color browner = unit({-1, 0, 1});
    const float grey = dot(absorbs, black);
    nearest = unit(plus(plus({0, 0, 0}, grey, black),
                        kSmaller(kLarger(dot(absorbs, browner), 0), 0.4F * grey), browner));
  }
  const float along = dot(absorbs, nearest);
  return !within(degrees, absorbs, nearest) &&
         length(plus(absorbs, -along, nearest)) > kLeastChroma;
}

// The marked pixels of a page, sorted into inks.
class MarkColors {
 public:
  // A mark's colour is the mean within `radius`, which steadies it.
  MarkColors(const std::vector<Plane>& channels, const Flags& valid, const Flags& marked,
             std::ptrdiff_t radius, const Context& context)
      : channels_(channels), paper_(channels, valid, marked, context), radius_(radius) {
    for (Index p = 0; p < marked.size(); ++p)
      if (marked[p]) pixels_.push_back(p);
    constexpr std::size_t kSamples = 8000;
    std::vector<Color> marks;
    for (std::size_t i = 0; i < pixels_.size(); i += pixels_.size() / kSamples + 1)
      read(pixels_[i], marks.emplace_back(channels.size()));
    if (!marks.empty()) find_rays(marks);
  }

  const std::vector<Ray>& rays() const { return rays_; }

  // Flags in `text` the marks of the wanted rays.
  void paint(const Flags& wanted, Flags& text, const Context& context) const {
    const bool all = std::count(wanted.begin(), wanted.end(), 0) == 0;
    parallel_blocks(context, pixels_.size(), [&](std::size_t begin, std::size_t end) {
      Color mark(channels_.size());
      for (std::size_t i = begin; i < end; ++i) {
        if (!all) read(pixels_[i], mark);
        if (all || wanted[nearest(mark)]) text[pixels_[i]] = 1;
      }
    });
  }

 private:
  void read(Index pixel, Color& mark) const {
    const std::ptrdiff_t width = channels_[0].width, y = pixel / width, x = pixel % width;
    const Color& paper = paper_.at(y, x);
    const std::ptrdiff_t first = std::max<std::ptrdiff_t>(x - radius_, 0),
                         end = std::min(x + radius_ + 1, width);
    for (std::size_t c = 0; c < mark.size(); ++c) {
      float sum = 0;
      for (std::ptrdiff_t row = y - radius_; row <= y + radius_; ++row)
        sum = std::accumulate(channels_[c][row] + first, channels_[c][row] + end, sum);
      mark[c] = absorbed(paper[c], sum / static_cast<float>((2 * radius_ + 1) * (end - first)));
    }
  }

  std::size_t nearest(const Color& mark) const {
    std::pair<float, std::size_t> best{-HUGE_VALF, 0};
    for (std::size_t k = 0; k < directions_.size(); ++k)
      best = std::max(best, {dot(mark, directions_[k]), k});
    return best.second;
  }

  // Each seed is among the marks that the seeds before it explain least.
  void seed(const std::vector<Color>& marks) {
    constexpr std::size_t kMostInks = 8;
    directions_ = {unit(Color(channels_.size(), 1))};
    std::vector<std::pair<float, std::size_t>> misses(marks.size());
    while (directions_.size() < kMostInks) {
      for (std::size_t i = 0; i < marks.size(); ++i) {
        const float along = std::max(dot(marks[i], directions_[nearest(marks[i])]), 0.0F);
        misses[i] = {along * along - dot(marks[i], marks[i]), i};
      }
      const auto pick = misses.begin() + static_cast<std::ptrdiff_t>(marks.size() / 200);
      std::nth_element(misses.begin(), pick, misses.end());
      directions_.push_back(unit(marks[pick->second]));
    }
  }

  // Lloyd's iterations. Of two rays that come close, the lesser is dropped.
  void find_rays(const std::vector<Color>& marks) {
    constexpr double kSameInk = 8;  // degrees
    seed(marks);
    for (int round = 0; round < 8; ++round) {
      std::vector<Ray> sums(directions_.size(), {Color(channels_.size(), 0), 0});
      for (const Color& mark : marks) {
        Ray& sum = sums[nearest(mark)];
        sum.mean = plus(std::move(sum.mean), 1, mark);
        ++sum.share;
      }
      std::stable_sort(sums.begin(), sums.end(),
                       [](const Ray& a, const Ray& b) { return a.share > b.share; });
      rays_.clear();
      directions_.clear();
      for (Ray& ray : sums) {
        const auto is_same = [&](const Color& other) { return within(kSameInk, ray.mean, other); };
        if (ray.share == 0 || std::any_of(directions_.begin(), directions_.end(), is_same))
          continue;
        for (float& value : ray.mean) value /= static_cast<float>(ray.share);
        directions_.push_back(unit(ray.mean));
        rays_.push_back({ray.mean, ray.share / static_cast<double>(marks.size())});
      }
    }
  }

  const std::vector<Plane>& channels_;
  PaperColors paper_;
  std::ptrdiff_t radius_;
  std::vector<Index> pixels_;
  std::vector<Ray> rays_;
  std::vector<Color> directions_;  // of the rays
};

// The rays that are not strongly coloured; all of them if those are too few to be the page's ink.
inline Flags dark_rays(const std::vector<Ray>& rays) {
  Flags dark;
  double share = 0;
  for (const Ray& ray : rays) {
    // The more of a page is in an ink, the likelier that is its own, and the redder it may be.
    dark.push_back(!is_strongly_colored(ray.mean, 9 + 7 * std::min(ray.share, 0.5)));
    share += dark.back() * ray.share;
  }
  return share < kLeastShare ? Flags(rays.size(), 1) : dark;
}

// The rays that a named ink means: those near it, the nearest of its kind, and what the k-means
// may have split from that. `ink` is what it absorbs.
inline Flags rays_like(const std::vector<Ray>& rays, const Color& ink) {
  constexpr double kNear = 10, kSplit = 12, kSameHue = 35;  // degrees
  constexpr float kFaintest = 0.06F;                        // of the ink's strength
  const Color black = unit(Color(ink.size(), 1));
  const auto hue = [&](const Color& color) { return plus(color, -dot(color, black), black); };
  const auto has_hue = [&](const Color& color) { return !within(8, color, black); };
  const auto is_strong = [&](const Color& ray) {
    return length(ray) > kFaintest * std::min(length(ink), 1.0F);
  };
  const auto is_of_kind = [&](const Color& ray) {
    return has_hue(ink) ? has_hue(ray) && within(kSameHue, hue(ray), hue(ink))
                        : !is_strongly_colored(ray);
  };
  // A few stray marks do not count beside an ink that is nearly as close.
  const Color* meant = &ink;
  std::pair<bool, float> best{false, 0};
  for (const auto& [ray, share] : rays) {
    const std::pair<bool, float> fit{share >= kLeastShare, dot(unit(ray), ink)};
    if (!is_strong(ray) || !(is_of_kind(ray) || within(kNear, ray, ink)) || fit.second <= 0 ||
        fit < best)
      continue;
    best = fit;
    meant = &ray;
  }
  Flags like;
  for (const auto& [ray, share] : rays)
    like.push_back(is_strong(ray) &&
                   (within(kNear, ray, ink) || (is_of_kind(ray) && within(kSplit, ray, *meant))));
  return like;
}

}  // namespace compgraph::detail::page
