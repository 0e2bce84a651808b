// Grey reconstruction of a marker under an image, by dilation or by erosion.
//
// What reaches a pixel also reaches the peak of its basin (basins.hpp), and what reaches the peak
// comes down to the pixel. So the result is the image, cut at one ceiling a basin: the highest
// level at which a marker's value gets to it. The passes between basins open from the highest
// down, and no pixel ever queues, so a spiral costs what a photograph does.
//
// Time: linear, but for a union-find on the basins.
#pragma once

#include "compgraph/core/detail/union_find.hpp"
#include "compgraph/filter/grey_opening.hpp"

namespace compgraph {
namespace detail {

// Raises each basin's ceiling from its own greatest marker to what the others send it.
template <class Level>
void spread_ceilings(const Basins& basins, const Level* level, std::vector<Level>& ceiling,
                     const Context& context) {
  const BasinMap basin = basins.map();
  std::vector<Pass> passes(basins.passes.size());
  Buffer<Keyed<decltype(sort_key(Level{}))>> order(passes.size());
  Index count = 0;
  for (const Pass pass : basins.passes) {
    const Pass ends = passes[count] = {basin(pass.a), basin(pass.b)};
    order[count] = {level[pass.a], count};
    count += std::min(ceiling[ends.a], ceiling[ends.b]) < level[pass.a] ? 1 : 0;
  }
  order.resize(count);
  sort_keyed(order, context);

  // Two sets that are both below a pass will share whatever comes. One that is not is final.
  UnionFind sets(ceiling.size());
  polled_for(context, 0, count, count, [&](std::size_t i) {
    const auto [key, index] = order[count - 1 - i];
    const auto height = static_cast<Level>(key);
    const Index a = sets.find(passes[index].a), b = sets.find(passes[index].b);
    const Level higher = std::max(ceiling[a], ceiling[b]);
    if (higher < height) {
      ceiling[sets.unite(a, b)] = higher;
    } else {
      for (const Index set : {a, b}) ceiling[set] = std::max(ceiling[set], height);
    }
  });
  for (Index each = 0; each < ceiling.size(); ++each) ceiling[each] = ceiling[sets.find(each)];
}

// Cuts an image of unsigned levels down to its reconstruction.
template <class Level>
void reconstruct_levels(const Domain& domain, const Level* marker, Level* level,
                        const Context& context) {
  const std::size_t size = domain.size();
  const Basins basins(domain, level, context.part(0, 0.6));
  const BasinMap basin = basins.map();
  std::vector<Level> ceilings(basins.count(), 0);
  Level* const ceiling = ceilings.data();
  polled_for(context.part(0.6, 0.7), 0, size, size,
             [=](std::size_t p) { ceiling[basin(p)] = std::max(ceiling[basin(p)], marker[p]); });
  spread_ceilings(basins, level, ceilings, context.part(0.7, 0.9));
  polled_for(context.part(0.9, 1), 0, size, size,
             [=](std::size_t p) { level[p] = std::min(level[p], ceiling[basin(p)]); });
}

// `level_of(p)` and `marker_of(p)` give levels, and `value_of` turns one back into a sample.
// Invalid pixels go to level 0, where they pass nothing on.
template <class Level, class T, class LevelOf, class MarkerOf, class ValueOf>
void reconstruct_samples(const Domain& domain, const T* marker, const ImageView<T> image,
                         LevelOf level_of, MarkerOf marker_of, ValueOf value_of, T* out,
                         const Context& context) {
  Buffer<Level> levels(image.pixels), markers(image.pixels);
  Level *const level = levels.data(), *const start = markers.data();
  for (Level* buffer : {level, start}) advise_huge_pages(buffer, image.pixels);
  for (std::size_t p = 0; p < image.pixels; ++p) level[p] = level_of(p);
  for (std::size_t p = 0; p < image.pixels; ++p) start[p] = marker_of(p);
  const bool may_be_invalid = image.mask || std::is_floating_point_v<T>;
  const auto valid = [=](std::size_t p) {
    return (!image.mask || image.mask[p]) && image.data[p] == image.data[p] &&
           marker[p] == marker[p];
  };
  for (std::size_t p = 0; may_be_invalid && p < image.pixels; ++p)
    if (!valid(p)) level[p] = start[p] = 0;
  std::size_t beyond = 0;
  for (std::size_t p = 0; p < image.pixels; ++p) beyond += start[p] > level[p] ? 1 : 0;
  require(beyond == 0,
          "the marker must be at or below the image for a reconstruction by dilation, and at or "
          "above it for one by erosion, which is under the dual order; beware that integers wrap "
          "round, as in image - 40");
  reconstruct_levels(domain, start, level, context);
  if (!may_be_invalid) {
    for (std::size_t p = 0; p < image.pixels; ++p) out[p] = value_of(level[p]);
    return;
  }
  for (std::size_t p = 0; p < image.pixels; ++p) {
    const T value = valid(p) ? value_of(level[p]) : image.data[p];
    out[p] = value == image.data[p] ? image.data[p] : value;  // a zero keeps its sign
  }
}

}  // namespace detail

// Dilates `marker` under `image` until it is stable, or if `erosion`, erodes it above the image.
// `out` has room for the image, and overlaps neither. Where the image is invalid or the marker is
// NaN, the image is copied.
template <class T>
void grey_reconstruction(const Domain& domain, const T* marker, ImageView<T> image, bool erosion,
                         T* out, const Context& context = Context()) {
  using namespace detail;
  require(image.channels == 1, "a grey image has one channel");
  require(image.pixels == domain.size(), "the image and its domain differ in size");
  if (image.pixels == 0) return;
  if constexpr (sizeof(T) <= 8) {
    using Level = Unsigned<sizeof(T)>;
    const Level flip = erosion ? std::numeric_limits<Level>::max() : 0;
    const auto levels_of = [flip](const T* samples) {
      return [=](std::size_t p) { return static_cast<Level>(sort_key(samples[p]) ^ flip); };
    };
    reconstruct_samples<Level>(
        domain, marker, image, levels_of(image.data), levels_of(marker),
        [=](Level level) { return from_sort_key<T>(static_cast<Level>(level ^ flip)); }, out,
        context);
  } else {
    std::vector<T> both(image.data, image.data + image.pixels);
    both.insert(both.end(), marker, marker + image.pixels);
    const auto ranked = rank_channel(ImageView<T>{both.data(), both.size()}, 0, erosion, context);
    reconstruct_samples<Index>(
        domain, marker, image, [&](std::size_t p) { return ranked.rank[p]; },
        [&](std::size_t p) { return ranked.rank[image.pixels + p]; },
        [&](Index level) { return ranked.scale[level]; }, out, context);
  }
}

}  // namespace compgraph
