// The columns of a table of objects, each a formula on an object's sums. docs/measuring.md defines
// them.
#pragma once

#include <string_view>

#include "compgraph/attribute/detail/geometry.hpp"
#include "compgraph/attribute/supports.hpp"
#include "compgraph/label/detail/object_sums.hpp"

namespace compgraph::detail::measuring {

// The size of a pixel, and what follows from it. Its axes are the image's own, without the leading
// ones of a Point.
class PixelGeometry {
 public:
  std::size_t ndim, first_axis;
  std::array<double, 3> spacing{1, 1, 1};

  PixelGeometry(std::size_t axes, const std::vector<double>& sizes)
      : ndim(axes), first_axis(3 - axes) {
    require(axes >= 1 && axes <= 3, "objects are measured on a grid of 1 to 3 dimensions");
    require(sizes.empty() || sizes.size() == axes, "there must be one spacing for each axis");
    for (const double size : sizes)
      require(size > 0 && std::isfinite(size), "a spacing must be a positive number");
    std::copy(sizes.begin(), sizes.end(), spacing.begin());
    weigh_chords();
  }

  double pixel_area() const { return spacing[0] * spacing[1] * spacing[2]; }
  double face_size(std::size_t i) const { return spacing[(i + 1) % 3] * spacing[(i + 2) % 3]; }

  // What each chord of an object along kSteps[step] adds to its perimeter.
  double chord_weight(std::size_t step) const { return chord_weights_[step]; }

 private:
  using Vector = std::array<double, 3>;
  using PerStep = std::array<double, kSteps.size()>;

  // The share of all directions in space that are nearest to each step, counted on a Fibonacci
  // lattice over half the sphere.
  static PerStep shares_of_sphere(const std::array<Vector, kSteps.size()>& units) {
    constexpr int kPoints = 8192;
    const double golden_angle = kPi * (3 - std::sqrt(5.0));
    PerStep shares{};
    for (int k = 0; k < kPoints; ++k) {
      const double z = (k + 0.5) / kPoints, radius = std::sqrt(1 - z * z);
      const double y = radius * std::sin(k * golden_angle), x = radius * std::cos(k * golden_angle);
      PerStep cosines{};
      for (std::size_t s = 0; s < units.size(); ++s)
        cosines[s] = std::abs(units[s][0] * z + units[s][1] * y + units[s][2] * x);
      shares[std::max_element(cosines.begin(), cosines.end()) - cosines.begin()] += 1.0 / kPoints;
    }
    return shares;
  }

  // Steps that a mirror or a swap of equal axes maps to each other get one share, so that the
  // lattice favours no side.
  PerStep symmetric(const PerStep& shares) const {
    std::array<Vector, kSteps.size()> sides{};
    for (std::size_t s = 0; s < kSteps.size(); ++s) {
      for (std::size_t i = 0; i < 3; ++i) sides[s][i] = kSteps[s][i] ? spacing[i] : 0;
      std::sort(sides[s].begin(), sides[s].end());
    }
    PerStep means{};
    for (std::size_t s = 0; s < kSteps.size(); ++s) {
      const auto alike = static_cast<double>(std::count(sides.begin(), sides.end(), sides[s]));
      for (std::size_t t = 0; t < kSteps.size(); ++t)
        if (sides[t] == sides[s]) means[s] += shares[t] / alike;
    }
    return means;
  }

  // Crofton's formula: a perimeter is pi times, and a surface 4 times, the mean over all directions
  // of the chords in that direction, each weighted by the cross-section that it stands for.
  void weigh_chords() {
    std::array<Vector, kSteps.size()> units{};
    PerStep lengths{}, shares{1};
    const std::size_t steps = ndim == 1 ? 1 : ndim == 2 ? 4 : kSteps.size();
    for (std::size_t s = 0; s < steps; ++s) {
      Vector& unit = units[s];
      for (std::size_t i = 0; i < ndim; ++i)
        unit[i] = static_cast<double>(kSteps[s][first_axis + i]) * spacing[i];
      lengths[s] = std::hypot(unit[0], unit[1], unit[2]);
      for (double& part : unit) part /= lengths[s];
    }
    if (ndim == 2) {
      const double diagonal = std::atan2(spacing[0], spacing[1]) / kPi;
      shares = {diagonal, 0.25, 0.5 - diagonal, 0.25};
    } else if (ndim == 3) {
      shares = symmetric(shares_of_sphere(units));
    }
    const double factor = ndim == 1 ? 2 : ndim == 2 ? kPi : 4;
    for (std::size_t s = 0; s < steps; ++s)
      chord_weights_[s] = factor * shares[s] * pixel_area() / lengths[s];
  }

  PerStep chord_weights_{};
};

// One object. A method with an argument gives one value for each axis, bound or channel.
struct MeasuredObject {
  const ShapeSums& shape;
  const ValueSums* values;
  const PixelGeometry& grid;

  double pixels() const { return static_cast<double>(shape.pixels); }
  double area() const { return pixels() * grid.pixel_area(); }
  double chords(std::size_t step) const {
    return pixels() - static_cast<double>(shape.pairs[step]);
  }

  double centroid(std::size_t i) const {
    const std::size_t axis = grid.first_axis + i;
    const double total = static_cast<double>(shape.origin[axis]) * pixels() + shape.first[axis];
    return total / pixels() * grid.spacing[i];
  }

  double bound(std::size_t k) const {
    const Point& corner = k < grid.ndim ? shape.low : shape.high;
    return static_cast<double>(corner[grid.first_axis + k % grid.ndim]);
  }

  // Of the pixels' centres.
  Matrix covariance() const {
    Matrix m{};
    for (std::size_t i = 0, a = grid.first_axis; i < grid.ndim; ++i, ++a) {
      for (std::size_t j = 0, b = grid.first_axis; j <= i; ++j, ++b) {
        const Wide scaled = Wide(shape.second[product_index(a, b)]) * pixels() -
                            Wide(shape.first[a]) * shape.first[b];
        m[i][j] = m[j][i] = scaled.high / (pixels() * pixels()) * grid.spacing[i] * grid.spacing[j];
      }
    }
    return m;
  }

  // An axis of the ellipse, or ellipsoid, that has the same covariance.
  double axis(bool major) const {
    const auto [least, greatest] = extreme_eigenvalues(covariance(), grid.ndim);
    const double variance = std::max(major ? greatest : least, 0.0);
    return 2 * std::sqrt(static_cast<double>(grid.ndim + 2) * variance);
  }

  double orientation() const {
    const Matrix m = covariance();
    if (m[0][0] == m[1][1]) return m[0][1] > 0 ? kPi / 4 : -kPi / 4;
    return std::atan2(2 * m[0][1] + 0.0, m[0][0] - m[1][1]) / 2;  // adding 0 turns -0 into 0
  }

  double equivalent_diameter() const {
    if (grid.ndim == 1) return area();
    return grid.ndim == 2 ? std::sqrt(4 * area() / kPi) : std::cbrt(6 * area() / kPi);
  }

  // The size of the pixel faces round the object.
  double faces() const {
    double size = 0;
    for (std::size_t i = 0; i < grid.ndim; ++i)
      size += 2 * chords(kStepAlongAxis[grid.first_axis + i]) * grid.face_size(i);
    return size;
  }

  double perimeter() const {
    double size = 0;
    for (std::size_t s = 0; s < kSteps.size(); ++s) size += chords(s) * grid.chord_weight(s);
    return size;
  }

  double deviation(std::size_t c) const {
    const double mean = values[c].deviations / pixels();
    return std::sqrt(std::max(values[c].squares / pixels() - mean * mean, 0.0)) /
           values[c].factor();
  }
};

enum class Per { object, axis, bound, channel };

// A value is Wide, so that the sums and extremes of 64-bit integers are exact.
struct Column {
  std::string_view name;
  Per per;
  Wide (*value)(const MeasuredObject& object, std::size_t k);
};

inline const Column& column_named(std::string_view name) {
  using O = const MeasuredObject&;
  using K = std::size_t;
  static const Column columns[] = {
      {"area", Per::object, [](O o, K) -> Wide { return o.area(); }},
      {"centroid", Per::axis, [](O o, K i) -> Wide { return o.centroid(i); }},
      {"bbox", Per::bound, [](O o, K k) -> Wide { return o.bound(k); }},
      {"border", Per::object, [](O o, K) { return Wide::of(o.shape.on_border); }},
      {"elongation", Per::object,
       [](O o, K) -> Wide { return elongation_of(o.covariance(), o.grid.spacing, o.grid.ndim); }},
      {"compactness", Per::object,
       [](O o, K) -> Wide { return isoperimetric_ratio(o.area(), o.faces(), o.grid.ndim); }},
      {"circularity", Per::object,
       [](O o, K) -> Wide { return isoperimetric_ratio(o.area(), o.perimeter(), o.grid.ndim); }},
      {"perimeter", Per::object, [](O o, K) -> Wide { return o.perimeter(); }},
      {"equivalent_diameter", Per::object, [](O o, K) -> Wide { return o.equivalent_diameter(); }},
      {"axis_major", Per::object, [](O o, K) -> Wide { return o.axis(true); }},
      {"axis_minor", Per::object, [](O o, K) -> Wide { return o.axis(false); }},
      {"orientation", Per::object, [](O o, K) -> Wide { return o.orientation(); }},
      {"mean", Per::channel,
       [](O o, K c) -> Wide { return normalized(o.values[c].total).high / o.pixels(); }},
      {"sum", Per::channel, [](O o, K c) { return normalized(o.values[c].total); }},
      {"min", Per::channel, [](O o, K c) { return o.values[c].least; }},
      {"max", Per::channel, [](O o, K c) { return o.values[c].greatest; }},
      {"std", Per::channel, [](O o, K c) -> Wide { return o.deviation(c); }}};
  for (const Column& column : columns)
    if (column.name == name) return column;
  throw std::invalid_argument("there is no column '" + std::string(name) + "'");
}

inline Table<Wide> column_of(std::string_view name, const ObjectSums& sums,
                             const PixelGeometry& grid) {
  const Column& column = column_named(name);
  require(column.per != Per::channel || sums.channels > 0, "this column needs an image");
  require(name != "orientation" || grid.ndim == 2, "only a 2-D object has an orientation");
  const std::size_t widths[] = {1, grid.ndim, 2 * grid.ndim, sums.channels};
  Table<Wide> table{widths[static_cast<int>(column.per)], {}};
  table.cells.reserve(table.columns * sums.shapes.size());
  for (std::size_t row = 0; row < sums.shapes.size(); ++row)
    for (std::size_t k = 0; k < table.columns; ++k)
      table.cells.push_back(column.value({sums.shapes[row], sums.values_of(row), grid}, k));
  return table;
}

}  // namespace compgraph::detail::measuring
