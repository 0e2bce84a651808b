// A colour mosaic as the separate images that it interleaves in its last two axes.
#pragma once

#include "compgraph/core/detail/any_samples.hpp"
#include "compgraph/core/domain.hpp"

namespace compgraph::detail {

// The pixels at one place of the mosaic's repeating cell.
struct MosaicPart {
  Domain grid;
  std::vector<Index> pixels;  // in the mosaic
  RawSamples samples;
  Flags mask;

  // `place` counts the cell's pixels in raster order.
  MosaicPart(const Domain& whole, const AnySamples& image, std::size_t period, std::size_t place)
      : grid(grid_of(whole, period, place)) {
    const auto& extent = whole.extent();
    for (std::size_t z = 0; z < extent[0]; ++z)
      for (std::size_t y = place / period; y < extent[1]; y += period)
        for (std::size_t x = place % period; x < extent[2]; x += period)
          pixels.push_back(static_cast<Index>((z * extent[1] + y) * extent[2] + x));
    samples = pick_rows(image.bytes(), image.stride_bytes(), pixels);
    if (image.mask) mask = pick_rows(image.mask, 1, pixels);
  }

  AnySamples view(const AnySamples& image) const {
    AnySamples part = image.rows(samples, image.channels());
    part.mask = data_or_null(mask);
    return part;
  }

 private:
  static Domain grid_of(const Domain& whole, std::size_t period, std::size_t place) {
    require(whole.ndim() >= 2, "a mosaic has two dimensions or more");
    const auto& extent = whole.extent();
    std::vector<std::size_t> shape{(extent[1] + period - 1 - place / period) / period,
                                   (extent[2] + period - 1 - place % period) / period};
    if (whole.ndim() == 3) shape.insert(shape.begin(), extent[0]);
    return Domain::grid(shape, whole.connectivity());
  }
};

}  // namespace compgraph::detail
