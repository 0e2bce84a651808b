// Filtering in overlapping patches, on threads (Naegel and Passat 2014, section III.D).
//
// The patches' cores tile the image. Each patch is filtered alone, with `overlap` pixels of context
// round its core. A component of n pixels or more shows n of them within n - 1 steps of each of
// its pixels, so that overlap settles every test of an area against n.
//
// Memory: one patch a thread. Weighted blending also holds the margins along the one seam that is
// unfinished. No result depends on the order in which the patches finish.
//
// Time: that of the filter on all the patches, context included.
#pragma once

#include <array>
#include <cmath>
#include <map>
#include <mutex>

#include "compgraph/core/detail/any_samples.hpp"
#include "compgraph/core/detail/parallel.hpp"
#include "compgraph/core/domain.hpp"

namespace compgraph {

enum class Blend {
  center,    // each pixel comes from the patch whose core holds it
  weighted,  // patches fade linearly into one another; not for labels
};

// The scheduler knows nothing of the filter, so the caller must choose the overlap: with none, an
// object is cut at each seam that it crosses. An area of n pixels needs n - 1.
struct Patches {
  std::size_t size = 256;   // of a core, along each axis
  std::size_t overlap = 0;  // the context on every side of it
  Blend blend = Blend::center;
};

namespace detail {

using Point = std::array<std::size_t, 3>;

// Pixels, or patches, from `begin` up to `end`. Images of fewer axes have leading ones.
struct Box {
  Point begin{0, 0, 0}, end{1, 1, 1};

  static Box of_shape(const std::vector<std::size_t>& shape) {
    require(!shape.empty() && shape.size() <= 3, "a grid has 1 to 3 dimensions");
    Box box;
    std::copy_backward(shape.begin(), shape.end(), box.end.end());
    return box;
  }

  std::size_t length(int axis) const { return end[axis] - begin[axis]; }
  std::size_t size() const { return length(0) * length(1) * length(2); }

  // A point's place in raster order, and the reverse.
  std::size_t index(const Point& at) const {
    return ((at[0] - begin[0]) * length(1) + at[1] - begin[1]) * length(2) + at[2] - begin[2];
  }
  Point point(std::size_t index) const {
    const std::size_t line = index / length(2);
    return {begin[0] + line / length(1), begin[1] + line % length(1), begin[2] + index % length(2)};
  }

  Box within(const Box& other) const {
    Box common;
    for (int axis = 0; axis < 3; ++axis) {
      common.begin[axis] = std::max(begin[axis], other.begin[axis]);
      common.end[axis] = std::max(common.begin[axis], std::min(end[axis], other.end[axis]));
    }
    return common;
  }

  // Calls visit(first point) for each line along the last axis.
  template <class Visit>
  void for_each_line(Visit visit) const {
    for (std::size_t i = 0; i < size(); i += length(2)) visit(point(i));
  }
};

// Copies the pixels of `part` between two buffers that hold the boxes `from` and `to`.
inline void copy_box(const Box& part, std::size_t pixel_bytes, const void* source, const Box& from,
                     void* target, const Box& to) {
  part.for_each_line([&](const Point& at) {
    std::copy_n(static_cast<const Byte*>(source) + from.index(at) * pixel_bytes,
                part.length(2) * pixel_bytes,
                static_cast<Byte*>(target) + to.index(at) * pixel_bytes);
  });
}

// Where the patches of an image lie. A patch is named by its point in the grid of patches.
class PatchGrid {
 public:
  PatchGrid(const Box& image, const Patches& patches) : image_(image) {
    require(patches.size > 0, "a patch's size must be at least 1");
    const std::size_t longest =
        std::max({image.end[0], image.end[1], image.end[2], std::size_t{1}});
    size_ = std::min(patches.size, longest);
    overlap_ = std::min(patches.overlap, longest);
  }

  // The patches whose cores meet a box of pixels.
  Box under(Box pixels) const {
    for (int axis = 0; axis < 3; ++axis) {
      pixels.begin[axis] /= size_;
      pixels.end[axis] = (pixels.end[axis] + size_ - 1) / size_;
    }
    return pixels;
  }

  Box core(const Point& patch) const {
    Box box;
    for (int axis = 0; axis < 3; ++axis) {
      box.begin[axis] = patch[axis] * size_;
      box.end[axis] = box.begin[axis] + size_;
    }
    return box.within(image_);
  }

  Box with_context(Box pixels) const {
    for (int axis = 0; axis < 3; ++axis) {
      pixels.begin[axis] -= std::min(pixels.begin[axis], overlap_);
      pixels.end[axis] += overlap_;
    }
    return pixels.within(image_);
  }

  // The patches that see some of this one's core, which are also those whose cores it sees.
  Box around(const Point& patch) const { return under(with_context(core(patch))); }

  // Rises from the outer edge of a patch's context to as far inside its core, and is never zero.
  double weight(const Point& patch, int axis, std::size_t at) const {
    const std::size_t before = at + overlap_ - patch[axis] * size_;
    const std::size_t after = size_ + 2 * overlap_ - 1 - before;
    return std::min(static_cast<double>(std::min(before, after)) + 0.5,
                    static_cast<double>(std::max<std::size_t>(2 * overlap_, 1)));
  }

 private:
  Box image_;
  std::size_t size_, overlap_;
};

// Means are taken over differences from a pixel's own patch, so that patches which agree give
// their value back bit for bit, even a NaN or a 64-bit integer.
// An integer comes as an unsigned T, and `sign` is the AnySamples::sign_bit() of its own type.
template <class T>
using Difference = std::common_type_t<T, double>;

template <class T>
Difference<T> difference(T value, T base, std::uint64_t sign) {
  if constexpr (std::is_floating_point_v<T>) {
    const Difference<T> step = Difference<T>{value} - base;
    return std::isfinite(step) ? step : 0;
  } else {
    const std::uint64_t a = value ^ sign, b = base ^ sign;
    return a < b ? -static_cast<double>(b - a) : static_cast<double>(a - b);
  }
}

template <class T>
T shifted(T base, Difference<T> step) {
  if constexpr (std::is_floating_point_v<T>) {
    return step == 0 ? base : static_cast<T>(base + step);
  } else {
    const auto distance = static_cast<std::uint64_t>(std::round(std::abs(step)));
    return static_cast<T>(step < 0 ? base - distance : base + distance);
  }
}

// Takes filtered patches from any thread, and writes the pixels of `region` to `out`.
class Blender {
 public:
  // `like` gives the type and the channels.
  Blender(const PatchGrid& grid, Blend blend, const Box& region, const AnySamples& like, void* out)
      : grid_(grid), blend_(blend), region_(region), like_(like), out_(static_cast<Byte*>(out)) {}

  // The patches that the region depends on.
  Box needed() const {
    return grid_.under(blend_ == Blend::weighted ? grid_.with_context(region_) : region_);
  }

  void add(const Point& patch, const Byte* filtered) {
    const Box seen = grid_.with_context(grid_.core(patch));
    copy_box(grid_.core(patch).within(region_), like_.stride_bytes(), filtered, seen, out_,
             region_);
    if (blend_ == Blend::center) return;
    const Box neighbors = grid_.under(seen).within(grid_.under(region_));
    for (std::size_t i = 0; i < neighbors.size(); ++i) {
      const Point neighbor = neighbors.point(i);
      Margin margin{seen.within(grid_.core(neighbor)).within(region_), {}};
      if (neighbor != patch) {
        margin.samples.resize(margin.box.size() * like_.stride_bytes());
        copy_box(margin.box, like_.stride_bytes(), filtered, seen, margin.samples.data(),
                 margin.box);
      }
      const Margins all = hand_in(neighbor, patch, std::move(margin));
      if (all.size() > 1) average(neighbor, all);
    }
  }

 private:
  // What one patch made of part of a core. The core's own patch has no samples: they are in `out`.
  struct Margin {
    Box box;
    RawSamples samples;
  };
  using Margins = std::map<Point, Margin>;  // by patch, which fixes the order of the sums

  // Returns all the margins of a core with its last, and none before.
  Margins hand_in(const Point& owner, const Point& from, Margin margin) {
    const std::lock_guard lock(mutex_);
    Margins& margins = waiting_[owner];
    margins.emplace(from, std::move(margin));
    if (margins.size() < grid_.around(owner).within(needed()).size()) return {};
    return std::move(waiting_.extract(owner).mapped());
  }

  // What one patch gives to some pixels of a line.
  struct Share {
    const Byte* samples;
    std::size_t begin, end;  // in the line
  };

  void average(const Point& owner, const Margins& margins) const {
    const Box core = margins.at(owner).box;
    std::vector<Share> shares;
    std::vector<double> weights, totals;  // of each pixel of the shares, and of the line
    core.for_each_line([&](const Point& start) {
      const Box line{start, {start[0] + 1, start[1] + 1, core.end[2]}};
      shares.clear();
      weights.clear();
      totals.assign(line.size(), 0);
      for (const auto& [patch, margin] : margins) {
        const Box part = margin.box.within(line);
        if (part.size() == 0) continue;
        const double across = grid_.weight(patch, 0, start[0]) * grid_.weight(patch, 1, start[1]);
        const std::size_t begin = part.begin[2] - start[2], end = part.end[2] - start[2];
        for (std::size_t x = begin; x < end; ++x) {
          const double weight = across * grid_.weight(patch, 2, start[2] + x);
          totals[x] += weight;
          if (!margin.samples.empty()) weights.push_back(weight);
        }
        if (!margin.samples.empty())
          shares.push_back(
              {&margin.samples[margin.box.index(part.begin) * like_.stride_bytes()], begin, end});
      }
      like_.with_type([&](auto zero) {
        average_line<decltype(zero)>(shares, weights.data(), totals,
                                     out_ + region_.index(start) * like_.stride_bytes());
      });
    });
  }

  template <class T>
  void average_line(const std::vector<Share>& shares, const double* weight,
                    const std::vector<double>& totals, Byte* own) const {
    const std::size_t channels = like_.channels();
    const std::uint64_t sign = like_.sign_bit();
    std::vector<Difference<T>> sums(totals.size() * channels);
    for (const auto& [samples, begin, end] : shares)
      for (std::size_t x = begin, read = 0; x < end; ++x, ++weight)
        for (std::size_t i = x * channels; i < (x + 1) * channels; ++i)
          sums[i] += *weight * difference(load<T>(samples, read++), load<T>(own, i), sign);
    for (std::size_t i = 0; i < sums.size(); ++i)
      if (sums[i] != 0) store(own, i, shifted(load<T>(own, i), sums[i] / totals[i / channels]));
  }

  PatchGrid grid_;
  Blend blend_;
  Box region_;
  AnySamples like_;
  Byte* out_;
  std::mutex mutex_;
  std::map<Point, Margins> waiting_;
};

using FilterBox = std::function<void(const Box&, void* filtered, const Context&)>;

// The scheduler. Calls `filter` for each patch that `region` needs, with the box of its core and
// context, and blends the results into `out`, which holds the region in pixels like those of
// `like`.
inline void blend_patches(const Box& image, const Patches& patches, const Box& region,
                          const AnySamples& like, void* out, const FilterBox& filter,
                          const Context& context) {
  const PatchGrid grid(image, patches);
  if (region.size() == 0) return;
  Blender blender(grid, patches.blend, region, like, out);
  const Box needed = blender.needed();
  const Context inner = needed.size() > 1 ? context.nested() : context;
  parallel_for(context, needed.size(), [&](std::size_t i) {
    const Box box = grid.with_context(grid.core(needed.point(i)));
    RawSamples filtered(box.size() * like.stride_bytes());
    filter(box, filtered.data(), inner);
    blender.add(needed.point(i), filtered.data());
  });
}

}  // namespace detail

// Calls filter(const Domain&, ImageView<T>, T* filtered, const Context&) on each of the `patches`
// of `image`, from several threads at once, and blends the results into `out`, which must not be
// the image's buffer. `shape` and `connectivity` are those of Domain::grid, but the image may have
// any number of pixels.
//
// Each patch has its own root. So where a mask cuts off an island that an area filter removes,
// the island takes its patch's lowest value, not the image's.
template <class T, class Filter>
void filter_in_patches(const std::vector<std::size_t>& shape, int connectivity, ImageView<T> image,
                       T* out, const Patches& patches, Filter filter,
                       const Context& context = Context()) {
  const auto whole = detail::Box::of_shape(shape);
  detail::require(whole.size() == image.pixels, "the image does not have its shape's pixels");
  detail::require(image.pixels == 0 || out != image.data, "patches cannot be filtered in place");
  const auto filter_box = [&](const detail::Box& box, void* filtered, const Context& inner) {
    std::vector<std::size_t> lengths;
    for (int axis = 3 - static_cast<int>(shape.size()); axis < 3; ++axis)
      lengths.push_back(box.length(axis));
    const Domain domain = Domain::grid(lengths, connectivity);
    std::vector<T> samples(box.size() * image.channels);
    detail::copy_box(box, image.channels * sizeof(T), image.data, whole, samples.data(), box);
    Flags mask(image.mask ? box.size() : 0);
    if (image.mask) detail::copy_box(box, 1, image.mask, whole, mask.data(), box);
    const std::uint8_t* valid = image.mask ? mask.data() : nullptr;
    filter(domain, ImageView<T>{samples.data(), box.size(), image.channels, valid},
           static_cast<T*>(filtered), inner);
  };
  detail::blend_patches(whole, patches, whole, image, out, filter_box, context);
}

// The same, with the shape and the connectivity of `grid`.
template <class T, class Filter>
void filter_in_patches(const Domain& grid, ImageView<T> image, T* out, const Patches& patches,
                       Filter filter, const Context& context = Context()) {
  detail::require(grid.is_grid(), "only a grid can be cut into patches");
  detail::require(!grid.wraps(), "a filter in patches needs a grid that does not wrap");
  const std::vector<std::size_t> shape(grid.extent().end() - grid.ndim(), grid.extent().end());
  filter_in_patches(shape, grid.connectivity(), image, out, patches, std::move(filter), context);
}

}  // namespace compgraph
