// Tells specks from stars and other point sources of a known width.
//
// Under a Gaussian point-spread function, the mean of two opposite neighbours is at least a fixed
// share of the pixel between them, counted from the sky. That holds wherever the sources lie, and
// however many overlap. A pixel that breaks the bound by more than the noise is too sharp to have
// come through the optics. Time: linear in the specks.
#pragma once

#include "compgraph/restore/detail/noise.hpp"

namespace compgraph::detail {

class PointSources {
 public:
  // `block` has the full connectivity, `sign` is -1 for dark specks, and `width` is the full width
  // at half maximum in the last two axes.
  PointSources(const Domain& block, const std::uint8_t* valid, const AnySamples& samples,
               double sign, double width, const NoiseModel& noise)
      : block_(block),
        valid_(valid),
        samples_(samples),
        sign_(sign),
        width_(width),
        noise_(noise) {}

  // Keeps of the rising `specks` those that are too sharp. The inner pixels of a grain are not, so
  // a group of touching pixels is kept whole if enough of it is.
  std::vector<Index> without_sources(const std::vector<Index>& specks,
                                     const Context& context) const {
    constexpr double kSharpShare = 0.4;  // the corners of a square of nine
    Flags waiting(block_.size(), 0);
    for (const Index p : specks) waiting[p] = 1;
    std::vector<Index> kept, group, sharp;
    polled_for(context, 0, specks.size(), kNone, [&](std::size_t first) {
      if (!std::exchange(waiting[specks[first]], 0)) return;
      group.assign(1, specks[first]);
      sharp.clear();
      for (std::size_t i = 0; i < group.size(); ++i) {
        if (is_too_sharp(group[i])) sharp.push_back(group[i]);
        block_.for_each_neighbor(group[i], [&](Index q) {
          if (std::exchange(waiting[q], 0)) group.push_back(q);
        });
      }
      const bool whole =
          static_cast<double>(sharp.size()) > kSharpShare * static_cast<double>(group.size());
      for (const Index p : whole ? group : sharp) kept.push_back(p);
    });
    return kept;
  }

 private:
  static constexpr std::array<std::array<int, 3>, 4> kLines{
      {{0, 0, 1}, {0, 1, 0}, {0, 1, 1}, {0, 1, -1}}};

  double level(Index p) const { return sign_ * samples_[p]; }

  // The lower quartile of a ring beyond the source. Too low a sky only spares more.
  double sky_around(const std::array<std::size_t, 3>& at, double otherwise) const {
    const auto radius = static_cast<std::ptrdiff_t>(std::min(2 * width_, 1e9)) + 1;
    std::vector<double> ring;
    for (const auto& line : kLines)
      for (const std::ptrdiff_t times : {-radius, radius})
        if (const Index q = pixel_along(block_, valid_, at, line, times); q != kNone)
          ring.push_back(level(q));
    return ring.empty() ? otherwise : quantile(ring, 0.25);
  }

  bool is_too_sharp(Index p) const {
    constexpr double kSlack = 0.75;  // for other profiles, and a width that is a little off
    constexpr double kDeviations = 2;
    const auto at = block_.position(p);
    double lowest = level(p);
    block_.for_each_neighbor(p, [&](Index q) {
      if (!valid_ || valid_[q]) lowest = std::min(lowest, level(q));
    });
    const double sky = sky_around(at, lowest);
    bool judged = false;
    for (const auto& line : kLines) {
      const Index a = pixel_along(block_, valid_, at, line, -1),
                  b = pixel_along(block_, valid_, at, line, 1);
      if (a == kNone || b == kNone) continue;
      judged = true;
      const int squared_step = line[1] * line[1] + line[2] * line[2];
      const double share = kSlack * std::exp2(-4 * squared_step / (width_ * width_));
      const double beside = level(a) / 2 + level(b) / 2;
      const double noise = std::max(noise_.roughness_at(sign_ * beside), noise_.quantum);
      if (share * (level(p) - sky) - (beside - sky) > kDeviations * noise) return true;
    }
    return !judged;
  }

  const Domain& block_;
  const std::uint8_t* valid_;
  AnySamples samples_;
  double sign_, width_;
  const NoiseModel& noise_;
};

}  // namespace compgraph::detail
