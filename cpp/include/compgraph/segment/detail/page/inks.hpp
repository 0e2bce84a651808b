// Sorts the marks of a page into inks.
//
// A stroke mixes ink with paper, so what it absorbs of the paper's colour has one direction,
// however thin or faded it is. A k-means on the marks' directions finds a cluster for each ink.
// Time: linear in the marked pixels.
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
  constexpr double kDegreesPerRadian = 57.29578;
  return dot(a, b) > std::cos(degrees / kDegreesPerRadian) * length(a) * length(b);
}

// The share of the paper's light that a colour takes away, by channel.
inline float absorbed(float paper, float color) {
  return (paper - color) / (paper + kPage.black_paper);
}

inline Color absorbed(const Color& paper, Color color) {
  for (std::size_t c = 0; c < color.size(); ++c) color[c] = absorbed(paper[c], color[c]);
  return color;
}

// The paper's colour in square blocks: the median of what is not marked in and round each.
class PaperColors {
 public:
  PaperColors(const std::vector<Plane>& channels, const Flags& valid, const Flags& marked,
              const Context& context)
      : side_(std::max<std::ptrdiff_t>(
            std::max(channels[0].height, channels[0].width) / kPage.paper_blocks,
            kPage.least_block_side)),
        columns_((channels[0].width + side_ - 1) / side_),
        blocks_((channels[0].height + side_ - 1) / side_ * columns_) {
    const std::ptrdiff_t height = channels[0].height, width = channels[0].width,
                         step = side_ / kPage.block_samples;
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
    lit_ = known.empty() ? Color(channels.size(), 1)
                         : known[known.size() * kPage.lit_percentile / 100].second;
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

struct Cluster {
  Color mean;    // of what its marks absorb
  double share;  // of all marks
};

// A strong colour is far from all that lies between black and sepia, the colour into which
// iron-gall ink fades. The direction of a faint mark is unsure, so it takes some strength too.
inline bool is_strongly_colored(const Color& absorbs, double degrees = kPage.colored_angle) {
  const Color black = unit(Color(absorbs.size(), 1));
  Color nearest = black;
  if (absorbs.size() == 3) {
    const Color browner = unit({-1, 0, 1});
    const float grey = dot(absorbs, black);
    nearest = unit(plus(plus({0, 0, 0}, grey, black),
                        kSmaller(kLarger(dot(absorbs, browner), 0), kPage.sepia * grey), browner));
  }
  const float along = dot(absorbs, nearest);
  return !within(degrees, absorbs, nearest) &&
         length(plus(absorbs, -along, nearest)) > kPage.least_chroma;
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
    std::vector<Color> marks;
    for (std::size_t i = 0; i < pixels_.size(); i += pixels_.size() / kPage.mark_samples + 1)
      read(pixels_[i], marks.emplace_back(channels.size()));
    if (!marks.empty()) find_clusters(marks);
  }

  const std::vector<Cluster>& clusters() const { return clusters_; }

  // Flags in `text` the marks of the wanted clusters.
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
    directions_ = {unit(Color(channels_.size(), 1))};
    std::vector<std::pair<float, std::size_t>> misses(marks.size());
    while (directions_.size() < kPage.most_inks) {
      for (std::size_t i = 0; i < marks.size(); ++i) {
        const float along = std::max(dot(marks[i], directions_[nearest(marks[i])]), 0.0F);
        misses[i] = {along * along - dot(marks[i], marks[i]), i};
      }
      const auto pick =
          misses.begin() + static_cast<std::ptrdiff_t>(marks.size() / kPage.marks_per_outlier);
      std::nth_element(misses.begin(), pick, misses.end());
      directions_.push_back(unit(marks[pick->second]));
    }
  }

  // Lloyd's iterations. Of two clusters that come close, the lesser is dropped.
  void find_clusters(const std::vector<Color>& marks) {
    seed(marks);
    for (int round = 0; round < kPage.rounds; ++round) {
      std::vector<Cluster> sums(directions_.size(), {Color(channels_.size(), 0), 0});
      for (const Color& mark : marks) {
        Cluster& sum = sums[nearest(mark)];
        sum.mean = plus(std::move(sum.mean), 1, mark);
        ++sum.share;
      }
      std::stable_sort(sums.begin(), sums.end(),
                       [](const Cluster& a, const Cluster& b) { return a.share > b.share; });
      clusters_.clear();
      directions_.clear();
      for (Cluster& cluster : sums) {
        const auto is_same = [&](const Color& other) {
          return within(kPage.same_ink, cluster.mean, other);
        };
        if (cluster.share == 0 || std::any_of(directions_.begin(), directions_.end(), is_same))
          continue;
        for (float& value : cluster.mean) value /= static_cast<float>(cluster.share);
        directions_.push_back(unit(cluster.mean));
        clusters_.push_back({cluster.mean, cluster.share / static_cast<double>(marks.size())});
      }
    }
  }

  const std::vector<Plane>& channels_;
  PaperColors paper_;
  std::ptrdiff_t radius_;
  std::vector<Index> pixels_;
  std::vector<Cluster> clusters_;
  std::vector<Color> directions_;  // of the clusters
};

// The clusters that are not strongly coloured; all of them if those are too few to be the page's
// ink.
inline Flags dark_clusters(const std::vector<Cluster>& clusters) {
  Flags dark;
  double share = 0;
  for (const Cluster& cluster : clusters) {
    // The more of a page is in an ink, the likelier that is its own, and the redder it may be.
    const double leeway = kPage.own_ink_angle * std::min(cluster.share, kPage.most_own_share);
    dark.push_back(!is_strongly_colored(cluster.mean, kPage.colored_angle + leeway));
    share += dark.back() * cluster.share;
  }
  return share < kPage.main_ink_share ? Flags(clusters.size(), 1) : dark;
}

// The clusters that a named ink means: those near it, the nearest of its kind, and what the k-means
// may have split from that. `ink` is what it absorbs.
inline Flags clusters_like(const std::vector<Cluster>& clusters, const Color& ink) {
  const Color black = unit(Color(ink.size(), 1));
  const auto hue = [&](const Color& color) { return plus(color, -dot(color, black), black); };
  const auto has_hue = [&](const Color& color) { return !within(kPage.grey_angle, color, black); };
  const auto is_strong = [&](const Color& cluster) {
    return length(cluster) > kPage.faintest_named * std::min(length(ink), 1.0F);
  };
  const auto is_of_kind = [&](const Color& cluster) {
    return has_hue(ink) ? has_hue(cluster) && within(kPage.same_hue, hue(cluster), hue(ink))
                        : !is_strongly_colored(cluster);
  };
  // A few stray marks do not count beside an ink that is nearly as close.
  const Color* meant = &ink;
  std::pair<bool, float> best{false, 0};
  for (const auto& [cluster, share] : clusters) {
    const std::pair<bool, float> fit{share >= kPage.main_ink_share, dot(unit(cluster), ink)};
    if (!is_strong(cluster) || !(is_of_kind(cluster) || within(kPage.named_angle, cluster, ink)) ||
        fit.second <= 0 || fit < best)
      continue;
    best = fit;
    meant = &cluster;
  }
  Flags like;
  for (const auto& [cluster, share] : clusters)
    like.push_back(is_strong(cluster) &&
                   (within(kPage.named_angle, cluster, ink) ||
                    (is_of_kind(cluster) && within(kPage.split_angle, cluster, *meant))));
  return like;
}

}  // namespace compgraph::detail::page
