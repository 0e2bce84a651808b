// Probes a few thousand pixels of an image, from which noise.hpp estimates its noise.
//
// Which pixels are probed depends only on their place in the whole image, so the probes of its
// pieces, put together, are those of the whole image.
//
// Time: one multiplication a pixel, at most one look at each sample, and a constant a channel.
#pragma once

#include <cmath>
#include <limits>
#include <numeric>

#include "compgraph/core/detail/any_samples.hpp"
#include "compgraph/core/detail/parallel.hpp"
#include "compgraph/core/domain.hpp"

namespace compgraph::detail {

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

// The pixel that lies `times` steps from `at`, or kNone outside the grid and where invalid.
// `valid` is null if all are.
inline Index pixel_along(const Domain& grid, const std::uint8_t* valid,
                         const std::array<std::size_t, 3>& at, const std::array<int, 3>& step,
                         std::ptrdiff_t times) {
  std::size_t pixel = 0;
  for (int axis = 0; axis < 3; ++axis) {
    const std::size_t to = at[axis] + step[axis] * times;  // wraps round before the first
    if (to >= grid.extent()[axis]) return kNone;
    pixel = pixel * grid.extent()[axis] + to;
  }
  return !valid || valid[pixel] ? static_cast<Index>(pixel) : kNone;
}

// One channel around one pixel.
struct Probe {
  double level;      // the median of the pixel and its neighbours
  double deviation;  // of the pixel from that
  // The least second difference in any direction, which an edge does not raise, with the pixels
  // one and two steps away. Noise is the same in both; texture grows with the distance.
  double fine, coarse;
};

struct Probes {
  std::vector<std::uint64_t> hashes;  // of the pixels, rising
  std::vector<Probe> channels;        // those of a pixel side by side
  bool steep = false;                 // whether any two neighbours in a row differ by more than 1
};

// Where an array lies in the whole image, and which part of it is to be probed. Axes are as in
// Domain::extent().
struct Piece {
  std::array<std::size_t, 3> whole, origin;
  std::array<std::size_t, 3> begin, end;  // from the array's own corner
};

// Chooses the pixels to probe: the valid ones whose positions have the lowest hashes. Multiples of
// the golden ratio spread them evenly, in step with no pattern in the image.
class ProbeSampler {
 public:
  explicit ProbeSampler(const std::array<std::size_t, 3>& whole) {
    double pixels = 1;
    for (const std::size_t length : whole) pixels *= static_cast<double>(length);
    const double share = std::clamp(pixels / 64, 2048.0, 16384.0) / pixels;
    if (share < 1) limit_ = static_cast<std::uint64_t>(std::ldexp(share, 64));
  }

  static std::uint64_t hash(std::uint64_t pixel) { return pixel * 0x9E3779B97F4A7C15; }
  bool is_under_limit(std::uint64_t hash) const { return hash <= limit_; }

  // How many of these rising hashes count: those under the limit, or more if nearly all is masked.
  std::size_t count(const std::vector<std::uint64_t>& hashes) const {
    const auto end = std::upper_bound(hashes.begin(), hashes.end(), limit_);
    return std::max<std::size_t>(end - hashes.begin(), std::min(hashes.size(), kFewest));
  }

  static constexpr std::size_t kFewest = 256;

 private:
  std::uint64_t limit_ = ~std::uint64_t{0};
};

// The pixels to probe, by rising hash. `valid` is null if all are.
inline std::vector<Index> choose_pixels(const Domain& grid, const std::uint8_t* valid,
                                        const Piece& piece, std::vector<std::uint64_t>& hashes) {
  const ProbeSampler sampler(piece.whole);
  std::vector<std::pair<std::uint64_t, Index>> chosen;
  std::uint64_t cutoff = ~std::uint64_t{0};  // kFewest hashes are known to be no higher
  std::size_t trim_at = 4 * ProbeSampler::kFewest;
  const auto trim = [&] {
    if (chosen.size() <= ProbeSampler::kFewest) return;
    std::nth_element(chosen.begin(), chosen.begin() + ProbeSampler::kFewest, chosen.end());
    cutoff = chosen[ProbeSampler::kFewest].first;
    const auto over_limit = [&](const auto& entry) { return !sampler.is_under_limit(entry.first); };
    chosen.erase(std::remove_if(chosen.begin() + ProbeSampler::kFewest, chosen.end(), over_limit),
                 chosen.end());
    trim_at = 2 * chosen.size();
  };
  for (std::size_t z = piece.begin[0]; z < piece.end[0]; ++z) {
    for (std::size_t y = piece.begin[1]; y < piece.end[1]; ++y) {
      const std::size_t row = (z * grid.extent()[1] + y) * grid.extent()[2];
      const std::uint64_t line = (z + piece.origin[0]) * piece.whole[1] + y + piece.origin[1];
      const std::uint64_t first = line * piece.whole[2] + piece.origin[2];
      for (std::size_t x = piece.begin[2]; x < piece.end[2]; ++x) {
        const std::uint64_t hash = ProbeSampler::hash(first + x);
        if ((hash > cutoff && !sampler.is_under_limit(hash)) || (valid && !valid[row + x]))
          continue;
        chosen.emplace_back(hash, static_cast<Index>(row + x));
        if (chosen.size() >= trim_at) trim();
      }
    }
  }
  trim();
  std::sort(chosen.begin(), chosen.end());
  std::vector<Index> pixels;
  for (const auto& [hash, pixel] : chosen) {
    hashes.push_back(hash);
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
inline Probe probe_pixel(double value, const double* around, std::size_t directions) {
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

// A step of more than 1 tells sparse counts from a binary image. The probes cannot: they may well
// miss every 2.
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
  const std::vector<Index> pixels = choose_pixels(grid, valid, piece, probes.hashes);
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
      probes.channels.push_back(probe_pixel(own[0], own + 1, directions.size()));
    }
    if (i % 256 == 0) context.poll();
  }
  return probes;
}

// The probes of the whole image, from those of its pieces.
inline Probes join_probes(const std::vector<Probes>& pieces, std::size_t channels,
                          const std::array<std::size_t, 3>& whole) {
  Probes all;
  std::vector<const Probe*> rows;
  std::vector<std::pair<std::uint64_t, Index>> order;
  for (const Probes& piece : pieces) {
    all.steep = all.steep || piece.steep;
    for (std::size_t i = 0; i < piece.hashes.size(); ++i) {
      order.emplace_back(piece.hashes[i], static_cast<Index>(rows.size()));
      rows.push_back(piece.channels.data() + i * channels);
    }
  }
  if (pieces.size() > 1) std::sort(order.begin(), order.end());
  for (const auto& entry : order) all.hashes.push_back(entry.first);
  all.hashes.resize(ProbeSampler(whole).count(all.hashes));
  all.channels.reserve(all.hashes.size() * channels);
  for (std::size_t i = 0; i < all.hashes.size(); ++i)
    all.channels.insert(all.channels.end(), rows[order[i].second],
                        rows[order[i].second] + channels);
  return all;
}

}  // namespace compgraph::detail
