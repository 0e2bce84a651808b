// Measures the objects of a label image: an object is all the pixels of one id other than 0.
//
// One threaded pass gives each object's sums, and every column but the median and the solidity is
// a formula on those. The time is linear in the pixels. The memory is linear in the objects,
// whatever their ids. docs/measuring.md defines the columns.
#pragma once

#include <map>

#include "compgraph/label/detail/columns.hpp"
#include "compgraph/label/detail/object_runs.hpp"
#include "compgraph/label/detail/overlaps.hpp"

namespace compgraph {

// A row for each id, in rising order.
template <class L>
struct Measurements {
  std::vector<L> label;
  std::map<std::string, Table<double>> columns;
};

// The pixels that have the id `first` in one label image and `second` in another.
template <class A, class B>
struct LabelOverlap {
  A first;
  B second;
  std::size_t pixels;
};

// Measures `labels`, which has one integer a pixel of the grid `domain`, in the channels of
// `image`. `columns` names what to measure, as in Python; the solidity needs 1 or 2 axes. `spacing`
// is a pixel's size along each axis, or empty for 1. An invalid pixel of `image` belongs to no
// object.
template <class L, class T>
Measurements<L> measure(const Domain& domain, const L* labels, ImageView<T> image,
                        const std::vector<std::string>& columns,
                        const std::vector<double>& spacing = {},
                        const Context& context = Context()) {
  namespace m = detail::measuring;
  const m::PixelGeometry grid(domain.ndim(), spacing);
  detail::require(image.pixels == domain.size(), "the image and the domain differ in size");
  std::vector<L> valid_labels;
  for (std::size_t p = 0; p < image.pixels; ++p) {
    if (image.valid(p)) continue;
    if (valid_labels.empty()) valid_labels.assign(labels, labels + image.pixels);
    valid_labels[p] = 0;
  }
  const m::LabelImage ids(valid_labels.empty() ? labels : valid_labels.data(), domain.size());
  const m::Intensities values(image);
  m::Piece piece;
  piece.ndim = grid.ndim;
  std::copy(domain.extent().begin(), domain.extent().end(), piece.extent.begin());
  piece.whole = piece.extent;
  const m::ObjectSums sums = m::sum_objects(ids, values, piece, context);

  Measurements<L> result;
  for (const m::ShapeSums& shape : sums.shapes) result.label.push_back(static_cast<L>(shape.id));
  const std::size_t width = domain.extent()[2];
  const auto runs = [&] { return m::list_runs(ids, width, sums, context); };
  for (const std::string& name : columns) {
    Table<double>& table = result.columns[name];
    if (name == "median") {
      detail::require(image.channels > 0, "this column needs an image");
      table = m::medians(runs(), values, context);
    } else if (name == "solidity") {
      detail::require(grid.ndim < 3, "the solidity needs 1 or 2 axes");
      table = m::solidities(runs(), width, context);
    } else {
      const Table<detail::Wide> exact = m::column_of(name, sums, grid);
      table = {exact.columns, std::vector<double>(exact.cells.begin(), exact.cells.end())};
    }
  }
  return result;
}

// The same without an image, for the columns of size, place and shape.
template <class L>
Measurements<L> measure(const Domain& domain, const L* labels,
                        const std::vector<std::string>& columns,
                        const std::vector<double>& spacing = {},
                        const Context& context = Context()) {
  const ImageView<std::uint8_t> no_channels{nullptr, domain.size(), 0};
  return measure(domain, labels, no_channels, columns, spacing, context);
}

// Writes `labels` to `out`, which may be the same buffer, with 0 for each id that is not in `ids`.
template <class L>
void keep_objects(const L* labels, std::size_t pixels, const std::vector<L>& ids, L* out,
                  const Context& context = Context()) {
  detail::measuring::keep_ids({labels, pixels}, {ids.begin(), ids.end()}, out, context);
}

// Every pair of ids that some pixel has in two label images, but for two zeros. An object's parent,
// and its intersection over union with another, follow from these.
template <class A, class B>
std::vector<LabelOverlap<A, B>> label_overlaps(const A* first, const B* second, std::size_t pixels,
                                               const Context& context = Context()) {
  std::vector<LabelOverlap<A, B>> result;
  for (const auto& pair :
       detail::measuring::overlaps_of({first, pixels}, {second, pixels}, context))
    result.push_back({static_cast<A>(pair.first), static_cast<B>(pair.second),
                      static_cast<std::size_t>(pair.pixels)});
  return result;
}

}  // namespace compgraph
