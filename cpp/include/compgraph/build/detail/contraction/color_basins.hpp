// The vertices and edges of an image's first problem.
//
// Each pixel climbs through neighbours that are at or above it, up to a peak. Whatever reaches a
// pixel reaches its peak, so the pixels of one peak, its basin, are one vertex. A photograph has
// about one basin in twelve pixels. Climbs stay in their band of lines, so threads share nothing.
//
// Time: about linear in the pixels.
#pragma once

#include "compgraph/build/detail/contraction/recent.hpp"
#include "compgraph/build/detail/packed_image.hpp"
#include "compgraph/core/detail/union_find.hpp"

namespace compgraph::detail {

// What does not depend on the type of the values.
class BasinOfPixel {
 public:
  // The basin of a valid pixel.
  Index operator[](std::size_t pixel) const { return basin_[pixel]; }

 protected:
  explicit BasinOfPixel(std::size_t pixels) : basin_(pixels) {}

  // To a neighbour: over a link of the lines, or along the line.
  struct Step {
    static constexpr std::size_t kAlong = kNone;
    std::size_t link;
    std::ptrdiff_t lines, columns;
    std::vector<std::ptrdiff_t> between = {};  // the offsets of the pixels between its ends
  };

  // Of equal neighbours the earlier is above, and the steps to earlier pixels come first.
  static std::vector<Step> steps_of(const Lines& lines) {
    std::vector<Step> steps{{Step::kAlong, 0, -1}};
    for (std::size_t link = 0; link < lines.links.size(); ++link) {
      if (link == lines.links.size() / 2) steps.push_back({Step::kAlong, 0, 1});
      for (const std::ptrdiff_t columns : {0, -1, 1})
        if (columns == 0 || lines.links[link].diagonal)
          steps.push_back({link, lines.links[link].lines, columns});
    }
    if (lines.links.empty()) steps.push_back({Step::kAlong, 0, 1});
    for (Step& step : steps) {
      if (step.link == Step::kAlong) continue;
      if (step.columns != 0) step.between = {step.columns, step.lines * lines.width};
      const std::ptrdiff_t via = lines.links[step.link].via;
      if (via == 0) continue;
      for (const std::ptrdiff_t line : {via, step.lines - via}) {
        step.between.push_back(line * lines.width);
        if (step.columns != 0) step.between.push_back(line * lines.width + step.columns);
      }
    }
    return steps;
  }

  static bool can_take(const Step& step, const Lines& lines, std::size_t line) {
    return step.link == Step::kAlong || lines.has_link(line, step.link);
  }

  // A pass forwards skips each stretch of a climb that goes backwards, and a pass backwards the
  // others. Few climbs turn so often that they need the loop.
  static void follow_climbs(Index* up, std::size_t count) {
    for (std::size_t p = 0; p < count; ++p) up[p] = up[up[p]];
    for (std::size_t p = count; p-- > 0;) up[p] = find_root(up, up[up[up[p]]]);
  }

  // Numbers a band's basins from 0, given each pixel's step up from the band's `origin`.
  void number_band(Buffer<Index>& up, const std::vector<Index>& peaks, std::ptrdiff_t origin) {
    follow_climbs(up.data(), up.size());
    Index* const basin = basin_.data() + origin;
    for (Index number = 0; number < peaks.size(); ++number) basin[peaks[number]] = number;
    for (std::size_t p = 0; p < up.size(); ++p) basin[p] = basin[up[p]];
  }

  // find(band) numbers that band, and returns its count.
  void number_bands(const Lines& lines, const Context& context,
                    const std::function<Index(std::size_t)>& find) {
    std::vector<Index> first(lines.bands() + 1, 0);
    parallel_for(context, lines.bands(), [&](std::size_t band) { first[band + 1] = find(band); });
    std::partial_sum(first.begin(), first.end(), first.begin());
    count_ = first.back();
    parallel_for(context.part(1, 1), lines.bands(), [&](std::size_t band) {
      Index* basin = basin_.data() + lines.band_start(band) * lines.width;
      const Index* const end = basin_.data() + lines.band_start(band + 1) * lines.width;
      for (const Index before = first[band]; basin < end; ++basin) *basin += before;
    });
  }

  // Each vertex is a basin, as the first reduction finds the true ones. Returns the valid edges.
  Buffer<Pair> take_mesh(const Domain& domain, const Bits& valid, const Context& context) {
    count_ = static_cast<Index>(domain.size());
    std::iota(basin_.data(), basin_.data() + count_, Index{0});
    Buffer<Pair> ends;
    domain.for_each_edge([&](Index p, Index q) {
      context.tick(ends.size(), kNone);
      if (valid[p] && valid[q]) ends.push_back({p, q});
    });
    return ends;
  }

  Margined<Index> basin_;
  Index count_ = 0;
};

template <class V>
class ColorBasins : public BasinOfPixel {
 public:
  ColorBasins(const PackedImage<V>& image, const Context& context)
      : BasinOfPixel(image.domain.size()), image_(image) {
    if (!image.domain.is_grid()) {
      Edges<V>& edges = edges_.emplace_back();
      edges.ends = take_mesh(image.domain, image.valid, context);
      V* weight = make_room(edges.weight, edges.size());
      for (const auto [p, q] : edges.ends) *weight++ = meet(image.values[p], image.values[q]);
      return;
    }
    const Lines lines(image.domain);
    const std::vector<Step> steps = steps_of(lines);
    const Context quiet = context.nested();
    number_bands(lines, context.part(0, 0.4),
                 [&](std::size_t band) { return find_basins(lines, steps, band, quiet); });
    edges_.resize(lines.bands());
    parallel_for(context.part(0.4, 1), lines.bands(),
                 [&](std::size_t band) { list_edges(lines, steps, band, quiet); });
    if (image.domain.wraps()) list_seam_edges();
  }

  // A problem with no entries yet.
  Problem<V> take_problem(const Context& context) {
    std::vector<std::size_t> first{0};
    for (const Edges<V>& band : edges_) first.push_back(first.back() + band.size());
    if (first.back() > kMaxIndex)
      throw LimitError("the image has too many adjacent pixels: filter it in patches");
    Problem<V> problem;
    problem.vertices = count_;
    problem.edges.resize(first.back());
    parallel_for(context, edges_.size(), [&](std::size_t band) {
      const Edges<V> edges = std::move(edges_[band]);
      std::copy(edges.ends.begin(), edges.ends.end(), problem.edges.ends.data() + first[band]);
      std::copy(edges.weight.begin(), edges.weight.end(),
                problem.edges.weight.data() + first[band]);
    });
    return problem;
  }

 private:
  // Returns how many basins the band has.
  Index find_basins(const Lines& lines, const std::vector<Step>& steps, std::size_t band,
                    const Context& context) {
    const std::size_t begin = lines.band_start(band), end = lines.band_start(band + 1);
    const std::ptrdiff_t width = lines.width, origin = static_cast<std::ptrdiff_t>(begin) * width;
    Buffer<Index> links((end - begin) * width);
    Index* const up = links.data();
    std::iota(links.begin(), links.end(), Index{0});
    std::vector<Index> peaks;
    run_on_values<V>([&](auto wide) {
      const V* values = image_.values.data();
      for (std::size_t line = begin; line < end; ++line) {
        for (std::ptrdiff_t x = 0; x < width; x += 32) {
          const std::ptrdiff_t p = static_cast<std::ptrdiff_t>(line) * width + x;
          std::uint32_t left = image_.valid.window(p) & lines.on_line(x);
          for (std::size_t s = 0; s < steps.size(); ++s) {
            const Step& step = steps[s];
            if (!can_take(step, lines, line) || line + step.lines - begin >= end - begin) continue;
            const std::ptrdiff_t offset = step.lines * width + step.columns, q = p + offset;
            std::uint32_t climbs = left & image_.valid.window(q) & lines.on_line(x + step.columns) &
                                   wide.leq32(values + p, values + q);
            if (s >= steps.size() / 2) climbs &= ~wide.leq32(values + q, values + p);
            left &= ~climbs;
            for (; climbs != 0; climbs &= climbs - 1)
              up[p - origin + lowest_bit(climbs)] += static_cast<Index>(offset);
          }
          for (; left != 0; left &= left - 1)
            peaks.push_back(static_cast<Index>(p - origin + lowest_bit(left)));
          context.tick(p | 31, kNone);
        }
      }
    });
    number_band(links, peaks, origin);
    return static_cast<Index>(peaks.size());
  }

  // One edge for each adjacent pair of two basins, but for the diagonals that a detour through a
  // pixel between their ends makes needless: most are.
  void list_edges(const Lines& lines, const std::vector<Step>& steps, std::size_t band,
                  const Context& context) {
    const std::ptrdiff_t width = lines.width;
    Edges<V> edges;
    std::size_t size = 0;
    run_on_values<V>([&](auto wide) {
      const V* values = image_.values.data();
      const Index* basin = basin_.data();
      for (std::size_t line = lines.band_start(band); line < lines.band_start(band + 1); ++line) {
        for (std::ptrdiff_t x = 0; x < width; x += 32) {
          const std::ptrdiff_t p = static_cast<std::ptrdiff_t>(line) * width + x;
          const std::uint32_t here = image_.valid.window(p) & lines.on_line(x);
          if (edges.size() < size + 16 * steps.size()) edges.resize(2 * size + (1 << 13));
          for (std::size_t s = steps.size() / 2; s < steps.size(); ++s) {
            const Step& step = steps[s];
            if (!can_take(step, lines, line)) continue;
            const std::ptrdiff_t q = p + step.lines * width + step.columns;
            std::uint32_t needed = here & image_.valid.window(q) & lines.on_line(x + step.columns) &
                                   ~wide.equal32(basin + p, basin + q);
            if (needed == 0) continue;
            std::array<V, 32> weight;
            for (int i = 0; i < 32; ++i) weight[i] = meet(values[p + i], values[q + i]);
            for (const std::ptrdiff_t offset : step.between)
              needed &= ~(wide.leq32(weight.data(), values + p + offset) &
                          image_.valid.window(p + offset));
            for (; needed != 0; needed &= needed - 1) {
              const unsigned i = lowest_bit(needed);
              const Index a = basin[p + i], b = basin[q + i];
              edges.ends[size] = {std::min(a, b), std::max(a, b)};
              edges.weight[size++] = weight[i];
            }
          }
          context.tick(p | 31, kNone);
        }
      }
    });
    edges.resize(size);
    ParallelEdges<V>().drop(edges, edges_[band], [](Index u) { return u; });
  }

  void list_seam_edges() {
    Edges<V>& edges = edges_.emplace_back();
    image_.domain.for_each_seam_edge([&](Index p, Index q) {
      const Index a = basin_[p], b = basin_[q];
      if (!image_.valid[p] || !image_.valid[q] || a == b) return;
      edges.ends.push_back({std::min(a, b), std::max(a, b)});
      edges.weight.push_back(meet(image_.values[p], image_.values[q]));
    });
  }

  const PackedImage<V>& image_;
  std::vector<Edges<V>> edges_;  // of each band, and then of the seams
};

}  // namespace compgraph::detail
