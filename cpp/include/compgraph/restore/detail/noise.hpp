// Each channel's range, and its noise at each level, from a few thousand probed pixels.
//
// Which pixels are probed depends only on their place in the whole image, so the probes of its
// pieces, put together, give the whole image's model. Every statistic is a rank or a trimmed mean,
// which specks hardly move.
//
// Time: one multiplication a pixel, at most one look at each sample, and a constant a channel.
#pragma once

#include <algorithm>
#include <numeric>

#include "compgraph/core/detail/parallel.hpp"
#include "compgraph/restore/detail/samples.hpp"

namespace compgraph::detail {

// One channel around one pixel.
struct Probe {
  double level;      // the median of the pixel and its neighbours
  double deviation;  // of the pixel from that
  // The least second difference in any direction, which an edge does not raise, with the pixels
  // one and two steps away. Noise is the same in both; texture grows with the distance.
  double fine, coarse;
};

struct Probes {
  std::vector<std::uint64_t> tickets;  // of the pixels, rising
  std::vector<Probe> channels;         // those of a pixel side by side
  bool steep = false;                  // whether any two neighbours in a row differ by more than 1
};

// Where an array lies in the whole image, and which part of it is to be probed. Axes are as in
// Domain::extent().
struct Piece {
  std::array<std::size_t, 3> whole, origin;
  std::array<std::size_t, 3> begin, end;  // from the array's own corner
};

// Each valid pixel holds a ticket, and the lowest tickets are probed. Multiples of the golden
// ratio spread them evenly, in step with no pattern in the image.
class Lottery {
 public:
  explicit Lottery(const std::array<std::size_t, 3>& whole) {
    double pixels = 1;
    for (const std::size_t length : whole) pixels *= static_cast<double>(length);
    const double share = std::clamp(pixels / 64, 2048.0, 16384.0) / pixels;
    if (share < 1) last_winner_ = static_cast<std::uint64_t>(std::ldexp(share, 64));
  }

  static std::uint64_t ticket(std::uint64_t pixel) { return pixel * 0x9E3779B97F4A7C15; }
  bool wins(std::uint64_t ticket) const { return ticket <= last_winner_; }

  // How many of these rising tickets count: the winners, or more where nearly all is masked.
  std::size_t count(const std::vector<std::uint64_t>& tickets) const {
    const auto end = std::upper_bound(tickets.begin(), tickets.end(), last_winner_);
    return std::max<std::size_t>(end - tickets.begin(), std::min(tickets.size(), kLeast));
  }

  static constexpr std::size_t kLeast = 256;

 private:
  std::uint64_t last_winner_ = ~std::uint64_t{0};
};

// The pixels to probe, by rising ticket. `valid` is null if all are.
inline std::vector<Index> draw_pixels(const Domain& grid, const std::uint8_t* valid,
                                      const Piece& piece, std::vector<std::uint64_t>& tickets) {
  const Lottery lottery(piece.whole);
  std::vector<std::pair<std::uint64_t, Index>> drawn;
  std::uint64_t bar = ~std::uint64_t{0};  // kLeast tickets are known to be no higher
  std::size_t crowd = 4 * Lottery::kLeast;
  const auto discard_losers = [&] {
    if (drawn.size() <= Lottery::kLeast) return;
    std::nth_element(drawn.begin(), drawn.begin() + Lottery::kLeast, drawn.end());
    bar = drawn[Lottery::kLeast].first;
    const auto lost = [&](const auto& entry) { return !lottery.wins(entry.first); };
    drawn.erase(std::remove_if(drawn.begin() + Lottery::kLeast, drawn.end(), lost), drawn.end());
    crowd = 2 * drawn.size();
  };
  for (std::size_t z = piece.begin[0]; z < piece.end[0]; ++z) {
    for (std::size_t y = piece.begin[1]; y < piece.end[1]; ++y) {
      const std::size_t row = (z * grid.extent()[1] + y) * grid.extent()[2];
      const std::uint64_t line = (z + piece.origin[0]) * piece.whole[1] + y + piece.origin[1];
      const std::uint64_t first = line * piece.whole[2] + piece.origin[2];
      for (std::size_t x = piece.begin[2]; x < piece.end[2]; ++x) {
        const std::uint64_t ticket = Lottery::ticket(first + x);
        if ((ticket > bar && !lottery.wins(ticket)) || (valid && !valid[row + x])) continue;
        drawn.emplace_back(ticket, static_cast<Index>(row + x));
        if (drawn.size() >= crowd) discard_losers();
      }
    }
  }
  discard_losers();
  std::sort(drawn.begin(), drawn.end());
  std::vector<Index> pixels;
  for (const auto& [ticket, pixel] : drawn) {
    tickets.push_back(ticket);
    pixels.push_back(pixel);
  }
  return pixels;
}

// Probes look along a line, or in four directions of the plane of the last two long axes.
inline std::vector<std::array<int, 3>> probe_directions(const std::array<std::size_t, 3>& whole) {
  constexpr std::size_t kLong = 5;
  std::vector<std::array<int, 3>> directions;
  for (int axis = 2; axis >= 0 && directions.size() < 2; --axis)
    if (whole[axis] >= kLong) directions.emplace_back()[axis] = 1;
  if (directions.size() < 2) return directions;
  const std::array<int, 3> a = directions[0], b = directions[1];
  directions.push_back({a[0] + b[0], a[1] + b[1], a[2] + b[2]});
  directions.push_back({a[0] - b[0], a[1] - b[1], a[2] - b[2]});
  return directions;
}

// `around` has, for each direction, the values at -1, 1, -2 and 2 steps; NaN where there is none.
inline Probe measure(double value, const double* around, std::size_t directions) {
  Probe probe{0, 0, kInfinity, kInfinity};
  std::array<double, 9> block{value};
  std::size_t count = 1;
  for (const double* line = around; line < around + 4 * directions; line += 4) {
    probe.fine = std::min(probe.fine, std::abs(line[0] + line[1] - 2 * value));
    probe.coarse = std::min(probe.coarse, std::abs(line[2] + line[3] - 2 * value));
    for (int side = 0; side < 2; ++side)
      if (!std::isnan(line[side])) block[count++] = line[side];
  }
  // The median by counting, as a sort of so few would mispredict most of its branches.
  probe.level = kInfinity;
  for (std::size_t i = 0; i < count; ++i) {
    std::size_t no_higher = 0;
    for (std::size_t j = 0; j < count; ++j) no_higher += block[j] <= block[i];
    probe.level = std::min(probe.level, 2 * no_higher >= count ? block[i] : kInfinity);
  }
  probe.deviation = std::abs(value - probe.level);
  return probe;
}

// Tells sparse counts from a binary image. The probes cannot: they may well miss every 2.
inline bool has_steep_step(const Domain& grid, const AnySamples& samples, const std::uint8_t* valid,
                           const Piece& piece, const Context& context) {
  constexpr std::size_t kBatch = 256;
  const auto& extent = grid.extent();
  const std::size_t end = std::min(piece.end[2] + 1, extent[2]);
  std::array<Index, kBatch> pixels;
  std::vector<double> values(kBatch * samples.channels());
  for (std::size_t z = piece.begin[0]; z < piece.end[0]; ++z) {
    for (std::size_t y = piece.begin[1]; y < piece.end[1]; ++y) {
      for (std::size_t x = piece.begin[2]; x + 1 < end; x += kBatch - 1) {
        const std::size_t count = std::min(kBatch, end - x);
        const std::size_t first = (z * extent[1] + y) * extent[2] + x;
        std::iota(pixels.data(), pixels.data() + count, static_cast<Index>(first));
        samples.read(pixels.data(), count, values.data(), kBatch);
        for (std::size_t start = 0; start < values.size(); start += kBatch) {
          for (std::size_t k = 1; k < count; ++k) {
            const bool steep = std::abs(values[start + k] - values[start + k - 1]) > 1;
            if (steep && (!valid || (valid[first + k] && valid[first + k - 1]))) return true;
          }
        }
      }
      if (y % 256 == 0) context.poll();
    }
  }
  return false;
}

// The array must reach two pixels past the part to be probed, where the whole image does.
inline Probes probe_image(const Domain& grid, const AnySamples& samples, const std::uint8_t* valid,
                          const Piece& piece, const Context& context) {
  constexpr std::size_t kRead = 17;
  Probes probes;
  const std::vector<Index> pixels = draw_pixels(grid, valid, piece, probes.tickets);
  probes.steep = has_steep_step(grid, samples, valid, piece, context);
  const auto directions = probe_directions(piece.whole);
  probes.channels.reserve(pixels.size() * samples.channels());
  std::vector<double> values(kRead * samples.channels());
  for (std::size_t i = 0; i < pixels.size(); ++i) {
    const auto at = grid.position(pixels[i]);
    std::array<Index, kRead> wanted{pixels[i]}, read{};
    std::size_t count = 1;
    for (const auto& direction : directions)
      for (const int times : {-1, 1, -2, 2})
        wanted[count++] = pixel_along(grid, valid, at, direction, times);
    std::replace_copy(wanted.begin(), wanted.end(), read.begin(), kNone, pixels[i]);
    samples.read(read.data(), count, values.data(), kRead);
    for (std::size_t c = 0; c < samples.channels(); ++c) {
      double* own = &values[c * kRead];
      for (std::size_t k = 0; k < count; ++k)
        if (wanted[k] == kNone) own[k] = std::nan("");
      probes.channels.push_back(measure(own[0], own + 1, directions.size()));
    }
    if (i % 256 == 0) context.poll();
  }
  return probes;
}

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
    return std::sqrt((1 - part) * below * below + part * roughness[k] * roughness[k]);
  }
};

inline double take_quantile(std::vector<double>& values, double share) {
  const auto rank = static_cast<std::ptrdiff_t>(share * static_cast<double>(values.size()));
  std::nth_element(values.begin(), values.begin() + rank, values.end());
  return values[rank];
}

// Leaves out what is over five times the median: specks and corners.
inline double trimmed_mean(std::vector<double>& values) {
  const double limit = 5 * take_quantile(values, 0.5);
  double sum = 0, count = 0;
  for (const double value : values) {
    sum += value <= limit ? value : 0;
    count += value <= limit;
  }
  return sum / count;
}

// Sparse counts and smooth 8-bit skies are flat but for steps of one unit, which are no specks. The
// least deviation of a channel is such a unit if two and three of it occur too, or if it is 1 and
// the image is not binary. The few levels of a drawing do neither.
inline void find_quanta(const Probes& all, std::size_t count, std::vector<NoiseModel>& models) {
  const Probe* probes = all.channels.data();
  const std::size_t channels = models.size();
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
  NoiseModel model;
  std::vector<double> levels, fine, coarse;
  for (const Probe& probe : probes)
    if (std::isfinite(probe.level)) levels.push_back(probe.level);
  if (levels.empty()) return model;
  model.lowest = take_quantile(levels, 0.001);
  model.range = take_quantile(levels, 0.999) - model.lowest;

  std::array<std::vector<double>, NoiseModel::kKnots> knot_levels, knot_fine;
  for (const Probe& probe : probes) {
    if (!std::isfinite(probe.level + probe.fine + probe.coarse)) continue;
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
  const double near = trimmed_mean(fine), far = trimmed_mean(coarse);
  if (1.1 * near < far) model.whiteness = std::pow(1.1 * near / far, 2);
  for (std::size_t k = 0; k < NoiseModel::kKnots; ++k) {
    if (knot_fine[k].size() < kLeastInKnot) continue;
    model.level[model.knots] = take_quantile(knot_levels[k], 0.5);
    model.roughness[model.knots++] = trimmed_mean(knot_fine[k]) / gaussian;
  }
  if (model.knots == 0) {
    model.level[0] = take_quantile(levels, 0.5);
    model.roughness[model.knots++] = near / gaussian;
  }
  return model;
}

// A model for each channel, from the probes of all the pieces of an image, by rising ticket.
inline std::vector<NoiseModel> fit_noise(const Probes& probes, std::size_t channels,
                                         const std::array<std::size_t, 3>& whole,
                                         const Context& context) {
  const std::size_t count = Lottery(whole).count(probes.tickets);
  const double gaussian = probe_directions(whole).size() > 1 ? 0.70 : 1.94;
  std::vector<NoiseModel> models(channels);
  parallel_for(context, channels, [&](std::size_t c) {
    std::vector<Probe> own(count);
    for (std::size_t i = 0; i < count; ++i) own[i] = probes.channels[i * channels + c];
    models[c] = fit_channel(own, gaussian);
  });
  find_quanta(probes, count, models);
  return models;
}

}  // namespace compgraph::detail
