// The automatic contrast, which has to tell specks from highlights, foci and noise: all are small.
//
// What came through a lens has slopes, and a speck has none. So a speck falls by more than the
// contrast in one step, all round its contour, and it is not the tip of a wider peak.
//
// Time: about linear in the pixels that stand out at all.
#pragma once

#include "compgraph/core/detail/bulk.hpp"
#include "compgraph/restore/detail/noise.hpp"

namespace compgraph::detail {

// The automatic contrast of one channel.
class AutoContrast {
 public:
  explicit AutoContrast(const NoiseModel& model) : model_(model) {
    const double* roughness = model.roughness.data();
    const double lowest = model.knots ? *std::min_element(roughness, roughness + model.knots) : 0;
    least_ = std::max({kLeastShare * model.range, kQuanta * model.quantum, noise_limit(lowest)});
  }

  double least() const { return least_; }

  // The unit that makes the heights of different channels comparable.
  double unit() const { return std::max(model_.range, least_ / kShare); }

  // The contrast for surroundings at `level`. A pixel's `spread` is how much its channels' heights
  // differ, in their units: a highlight lifts all of them alike, so less is asked of what does not.
  double operator()(double level, double spread) const {
    const double roughness = model_.roughness_at(level);
    const double of_range = std::min(kShare, kFullSpread - spread) * model_.range;
    const double sure = kSureDeviations * std::max(roughness, model_.quantum);
    return std::max({least_, noise_limit(roughness), std::min(of_range, sure)});
  }

 private:
  static constexpr double kShare = 0.105, kLeastShare = 0.03, kFullSpread = 0.2;  // of the range
  static constexpr double kDeviations = 4, kSureDeviations = 25;
  static constexpr double kQuanta = 5.5;  // not whole, so that rounding decides nothing

  double noise_limit(double roughness) const { return kDeviations * model_.whiteness * roughness; }

  NoiseModel model_;
  double least_;
};

// Whether a pixel is the tip of a wider peak: the background of most of its neighbours is above
// nearly all the background `radius` steps away, by a good part of its height. `block` has the full
// connectivity, and `sign` is -1 for a closing.
inline bool is_tip_of_wider_peak(const Domain& block, const std::uint8_t* valid,
                                 const AnySamples& background, double sign, Index p, double height,
                                 std::ptrdiff_t radius) {
  constexpr double kPart = 0.4;
  const auto at = block.position(p);
  const auto level_of = [&](Index q) { return sign * background[q]; };
  const double fall = kPart * height, top = level_of(p);
  std::array<double, 26> distant;
  std::size_t count = 0, high = 0;
  for (const Domain::Step& step : block.steps()) {
    const Index q = pixel_along(block, valid, at, step.along, radius);
    if (q == kNone) continue;
    distant[count] = level_of(q);
    high += distant[count++] + fall >= top;
    if (high > block.steps().size() / 8) return false;  // as soon happens to a speck
  }
  if (count == 0) return false;
  double* base = distant.data() + count - 1 - count / 8;
  std::nth_element(distant.data(), base, distant.data() + count);
  std::size_t neighbors = 0, raised = 0;
  block.for_each_neighbor(p, [&](Index q) {
    if (valid && !valid[q]) return;
    ++neighbors;
    raised += level_of(q) > *base + fall;
  });
  return 2 * raised > neighbors;
}

// Keeps those of the pixels that fall by more than their contrast to every neighbour that is not
// one of them. `sign` is -1 for dark specks.
inline std::vector<Index> with_steep_contour(const Domain& grid, const std::uint8_t* valid,
                                             const AnySamples& samples, double sign,
                                             std::vector<Index> pixels,
                                             const std::vector<double>& contrast,
                                             const Context& context) {
  Flags inside(grid.size());
  for (const Index p : pixels) inside[p] = 1;
  std::vector<std::size_t> to_check;  // places in `pixels`, which rise
  const auto check = [&](std::size_t i) {
    if (!inside[pixels[i]]) return;
    std::array<Index, 28> rim;
    std::array<double, 28> values;
    std::size_t count = 1;
    rim[0] = pixels[i];
    grid.for_each_neighbor(pixels[i], [&](Index q) {
      rim[count] = q;
      count += !inside[q] && (!valid || valid[q]);
    });
    samples.read(rim.data(), count, values.data(), 1);
    double drop = kInfinity;
    for (std::size_t k = 1; k < count; ++k) drop = std::min(drop, sign * (values[0] - values[k]));
    if (drop > contrast[i]) return;
    inside[pixels[i]] = 0;
    grid.for_each_neighbor(pixels[i], [&](Index q) {
      if (inside[q])
        to_check.push_back(std::lower_bound(pixels.begin(), pixels.end(), q) - pixels.begin());
    });
  };
  polled_for(context, 0, pixels.size(), kNone, [&](std::size_t first) {
    for (to_check.push_back(first); !to_check.empty();) {
      const std::size_t i = to_check.back();
      to_check.pop_back();
      check(i);
    }
  });
  pixels.erase(std::remove_if(pixels.begin(), pixels.end(), [&](Index p) { return !inside[p]; }),
               pixels.end());
  return pixels;
}

// The pixels that may be specks in one channel, with its opening or closing as their background.
struct Candidates {
  AnySamples samples, background;
  double sign;                // -1 for a closing
  std::vector<Index> pixels;  // rising: those higher than the least contrast
};

// The candidates that are specks under the automatic contrast.
inline std::vector<Index> sharp_specks(const Domain& grid, const Domain& block,
                                       const std::uint8_t* valid, const Candidates& candidates,
                                       const AutoContrast& automatic,
                                       const std::vector<float>& spread, std::size_t min_area,
                                       const Context& context) {
  const auto height = [&](Index p) {
    return candidates.sign * (candidates.samples[p] - candidates.background[p]);
  };
  std::vector<Index> high;
  std::vector<double> contrast;
  polled_for(context, 0, candidates.pixels.size(), kNone, [&](std::size_t i) {
    const Index p = candidates.pixels[i];
    const double needed = automatic(candidates.background[p], spread.empty() ? 0 : spread[p]);
    if (!(height(p) > needed)) return;
    high.push_back(p);
    contrast.push_back(needed);
  });
  high = with_steep_contour(grid, valid, candidates.samples, candidates.sign, std::move(high),
                            contrast, context);
  const auto radius = static_cast<std::ptrdiff_t>(std::sqrt(min_area)) + 1;
  std::vector<Index> specks;
  polled_for(context, 0, high.size(), kNone, [&](std::size_t i) {
    if (!is_tip_of_wider_peak(block, valid, candidates.background, candidates.sign, high[i],
                              height(high[i]), radius))
      specks.push_back(high[i]);
  });
  return specks;
}

}  // namespace compgraph::detail
