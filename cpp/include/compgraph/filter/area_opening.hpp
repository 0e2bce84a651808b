// The area opening through the component-graph ("generators", "nearest"), without its edges.
//
// A pixel needs only the highest level among the large enough nodes that hold it. A leaf of the
// contraction knows its nodes' areas, and two halves merge by a maximum, so memory stays linear
// even on noise, where the edges explode.
#pragma once

#include "compgraph/build/component_graph.hpp"
#include "compgraph/filter/grey_opening.hpp"
#include "compgraph/filter/paint.hpp"

namespace compgraph {
namespace detail {

// For each item, the highest level of a kept node that holds it; the root's if there is none.
class HighestKeptGoal {
 public:
  struct Load {};
  using Result = Buffer<Index>;

  explicit HighestKeptGoal(std::size_t min_area) : min_area_(min_area) {}

  static Load carry(const Load&, const Step& step) {
    release(step.trace.query);
    return {};
  }

  Result solve(Leaf& leaf, const Load&) const {
    Result highest(leaf.items());
    run_vectorized([&] {
      const auto areas = leaf.count_areas();
      QueryMask kept{};
      for (std::size_t b = 0; b < leaf.bits().size(); ++b)
        if (areas[b] >= min_area_) kept.set(b);
      for (std::size_t item = 0; item < highest.size(); ++item) {
        QueryMask holders;
        leaf.find_holders(item, holders);
        holders.keep(kept);
        const std::size_t first = holders.next(0);
        highest[item] = first < QueryMask::kBits ? leaf.bits()[first].level : 0;
      }
    });
    return highest;
  }

  static Index at(const Solved<Result>& half, std::size_t item) {
    const Index there = half.trace.item[item];
    const Index level = half.result[there == kNone ? 0 : there];
    return there == kNone ? 0 : level;
  }

  static Result merge(const Buffer<Index>&, const Solved<Result>& upper,
                      const Solved<Result>& lower) {
    Result highest(upper.trace.item.size());
    for (std::size_t i = 0; i < highest.size(); ++i)
      highest[i] = std::max(at(upper, i), at(lower, i));
    return highest;
  }

 private:
  std::size_t min_area_;
};

// The level of each pixel after the opening.
inline std::vector<Index> open_levels(const Domain& domain, const LevelImage& image,
                                      std::size_t min_area, const Tuning& tuning,
                                      const Context& context) {
  const std::vector<Index> no_extras;
  const Sites sites{domain, image.palette, image.level, no_extras};
  SiteNodes nodes(sites.size());
  std::vector<Index> opened(sites.size(), 0);
  const auto small = [&](const Flood& flood, Index site, const std::vector<Index>& support) {
    if (nodes.area[site] < min_area) return;
    for (const Index zone : support) {
      Index& level = opened[flood.zones().pixel[zone]];
      level = std::max(level, sites.level[site]);
    }
  };
  const auto large = [&](const Flags& asked, const Context& step) {
    HighestKeptGoal goal(min_area);
    const auto solved = contract(sites, asked, {}, {}, goal, nodes, tuning, step);
    for (std::size_t p = 0; p < opened.size(); ++p)
      opened[p] = std::max(opened[p], goal.at(solved, p));
  };
  flood_then_contract(sites, sites.valid(), nodes, tuning, context, small, large);

  // The flood wrote to the first pixel of each zone alone.
  for (std::size_t p = 0; p < opened.size(); ++p)
    opened[p] = sites.level[p] == kNone ? kNone : std::max(opened[p], opened[nodes.same_as[p]]);
  return opened;
}

template <class T>
void product_opening(const Domain& domain, ImageView<T> image, std::size_t min_area, T* out,
                     const Product& order, const Tuning& tuning, const Context& context) {
  check_pixels(domain, image.pixels, image.channels != 1, context);
  if (image.channels == 1)
    return grey_area_opening(domain, image, min_area, is_reversed(order, 0, 1), out, context);
  Scales<T> scales{{}, order};
  const LevelImage ranked = rank_image(image, scales, context.part(0, 0.05));
  const auto opened = open_levels(domain, ranked, min_area, tuning, context.part(0.05, 1));
  paint(image, opened, scales.decode(ranked.palette).data(), out, context.part(1, 1));
}

}  // namespace detail

// Removes the bright components of fewer than `min_area` pixels. `out` has the image's size.
template <class T>
void area_opening(const Domain& domain, ImageView<T> image, std::size_t min_area, T* out,
                  const Product& order = {}, const Context& context = Context()) {
  detail::product_opening(domain, image, min_area, out, order, {}, context);
}

// Removes the dark ones.
template <class T>
void area_closing(const Domain& domain, ImageView<T> image, std::size_t min_area, T* out,
                  const Product& order = {}, const Context& context = Context()) {
  area_opening(domain, image, min_area, out, order.dual(image.channels), context);
}

}  // namespace compgraph
