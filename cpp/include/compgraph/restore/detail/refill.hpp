// Gives the pixels of specks the colours of clean pixels nearby.
//
// From the rim inwards, each pixel takes the known neighbour that is nearest to their mean. Then it
// chooses again among the 5×5 pixels around it: the colour nearest to what lies along the
// direction in which they change least, which carries edges through.
//
// No step reads what it writes, so the result depends on no order. Time: linear in the specks.
#pragma once

#include <numeric>

#include "compgraph/core/detail/any_samples.hpp"
#include "compgraph/core/detail/parallel.hpp"
#include "compgraph/core/detail/range.hpp"
#include "compgraph/core/detail/simd.hpp"
#include "compgraph/core/domain.hpp"

namespace compgraph::detail {

// The first distance that is about the least. With no such margin, rounding would settle ties, and
// so differently for each dtype.
inline std::size_t nearest(const double* distance, std::size_t count) {
  std::uint64_t least = ~std::uint64_t{0};  // distances sort as their bits do, which is quicker
  for (std::size_t k = 0; k < count; ++k) {
    std::uint64_t bits = 0;
    std::memcpy(&bits, distance + k, sizeof bits);
    least = std::min(least, bits);
  }
  double limit = 0;
  std::memcpy(&limit, &least, sizeof limit);
  limit *= 1.001;
  std::uint64_t ties = 0;
  for (std::size_t k = 0; k < count; ++k) ties |= std::uint64_t{distance[k] <= limit} << k;
  return ties ? lowest_bit(ties) : 0;
}

// The 5×5 pixels around one, row by row.
struct Window {
  static constexpr int kSide = 5, kCells = 25, kCenter = 12;
  static constexpr std::array<int, 4> kLines{1, kSide, kSide + 1, kSide - 1};  // as steps in cells
  static constexpr int kPitch = 28;  // of each channel's cells, which end in zeros
  using Cells = std::array<double, kPitch>;

  // For each line, 1 or 2 at the first cell of each pair along it: how many of the two are
  // neighbours of the centre.
  static constexpr std::array<Cells, 4> pair_weights() {
    const auto in_ring = [](int cell) {
      return cell != kCenter && cell / kSide % 4 != 0 && cell % kSide % 4 != 0;
    };
    std::array<Cells, 4> weights{};
    for (int line = 0; line < 4; ++line)
      for (int cell = 0; cell + kLines[line] < kCells; ++cell)
        weights[line][cell] = int{in_ring(cell)} + int{in_ring(cell + kLines[line])};
    return weights;
  }

  // The cell whose colour should be the centre's.
  static std::size_t choose(const std::vector<double>& window) {
    const double* const end = window.data() + window.size();
    constexpr int kPairs = 20;  // no pair starts in the last row
    static constexpr std::array<Cells, 4> kWeights = pair_weights();
    std::array<double, 4> change{};
    for (int line = 0; line < 4; ++line) {
      std::array<double, 4> sums{};
      for (const double* cells = window.data(); cells < end; cells += kPitch) {
        std::array<double, kPairs> part;
        for (int i = 0; i < kPairs; ++i) {
          const double step = cells[i] - cells[i + kLines[line]];
          part[i] = kWeights[line][i] * step * step;
        }
        for (int k = 0; k < 4; ++k)
          sums[k] += (part[k] + part[k + 4]) + (part[k + 8] + part[k + 12]) + part[k + 16];
      }
      change[line] = sums[0] + sums[1] + sums[2] + sums[3];
    }
    if (!std::isfinite(change[0] + change[1] + change[2] + change[3])) return kCenter;

    const double least = *std::min_element(change.begin(), change.end());
    std::array<double, 4> weight{};
    for (int line = 0; line < 4; ++line) {
      const double evenness = change[line] > least ? least / change[line] : 1;
      weight[line] = evenness * evenness * evenness * (line < 2 ? 2 : 1);
    }
    const double scale = 0.5 / (weight[0] + weight[1] + weight[2] + weight[3]);
    Cells distance{};
    for (const double* cells = window.data(); cells < end; cells += kPitch) {
      double guess = 0;
      for (int line = 0; line < 4; ++line)
        guess += weight[line] * (cells[kCenter - kLines[line]] + cells[kCenter + kLines[line]]);
      guess *= scale;
      for (int i = 0; i < kPitch; ++i) distance[i] += (cells[i] - guess) * (cells[i] - guess);
    }
    return nearest(distance.data(), kCells);
  }
};

// Fills the samples of the pixels of specks, in place.
class Refill {
 public:
  // `block` has the full connectivity. `samples` reads what lies at `bytes`.
  Refill(const Domain& block, const std::uint8_t* valid, const AnySamples& samples,
         unsigned char* bytes)
      : block_(block),
        samples_(samples),
        bytes_(bytes),
        stride_bytes_(samples.stride_bytes()),
        color_bytes_(samples.channels() * samples.sample_bytes()),
        state_(first_states(block.size(), valid)) {}

  void add(const std::vector<Index>& specks) {
    for (const Index p : specks) state_[p] = kWaiting;
  }

  // A pixel that is more than `depth` steps from a clean pixel stays as it is.
  void run(std::size_t depth, const Context& context) {
    std::vector<Index> layer, filled;
    for (auto at = state_.begin(); (at = std::find(at, state_.end(), kWaiting)) != state_.end();)
      layer.push_back(static_cast<Index>(at++ - state_.begin()));
    for (; depth > 0 && !layer.empty(); --depth) layer = fill_layer(layer, filled, context);
    follow_edges(filled, context.part(0.5, 1));
  }

 private:
  static constexpr std::size_t kAround = 27;

  enum State : std::uint8_t { kKnown, kWaiting, kQueued, kInvalid };

  static std::vector<State> first_states(std::size_t pixels, const std::uint8_t* valid) {
    std::vector<State> state(pixels, kKnown);
    for (std::size_t p = 0; valid && p < pixels; ++p) state[p] = valid[p] ? kKnown : kInvalid;
    return state;
  }

  // Reads the colours of some pixels, in a unit in which their distances are finite and not 0.
  void read(const Index* pixels, std::size_t count, double* colors, std::size_t pitch) const {
    const bool may_be_extreme = samples_.is_float() && samples_.sample_bytes() > sizeof(float);
    if (may_be_extreme) std::fill_n(colors, pitch * samples_.channels(), 0.0);
    samples_.read(pixels, count, colors, pitch);
    if (may_be_extreme) make_safe_to_square(colors, pitch * samples_.channels());
  }

  unsigned char* color(Index p) const { return bytes_ + p * stride_bytes_; }

  // Fills those of the pixels that have a known neighbour, and returns the ones next in line.
  std::vector<Index> fill_layer(const std::vector<Index>& pixels, std::vector<Index>& filled,
                                const Context& context) {
    Flags reached(pixels.size());
    parallel_blocks(context.part(0, 0.5), pixels.size(), [&](std::size_t begin, std::size_t end) {
      std::vector<double> colors(kAround * samples_.channels());
      for (std::size_t i = begin; i < end; ++i) reached[i] = fill_pixel(pixels[i], colors.data());
    });
    const std::size_t first = filled.size();
    for (std::size_t i = 0; i < pixels.size(); ++i) {
      if (!reached[i]) continue;
      state_[pixels[i]] = kKnown;
      filled.push_back(pixels[i]);
    }
    // The first layer looks at all pixels, and leaves few: it is quicker to ask those.
    std::vector<Index> next;
    const auto queue = [&](Index p) {
      if (state_[p] != kWaiting) return;
      state_[p] = kQueued;
      next.push_back(p);
    };
    if (first > 0) {
      for (std::size_t i = first; i < filled.size(); ++i)
        block_.for_each_neighbor(filled[i], queue);
      return next;
    }
    for (const Index p : pixels) {
      if (state_[p] == kKnown) continue;
      block_.for_each_neighbor(p, [&](Index q) {
        if (state_[q] == kKnown) queue(p);
      });
    }
    return next;
  }

  bool fill_pixel(Index p, double* colors) const {
    std::array<Index, kAround> known;
    std::array<double, kAround> distance;
    std::size_t count = 0;
    block_.for_each_neighbor(p, [&](Index q) {
      known[count] = q;
      distance[count] = 0;
      count += state_[q] == kKnown;
    });
    if (count == 0) return false;
    read(known.data(), count, colors, kAround);
    for (std::size_t c = 0; c < samples_.channels(); ++c, colors += kAround) {
      const double mean = std::accumulate(colors, colors + count, 0.0) / static_cast<double>(count);
      for (std::size_t k = 0; k < count; ++k)
        distance[k] += (colors[k] - mean) * (colors[k] - mean);
    }
    std::memcpy(color(p), color(known[nearest(distance.data(), count)]), color_bytes_);
    return true;
  }

  // In the plane of the last two axes, wherever a whole window is known.
  void follow_edges(const std::vector<Index>& pixels, const Context& context) {
    const std::size_t height = block_.extent()[1], width = block_.extent()[2];
    std::array<Index, Window::kCells> offset{};  // from the window's corner
    for (std::size_t cell = 0; cell < offset.size(); ++cell)
      offset[cell] = static_cast<Index>(cell / Window::kSide * width + cell % Window::kSide);
    const auto choose = [&](Index p, std::vector<double>& window) {
      const auto at = block_.position(p);
      if (at[1] < 2 || at[1] + 2 >= height || at[2] < 2 || at[2] + 2 >= width) return p;
      auto cells = offset;
      unsigned states = 0;
      for (Index& cell : cells) states |= state_[cell += p - offset[Window::kCenter]];
      if (states != kKnown) return p;
      read(cells.data(), cells.size(), window.data(), Window::kPitch);
      return cells[Window::choose(window)];
    };
    std::vector<unsigned char> chosen(pixels.size() * color_bytes_);
    parallel_blocks(context, pixels.size(), [&](std::size_t begin, std::size_t end) {
      std::vector<double> window(Window::kPitch * samples_.channels());
      run_vectorized([&] {
        for (std::size_t i = begin; i < end; ++i)
          std::memcpy(&chosen[i * color_bytes_], color(choose(pixels[i], window)), color_bytes_);
      });
    });
    for (std::size_t i = 0; i < pixels.size(); ++i)
      std::memcpy(color(pixels[i]), &chosen[i * color_bytes_], color_bytes_);
  }

  const Domain& block_;
  AnySamples samples_;
  unsigned char* bytes_;
  std::size_t stride_bytes_, color_bytes_;
  std::vector<State> state_;
};

}  // namespace compgraph::detail
