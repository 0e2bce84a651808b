// Openings through the component-graph ("generators", "nearest"), without building it.
//
// Under an increasing criterion a pixel whose own node survives stays as it is, and is a source of
// its value. Any other is a target: it gets the highest source that reaches it. No edge of the
// graph is stored, so memory stays linear even on noise, where the edges explode.
#pragma once

#include "compgraph/build/component_graph.hpp"
#include "compgraph/filter/detail/gauges.hpp"
#include "compgraph/filter/detail/paint.hpp"
#include "compgraph/filter/detail/survivors.hpp"
#include "compgraph/filter/detail/wide_opening.hpp"
#include "compgraph/filter/grey_opening.hpp"

namespace compgraph {
namespace detail {

class HighestSourceGoal : public NothingToMerge {
 public:
  struct Load {};

  explicit HighestSourceGoal(Offers& offers) : offers_(offers) {}

  static Load carry(const Load&, const Step&) { return {}; }

  Result solve(const Leaf& leaf, const Load&) const {
    run_vectorized([&](auto wide) {
      for (std::size_t target = leaf.bits(); target < leaf.entries(); ++target) {
        QueryMask holders;
        leaf.find_holders(target, holders);
        const std::size_t first = holders.first(wide);
        if (first < QueryMask::kBits) offers_.offer(leaf.tag(target), leaf.tag(first));
      }
    });
    return {};
  }

 private:
  Offers& offers_;
};

// Settles by their areas the pixels that the floods left open.
inline void complete_survivors(const Sites& sites, std::size_t min_area, Survivors& found,
                               const Tuning& tuning, const Context& context) {
  const Flags valid = sites.valid();
  Flags open(sites.size());
  for (Index p = 0; p < open.size(); ++p) open[p] = valid[p] && !found.stay[p] && !found.fail[p];
  SiteNodes nodes(sites.size());
  const auto large = [&](const Flags& asked, const Context& step) {
    const EntryList entry_list = list_entries(sites, asked, valid, step.part(0, 0));
    AreasGoal goal(entry_list);
    contract(sites, entry_list, goal.first_load(sites.size()), goal, tuning, step);
    goal.write(nodes, step.part(1, 1));
  };
  flood_then_contract(sites, open, nodes, tuning, context, [](auto&&...) {}, large);
  for (Index p = 0; p < open.size(); ++p) {
    nodes.area[p] = nodes.area[nodes.same_as[p]];
    if (open[p] && nodes.area[p] >= min_area) found.stay.add_hint(p, 1);
  }
  found.complete = true;
}

// Two pixels of one level and one basin are one node, so a pixel that repeats the last is left out.
inline EntryList sources_and_targets(const Sites& sites, const Bits& stay,
                                     const BasinOfPixel& basins, const Context& context) {
  const std::size_t line = sites.domain.extent()[2];
  const Index* level = sites.level.data();
  const auto repeats = [&](Index p, std::size_t back) {
    const std::size_t q = p < back ? p : p - back;
    return (q != p) & (level[p] == level[q]) & (basins[p] == basins[q]);
  };
  const auto is_source = [&](Index p) { return stay[p] & !repeats(p, 1) & !repeats(p, line); };
  const auto is_target = [&](Index p) { return !stay[p] & (level[p] != kNone) & !repeats(p, 1); };
  return {list_sites(sites.size(), context.part(0, 0.5), is_source),
          list_sites(sites.size(), context.part(0.5, 1), is_target)};
}

// The pixels that repeat a target come before the next.
inline void accept_offers(const Offers& offers, const SiteList& targets, const Bits& stay,
                          std::vector<Index>& level, const Context& context) {
  parallel_blocks(context, targets.size(), [&](std::size_t begin, std::size_t end) {
    for (auto target = static_cast<Index>(begin); target < end; ++target) {
      const std::size_t next = target + 1 < targets.size() ? targets[target + 1] : level.size();
      Index p = targets[target];
      do {
        level[p++] = offers.bests()(target);
      } while (p < next && !stay[p] && level[p] != kNone);
    }
  });
}

// Gives each valid pixel that does not stay the highest level of a staying one that reaches it.
// Frees the packed image as soon as it can.
template <class V>
void lower_to_survivors(const Sites& sites, std::unique_ptr<PackedImage<V>> image, const Bits& stay,
                        const Summands& summands, std::vector<Index>& level, const Tuning& tuning,
                        const Context& context) {
  auto basins = std::make_unique<ColorBasins<V>>(*image, context.part(0, 0.13));
  EntryList entry_list = sources_and_targets(sites, stay, *basins, context.part(0.13, 0.18));
  Offers offers(sites.palette, summands, entry_list.items.size());
  if (!entry_list.queries.empty() && !entry_list.items.empty()) {
    auto whole = whole_problem(sites, *image, *basins, entry_list, &offers, tuning,
                               context.part(0.18, 0.25));
    release(entry_list.queries);
    basins.reset();
    image.reset();
    HighestSourceGoal goal(offers);
    Solver(goal, sites.palette.width, tuning, context.part(0.25, 1)).run(std::move(whole), {});
  }
  accept_offers(offers, entry_list.items, stay, level, context.part(1, 1));
}

// Lowers the image's levels to those of its opening. Returns false, and changes nothing, if a gauge
// would take too long.
inline bool open_levels(const Domain& domain, LevelImage& image, const Criterion& criterion,
                        const Summands& summands, const Tuning& tuning, const Context& context) {
  const std::vector<Index> no_extras;
  const Sites sites{domain, image.palette, image.level, no_extras};
  bool opened = !criterion.make_gauge;
  if (image.palette.width > kMaxPackedWidth) {
    if (opened) image.level = open_wide(sites, criterion.min_area, tuning, context);
    return opened;
  }
  with_packed_type(image.palette, [&](auto zero) {
    auto packed = std::make_unique<PackedImage<decltype(zero)>>(domain, image.palette, image.level,
                                                                context.part(0, 0.02));
    Survivors found =
        find_survivors(*packed, criterion, tuning.window_steps, context.part(0.02, 0.25));
    const double settled = found.complete ? 0.25 : 0.7;
    if (!found.complete && opened)
      complete_survivors(sites, criterion.min_area, found, tuning, context.part(0.25, settled));
    opened = found.complete;
    if (opened)
      lower_to_survivors(sites, std::move(packed), found.stay, summands, image.level, tuning,
                         context.part(settled, 1));
  });
  return opened;
}

// Gives the criterion, if there is one, for an image of levels and the values of those.
using CriterionOf = std::function<std::optional<Criterion>(const LevelImage&, const AnySamples&)>;

// Returns whether `out` was written.
inline bool open_by(const Domain& domain, const AnySamples& image, void* out, const Product& order,
                    const Tuning& tuning, const Context& given, const CriterionOf& criterion_of) {
  const Context context = tuning.for_pixels(image.pixels, given);
  check_pixels(domain, image.pixels, true, context);
  Scales scales{image, order};
  LevelImage ranked = rank_image(scales, context.part(0, 0.1));
  const RawSamples values = scales.decode(ranked.palette);
  const std::optional<Criterion> criterion =
      criterion_of(ranked, image.rows(values, image.channels()));
  if (!criterion ||
      !open_levels(domain, ranked, *criterion, scales.summands(), tuning, context.part(0.1, 0.98)))
    return false;
  paint(image, ranked.level, values.data(), out, context.part(0.98, 1));
  return true;
}

inline void product_opening(const Domain& domain, const AnySamples& image, std::size_t min_area,
                            void* out, const Product& order, const Tuning& tuning,
                            const Context& context) {
  if (image.channels() == 1)
    return open_grey(domain, image, min_area, is_reversed(order, 0, 1), out, context);
  open_by(domain, image, out, order, tuning, context,
          [&](auto&&...) { return Criterion{min_area}; });
}

}  // namespace detail

// Removes the components of `image` that are bright under `order` and have fewer than `min_area`
// pixels. `domain` says which pixels are adjacent. `out` has room for the image.
template <class T>
void area_opening(const Domain& domain, ImageView<T> image, std::size_t min_area, T* out,
                  const Product& order = {}, const Context& context = Context()) {
  detail::product_opening(domain, image, min_area, out, order, {}, context);
}

// As area_opening, with the same arguments, but removes the dark components.
template <class T>
void area_closing(const Domain& domain, ImageView<T> image, std::size_t min_area, T* out,
                  const Product& order = {}, const Context& context = Context()) {
  area_opening(domain, image, min_area, out, order.dual(image.channels), context);
}

}  // namespace compgraph
