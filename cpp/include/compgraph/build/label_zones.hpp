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
  std::vector<Index> pixel;  // the first of each zone
};

template <class T>
std::vector<T> pick(const T* values, const std::vector<Index>& places) {
  std::vector<T> picked(places.size());
  std::transform(places.begin(), places.end(), picked.begin(),
                 [values](Index i) { return values[i]; });
  return picked;
}

// Unites the touching runs of one label, a line at a time.
class RunJoiner {
 public:
  RunJoiner(const Runs& runs, const CompareLines& compare, UnionFind& sets)
      : runs_(runs), compare_(compare), sets_(sets) {}

  // Joins a line to the earlier lines in [from, to).
  void join(std::size_t line, std::size_t from, std::size_t to) {
    runs_.list_near_lines(line, false, near_);
    std::fill(linked_.begin(), linked_.end(), 0);
    for (const NearLine other : near_)
      if (from <= other.line && other.line < to) join_lines(line, other);
  }

 private:
  using Words = std::vector<std::uint64_t>;

  void join_lines(std::size_t line, NearLine other) {
    const std::uint64_t *here = runs_.start_bits(line), *there = runs_.start_bits(other.line);
    const std::size_t words = runs_.words();
    // Two runs that overlap do so where the later one starts.
    for (std::size_t w = 0; w < words; ++w) wanted_[w] = (here[w] | there[w]) & ~linked_[w];
    unite_alike(line, other.line, 0, 0);
    if (other.line + runs_.reach() - 1 == line) linked_ = alike_;
    if (!other.diagonal) return;
    // They meet at a corner alone where both lines change at once.
    for (std::size_t w = 0; w < words; ++w) wanted_[w] = here[w] & there[w] & ~alike_[w];
    wanted_[0] &= ~std::uint64_t{1};
    unite_alike(line, other.line, 0, 1);
    unite_alike(line, other.line, 1, 0);
  }

  // Unites the runs at the wanted columns, or one column back in either line, if they are alike.
  void unite_alike(std::size_t line, std::size_t other, int back, int other_back) {
    alike_ = wanted_;
    compare_(runs_.first_pixel(line) - back, runs_.first_pixel(other) - other_back, alike_.size(),
             alike_.data());
    for (std::size_t w = 0; w < alike_.size(); ++w) {
      for (std::uint64_t bits = wanted_[w] & alike_[w]; bits != 0; bits &= bits - 1) {
        const std::size_t column = 64 * w + lowest_bit(bits);
        sets_.unite(runs_.run_at(line, column) - back, runs_.run_at(other, column) - other_back);
      }
    }
  }

  const Runs& runs_;
  const CompareLines& compare_;
  UnionFind& sets_;
  std::vector<NearLine> near_;
  Words wanted_ = Words(runs_.words()), alike_ = wanted_;
  Words linked_ = wanted_;  // to the facing pixel in the plane before, and so to those beside that
};

// Bands of lines have no run in common, so each thread joins its own; the seams come after.
inline UnionFind join_runs(const Runs& runs, const CompareLines& compare, const Context& context) {
  UnionFind sets(runs.size());
  const auto join_lines = [&](std::size_t begin, std::size_t end, std::size_t from,
                              std::size_t to) {
    RunJoiner joiner(runs, compare, sets);
    for (std::size_t line = begin; line < end; ++line) {
      run_vectorized([&] { joiner.join(line, from, to); });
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

inline Zones find_zones(const Domain& grid, const CompareLines& compare,
                        const std::function<bool(Index)>& is_valid, const Context& context) {
  Zones zones{Runs(grid, compare, context.part(0, 0.3)), {}, {}, {}};
  const Runs& runs = zones.runs;
  const auto starts_zone = [&](Index run) {
    if (!is_valid(runs.start(run))) return false;
    zones.pixel.push_back(runs.start(run));
    return true;
  };
  Index count = 0;
  zones.of_run = join_runs(runs, compare, context.part(0.3, 0.8)).take_numbers(starts_zone, count);
  zones.area.assign(count, 0);
  const Context measuring = context.part(0.8, 1);
  for (std::size_t run = 0; run < runs.size(); ++run) {
    measuring.tick(run, runs.size());
    const Index zone = zones.of_run[run];
    if (zone != kNone) zones.area[zone] += runs.start(run + 1) - runs.start(run);
  }
  return zones;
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
  const auto is_valid = [image](Index pixel) { return image.valid(pixel); };
  Zones zones = find_zones(domain, line_comparer(image), is_valid, context);
  label = pick(image.data, zones.pixel);
  return zones;
}

// A pair of zones comes many times in quick succession, so a small cache drops most repeats.
class RecentPairs {
 public:
  // The two must differ.
  bool is_new(Index a, Index b) {
    const std::uint64_t pair = std::uint64_t{a} << 32 | b;
    return std::exchange(pairs_[(37 * a + b) % kSize], pair) != pair;
  }

 private:
  static constexpr Index kSize = 4096;
  std::vector<std::uint64_t> pairs_ = std::vector<std::uint64_t>(kSize);
};

// Writes a line's contacts, given the lines near it and room for them, and returns their number.
using ScanLine = std::function<std::size_t(std::size_t line, const std::vector<NearLine>& near,
                                           RecentPairs& recent, Contact* pairs)>;

inline std::vector<Contact> scan_lines(const Runs& runs, bool later_lines, const ScanLine& scan,
                                       const Context& context) {
  std::vector<std::vector<Contact>> parts(runs.blocks());
  runs.for_each_block(context, [&](std::size_t block, std::size_t begin, std::size_t end) {
    RecentPairs recent;
    std::vector<NearLine> near;
    std::vector<Contact> pairs;
    for (std::size_t line = begin; line < end; ++line) {
      runs.list_near_lines(line, later_lines, near);
      std::size_t room = 2 * runs.runs_in(line);
      for (const NearLine other : near) room += 2 * (runs.runs_in(line) + runs.runs_in(other.line));
      if (pairs.size() < room) pairs.resize(room);
      const std::size_t count = scan(line, near, recent, pairs.data());
      parts[block].insert(parts[block].end(), pairs.data(), pairs.data() + count);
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

// Every pair of touching zones that is `wanted(a, b)`, at least once, in either order.
template <class Wanted>
std::vector<Contact> find_contacts(const Zones& zones, Wanted wanted, const Context& context) {
  const Runs& runs = zones.runs;
  const auto scan = [&](std::size_t line, const std::vector<NearLine>& near, RecentPairs& recent,
                        Contact* pairs) {
    const auto zone_of = [zone = zones.of_run.data()](Index run) { return zone[run]; };
    std::size_t count = 0;
    for (const NearLine other : near)
      count += runs.list_touches(line, other, zone_of, pairs + count);
    for (Index run = runs.first(line) + 1, end = runs.first(line + 1); run < end; ++run)
      pairs[count++] = {zone_of(run - 1), zone_of(run)};
    count =
        keep_pairs(pairs, count, [](Index a, Index b) { return (a != b) & ((a | b) != kNone); });
    count = keep_pairs(pairs, count, [&recent](Index a, Index b) {
      return recent.is_new(std::min(a, b), std::max(a, b));
    });
    return keep_pairs(pairs, count, wanted);
  };
  return scan_lines(runs, false, scan, context);
}

// Calls visit(run) for the runs in [first, last) whose zone is flagged.
template <class Visit>
void for_each_flagged_run(const Zones& zones, const Flags& flags, Index first, Index last,
                          Visit visit) {
  const auto is_flagged = [zone = &zones.of_run[first], flag = flags.data()](std::size_t i) {
    return zone[i] != kNone && flag[zone[i]];
  };
  for_each_where(last - first, is_flagged,
                 [&](std::size_t i) { visit(first + static_cast<Index>(i)); });
}

// The pairs (flagged zone, neighbour), each at least once. The cost follows the flagged runs.
// If `with_nodata`, kNone stands for invalid pixels beside a zone.
inline std::vector<Contact> find_neighbors(const Zones& zones, const Flags& flags, bool with_nodata,
                                           const Context& context) {
  if (std::find(flags.begin(), flags.end(), 1) == flags.end()) return {};
  const Runs& runs = zones.runs;
  const auto scan = [&](std::size_t line, const std::vector<NearLine>& near, RecentPairs& recent,
                        Contact* pairs) {
    Contact* next = pairs;
    run_vectorized([&, zone_of = zones.of_run.data()] {
      for_each_flagged_run(zones, flags, runs.first(line), runs.first(line + 1), [&](Index run) {
        const Index zone = zone_of[run];
        Index latest = zone;
        runs.for_each_touching(run, line, near, [&](Index touching) {
          const Index other = zone_of[touching];
          *next = {zone, other};
          next += (other != zone) & (other != latest) & (with_nodata | (other != kNone));
          latest = other;
        });
      });
    });
    return keep_pairs(pairs, static_cast<std::size_t>(next - pairs),
                      [&recent](Index a, Index b) { return recent.is_new(a, b); });
  };
  return scan_lines(runs, true, scan, context);
}

}  // namespace compgraph::detail
