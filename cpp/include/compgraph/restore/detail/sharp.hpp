// The automatic contrast, which has to tell specks from highlights, foci and noise: all are small.
//
// What came through a lens has slopes, and a speck has none. So a speck falls by more than the
// contrast in one step, all round its contour, and it is not the tip of a wider hill.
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
    const double calmest = model.knots ? *std::min_element(roughness, roughness + model.knots) : 0;
    least_ = std::max({kLeastShare * model.range, kQuanta * model.quantum, noise_limit(calmest)});
  }

  double least() const { return least_; }

  // What makes the heights of different channels comparable.
  double unit() const { return std::max(model_.range, least_ / kShare); }

  // For surroundings at `level`. A pixel's `discord` is how much its channels' heights differ, in
  // their units: a highlight lifts all of them alike, so less is asked of what does not.
  double operator()(double level, double discord) const {
    const double roughness = model_.roughness_at(level);
    const double of_range = std::min(kShare, kFullDiscord - discord) * model_.range;
    const double beyond_doubt = kBeyondDoubt * std::max(roughness, model_.quantum);
    return std::max({least_, noise_limit(roughness), std::min(of_range, beyond_doubt)});
  }

 private:
  static constexpr double kShare = 0.105, kLeastShare = 0.03, kFullDiscord = 0.2;  // of the range
  static constexpr double kDeviations = 4, kBeyondDoubt = 25;
  static constexpr double kQuanta = 5.5;  // not whole, so that rounding decides nothing

  double noise_limit(double roughness) const { return kDeviations * model_.whiteness * roughness; }

  NoiseModel model_;
  double least_;
};

// Whether a pixel is the tip of a wider hill: the ground of most of its neighbours is above nearly
// all the ground `radius` steps away, by a good part of its height. `block` has the full
// connectivity, and `up` is -1 for a closing.
inline bool tops_a_hill(const Domain& block, const std::uint8_t* valid, const AnySamples& ground,
                        double up, Index p, double height, std::ptrdiff_t radius) {
  constexpr double kPart = 0.4;
  const auto at = block.position(p);
  const auto level_of = [&](Index q) { return up * ground[q]; };
  const double fall = kPart * height, top = level_of(p);
  std::array<double, 26> far;
  std::size_t count = 0, high = 0;
  for (const Domain::Step& step : block.steps()) {
    const Index q = pixel_along(block, valid, at, step.along, radius);
    if (q == kNone) continue;
    far[count] = level_of(q);
    high += far[count++] + fall >= top;
    if (high > block.steps().size() / 8) return false;  // as soon happens to a speck
  }
  if (count == 0) return false;
  double* foot = far.data() + count - 1 - count / 8;
  std::nth_element(far.data(), foot, far.data() + count);
  std::size_t near = 0, raised = 0;
  block.for_each_neighbor(p, [&](Index q) {
    if (valid && !valid[q]) return;
    ++near;
    raised += level_of(q) > *foot + fall;
  });
  return 2 * raised > near;
}

// Of the pixels given, those that fall by more than their contrast to every neighbour that is not
// one of them. `up` is -1 for dark specks.
inline std::vector<Index> behind_cliffs(const Domain& grid, const std::uint8_t* valid,
                                        const AnySamples& samples, double up,
                                        std::vector<Index> pixels,
                                        const std::vector<double>& contrast,
                                        const Context& context) {
  Flags inside(grid.size());
  for (const Index p : pixels) inside[p] = 1;
  std::vector<std::size_t> doubtful;  // places in `pixels`, which rise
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
    double cliff = kInfinity;
    for (std::size_t k = 1; k < count; ++k) cliff = std::min(cliff, up * (values[0] - values[k]));
    if (cliff > contrast[i]) return;
    inside[pixels[i]] = 0;
    grid.for_each_neighbor(pixels[i], [&](Index q) {
      if (inside[q])
        doubtful.push_back(std::lower_bound(pixels.begin(), pixels.end(), q) - pixels.begin());
    });
  };
  polled_for(context, 0, pixels.size(), kNone, [&](std::size_t first) {
    for (doubtful.push_back(first); !doubtful.empty();) {
      const std::size_t i = doubtful.back();
      doubtful.pop_back();
      check(i);
    }
  });
  pixels.erase(std::remove_if(pixels.begin(), pixels.end(), [&](Index p) { return !inside[p]; }),
               pixels.end());
  return pixels;
}

// One channel and its opening or closing.
struct Outcrops {
  AnySamples samples, ground;
  double up;                  // -1 for a closing
  std::vector<Index> pixels;  // rising: those higher than the least contrast
};

// Those of the outcrops that are specks under the automatic contrast.
inline std::vector<Index> sharp_specks(const Domain& grid, const Domain& block,
                                       const std::uint8_t* valid, const Outcrops& outcrops,
                                       const AutoContrast& automatic,
                                       const std::vector<float>& discord, std::size_t min_area,
                                       const Context& context) {
  const auto height = [&](Index p) {
    return outcrops.up * (outcrops.samples[p] - outcrops.ground[p]);
  };
  std::vector<Index> high;
  std::vector<double> contrast;
  polled_for(context, 0, outcrops.pixels.size(), kNone, [&](std::size_t i) {
    const Index p = outcrops.pixels[i];
    const double needed = automatic(outcrops.ground[p], discord.empty() ? 0 : discord[p]);
    if (!(height(p) > needed)) return;
    high.push_back(p);
    contrast.push_back(needed);
  });
  high =
      behind_cliffs(grid, valid, outcrops.samples, outcrops.up, std::move(high), contrast, context);
  const auto radius = static_cast<std::ptrdiff_t>(std::sqrt(min_area)) + 1;
  std::vector<Index> specks;
  polled_for(context, 0, high.size(), kNone, [&](std::size_t i) {
    if (!tops_a_hill(block, valid, outcrops.ground, outcrops.up, high[i], height(high[i]), radius))
      specks.push_back(high[i]);
  });
  return specks;
}

}  // namespace compgraph::detail
