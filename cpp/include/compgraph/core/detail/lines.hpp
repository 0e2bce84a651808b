// A grid as lines of pixels, for kernels that take a window of 32 pixels of a line at a time, and
// its bands of lines, for threads. The bands do not depend on the threads.
#pragma once

#include <algorithm>

#include "compgraph/core/domain.hpp"

namespace compgraph::detail {

class Lines {
 public:
  // From a line to one that it touches: at the same column, or also at those beside it.
  struct Link {
    std::ptrdiff_t lines;
    bool diagonal;
    std::ptrdiff_t via;  // a line that touches both, if they are a step apart along two axes; or 0
  };

  explicit Lines(const Domain& domain) {
    std::array<std::size_t, 3> extent{1, 1, 1};
    int axes = 0;  // an axis of length 1 has no neighbours along it
    for (int axis = 2; axis >= 0; --axis)
      if (domain.extent()[axis] != 1) extent[2 - axes++] = domain.extent()[axis];
    const auto [depth, height, length] = extent;
    width = static_cast<std::ptrdiff_t>(length);
    open_.resize(length == 0 ? 0 : depth * height);
    for (int code = 0; code < 9; ++code) {
      const int dz = code / 3 - 1, dy = code % 3 - 1, moved = std::abs(dz) + std::abs(dy);
      if (moved == 0 || moved > domain.connectivity() || (dz && depth == 1) || (dy && height == 1))
        continue;
      // A step before the first line wraps round to a huge coordinate.
      for (std::size_t line = 0; line < count(); ++line)
        if (line / height + dz < depth && line % height + dy < height)
          open_[line] |= static_cast<std::uint8_t>(1U << links.size());
      links.push_back({dz * static_cast<std::ptrdiff_t>(height) + dy, moved < domain.connectivity(),
                       moved == 2 ? dy : 0});
    }
    if (domain.wraps()) find_seams(domain);
    const std::size_t thick = std::max((depth > 1 ? 8 * height : 32), (1 << 15) / (length + 1));
    band_ = std::min(thick, count() / 8 + 16);
  }

  std::size_t count() const { return open_.size(); }
  bool has_link(std::size_t line, std::size_t link) const { return open_[line] >> link & 1; }

  std::size_t bands() const { return (count() + band_ - 1) / band_; }
  std::size_t band_start(std::size_t band) const { return std::min(band * band_, count()); }

  // Which pixels of the window that starts at column x are on the line. Needs -32 <= x <= width.
  std::uint32_t on_line(std::ptrdiff_t x) const {
    const std::uint64_t before_end =
        (std::uint64_t{1} << std::min<std::ptrdiff_t>(width - x, 32)) - 1;
    return static_cast<std::uint32_t>(before_end & ~std::uint64_t{0}
                                                       << std::max<std::ptrdiff_t>(-x, 0));
  }

  bool has_seams() const { return !along_seam_.empty(); }

  // Which pixels of such a window may have a neighbour across a seam.
  std::uint32_t on_seam(std::size_t line, std::ptrdiff_t x) const {
    const auto bit = [x](std::ptrdiff_t at) { return at >= x && at < x + 32 ? 1U << (at - x) : 0; };
    return along_seam_[line] ? ~0U : ends_touch_ ? bit(0) | bit(width - 1) : 0;
  }

  std::ptrdiff_t width;
  std::vector<Link> links;  // the first half lead to earlier lines

 private:
  void find_seams(const Domain& domain) {
    along_seam_.assign(count(), 0);
    for (std::size_t axis = 0; axis < 3; ++axis) {
      const std::size_t length = domain.extent()[axis];
      if (!domain.wraps(axis) || length == 1) continue;
      if (domain.stride(axis) == 1) {
        ends_touch_ = true;
        continue;
      }
      for (std::size_t line = 0; line < count(); ++line) {
        const std::size_t at = line * width / domain.stride(axis) % length;
        if (at == 0 || at + 1 == length) along_seam_[line] = 1;
      }
    }
  }

  Flags along_seam_;         // for each line, whether it lies beside a seam; empty if nothing wraps
  bool ends_touch_ = false;  // whether the lines' own axis wraps
  Flags open_;               // for each line, a bit for each link that stays on the grid
  std::size_t band_;
};

}  // namespace compgraph::detail
