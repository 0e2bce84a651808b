// The nodes of the component-graph of (brightness, curvature), each with its sums, in one sweep
// for each level of curvature.
//
// With the curvature's threshold fixed, the nodes are those of a max-tree of the brightness. A
// union-find that takes the pixels from the brightest down meets each of them as a set, so no edge
// of the graph is stored. A set is reported only at the highest levels that give its support: these
// are the nodes of the "maximal" variant. The sums are integers, so the order of the additions is
// of no account. They wrap round in supports too large to be objects, which are not reported.
//
// Time: linear in the pixels above the lowest brightness, times the levels of curvature.
#pragma once

#include "compgraph/segment/detail/learnt/amounts.hpp"

namespace compgraph::detail::learnt {

// The brightness levels run from 1; a pixel of level 0 is background, and in no node.
inline constexpr int kBrightnessLevels = 24;
inline constexpr float kLowestBrightness = 0.32F, kBrightnessStep = 0.035F;
// The curvature levels run from 0, which every pixel reaches.
inline constexpr std::array<float, 7> kCurvatureThresholds{-0.28F, -0.12F, -0.05F, -0.01F,
                                                           0.035F, 0.1F,   0.2F};
inline constexpr std::size_t kCurvatureLevels = kCurvatureThresholds.size() + 1;

// A connected component of the pixels that reach both levels. Neighbours share a face.
struct Node {
  Index seed;  // one of its brightest pixels
  std::uint8_t brightness, curvature;

  float least_brightness() const {
    return kLowestBrightness + kBrightnessStep * static_cast<float>(brightness - 1);
  }
};

// Over a support.
struct Sums {
  std::array<std::uint32_t, kAmounts> amounts{};
  std::array<std::uint32_t, 9> moments{};  // z, y, x, zz, yy, xx, zy, zx, yx
  Index area = 0, inner_faces = 0;
  Index at_threshold = 0;  // the pixels that a higher level of curvature would lose
  Index last_area = 0;     // of its largest part at the brightness level above
  Index reported_area = 0;
  Index seed = 0;
  int height = 0;  // the brightness level of its newest pixel
};

class NodeSweep {
 public:
  Buffer<std::uint8_t> brightness, curvature;  // the levels of each pixel

  NodeSweep(const Planes& planes, const Context& context)
      : brightness(planes.window.size()), curvature(brightness.size()), planes_(planes) {
    const Triple extent = planes.window.extent;
    padded_ =
        Window::all_of({extent[0] + (planes.ndim == 3 ? 2 : 0), extent[1] + 2, extent[2] + 2});
    find_levels(context);
    sort_pixels(context);
  }

  // Calls report(node, sums) for the nodes of one level of curvature whose area is within bounds,
  // and at least `growth` times that of the last one reported among their parts.
  void sweep(std::size_t level, Index least, Index most, float growth,
             const std::function<void(Node, const Sums&)>& report, const Context& context) const {
    Sets sets(padded_.size());
    std::vector<Index> changed;
    for (int height = kBrightnessLevels; height > 0; --height) {
      context.poll();
      run_vectorized([&] {
        planes_.ndim == 2 ? add_level<2>(height, level, sets, changed)
                          : add_level<3>(height, level, sets, changed);
      });
      for (const Index set : changed) {
        if (sets.up[set] != set) continue;
        Sums& sums = sets.sums[set];
        const bool grown =
            static_cast<float>(sums.area) >= growth * static_cast<float>(sums.reported_area);
        if (sums.area >= least && sums.area <= most && grown) {
          if (sums.at_threshold > 0)
            report({sums.seed, static_cast<std::uint8_t>(height), static_cast<std::uint8_t>(level)},
                   sums);
          sums.reported_area = sums.area;
        }
        sums.last_area = sums.area;
      }
      changed.clear();
    }
  }

  // Lists a node's pixels, and leaves `flags` as they were. It stops, and returns false, at a
  // pixel whose flag is kTaken.
  static constexpr std::uint8_t kReached = 1, kTaken = 2;
  bool flood(Node node, Flags& flags, std::vector<Index>& pixels) const {
    const Window& window = planes_.window;
    const auto width = static_cast<Index>(window.extent[2]);
    const auto slice = static_cast<Index>(window.strides()[0]);
    bool free = true;
    const auto reach = [&](Index pixel) {
      if (brightness[pixel] < node.brightness || curvature[pixel] < node.curvature) return;
      free &= flags[pixel] != kTaken;
      if (flags[pixel] == 0) flags[pixel] = kReached, pixels.push_back(pixel);
    };
    pixels.clear();
    reach(node.seed);
    for (std::size_t i = 0; i < pixels.size() && free; ++i) {
      const Index pixel = pixels[i], in_slice = pixel % slice, x = in_slice % width;
      if (x > 0) reach(pixel - 1);
      if (x + 1 < width) reach(pixel + 1);
      if (in_slice >= width) reach(pixel - width);
      if (in_slice + width < slice) reach(pixel + width);
      if (pixel >= slice) reach(pixel - slice);
      if (pixel + slice < flags.size()) reach(pixel + slice);
    }
    for (const Index pixel : pixels) flags[pixel] = 0;
    return free;
  }

 private:
  struct Pixel {
    std::array<std::int16_t, kAmounts> amounts;
    std::array<Index, 3> at;
    Index padded;
  };

  // Set 0 stands for the pixels that are in none.
  struct Sets {
    std::vector<Index> of_pixel, up{0};
    std::vector<Sums> sums{Sums{}};

    explicit Sets(Offset pixels) : of_pixel(pixels, 0) {}

    Index find(Index set) {
      while (up[set] != set) set = up[set] = up[up[set]];
      return set;
    }

    // The older set stays, as its seed is the brighter.
    Index unite(Index a, Index b) {
      Sums &kept = sums[std::min(a, b)], &lost = sums[std::max(a, b)];
      for (std::size_t k = 0; k < kAmounts; ++k) kept.amounts[k] += lost.amounts[k];
      for (std::size_t k = 0; k < kept.moments.size(); ++k) kept.moments[k] += lost.moments[k];
      kept.area += lost.area, kept.inner_faces += lost.inner_faces;
      kept.at_threshold += lost.at_threshold;
      kept.reported_area = std::max(kept.reported_area, lost.reported_area);
      kept.last_area = std::max(kept.last_area, lost.last_area);
      return up[std::max(a, b)] = std::min(a, b);
    }
  };

  template <int kDimensions>
  void add_level(int height, std::size_t level, Sets& sets, std::vector<Index>& changed) const {
    const Triple strides = padded_.strides();
    const std::size_t bucket = (kBrightnessLevels - height) * kCurvatureLevels;
    const Index exact = start_[bucket + level + 1];
    for (Index i = start_[bucket + level]; i < start_[bucket + kCurvatureLevels]; ++i) {
      const Pixel& pixel = pixels_[i];
      Index* own = &sets.of_pixel[pixel.padded];
      std::array<Index, 2 * kDimensions> beside{};
      Index set = 0, faces = 0;
#pragma GCC unroll 6
      for (int k = 0; k < 2 * kDimensions; ++k) {
        beside[k] = sets.up[own[k % 2 ? strides[2 - k / 2] : -strides[2 - k / 2]]];
        faces += beside[k] != 0;
        set = std::max(set, beside[k]);
      }
      bool alone = sets.up[set] == set;  // whether all the neighbours are in that one set
#pragma GCC unroll 6
      for (const Index other : beside) alone &= (other == 0) | (other == set);
      if (set == 0) {
        set = static_cast<Index>(sets.up.size());
        sets.up.push_back(set);
        sets.sums.emplace_back().seed =
            static_cast<Index>(planes_.window.index({pixel.at[0], pixel.at[1], pixel.at[2]}));
      } else if (!alone) {
        set = sets.find(set);
        for (Index other : beside) {
          other = sets.find(other);
          if (other != 0 && other != set) set = sets.unite(set, other);
        }
      }
      *own = set;
      Sums& sums = sets.sums[set];
      if (std::exchange(sums.height, height) != height) changed.push_back(set);
      for (std::size_t k = 0; k < kAmounts; ++k) sums.amounts[k] += pixel.amounts[k];
      const auto [z, y, x] = pixel.at;
      auto& moments = sums.moments;
      moments[1] += y, moments[2] += x, moments[4] += y * y, moments[5] += x * x;
      moments[8] += y * x;
      if (kDimensions == 3)
        moments[0] += z, moments[3] += z * z, moments[6] += z * y, moments[7] += z * x;
      sums.area += 1, sums.inner_faces += faces, sums.at_threshold += i < exact;
    }
  }

  void find_levels(const Context& context) {
    for_pixels(
        planes_.window, context,
        [fine = planes_.fine.row(0), bend = planes_.curvature.row(0), heights = brightness.data(),
         levels = curvature.data()](Offset p) {
          const auto height = static_cast<int>((fine[p] - kLowestBrightness) / kBrightnessStep + 1);
          int level = 0;
#pragma GCC unroll 8
          for (const float threshold : kCurvatureThresholds) level += bend[p] >= threshold;
          heights[p] = static_cast<std::uint8_t>(std::min(std::max(height, 0), +kBrightnessLevels));
          levels[p] = static_cast<std::uint8_t>(level);
        });
    if (planes_.on_tree) std::fill(curvature.begin(), curvature.end(), 0);
    for (std::size_t p = 0; p < planes_.valid.size(); ++p)
      if (!planes_.valid[p]) brightness[p] = 0;
  }

  // By falling brightness, and then by rising curvature, so that a sweep reads one run a level.
  void sort_pixels(const Context& context) {
    const Window& window = planes_.window;
    const std::size_t levels = kCurvatureLevels, buckets = kBrightnessLevels * levels;
    const auto bucket_of = [&](Offset p) {
      return (kBrightnessLevels - brightness[p]) * levels + curvature[p];
    };
    const Offset step = Offset{kBlockSize} / 2 / window.extent[2] + 1, width = window.extent[2];
    const Offset blocks = (window.rows() + step - 1) / step;
    const auto for_foreground = [&](std::size_t block, auto visit) {
      const Offset first = static_cast<Offset>(block) * step;
      for (Offset row = first; row < std::min(first + step, window.rows()); ++row) {
        const Offset z = row / window.extent[1], y = row % window.extent[1];
        const std::uint8_t* heights = &brightness[row * width];
        for (Offset x = 0; x < width; ++x)
          if (heights[x] != 0) visit(row * width + x, Triple{z, y, x});
      }
    };
    std::vector<Index> next(blocks * buckets, 0);
    parallel_for(context, blocks, [&](std::size_t block) {
      for_foreground(block, [&](Offset p, Triple) { ++next[block * buckets + bucket_of(p)]; });
    });
    Index total = 0;
    for (std::size_t bucket = 0; bucket < buckets; ++bucket) {
      start_.push_back(total);
      for (Offset block = 0; block < blocks; ++block)
        total += std::exchange(next[block * buckets + bucket], total);
    }
    start_.push_back(total);
    pixels_.resize(total);
    parallel_for(context, blocks, [&](std::size_t block) {
      run_vectorized([&] {
        EightAmounts eight{};
        Offset first = 0, end = 0;  // the pixels that `eight` describes
        for_foreground(block, [&](Offset p, Triple at) {
          if (p >= end) {
            find_amounts(planes_, first = p, at, eight);
            end = p + std::min<Offset>(Floats::kLanes, width - at[2]);
          }
          Pixel& pixel = pixels_[next[block * buckets + bucket_of(p)]++];
#pragma GCC unroll 24
          for (std::size_t k = 0; k < kAmounts; ++k)
            pixel.amounts[k] = eight[k * Floats::kLanes + p - first];
          pixel.at = {static_cast<Index>(at[0]), static_cast<Index>(at[1]),
                      static_cast<Index>(at[2])};
          pixel.padded =
              static_cast<Index>(padded_.index({at[0] + planes_.ndim - 2, at[1] + 1, at[2] + 1}));
        });
      });
    });
  }

  const Planes& planes_;
  Window padded_;  // with a pixel on each side, so that every pixel has all its neighbours
  Buffer<Pixel> pixels_;
  std::vector<Index> start_;  // of each pair of levels in `pixels_`
};

}  // namespace compgraph::detail::learnt
