// Each channel's range, and its noise at each level, from the probes of an image.
//
// Every statistic is a rank or a trimmed mean, which specks hardly move. Time: linear in the
// probes.
#pragma once

#include "compgraph/core/detail/range.hpp"
#include "compgraph/restore/detail/probes.hpp"

namespace compgraph::detail {

struct NoiseModel {
  static constexpr std::size_t kKnots = 8;

  double lowest = 0, range = 0;  // of the levels, but for a thousandth at each end
  double quantum = 0;            // the step between values, if noise comes in such steps
  double whiteness = 1;          // the share of the roughness that is noise, not texture
  std::size_t knots = 0;
  std::array<double, kKnots> level{}, roughness{};

  // The deviation of white noise that is as rough as the channel at this level. Its square is
  // linear between the knots, and above them it grows as that of photon counts does.
  double roughness_at(double at) const {
    if (knots == 0) return 0;
    if (!(at > level[0])) return roughness[0];
    std::size_t k = 1;
    while (k < knots && level[k] < at) ++k;
    const double below = roughness[k - 1];
    if (k == knots) {
      const double span = std::max(level[k - 1] - lowest, below);
      return below > 0 ? below * std::sqrt(1 + (at - level[k - 1]) / span) : 0;
    }
    const double part = (at - level[k - 1]) / (level[k] - level[k - 1]);
    const double factor = safe_factor(std::max(below, roughness[k]));
    const double low = factor * below, high = factor * roughness[k];
    return std::sqrt((1 - part) * low * low + part * high * high) / factor;
  }
};

// The mean leaves out what is over five times the median: specks and corners.
inline double trimmed_mean(std::vector<double>& values) {
  const double limit = 5 * quantile(values, 0.5), factor = safe_factor(limit);
  double sum = 0, count = 0;
  for (const double value : values) {
    sum += value <= limit ? factor * value : 0;
    count += value <= limit;
  }
  return sum / count / factor;
}

// Sparse counts and smooth 8-bit skies are flat but for steps of one unit, which are no specks. The
// least deviation of a channel is such a unit if two and three of it occur too, or if it is 1 and
// the image is not binary. The few levels of a drawing do neither.
inline void find_quanta(const Probes& all, std::vector<NoiseModel>& models) {
  const Probe* probes = all.channels.data();
  const std::size_t channels = models.size(), count = all.hashes.size();
  std::vector<double> least(channels, kInfinity), units;
  std::vector<std::array<bool, 2>> multiples(channels);
  double greatest = 0;
  for (const Probe* row = probes; row < probes + count * channels; row += channels)
    for (std::size_t c = 0; c < channels; ++c)
      least[c] = std::min(least[c], row[c].deviation > 0 ? row[c].deviation : kInfinity);
  for (const Probe* row = probes; row < probes + count * channels; row += channels) {
    for (std::size_t c = 0; c < channels; ++c) {
      greatest = std::max(greatest, row[c].deviation);
      for (int k = 0; k < 2; ++k)
        multiples[c][k] |= std::abs(row[c].deviation - (k + 2) * least[c]) < 0.01 * least[c];
    }
  }
  if (all.steep || greatest > 1) units.push_back(1);
  for (std::size_t c = 0; c < channels; ++c)
    if (multiples[c][0] && multiples[c][1]) units.push_back(least[c]);
  for (std::size_t c = 0; c < channels; ++c)  // the emptier channels borrow the others' evidence
    for (const double unit : units)
      if (std::abs(least[c] - unit) < 1e-4 * unit) models[c].quantum = least[c];
}

// `gaussian` is the trimmed mean of `fine` under white noise of deviation 1.
inline NoiseModel fit_channel(const std::vector<Probe>& probes, double gaussian) {
  constexpr std::size_t kLeastInAll = 48, kLeastInKnot = 16;
  constexpr double kSlack = 1.1;  // by which the two roughnesses of white noise may differ
  NoiseModel model;
  std::vector<double> levels, fine, coarse;
  for (const Probe& probe : probes)
    if (std::isfinite(probe.level)) levels.push_back(probe.level);
  if (levels.empty()) return model;
  const auto count = static_cast<double>(levels.size());
  model.lowest = value_at_rank(levels, static_cast<std::size_t>(0.001 * count));
  model.range = value_at_rank(levels, static_cast<std::size_t>(0.999 * count)) - model.lowest;

  std::array<std::vector<double>, NoiseModel::kKnots> knot_levels, knot_fine;
  for (const Probe& probe : probes) {
    if (!std::isfinite(probe.level) || !std::isfinite(std::max(probe.fine, probe.coarse))) continue;
    // The small addition keeps a level on a knot's border from falling either way by rounding.
    const double place = (probe.level - model.lowest) / model.range * NoiseModel::kKnots + 1e-4;
    const auto k =
        static_cast<std::size_t>(place > 0 ? std::min(place, NoiseModel::kKnots - 1.0) : 0);
    knot_levels[k].push_back(probe.level);
    knot_fine[k].push_back(probe.fine);
    fine.push_back(probe.fine);
    coarse.push_back(probe.coarse);
  }
  if (fine.size() < kLeastInAll) return model;
  const double one_step = trimmed_mean(fine), two_steps = trimmed_mean(coarse);
  if (kSlack * one_step < two_steps) model.whiteness = std::pow(kSlack * one_step / two_steps, 2);
  for (std::size_t k = 0; k < NoiseModel::kKnots; ++k) {
    if (knot_fine[k].size() < kLeastInKnot) continue;
    model.level[model.knots] = quantile(knot_levels[k], 0.5);
    model.roughness[model.knots++] = trimmed_mean(knot_fine[k]) / gaussian;
  }
  if (model.knots == 0) {
    model.level[0] = quantile(levels, 0.5);
    model.roughness[model.knots++] = one_step / gaussian;
  }
  return model;
}

// A model for each channel, from the probes of all the pieces of an image, in any order.
inline std::vector<NoiseModel> fit_noise(const std::vector<Probes>& pieces, std::size_t channels,
                                         const std::array<std::size_t, 3>& whole,
                                         const Context& context) {
  const Probes probes = join_probes(pieces, channels, whole);
  const std::size_t count = probes.hashes.size();
  const double gaussian = probe_directions(whole).size() > 1 ? 0.70 : 1.94;
  std::vector<NoiseModel> models(channels);
  parallel_for(context, channels, [&](std::size_t c) {
    std::vector<Probe> own(count);
    for (std::size_t i = 0; i < count; ++i) own[i] = probes.channels[i * channels + c];
    models[c] = fit_channel(own, gaussian);
  });
  find_quanta(probes, models);
  return models;
}

}  // namespace compgraph::detail
