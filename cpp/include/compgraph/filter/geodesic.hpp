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
  parallel_each(context.part(0.9, 1), size,
                [=](std::size_t p) { level[p] = std::min(level[p], ceiling[basin(p)]); });
}

// Invalid pixels go to level 0, where they pass nothing on.
template <class Level>
void reconstruct_samples(const Domain& domain, const void* marker, const AnySamples& image,
                         bool erosion, void* out, const Context& context) {
  const GreyLevels<Level> coder(image, marker, erosion, context);
  Buffer<Level> levels(image.pixels), markers(image.pixels);
  Level *const level = levels.data(), *const start = markers.data();
  coder.encode(level);
  coder.encode(start, marker);
  for (std::size_t p = 0; p < coder.valid.size(); ++p)
    if (!coder.valid[p]) level[p] = start[p] = 0;
  std::size_t beyond = 0;
  for (std::size_t p = 0; p < image.pixels; ++p) beyond += start[p] > level[p] ? 1 : 0;
  require(beyond == 0,
          "the marker must be at or below the image for a reconstruction by dilation, and at or "
          "above it for one by erosion, which is under the dual order; beware that integers wrap "
          "round, as in image - 40");
  reconstruct_levels(domain, start, level, context);
  coder.decode(level, out);
}

inline void reconstruct_grey(const Domain& domain, const void* marker, const AnySamples& image,
                             bool erosion, void* out, const Context& context) {
  with_level_type(image, domain.size(), [&](auto zero) {
    reconstruct_samples<decltype(zero)>(domain, marker, image, erosion, out, context);
  });
}

}  // namespace detail

// Dilates `marker` under `image` until it is stable, or if `erosion`, erodes it above the image.
// Both have a sample for each pixel of `domain`. `out` has room for as many, and overlaps neither.
// Where the image is invalid or the marker is NaN, the image is copied.
template <class T>
void grey_reconstruction(const Domain& domain, const T* marker, ImageView<T> image, bool erosion,
                         T* out, const Context& context = Context()) {
  detail::reconstruct_grey(domain, marker, image, erosion, out, context);
}

}  // namespace compgraph
