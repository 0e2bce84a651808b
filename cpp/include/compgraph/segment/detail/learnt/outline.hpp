// An object's outline, from the node that stands for it.
//
// A node's own contour follows two thresholds: it is ragged, can have holes, and stops short where
// the object touches another. A second network says of each pixel near the node how likely it is to
// be in the object. The outline is where that falls to a half, at any resolution.
#pragma once

#include "compgraph/segment/detail/learnt/features.hpp"

namespace compgraph::detail::learnt {

// The pixels round one node, as the outline's network sees them.
class NodeNeighborhood {
 public:
  Window box;  // a part of the planes' window

  NodeNeighborhood(const Planes& planes, Node node, const std::vector<Index>& support,
                   const Context& context)
      : planes_(planes), node_(node), ellipse_(measure(support)) {
    Plane inside(box, 0);
    const Triple corner = corner_of_box();
    for (const Triple& at : places_)
      inside[box.index({at[0] - corner[0], at[1] - corner[1], at[2] - corner[2]})] = 1;
    close_ = blur(inside, 0.06F * planes.size, context);
    wide_ = blur(inside, 0.16F * planes.size, context);
  }

  // Calls take(pixels of the box, their features) with batches of those that may be in the object
  // or out of it.
  void describe(const std::function<void(const std::vector<Offset>&, const Lanes*)>& take) const {
    alignas(64) std::array<Lanes, kPixelFeatures> batch;
    alignas(64) Readings readings{};
    const float level = node_.least_brightness();
    const std::array<float, kOfNode> of_node{width(), static_cast<float>(node_.curvature) / 8,
                                             (level - fine_) / height_, height_, solidity_};
    for (std::size_t k = 0; k < kOfNode; ++k) batch[k].fill(of_node[k]);
    std::vector<Offset> pixels;
    const auto flush = [&] {
      run_vectorized([&] {
        for (std::size_t lane = 0; lane < kBatch; lane += Floats::kLanes)
          describe_eight(readings, lane, &batch[kOfNode]);
        bound_features(batch.data(), batch.size());
      });
      take(pixels, batch.data());
      pixels.clear();
    };
    const Triple corner = corner_of_box();
    for (Offset row = 0, i = 0; row < box.rows(); ++row) {
      Triple at{corner[0] + row / box.extent[1], corner[1] + row % box.extent[1], corner[2]};
      for (Offset p = planes_.window.index(at); at[2] < corner[2] + box.extent[2];
           ++at[2], ++p, ++i) {
        if (wide_[i] < kFarOutside || is_deep(i)) continue;
        read_pixel(at, p, i, readings, pixels.size());
        pixels.push_back(i);
        if (pixels.size() == kBatch) flush();
      }
    }
    if (!pixels.empty()) flush();
  }

  // On the box: positive inside the object, and between -0.5 and 0.5.
  Plane outline(const Network& network, const Context& context) const {
    Plane likelihood(box);
    for (Offset i = 0; i < box.size(); ++i) likelihood[i] = is_deep(i) ? 0.5F : -0.5F;
    describe([&](const std::vector<Offset>& pixels, const Lanes* features) {
      const Lanes found = network(features);
      for (std::size_t k = 0; k < pixels.size(); ++k)
        likelihood[pixels[k]] = std::min(std::max(found[k], 0.0F), 1.0F) - 0.5F;
    });
    return blur(likelihood, 0.8F * planes_.smoothing, context);
  }

 private:
  static constexpr float kFarOutside = 0.03F, kDeepInside = 0.88F;  // of the blurred support
  static constexpr std::size_t kOfNode = 5;  // the features that all the pixels share

  struct Readings {
    Lanes close, wide, fine, coarse, texture, curvature, steepness;
    std::array<Lanes, 3> from_seed, fine_slope, coarse_slope, steepness_slope;
    std::array<Lanes, kMixes - 1> tints;
  };

  float width() const { return 2 * ellipse_.radius / planes_.size; }

  // Whether a pixel of the box is so far inside the node that it is surely in the object.
  bool is_deep(Offset i) const { return wide_[i] > kDeepInside; }

  // The pixel is at `at`: number p of the planes, and number i of the box.
  void read_pixel(const Triple& at, Offset p, Offset i, Readings& out, std::size_t lane) const {
    const Planes& in = planes_;
    const Triple strides = in.window.strides();
    out.close[lane] = close_[i], out.wide[lane] = wide_[i];
    out.fine[lane] = in.fine[p], out.coarse[lane] = in.coarse[p], out.texture[lane] = in.texture[p];
    out.curvature[lane] = in.curvature[p], out.steepness[lane] = in.steepness[p];
    for (int axis = 3 - in.ndim; axis < 3; ++axis) {
      const Offset after = at[axis] + 1 < in.window.extent[axis] ? p + strides[axis] : p;
      const Offset before = at[axis] > 0 ? p - strides[axis] : p;
      out.from_seed[axis][lane] = static_cast<float>(at[axis] - seed_[axis]);
      out.fine_slope[axis][lane] = in.fine[after] - in.fine[before];
      out.coarse_slope[axis][lane] = in.coarse[after] - in.coarse[before];
      out.steepness_slope[axis][lane] = in.steepness[after] - in.steepness[before];
    }
    for (std::size_t t = 0; t < tints_.size(); ++t)
      if (!in.tints[t].empty()) out.tints[t][lane] = in.tints[t][p];
  }

  void describe_eight(const Readings& in, std::size_t lane, Lanes* out) const {
    const auto eight = [lane](const Lanes& lanes) { return Floats::load(&lanes[lane]); };
    const auto vector = [&](const std::array<Lanes, 3>& parts) {
      return std::array<Floats, 3>{eight(parts[0]), eight(parts[1]), eight(parts[2])};
    };
    std::array<Floats, 3> from_centre = vector(in.from_seed);
    for (int axis = 0; axis < 3; ++axis) from_centre[axis] += -ellipse_.centre[axis];
    const std::array<Floats, 3> outwards = ellipse_.shape.adjugate() * from_centre;
    const float per_determinant = 1 / std::max(ellipse_.shape.determinant(), 1e-3F);
    const Floats radius = square_root(greater(dot(outwards, from_centre) * per_determinant, 0));
    const Floats per_length = 1 / square_root(dot(outwards, outwards) + 1e-6F);
    const float per_height = 1 / height_, unit = planes_.size / 20;
    const auto slope = [&](const std::array<Lanes, 3>& gradient) {
      return dot(vector(gradient), outwards) * per_length * (unit * per_height);
    };
    const std::array<Floats, kPixelFeatures - kOfNode> features{
        eight(in.close),
        eight(in.wide),
        radius,
        (radius - 1) * width(),
        magnitude(outwards[0]) * per_length,
        (eight(in.fine) - fine_) * per_height,
        (eight(in.coarse) - fine_) * per_height,
        eight(in.texture) * per_height,
        eight(in.curvature) * per_height,
        4 * eight(in.steepness) * per_height,
        2 * slope(in.fine_slope),
        4 * slope(in.coarse_slope),
        4 * slope(in.steepness_slope),
        eight(in.tints[0]) - tints_[0],
        eight(in.tints[1]) - tints_[1]};
    for (std::size_t k = 0; k < features.size(); ++k) features[k].store(&out[k][lane]);
  }

  Triple corner_of_box() const {
    const Triple origin = planes_.window.origin;
    return {box.origin[0] - origin[0], box.origin[1] - origin[1], box.origin[2] - origin[2]};
  }

  // Also finds the box, and the means over the support.
  Ellipse measure(const std::vector<Index>& support) {
    const auto area = static_cast<float>(support.size());
    seed_ = planes_.window.position(node_.seed);
    Triple from = seed_, to = seed_;
    std::array<float, 9> moments{};
    double fine = 0;
    std::array<double, kMixes - 1> tints{};
    for (const Index pixel : support) {
      const Triple& at = places_.emplace_back(planes_.window.position(pixel));
      Point d{};
      for (int axis = 0; axis < 3; ++axis) {
        from[axis] = std::min(from[axis], at[axis]), to[axis] = std::max(to[axis], at[axis]);
        moments[axis] += d[axis] = static_cast<float>(at[axis] - seed_[axis]);
        moments[3 + axis] += d[axis] * d[axis];
      }
      moments[6] += d[0] * d[1], moments[7] += d[0] * d[2], moments[8] += d[1] * d[2];
      fine += planes_.fine[pixel];
      for (std::size_t t = 0; t < tints.size(); ++t)
        if (!planes_.tints[t].empty()) tints[t] += planes_.tints[t][pixel];
    }
    const Offset margin = std::lround(0.3F * planes_.size);
    for (int axis = 0; axis < 3; ++axis) from[axis] -= margin, to[axis] += margin + 1;
    box = planes_.window.part(from, to);

    const Ellipse ellipse(moments, area, planes_.ndim);
    std::array<double, 3> middle{};
    for (int axis = 0; axis < 3; ++axis)
      middle[axis] = static_cast<double>(seed_[axis]) + ellipse.centre[axis];
    fine_ = static_cast<float>(fine / area);
    for (std::size_t t = 0; t < tints.size(); ++t) tints_[t] = static_cast<float>(tints[t] / area);
    height_ = std::max(fine_ - CellReader(planes_, middle)(planes_.around.bottom), 0.02F);
    solidity_ = nth_root(area / unit_ball(planes_.ndim), planes_.ndim) / (2 * ellipse.radius);
    return ellipse;
  }

  const Planes& planes_;
  Node node_;
  Triple seed_{};
  std::vector<Triple> places_;  // of the support's pixels
  float fine_ = 0, height_ = 0, solidity_ = 0;
  std::array<float, kMixes - 1> tints_{};
  Ellipse ellipse_;
  Plane close_, wide_;  // the support, blurred a little and a lot
};

}  // namespace compgraph::detail::learnt
