// What each pixel adds to the supports that hold it, as small integers.
//
// A flux is the sum of a difference across each of the pixel's faces. Inside a support those
// cancel, which leaves the sum over its contour.
#pragma once

#include "compgraph/segment/detail/learnt/planes.hpp"

namespace compgraph::detail::learnt {

enum Amount : std::size_t {
  kFine,
  kFineSquared,
  kCurvature,
  kValley,
  kValleySquared,
  kDome,
  kSteepness,
  kTexture,
  kTextureSquared,
  kDetail,
  kBorderFaces,
  kTint,
  kSecondTint,
  kFineFlux,
  kCoarseFlux,
  kFineDirectionFlux,
  kCoarseDirectionFlux,
  kContourFine,
  kContourCurvature,
  kCurvatureFlux,
  kSteepnessFlux,
  kSquaredFlux,
  kSignFlux,
  kTintFlux,
  kAmounts
};
inline constexpr float kAmountScale = 4096;  // of the integers that stand for them

// Each amount of eight pixels, in turn.
using EightAmounts = std::array<std::int16_t, kAmounts * Floats::kLanes>;

// Of the pixels from p on, which is at `at`. Those past the end of its row mean nothing.
inline void find_amounts(const Planes& planes, Offset p, const Triple& at, EightAmounts& out) {
  constexpr float kFlat = 0.008F;  // a steepness below which a direction is not to be trusted
  constexpr auto kLanes = Offset{Floats::kLanes};
  const Triple strides = planes.window.strides(), extent = planes.window.extent;
  const Offset size = planes.window.size();
  const auto load = [size](const Plane& plane, Offset first) {
    if (first >= 0 && first + kLanes <= size) return Floats::load(&plane.values[first]);
    float values[kLanes];
    for (Offset k = 0; k < kLanes; ++k)
      values[k] = plane[std::clamp<Offset>(first + k, 0, size - 1)];
    return Floats::load(values);
  };
  const Floats fine = load(planes.fine, p), coarse = load(planes.coarse, p);
  const Floats bend = load(planes.curvature, p), valley = greater(0 - bend, 0);
  const Floats steepness = load(planes.steepness, p), texture = load(planes.texture, p);
  const Floats coarse_steepness = load(planes.coarse_steepness, p);
  const bool tinted = !planes.tints[0].empty();
  Floats amounts[kAmounts];
#pragma GCC unroll 24
  for (Floats& amount : amounts) amount = 0;
  amounts[kFine] = fine, amounts[kFineSquared] = fine * fine;
  amounts[kCurvature] = bend, amounts[kDome] = bend + valley;
  amounts[kValley] = valley, amounts[kValleySquared] = valley * valley;
  amounts[kSteepness] = 8 * steepness, amounts[kDetail] = 8 * magnitude(fine - coarse);
  amounts[kTexture] = 8 * magnitude(texture), amounts[kTextureSquared] = 32 * texture * texture;
  if (tinted) amounts[kTint] = load(planes.tints[0], p);
  if (!planes.tints[1].empty()) amounts[kSecondTint] = load(planes.tints[1], p);

  for (int face = 6 - 2 * planes.ndim; face < 6; ++face) {
    const int axis = face / 2, way = face % 2 ? 1 : -1;
    const Offset q = p + way * strides[axis], to = at[axis] + way;
    Floats open = 1;  // whether the face has a valid pixel behind it
    if (to < 0 || to + (axis == 2 ? kLanes : 1) > extent[axis] || !planes.valid.empty()) {
      float flags[kLanes];
      for (Offset k = 0; k < kLanes; ++k) {
        const Offset place = to + (axis == 2 ? k : 0);
        flags[k] = place >= 0 && place < extent[axis] && q + k < size && planes.is_valid(q + k);
      }
      open = Floats::load(flags);
    }
    const Floats unit = open * (planes.size / 20), other_fine = load(planes.fine, q);
    const Floats other_bend = load(planes.curvature, q),
                 other_steepness = load(planes.steepness, q);
    const Floats slope = (fine - other_fine) * unit;
    const Floats coarse_slope = (coarse - load(planes.coarse, q)) * unit;
    const Floats half_direction = slope / (steepness + other_steepness + kFlat);
    amounts[kBorderFaces] += 1 - open;
    amounts[kFineFlux] += 4 * slope;
    amounts[kCoarseFlux] += 4 * coarse_slope;
    amounts[kFineDirectionFlux] += 2 * half_direction;
    amounts[kCoarseDirectionFlux] +=
        2 * coarse_slope / (coarse_steepness + load(planes.coarse_steepness, q) + kFlat / 2);
    amounts[kContourFine] += half_direction * (fine + other_fine);
    amounts[kContourCurvature] += half_direction * (bend + other_bend);
    amounts[kCurvatureFlux] += (bend - other_bend) * unit;
    amounts[kSteepnessFlux] += 8 * (steepness - other_steepness) * unit;
    amounts[kSquaredFlux] += 16 * slope * magnitude(slope);
    amounts[kSignFlux] += slope / (magnitude(slope) + 2 * kFlat);
    if (tinted) amounts[kTintFlux] += 4 * (amounts[kTint] - load(planes.tints[0], q)) * unit;
  }
  // The shift makes the numbers positive, so that truncating them rounds.
  float shifted[kAmounts * kLanes];
  for (std::size_t k = 0; k < kAmounts; ++k)
    (lesser(greater(amounts[k] * kAmountScale, -32e3F), 32e3F) + 32768.5F)
        .store(&shifted[k * kLanes]);
  for (std::size_t i = 0; i < out.size(); ++i)
    out[i] = static_cast<std::int16_t>(static_cast<int>(shifted[i]) - 32768);
}

}  // namespace compgraph::detail::learnt
