// The numbers that describe a node to the network that scores it. A mirror changes none of them.
//
// Most are means over the support or along its contour, as shares of the node's height over its
// surroundings. The others are read at a few points inside and outside its ellipse, which tell a
// whole object from a piece of one. A change here makes every stored model wrong.
#pragma once

#include "compgraph/segment/detail/learnt/ellipse.hpp"
#include "compgraph/segment/detail/learnt/nodes.hpp"

namespace compgraph::detail::learnt {

// The diameters of the nodes that are scored, as shares of a typical object's.
inline constexpr float kLeastWidth = 0.2F, kMostWidth = 2.6F;
inline constexpr float kLeastGrowth =
    1.04F;  // of the area, for a node to be worth a score of its own

inline Index area_of_width(float width, const Planes& planes) {
  return static_cast<Index>(unit_ball(planes.ndim) * std::pow(width * planes.size, planes.ndim));
}

// The moments of a support about one of its pixels. They are small, so wrapping round is undone.
inline std::array<float, 9> moments_about(const Triple& pixel, const Sums& sums) {
  constexpr int kFirst[] = {0, 1, 2, 0, 0, 1}, kSecond[] = {0, 1, 2, 1, 2, 2};
  const auto as_float = [](Index sum) {
    return static_cast<float>(static_cast<std::int32_t>(sum));
  };
  std::array<float, 9> moments{};
  for (int axis = 0; axis < 3; ++axis)
    moments[axis] = as_float(sums.moments[axis] - sums.area * static_cast<Index>(pixel[axis]));
  for (int k = 0; k < 6; ++k) {
    const auto a = static_cast<Index>(pixel[kFirst[k]]), b = static_cast<Index>(pixel[kSecond[k]]);
    moments[3 + k] = as_float(sums.moments[3 + k] - a * sums.moments[kSecond[k]] -
                              b * sums.moments[kFirst[k]] + sums.area * a * b);
  }
  return moments;
}

// Reads planes of cells at a point of the working grid, by linear interpolation.
class CellReader {
 public:
  CellReader(const Planes& planes, const std::array<double, 3>& point) : flat_(planes.ndim == 2) {
    const Window& cells = planes.around.mean.window;
    const Triple strides = cells.strides();
    for (int axis = 3 - planes.ndim; axis < 3; ++axis) {
      const auto last = static_cast<double>(cells.extent[axis] - 1);
      const double at =
          std::min(std::max(planes.window.locate(axis, point[axis], cells), 0.0), last);
      const auto before = static_cast<Offset>(at);
      share_[axis] = static_cast<float>(at - static_cast<double>(before));
      step_[axis] = share_[axis] > 0 ? strides[axis] : 0;
      first_ += before * strides[axis];
    }
  }

  // 0 for an empty plane.
  float operator()(const Plane& plane) const {
    if (plane.empty()) return 0;
    const auto between = [&](int axis, Offset cell, auto read) {
      const float before = read(cell);
      return before + share_[axis] * (read(cell + step_[axis]) - before);
    };
    const auto in_row = [&](Offset cell) {
      return between(2, cell, [&](Offset c) { return plane[c]; });
    };
    const auto in_slice = [&](Offset cell) { return between(1, cell, in_row); };
    return flat_ ? in_slice(first_) : between(0, first_, in_slice);
  }

 private:
  bool flat_;
  Offset first_ = 0;
  Triple step_{};
  Point share_{};
};

// The brightness at points on the axes and diagonals of an ellipse.
struct Probes {
  float centre, centre_curvature;
  float inner_mean = 0, inner_least = 9;
  float outer_mean = 0, outer_least = 9, outer_most = 0;
  float both_sides = 0;  // the most that two opposite points outside both reach
  float rim_mean = 0, rim_least = 9;

  Probes(const Planes& planes, const Triple& seed, const Ellipse& ellipse) {
    // Eight directions, in opposite pairs: all of 2-D; then the diagonals and the axes of 3-D.
    static constexpr float kWays[3][3][Floats::kLanes] = {
        {{}, {1, -1, 0, 0, 1, -1, 1, -1}, {0, 0, 1, -1, 1, -1, -1, 1}},
        {{1, -1, 1, -1, 1, -1, 1, -1}, {1, -1, 1, -1, -1, 1, -1, 1}, {1, -1, -1, 1, 1, -1, -1, 1}},
        {{1, -1, 0, 0, 0, 0, 1, -1}, {0, 0, 1, -1, 0, 0, 0, 0}, {0, 0, 0, 0, 1, -1, 0, 0}}};
    using Eight = std::array<float, Floats::kLanes>;
    const Window& window = planes.window;
    const auto pixels_at = [&](const std::array<Floats, 3>& ways, float times) {
      std::array<int, Floats::kLanes> pixels{};
      for (int axis = 3 - planes.ndim; axis < 3; ++axis) {
        constexpr int kShift = 256;  // makes the steps positive, so that truncating them rounds
        Eight steps{};
        (ways[axis] * times + (ellipse.centre[axis] + kShift + 0.5F)).store(steps.data());
        const auto from = static_cast<int>(seed[axis]) - kShift;
        const auto length = static_cast<int>(window.extent[axis]);
        for (std::size_t k = 0; k < steps.size(); ++k)
          pixels[k] = pixels[k] * length +
                      std::min(std::max(from + static_cast<int>(steps[k]), 0), length - 1);
      }
      return pixels;
    };
    const int middle = pixels_at({0, 0, 0}, 0)[0];
    centre = planes.fine[middle], centre_curvature = planes.curvature[middle];
    const float share = planes.ndim == 2 ? 1.0F / 8 : 1.0F / 16;
    for (int set = planes.ndim - 2; set <= 2 * (planes.ndim - 2); ++set) {
      const auto ways = ellipse.reach(
          {Floats::load(kWays[set][0]), Floats::load(kWays[set][1]), Floats::load(kWays[set][2])});
      const auto inners = pixels_at(ways, 0.7F), rims = pixels_at(ways, 1.25F);
      const auto outers = pixels_at(ways, 1.7F);
      for (std::size_t k = 0; k < Floats::kLanes; ++k) {
        const float inner = planes.fine[inners[k]], rim = planes.fine[rims[k]];
        const float outer = planes.fine[outers[k]], opposite = planes.fine[outers[k ^ 1]];
        inner_mean += share * inner, inner_least = std::min(inner_least, inner);
        rim_mean += share * rim, rim_least = std::min(rim_least, inner - rim);
        outer_mean += share * outer, outer_least = std::min(outer_least, outer);
        outer_most = std::max(outer_most, outer);
        both_sides = std::max(both_sides, std::min(outer, opposite));
      }
    }
  }
};

// Writes a node's features to one lane of a batch.
inline void describe_node(const Planes& planes, Node node, const Sums& sums, Lanes* batch,
                          std::size_t lane) {
  const int ndim = planes.ndim;
  const auto area = static_cast<float>(sums.area);
  const auto faces = static_cast<float>(2 * (ndim * sums.area - sums.inner_faces));
  std::array<float, kAmounts> sum{};
  for (std::size_t k = 0; k < kAmounts; ++k)
    sum[k] = static_cast<float>(static_cast<std::int32_t>(sums.amounts[k])) / kAmountScale;
  const float per_pixel = 1 / area, per_face = 1 / std::max(faces - sum[kBorderFaces], 1.0F);
  const auto mean = [&](Amount amount) { return sum[amount] * per_pixel; };
  const auto flux = [&](Amount amount) { return sum[amount] * per_face; };

  const Triple seed = planes.window.position(node.seed);
  const Ellipse ellipse(moments_about(seed, sums), area, ndim);
  std::array<double, 3> middle{};
  for (int axis = 0; axis < 3; ++axis)
    middle[axis] = static_cast<double>(seed[axis]) + ellipse.centre[axis];
  const CellReader near_by(planes, middle);
  const Probes probes(planes, seed, ellipse);
  const Surroundings& around = planes.around;

  const float across = nth_root(area / unit_ball(ndim), ndim), width = across / planes.size;
  const float ball_faces = ndim == 2 ? 4 * across : 6 * unit_ball(2) * across * across;
  const float fine = mean(kFine), bottom = near_by(around.bottom),
              contrast = near_by(around.contrast);
  const float height = std::max(fine - bottom, 0.02F), per_height = 1 / height;
  const float level = node.least_brightness();
  const float rise = height * (fine + bottom) * contrast;  // in units of the image's range
  const float noise = near_by(around.noise), detail = near_by(around.detail);
  const auto above = [&](float value) { return (value - fine) * per_height; };
  const auto share = [](float part, float rest) { return part / (part + rest + 1e-9F); };

  const std::array<float, kNodeFeatures> features{
      // Its shape.
      width, 1 / (width + 0.3F), ball_faces / faces, across / (2 * ellipse.radius),
      ellipse.roundness, ndim == 3 ? std::sqrt(ellipse.shape.cells[0]) / ellipse.radius : 0,
      sum[kBorderFaces] / faces,
      // Its place in the graph.
      level, above(level), static_cast<float>(node.curvature) / 8, node.curvature == 0 ? 1.0F : 0,
      static_cast<float>(sums.last_area) * per_pixel, static_cast<float>(sums.at_threshold) / faces,
      // How it stands out.
      fine, height, share(rise, 0.15F), share(rise, 12 * noise), share(rise, 5 * detail),
      std::min(std::max(near_by(around.background), -1.0F), 2.0F), above(near_by(around.mean)),
      above(near_by(around.top)),
      // What it holds.
      std::sqrt(std::max(mean(kFineSquared) - fine * fine, 0.0F)) * per_height,
      mean(kDome) * per_height, mean(kValley) * per_height,
      std::sqrt(std::max(mean(kValleySquared), 0.0F)) * per_height, mean(kSteepness) * per_height,
      mean(kTexture) * per_height, std::sqrt(std::max(mean(kTextureSquared), 0.0F)) * per_height,
      mean(kDetail) * per_height, mean(kCurvature) * width * width * per_height, mean(kTint),
      mean(kTint) - near_by(around.tints[0]), mean(kSecondTint),
      mean(kSecondTint) - near_by(around.tints[1]),
      // Its contour.
      flux(kFineFlux) * per_height, flux(kCoarseFlux) * per_height, flux(kFineDirectionFlux),
      flux(kCoarseDirectionFlux),
      (flux(kContourFine) - flux(kFineDirectionFlux) * fine) * per_height,
      flux(kContourCurvature) * per_height, flux(kCurvatureFlux) * per_height,
      flux(kSteepnessFlux) * per_height, flux(kSquaredFlux) * per_height * per_height,
      flux(kSignFlux), flux(kTintFlux),
      // Points in it and round it.
      above(probes.centre), probes.centre_curvature * per_height, above(probes.inner_mean),
      above(probes.inner_least), above(probes.rim_mean), probes.rim_least * per_height,
      above(probes.outer_mean), above(probes.outer_least), above(probes.outer_most),
      above(probes.both_sides),
      // Whether it is so few of the image's own pixels across that it could be their noise.
      share(std::max(planes.enlargement - 1, 0.0F), 2 * width)};
  for (std::size_t k = 0; k < kNodeFeatures; ++k) batch[k][lane] = features[k];
}

// Calls take(level of curvature, nodes, their features) with batches of the nodes that could be
// objects. The levels run in parallel.
using TakeNodes = std::function<void(std::size_t, const std::vector<Node>&, const Lanes*)>;
inline void describe_nodes(const Planes& planes, const NodeSweep& sweep, const TakeNodes& take,
                           const Context& context) {
  parallel_for(context, kCurvatureLevels, [&](std::size_t level) {
    alignas(64) std::array<Lanes, kNodeFeatures> batch{};
    std::vector<Node> nodes;
    const auto flush = [&] {
      run_vectorized([&] { bound_features(batch.data(), batch.size()); });
      if (!nodes.empty()) take(level, nodes, batch.data());
      nodes.clear();
    };
    const auto report = [&](Node node, const Sums& sums) {
      run_vectorized([&] { describe_node(planes, node, sums, batch.data(), nodes.size()); });
      nodes.push_back(node);
      if (nodes.size() == kBatch) flush();
    };
    sweep.sweep(level, area_of_width(kLeastWidth, planes), area_of_width(kMostWidth, planes),
                kLeastGrowth, report, context.nested());
    flush();
  });
}

}  // namespace compgraph::detail::learnt
