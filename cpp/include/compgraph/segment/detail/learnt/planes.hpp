// The planes that nodes are made of and described by, on a grid where an object has a fixed size.
//
// Brightness is measured from the local background up to the local peak. So uneven light and the
// depth in a stack change little, and a pixel's values depend only on the few objects around it.
// Curvature is minus the greatest eigenvalue of the brightness's Hessian: it is positive on a
// dome, and negative in the valley where two objects touch.
#pragma once

#include "compgraph/segment/detail/learnt/parameters.hpp"
#include "compgraph/segment/detail/learnt/picture.hpp"

namespace compgraph::detail::learnt {

// The constants of this folder were chosen on the images that the shipped models learnt from. Every
// stored model depends on them, so a change needs a new version of the model format.
inline constexpr float kCellsAcross = 4;  // a typical object, on the grid of the surroundings
inline constexpr Offset kBackgroundReach = 6, kPeakReach = 4;  // in those cells
// The contrast is never less than these, so that an empty place is not stretched to look full.
inline constexpr float kLeastSignalToNoise = 10, kLeastContrast = 0.1F;

// What changes slowly, on a grid of cells. The first four are in units of the image's range.
struct Surroundings {
  Plane background, contrast;  // where the brightness is 0, and how far above that it is 1
  Plane noise;                 // the finest detail of the quietest place nearby
  Plane detail;                // the finest detail, wherever it is
  Plane top, bottom, mean;     // of the brightness
  std::array<Plane, kMixes - 1> tints;
};

struct Planes {
  int ndim;
  float size, smoothing;  // as in the model
  bool on_tree;
  float enlargement;  // the working pixels across the finest pixel of the image
  Window window;
  Plane fine, coarse;  // the brightness, smoothed a little and more
  Plane curvature;
  Plane steepness, coarse_steepness;    // the lengths of their gradients
  Plane texture;                        // what the smoothing took away
  std::array<Plane, kMixes - 1> tints;  // empty where the model has none
  Flags valid;                          // empty if all pixels are
  Surroundings around;

  bool is_valid(Offset pixel) const { return valid.empty() || valid[pixel]; }
};

inline double finest_pixel(const Picture& picture, const Parameters& model) {
  return *std::min_element(picture.spacing.end() - model.ndim, picture.spacing.end());
}

// The grid of a whole image on which an object of `diameter` is `model.size` pixels across.
inline Triple working_grid(const Picture& picture, double diameter, const Parameters& model) {
  Triple grid{1, 1, 1};
  for (int axis = 3 - model.ndim; axis < 3; ++axis) {
    const double zoom = picture.spacing[axis] / diameter * model.size;
    const double length = std::round(static_cast<double>(picture.window.whole[axis]) * zoom);
    grid[axis] = static_cast<Offset>(std::clamp(length, 1.0, 2e9));
  }
  return grid;
}

// Gives each pixel that is not `known` the value of the nearest known one in its row, or failing
// that in its column, or in its stack. Filters then see no edge at a mask.
inline void extend_into_unknown(Plane& plane, Flags known) {
  const Triple extent = plane.window.extent, strides = plane.window.strides();
  for (int axis = 2; axis >= 0; --axis) {
    const Offset length = extent[axis], stride = strides[axis];
    for (Offset line = 0; line < plane.window.size() / length; ++line) {
      const Offset start = line / stride * stride * length + line % stride;
      for (Offset i = 0, before = -1; i <= length; ++i) {
        if (i < length && !known[start + i * stride]) continue;
        for (Offset gap = before + 1; gap < i && (before >= 0 || i < length); ++gap) {
          const bool back = i == length || (before >= 0 && gap - before <= i - gap);
          plane[start + gap * stride] = plane[start + (back ? before : i) * stride];
          known[start + gap * stride] = 1;
        }
        before = i;
      }
    }
  }
}

// Reads channels of a part of a picture onto the working grid.
class ChannelReader {
 public:
  Flags valid;  // of the working pixels; empty if all are

  ChannelReader(const Picture& picture, const Window& part, const Window& working, bool absorbs,
                const Context& context)
      : picture_(picture), part_(part), working_(working), absorbs_(absorbs), context_(context) {
    if (picture.valid.empty()) return;
    share_ = picture.valid_share(part, working, context);
    for (const float share : share_.values) valid.push_back(share > 0.4F);
  }

  Plane operator()(std::size_t channel, Range range) const {
    constexpr float kBlack = 0.12F;  // how far below the range no light is taken to pass
    Plane plane = picture_.channel(channel, range, part_, working_, context_);
    if (!valid.empty()) {
      for (Offset p = 0; p < working_.size(); ++p) plane[p] = valid[p] ? plane[p] / share_[p] : 0;
      extend_into_unknown(plane, valid);
    }
    if (absorbs_) {
      for_pixels(working_, context_, [values = plane.row(0)](Offset p) {
        values[p] = std::log((1 + kBlack) / (std::max(values[p], 0.0F) + kBlack));
      });
    }
    return plane;
  }

 private:
  const Picture& picture_;
  Window part_, working_;
  bool absorbs_;
  const Context& context_;
  Plane share_;
};

// The model's mixes of the channels. A tint with no weights stays empty.
inline std::array<Plane, kMixes> mix_channels(const ChannelReader& read, const Window& working,
                                              const std::vector<Range>& ranges,
                                              const Parameters& model, const Context& context) {
  std::array<Plane, kMixes> mixed{Plane(working, model.mix(0)[0])};
  for (std::size_t c = 0; c < model.channels; ++c) {
    Plane channel;
    for (std::size_t m = 0; m < kMixes; ++m) {
      const float weight = model.mix(m)[c + 1];
      if (weight == 0) continue;
      if (channel.empty()) channel = read(c, ranges[c]);
      if (mixed[m].empty()) mixed[m] = Plane(working, model.mix(m)[0]);
      for_pixels(working, context, [=, sum = mixed[m].row(0), add = channel.row(0)](Offset p) {
        sum[p] += weight * add[p];
      });
    }
  }
  return mixed;
}

// Finds the background, the contrast and the noise of the smoothed image.
inline Surroundings measure_surroundings(const Plane& smooth, const Window& cells,
                                         const Context& context) {
  const Plane means = resample(smooth, cells, context);
  Plane detail = resample(means, smooth.window, context);
  for_pixels(smooth.window, context, [out = detail.row(0), in = smooth.row(0)](Offset p) {
    out[p] = std::abs(in[p] - out[p]);
  });
  Surroundings around;
  around.detail = blur(resample(detail, cells, context), 1, context);
  around.noise = blur(erode(around.detail, kBackgroundReach), 2, context);
  around.background = blur(dilate(erode(means, kBackgroundReach), kBackgroundReach), 2, context);
  Plane heights = means;
  for (Offset c = 0; c < cells.size(); ++c) heights[c] -= around.background[c];
  around.contrast = blur(dilate(std::move(heights), kPeakReach), 3, context);
  for (Offset c = 0; c < cells.size(); ++c) {
    const float peak = around.contrast[c], floor = kLeastSignalToNoise * around.noise[c];
    around.contrast[c] = std::sqrt(peak * peak + floor * floor + kLeastContrast * kLeastContrast);
  }
  return around;
}

// Calls step(pixel, before, after) with the distances to a pixel's neighbours along each axis,
// which are 0 where the window ends.
template <class Step>
void for_stencils(const Window& window, const Context& context, Step step) {
  const Triple extent = window.extent, strides = window.strides();
  for_rows(window, context, [&](Offset first, Offset end) {
    run_vectorized([&, step] {
      for (Offset row = first; row < end; ++row) {
        const Offset z = row / extent[1], y = row % extent[1], start = row * extent[2];
        const Triple before{z > 0 ? strides[0] : 0, y > 0 ? strides[1] : 0, 1};
        const Triple after{z + 1 < extent[0] ? strides[0] : 0, y + 1 < extent[1] ? strides[1] : 0,
                           1};
        const Offset last = start + extent[2] - 1;
        for (const Offset p : {start, last})
          step(p, Triple{before[0], before[1], p > start}, Triple{after[0], after[1], p < last});
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC ivdep
#endif
        for (Offset p = start + 1; p < last; ++p) step(p, before, after);
      }
    });
  });
}

inline void take_roots(Plane& plane, const Context& context) {
  for_rows(plane.window, context,
           [&](Offset first, Offset end) { square_roots(plane.row(first), plane.row(end)); });
}

inline Plane steepness_of(const Plane& plane, float unit, const Context& context) {
  Plane result(plane.window);
  for_stencils(plane.window, context,
               [=, in = plane.row(0), out = result.row(0)](Offset p, Triple before, Triple after) {
                 const float z = in[p + after[0]] - in[p - before[0]];
                 const float y = in[p + after[1]] - in[p - before[1]];
                 const float x = in[p + after[2]] - in[p - before[2]];
                 out[p] = (z * z + (y * y + x * x)) * (unit * unit / 4);
               });
  take_roots(result, context);
  return result;
}

// `unit` is the length, in pixels, that the second derivatives are taken over.
inline Plane curvature_of(const Plane& plane, int ndim, float unit, const Context& context) {
  // The eigenvalues are mean + spread * t, where t is 1 or -1 in 2-D, and in 3-D a root of
  // t^3 - 3t = det(Hessian - mean) / spread^3.
  Plane mean(plane.window), spread(plane.window), skew;
  const float* in = plane.row(0);
  const auto along = [=](Offset p, const Triple& before, const Triple& after, int a) {
    return (in[p - before[a]] + in[p + after[a]]) - 2 * in[p];
  };
  const auto across = [=](Offset p, const Triple& before, const Triple& after, int a, int b) {
    return ((in[p + after[a] + after[b]] + in[p - before[a] - before[b]]) -
            (in[p + after[a] - before[b]] + in[p - before[a] + after[b]])) /
           4;
  };
  float *means = mean.row(0), *spreads = spread.row(0);
  if (ndim == 2) {
    for_stencils(plane.window, context, [=](Offset p, Triple before, Triple after) {
      const float yy = along(p, before, after, 1), xx = along(p, before, after, 2);
      const float xy = across(p, before, after, 1, 2);
      means[p] = (yy + xx) / 2;
      spreads[p] = (yy - xx) * (yy - xx) / 4 + xy * xy;
    });
    take_roots(spread, context);
  } else {
    skew = Plane(plane.window);
    float* skews = skew.row(0);
    for_stencils(plane.window, context, [=](Offset p, Triple before, Triple after) {
      float zz = along(p, before, after, 0), yy = along(p, before, after, 1);
      float xx = along(p, before, after, 2);
      const float zy = across(p, before, after, 0, 1), zx = across(p, before, after, 0, 2);
      const float xy = across(p, before, after, 1, 2), centre = (zz + (yy + xx)) / 3;
      zz -= centre, yy -= centre, xx -= centre;
      means[p] = centre;
      spreads[p] = (zz * zz + (yy * yy + xx * xx) + 2 * (xy * xy + (zy * zy + zx * zx))) / 6;
      skews[p] = zz * (yy * xx - xy * xy) + 2 * xy * (zy * zx) - (yy * zx * zx + xx * zy * zy);
    });
    take_roots(spread, context);
    for_pixels(plane.window, context, [=](Offset p) {
      const float cube = spreads[p] * spreads[p] * spreads[p] + 1e-24F;
      const float constant = std::max(-2.0F, std::min(2.0F, skews[p] / cube));
      float root = 2.0F;  // Newton's steps fall to the greatest root, which is 1 to 2
#pragma GCC unroll 5
      for (int k = 0; k < 5; ++k)
        root -= (root * (root * root - 3) - constant) / (3 * (root * root - 1));
      spreads[p] *= root;
    });
  }
  for_pixels(plane.window, context,
             [=](Offset p) { means[p] = -(means[p] + spreads[p]) * (unit * unit); });
  return mean;
}

// Of a part of a picture, whose objects are `diameter` across in the units of its spacing.
inline Planes make_planes(const Picture& picture, const Window& part,
                          const std::vector<Range>& ranges, double diameter,
                          const Parameters& model, const Context& context) {
  const Window window = part.regridded(working_grid(picture, diameter, model));
  const auto enlargement = static_cast<float>(finest_pixel(picture, model) / diameter * model.size);
  Planes planes{model.ndim,
                model.size,
                model.smoothing,
                model.on_tree,
                enlargement,
                window,
                {},
                {},
                {},
                {},
                {},
                {},
                {},
                {},
                {}};
  Triple cell_grid = window.whole;
  for (Offset& length : cell_grid)
    length = std::max(1L, std::lround(static_cast<float>(length) * kCellsAcross / model.size));
  const Window cells = window.regridded(cell_grid);

  ChannelReader read(picture, part, window, model.absorbs, context);
  std::array<Plane, kMixes> mixed = mix_channels(read, window, ranges, model, context);
  planes.valid = std::move(read.valid);
  planes.texture = std::move(mixed[0]);
  planes.fine = blur(planes.texture, model.smoothing, context);
  Surroundings& around = planes.around = measure_surroundings(planes.fine, cells, context);
  {
    const Plane background = resample(around.background, window, context);
    const Plane contrast = resample(around.contrast, window, context);
    float *fine = planes.fine.row(0), *texture = planes.texture.row(0);
    for_pixels(window, context, [=, low = background.row(0), span = contrast.row(0)](Offset p) {
      texture[p] = (texture[p] - fine[p]) / span[p];
      fine[p] = std::min(std::max((fine[p] - low[p]) / span[p], 0.0F), 4.0F);
    });
  }
  take_roots(planes.fine, context);

  const float unit = model.size / 20;
  const Plane middle = blur(planes.fine, 1.1F * model.smoothing, context);
  planes.curvature = curvature_of(middle, model.ndim, 6 * unit, context);
  planes.coarse = blur(middle, 2 * unit, context);
  planes.steepness = steepness_of(planes.fine, unit, context);
  planes.coarse_steepness = steepness_of(planes.coarse, unit, context);

  const Plane means = resample(middle, cells, context);
  around.top = blur(dilate(means, 2), 0.7F, context);
  around.bottom = blur(erode(means, 4), 0.7F, context);
  around.mean = blur(means, 2, context);
  for (std::size_t t = 0; t + 1 < kMixes; ++t) {
    if (mixed[t + 1].empty()) continue;
    planes.tints[t] = blur(std::exchange(mixed[t + 1], {}), model.smoothing, context);
    around.tints[t] = blur(resample(planes.tints[t], cells, context), 2, context);
  }
  return planes;
}

}  // namespace compgraph::detail::learnt
