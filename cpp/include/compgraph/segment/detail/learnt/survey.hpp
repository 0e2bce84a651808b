// What is settled once for a whole image: each channel's range, and the objects' diameter.
//
// Both come from a sample whose place depends on the image's shape alone. So an image that is
// segmented in tiles gets the same ones, and a large image is never read for them in full.
#pragma once

#include "compgraph/core/detail/quantile.hpp"
#include "compgraph/segment/detail/learnt/choose.hpp"

namespace compgraph::detail::learnt {

struct Sample {
  const Picture* picture;
  Window part;
};

// The first of `length` pixels, for item i of `count` spread along an axis. A mirror maps the
// items to one another.
inline Offset spread_along(Offset extent, Offset length, Offset i, Offset count) {
  const Offset from_end = std::min(i, count - 1 - i);
  const Offset centred = (2 * from_end + 1) * extent / (2 * count) - length / 2;
  const Offset first = std::clamp<Offset>(centred, 0, extent - length);
  return from_end == i ? first : extent - length - first;
}

// The whole of a small image, or a few windows of a large one.
inline std::vector<Window> sample_windows(const Triple& whole, int ndim) {
  const Offset side = ndim == 2 ? 1024 : 256, most = ndim == 2 ? 4 : 2;
  Triple length{}, count{};
  for (int axis = 0; axis < 3; ++axis) {
    length[axis] = whole[axis] < 2 * side ? whole[axis] : side;
    count[axis] = std::min(whole[axis] / length[axis], most);
  }
  const Window grid = Window::all_of(count);
  std::vector<Window> windows(grid.size(), {whole, {}, length});
  for (Offset i = 0; i < grid.size(); ++i)
    for (int axis = 0; axis < 3; ++axis)
      windows[i].origin[axis] =
          spread_along(whole[axis], length[axis], grid.position(i)[axis], count[axis]);
  return windows;
}

// The sample of a whole image: those windows, or all of it if its mask leaves them nothing.
inline std::vector<Sample> sample_of(const Picture& picture, int ndim) {
  std::vector<Sample> samples;
  bool any_valid = picture.valid.empty();
  for (const Window& part : sample_windows(picture.window.whole, ndim)) {
    samples.push_back({&picture, part});
    for (Offset row = 0; row < part.rows() && !any_valid; ++row) {
      const std::uint8_t* flags = &picture.valid[picture.window.start_of(part, row)];
      any_valid = std::any_of(flags, flags + part.extent[2], [](auto flag) { return flag != 0; });
    }
  }
  return any_valid ? samples : std::vector<Sample>{{&picture, picture.window}};
}

// The valid values of a channel on a regular grid of about `wanted` pixels.
inline void sample_values(const Sample& sample, std::size_t channel, double wanted,
                          std::vector<double>& values) {
  const Window& part = sample.part;
  const double step =
      std::pow(static_cast<double>(part.size()) / wanted, part.extent[0] > 1 ? 1 / 3.0 : 0.5);
  std::array<std::vector<Offset>, 3> places;
  for (int axis = 0; axis < 3; ++axis) {
    const Offset extent = part.extent[axis];
    const auto pairs = static_cast<Offset>(static_cast<double>(extent) / step / 2) + 1;
    const Offset count = std::min(extent, 2 * pairs);
    for (Offset i = 0; i < count; ++i) places[axis].push_back(spread_along(extent, 1, i, count));
  }
  Buffer<double> row(part.extent[2]);
  for (const Offset z : places[0]) {
    for (const Offset y : places[1]) {
      const Offset start = sample.picture->window.start_of(part, z * part.extent[1] + y);
      sample.picture->read(start, part.extent[2], channel, row.data());
      for (const Offset x : places[2])
        if (sample.picture->is_valid(start + x)) values.push_back(row[x]);
    }
  }
}

// From quantiles, so that a few wild pixels do not count. Channels that absorb light share their
// low end, which keeps their colours.
inline std::vector<Range> find_ranges(const std::vector<Sample>& samples, bool absorbs) {
  constexpr double kValues = 12'000;
  std::vector<Range> ranges(samples[0].picture->channels);
  double lowest = std::numeric_limits<double>::max();
  for (std::size_t c = 0; c < ranges.size(); ++c) {
    std::vector<double> values;
    const double each = kValues / std::sqrt(static_cast<double>(samples.size()));
    for (const Sample& sample : samples) sample_values(sample, c, each, values);
    Range& range = ranges[c] = {quantile(values, absorbs ? 0.001 : 0.01), quantile(values, 0.999)};
    if (range.high == range.low) range.high = quantile(values, 1);
    if (range.high == range.low) range.high += range.low == 0 ? 1 : std::abs(range.low) / 256;
    lowest = std::min(lowest, range.low);
  }
  if (absorbs)
    for (Range& range : ranges) range.low = lowest;
  return ranges;
}

// Segments a window of a sample at halving diameters, and keeps the objects of the diameter that
// explains the most ground best. The window shrinks with the diameter, so each costs the same.
class DiameterSearch {
 public:
  struct Object {
    double diameter, score;
    std::array<double, 3> centre;  // in the pixels of the whole picture
  };

  DiameterSearch(const Sample& sample, const std::vector<Range>& ranges, const Parameters& model)
      : picture_(*sample.picture), sample_(sample.part), ranges_(ranges), model_(model) {}

  std::vector<Object> run(const Context& context) {
    constexpr double kLeastPixels = 10;  // across the smallest objects that are looked for
    const double pixel = finest_pixel(picture_, model_);
    double ground = 1;
    for (int axis = 3 - model_.ndim; axis < 3; ++axis)
      ground *= static_cast<double>(sample_.extent[axis]) * picture_.spacing[axis] / pixel;
    const double widest = std::pow(ground, 1.0 / model_.ndim) / 2;
    const auto doublings = static_cast<int>(std::clamp(std::log2(widest / kLeastPixels), 0.0, 8.0));
    Trial best{sample_, {}}, last = best;
    for (int k = doublings; k >= 0; --k) {
      const double diameter = std::ldexp(kLeastPixels * pixel, k);
      const double best_density = density(best.objects, best.part);
      if (best_density > kConvincing && diameter < median_of(best.objects) / 3.5) break;
      last = attempt(window_for(diameter, kSearched, last.part, busiest(last.part)), diameter,
                     context);
      const double to_beat = std::max(best_density, density(best.objects, last.part));
      if (density(last.objects, last.part) > std::max(to_beat, kChance)) best = last;
    }
    // The winner's diameter may be off by half, and its window may hold few objects.
    const double diameter =
        std::max(best.objects.empty() ? model_.diameter * pixel : median_of(best.objects),
                 kLeastPixels * pixel);
    last =
        attempt(window_for(diameter, kMeasured, sample_, centre_of(best.part)), diameter, context);
    return last.objects.empty() ? best.objects : last.objects;
  }

  // Large objects count more, as many small ones are fragments or cut by the border.
  static double median_of(const std::vector<Object>& objects) {
    std::vector<std::pair<double, double>> weighted;
    weighted.reserve(objects.size());
    for (const Object& object : objects)
      weighted.emplace_back(object.diameter, (object.score - kLeastScore + 0.01) * object.diameter);
    return weighted_median(std::move(weighted));
  }

 private:
  using Place = std::array<double, 3>;  // in the pixels of the whole picture

  struct Trial {
    Window part;
    std::vector<Object> objects;
  };

  static constexpr float kLeastScore = 0.4F;
  static constexpr double kChance =
      3e-5;  // a density that a speck of noise or a stray patch can give
  static constexpr double kConvincing =
      0.005;  // a density past which far smaller objects are not tried
  // The side of a window, in diameters: in 2-D, and in 3-D.
  static constexpr std::array<double, 2> kSearched{7, 4}, kMeasured{15, 6};

  Trial attempt(const Window& part, double diameter, const Context& context) {
    Planes planes = make_planes(picture_, part, ranges_, diameter, model_, context);
    Trial trial{part, {}};
    for (const Outline& outline : find_outlines(planes, model_, kLeastScore, context)) {
      const float across =
          nth_root(static_cast<float>(outline.area) / unit_ball(model_.ndim), model_.ndim);
      trial.objects.push_back(
          {across * diameter / model_.size, outline.score, centre_of(outline.inside.window)});
    }
    detail_ = std::move(planes.around.detail);
    return trial;
  }

  Place place_of(const Window& window, const Place& at) const {
    Place place{};
    for (int axis = 0; axis < 3; ++axis)
      place[axis] = window.locate(axis, at[axis], Window::all_of(sample_.whole));
    return place;
  }

  Place centre_of(const Window& window) const {
    Place at{};
    for (int axis = 0; axis < 3; ++axis)
      at[axis] = static_cast<double>(window.extent[axis] - 1) / 2;
    return place_of(window, at);
  }

  // Where the last attempt, which was on `part`, left the most detail unexplained.
  Place busiest(const Window& part) {
    if (detail_.empty()) return centre_of(part);
    const Context serial(1);
    take_roots(detail_, serial);  // so that one bright speck does not outweigh many objects
    const Plane busy = blur(detail_, kCellsAcross, serial);
    const auto peak = std::max_element(busy.values.begin(), busy.values.end());
    const Triple cell = busy.window.position(peak - busy.values.begin());
    Place at{};
    std::copy(cell.begin(), cell.end(), at.begin());
    return place_of(busy.window, at);
  }

  // The part of a window that is `sides` diameters wide, and nearest to a centre.
  Window window_for(double diameter, const std::array<double, 2>& sides, Window window,
                    const Place& centre) const {
    for (int axis = 3 - model_.ndim; axis < 3; ++axis) {
      const double wanted = sides[model_.ndim - 2] * diameter / picture_.spacing[axis];
      const auto length =
          static_cast<Offset>(std::clamp(wanted, 1.0, static_cast<double>(window.extent[axis])));
      const Offset first = std::llround(centre[axis] - static_cast<double>(length - 1) / 2);
      const Offset start = window.origin[axis];
      window.origin[axis] = std::clamp(first, start, start + window.extent[axis] - length);
      window.extent[axis] = length;
    }
    return window;
  }

  // The share of a window that objects cover, weighted by how sure and how likely each is. One or
  // two objects count for less, as a patch of light can pass for one.
  double density(const std::vector<Object>& objects, const Window& part) const {
    double total = 0;
    for (const Object& object : objects) {
      const double pixels = object.diameter / finest_pixel(picture_, model_);
      const double surprise = std::log(pixels / model_.diameter) / model_.spread;
      double weight = std::pow(object.score - kLeastScore, 2) * std::exp(-surprise * surprise / 2);
      for (int axis = 3 - model_.ndim; axis < 3; ++axis) {
        const double radius = object.diameter / picture_.spacing[axis] / 2;
        const double at = object.centre[axis] + 0.5 - static_cast<double>(part.origin[axis]);
        const auto length = static_cast<double>(part.extent[axis]);
        weight *=
            std::max(0.0, std::min(at + radius, length) - std::max(at - radius, 0.0)) / length;
      }
      total += weight;
    }
    return total * static_cast<double>(objects.size()) / static_cast<double>(objects.size() + 2);
  }

  const Picture& picture_;
  Window sample_;
  const std::vector<Range>& ranges_;
  const Parameters& model_;
  Plane detail_;  // of the last attempt
};

// In the units of the spacing; the model's own if no object is found. It is rounded to one of
// eight steps in each doubling, so that a small change to the image seldom changes it.
inline double estimate_diameter(const std::vector<Sample>& samples,
                                const std::vector<Range>& ranges, const Parameters& model,
                                const Context& context) {
  std::vector<DiameterSearch::Object> objects;
  const auto count = static_cast<double>(samples.size());
  for (std::size_t k = 0; k < samples.size(); ++k) {
    const auto done = static_cast<double>(k) / count;
    const auto found = DiameterSearch(samples[k], ranges, model).run(context.part(done, done));
    objects.insert(objects.end(), found.begin(), found.end());
  }
  const double pixel = finest_pixel(*samples[0].picture, model);
  const double pixels =
      objects.empty() ? model.diameter : DiameterSearch::median_of(objects) / pixel;
  return pixel * std::exp2(std::round(8 * std::log2(std::max(pixels, 7.0))) / 8);
}

}  // namespace compgraph::detail::learnt
