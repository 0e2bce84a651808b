// The pairs of an object's pixels that lie across a seam between two pieces of an image. The sums
// of the pieces lack them, and a perimeter needs them.
#pragma once

#include "compgraph/label/detail/object_sums.hpp"
#include "compgraph/label/detail/overlaps.hpp"

namespace compgraph::detail::measuring {

// `before` and `after` are the layers on each side of a seam across `axis`, along which their
// `extent` is 1. Each entry has an id, a position in kSteps, and the count of such pairs.
inline std::vector<Overlap> pairs_across(const LabelImage& before, const LabelImage& after,
                                         const Point& extent, std::size_t axis) {
  require(axis < 3 && extent[axis] == 1 && before.size() == after.size() &&
              before.size() == static_cast<std::size_t>(extent[0] * extent[1] * extent[2]),
          "the two sides of a seam must be layers of one shape");
  std::vector<Overlap> pairs;
  for (std::size_t s = 0; s < kSteps.size(); ++s) {
    const std::int64_t crossing = kSteps[s][axis];
    if (crossing == 0) continue;
    Point shift{}, low{}, high{};  // from a pixel before the seam, and the pixels that it suits
    for (std::size_t i = 0; i < 3; ++i) {
      shift[i] = i == axis ? 0 : crossing * kSteps[s][i];
      low[i] = shift[i] < 0;
      high[i] = extent[i] - (shift[i] > 0);
    }
    const auto place = [&](std::int64_t z, std::int64_t y, std::int64_t x) {
      return static_cast<std::size_t>((z * extent[1] + y) * extent[2] + x);
    };
    for (std::int64_t z = low[0]; z < high[0]; ++z) {
      for (std::int64_t y = low[1]; y < high[1]; ++y) {
        for (std::int64_t x = low[2]; x < high[2]; ++x) {
          const Id id = before.at(place(z, y, x));
          if (id == 0 || id != after.at(place(z + shift[0], y + shift[1], x + shift[2]))) continue;
          if (pairs.empty() || pairs.back().first != id || pairs.back().second != s)
            pairs.push_back({id, s, 0});
          ++pairs.back().pixels;
        }
      }
    }
  }
  add_up(pairs);
  return pairs;
}

inline void add_pairs(ObjectSums& sums, const std::vector<Overlap>& pairs) {
  IdNumbers rows;
  for (const ShapeSums& shape : sums.shapes) rows.add(shape.id);
  for (const Overlap& pair : pairs) {
    require(rows.has(pair.first) && pair.second < kSteps.size(), "a seam is of other labels");
    sums.shapes[rows.add(pair.first)].pairs[pair.second] += static_cast<std::int64_t>(pair.pixels);
  }
}

}  // namespace compgraph::detail::measuring
