// The flat zones of a label map on a grid, and which of them touch.
//
// A zone is a set of runs, found by union-find in quasi-linear time. Zones are numbered by their
// first pixel, on any number of threads.
#pragma once

#include <utility>

#include "compgraph/build/label_runs.hpp"
#include "compgraph/core/union_find.hpp"

namespace compgraph::detail {

using Area = std::uint64_t;  // a region can span many tiles

struct Zones {
  Runs runs;
  std::vector<Index> of_run;  // kNone where invalid
  std::vector<Area> area;
  std::vector<Index> pixel;  // one of each zone
};

template <class T>
std::vector<T> pick(const T* values, const std::vector<Index>& places) {
  std::vector<T> picked(places.size());
  std::transform(places.begin(), places.end(), picked.begin(),
                 [values](Index i) { return values[i]; });
  return picked;
}

// Moves the pairs of runs of one label to the front, and returns their number.
using KeepAlike = std::function<std::size_t(Contact* pairs, std::size_t count)>;

// Joins the touching runs of one label. Bands of lines have no run in common, so each thread joins
// its own; the seams come after.
inline UnionFind join_runs(const Runs& runs, const KeepAlike& keep_alike, const Flags& valid,
                           const Context& context) {
  UnionFind sets(runs.size());
  const auto join_lines = [&](std::size_t begin, std::size_t end, std::size_t from,
                              std::size_t to) {
    std::vector<Contact> pairs;
    for (std::size_t line = begin; line < end; ++line) {
      std::size_t count = runs.list_touches(line, from, to, [](Index run) { return run; }, pairs);
      count = keep_alike(pairs.data(), count);
      for (std::size_t i = 0; i < count; ++i)
        if (valid[pairs[i].a] & valid[pairs[i].b]) sets.unite(pairs[i].a, pairs[i].b);
      if (runs.first(line) >> 16 != runs.first(line + 1) >> 16) context.poll();
    }
  };
  const std::size_t bands = std::min<std::size_t>(context.threads(), runs.blocks());
  const auto start = [&](std::size_t band) { return runs.lines() * band / bands; };
  parallel_for(context, bands, [&](std::size_t band) {
    join_lines(start(band), start(band + 1), start(band), start(band + 1));
  });
  for (std::size_t band = 1; band < bands; ++band)
    join_lines(start(band), std::min(start(band + 1), start(band) + runs.reach()), 0, start(band));
  return sets;
}

inline Zones measure_zones(Runs runs, UnionFind sets, const Flags& valid, const Context& context) {
  Index count = 0;
  std::vector<Index> of_run = sets.take_numbers([&](Index run) { return valid[run]; }, count);
  std::vector<Area> area(count, 0);
  std::vector<Index> pixel(count);
  for (std::size_t run = 0; run < of_run.size(); ++run) {
    context.tick(run, of_run.size());
    const Index zone = of_run[run], start = runs.start(run);
    if (zone == kNone) continue;
    area[zone] += runs.start(run + 1) - start;
    pixel[zone] = start;
  }
  return {std::move(runs), std::move(of_run), std::move(area), std::move(pixel)};
}

template <class T>
void require_label_map(const Domain& domain, ImageView<T> image) {
  require(image.channels == 1, "a label map has one channel");
  require(image.pixels == domain.size(), "the image and its domain differ in size");
}

// Also sets `label` to that of each zone.
template <class T>
Zones find_zones(const Domain& domain, ImageView<T> image, std::vector<T>& label,
                 const Context& context) {
  require(domain.is_grid(), "the labels must lie on a grid");
  require_label_map(domain, image);
  Runs runs = find_runs(domain, image, context.part(0, 0.2));
  label.resize(runs.size());  // of each run, at first
  Flags valid(runs.size(), 1);
  runs.for_each_block(context.part(0.2, 0.3), [&](std::size_t, std::size_t begin, std::size_t end) {
    const Index first = runs.first(begin), last = runs.first(end);
    const Index* start = runs.starts();
    std::transform(start + first, start + last, label.begin() + first,
                   [data = image.data](Index pixel) { return data[pixel]; });
    if (!image.mask && !std::is_floating_point_v<T>) return;
    std::transform(start + first, start + last, valid.begin() + first,
                   [image](Index pixel) { return image.valid(pixel); });
  });
  const auto keep_alike = [of = label.data()](Contact* pairs, std::size_t count) {
    return keep_pairs(pairs, count, [of](Index a, Index b) { return of[a] == of[b]; });
  };
  UnionFind sets = join_runs(runs, keep_alike, valid, context.part(0.3, 0.8));
  Zones zones = measure_zones(std::move(runs), std::move(sets), valid, context.part(0.8, 1));
  label = pick(image.data, zones.pixel);
  return zones;
}

// Lists the pairs of different zones that touch, a line at a time. A pair comes many times in quick
// succession, so a small cache of the latest ones drops most repeats.
class ContactScanner {
 public:
  explicit ContactScanner(const Zones& zones) : zones_(zones) {}

  Contact* pairs() { return pairs_.data(); }

  // Returns the number of pairs.
  std::size_t scan(std::size_t line) {
    const auto zone_of = [zone = zones_.of_run.data()](Index run) { return zone[run]; };
    const Runs& runs = zones_.runs;
    std::size_t count = runs.list_touches(line, 0, line, zone_of, pairs_);
    pairs_.resize(std::max(pairs_.size(), count + runs.runs_in(line)));
    for (Index run = runs.first(line) + 1, end = runs.first(line + 1); run < end; ++run)
      pairs_[count++] = {zone_of(run - 1), zone_of(run)};
    count =
        keep_pairs(pairs(), count, [](Index a, Index b) { return (a != b) & ((a | b) != kNone); });
    return keep_pairs(pairs(), count, [recent = recent_.data()](Index a, Index b) {
      const std::uint64_t pair = std::uint64_t{std::min(a, b)} << 32 | (a ^ b);
      return std::exchange(recent[(a + b) % kCacheSize], pair) != pair;
    });
  }

 private:
  static constexpr Index kCacheSize = 4096;
  const Zones& zones_;
  std::vector<Contact> pairs_;
  std::vector<std::uint64_t> recent_ = std::vector<std::uint64_t>(kCacheSize);
};

// Every pair of touching zones that is `wanted(a, b)`, at least once.
template <class Wanted>
std::vector<Contact> find_contacts(const Zones& zones, Wanted wanted, const Context& context) {
  std::vector<std::vector<Contact>> parts(zones.runs.blocks());
  zones.runs.for_each_block(context, [&](std::size_t block, std::size_t begin, std::size_t end) {
    ContactScanner scanner(zones);
    for (std::size_t line = begin; line < end; ++line) {
      const std::size_t found = scanner.scan(line);
      Contact* pairs = scanner.pairs();
      parts[block].insert(parts[block].end(), pairs, pairs + keep_pairs(pairs, found, wanted));
    }
  });
  std::size_t count = 0;
  for (const auto& part : parts) count += part.size();
  if (count > kMaxIndex) throw LimitError("the map has too many regions: filter it in patches");
  std::vector<Contact> contacts;
  contacts.reserve(count);
  for (auto& part : parts) {
    contacts.insert(contacts.end(), part.begin(), part.end());
    release(part);
  }
  return contacts;
}

}  // namespace compgraph::detail
