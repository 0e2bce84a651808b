// The flat zones of a label map on a grid, and which of them touch.
//
// A zone is a set of runs, found by union-find in quasi-linear time. Zones are numbered by their
// first pixel, on any number of threads.
#pragma once

#include <utility>

#include "compgraph/build/detail/label_runs.hpp"
#include "compgraph/core/detail/bulk.hpp"
#include "compgraph/core/detail/union_find.hpp"

namespace compgraph::detail {

using Area = std::uint64_t;  // a region can span many tiles

struct Zones {
  Runs runs;
  std::vector<Index> of_run;  // kNone where invalid
  std::vector<Area> area;
  std::vector<Index> pixel;                // the first of each zone
  std::vector<Contact> across_seams = {};  // the runs of unlike labels that a wrapped axis joins
};

template <class T>
std::vector<T> pick(const T* values, const std::vector<Index>& places) {
  std::vector<T> picked(places.size());
  std::transform(places.begin(), places.end(), picked.begin(),
                 [values](Index i) { return values[i]; });
  return picked;
}

// Unites the touching runs of one label, a line at a time. Each run points to an earlier one of its
// set, or to itself.
class RunJoiner {
 public:
  RunJoiner(const Runs& runs, const CompareLines& compare, Index* up)
      : runs_(runs), compare_(compare), up_(up) {}

  // Joins a line to the earlier lines in [from, to). Lines must come in order.
  void join(std::size_t line, std::size_t from, std::size_t to) {
    runs_.list_near_lines(line, false, near_);
    std::swap(like_facing_, above_like_facing_);
    for (std::size_t w = 0; w < words_; ++w) like_facing_[w] = spared_[w] = 0;
    for (const NearLine other : near_) {
      if (other.line < from || to <= other.line) continue;
      join_lines(line, other);
      // In a volume most links can be spared, as others imply them.
      if (other.line + runs_.reach() - 1 == line) {
        for (std::size_t w = 0; w < words_; ++w) like_facing_[w] = spared_[w] = alike_[w];
      } else if (other.line + 1 == line && other.line == near_[0].line) {
        for (std::size_t w = 0; w < words_; ++w) spared_[w] = alike_[w] & above_like_facing_[w];
      }
    }
  }

 private:
  using Words = std::vector<std::uint64_t>;

  // Leaves in `alike_` which pixels are known to be like the other line's.
  void join_lines(std::size_t line, NearLine other) {
    const std::uint64_t *here = runs_.start_bits(line), *there = runs_.start_bits(other.line);
    // Two runs that overlap do so where the later one starts.
    for (std::size_t w = 0; w < words_; ++w) alike_[w] = here[w] | there[w];
    compare_(runs_.first_pixel(line), runs_.first_pixel(other.line), words_, alike_.data());
    for (std::size_t w = 0; w < words_; ++w)
      unite_at((here[w] | there[w]) & alike_[w] & ~spared_[w], w, line, other.line, 0, 0);
    if (!other.diagonal) return;
    // Two runs meet at a corner alone where both lines change at once.
    for (const int back : {0, 1}) {
      const auto corners = [&](std::size_t w) {
        return here[w] & there[w] & ~alike_[w] & ~(like_facing_[w] << back) &
               ~std::uint64_t{w == 0};
      };
      std::uint64_t any = 0;
      for (std::size_t w = 0; w < words_; ++w) any |= across_[w] = corners(w);
      if (any == 0) continue;
      compare_(runs_.first_pixel(line) - back, runs_.first_pixel(other.line) - (1 - back), words_,
               across_.data());
      for (std::size_t w = 0; w < words_; ++w)
        unite_at(corners(w) & across_[w], w, line, other.line, back, 1 - back);
    }
  }

  // Unites the runs at some columns of a word, or those just before them in either line.
  void unite_at(std::uint64_t columns, std::size_t word, std::size_t line, std::size_t other,
                int back, int other_back) {
    for (; columns != 0; columns &= columns - 1) {
      const std::uint64_t up_to = columns ^ (columns - 1);
      unite(runs_.last_run_in(line, word, up_to) - back,
            runs_.last_run_in(other, word, up_to) - other_back);
    }
  }

  // The sets are shallow, so two steps without a test nearly always reach the root.
  void unite(Index a, Index b) {
    const Index one = find_root(up_, up_[up_[a]]), other = find_root(up_, up_[up_[b]]);
    up_[one] = up_[other] = up_[a] = up_[b] = std::min(one, other);
  }

  const Runs& runs_;
  const CompareLines& compare_;
  Index* up_;
  std::size_t words_ = runs_.words();
  std::vector<NearLine> near_;
  Words alike_ = Words(words_), across_ = alike_;
  Words spared_ = alike_;             // pixels that need no link to the next line compared
  Words like_facing_ = alike_;        // those like the pixel that they face in the plane before
  Words above_like_facing_ = alike_;  // and those of the line above
};

// Bands of lines have no run in common, so each thread joins its own; the seams come after.
inline std::vector<Index> join_runs(const Runs& runs, const CompareLines& compare,
                                    const Context& context) {
  std::vector<Index> up(runs.size());
  std::iota(up.begin(), up.end(), Index{0});
  const auto join_lines = [&](std::size_t begin, std::size_t end, std::size_t from,
                              std::size_t to) {
    RunJoiner joiner(runs, compare, up.data());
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
  return up;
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

// Unites the runs of one label that touch across the seams of a wrapped grid, in the `up` of
// join_runs. Returns the other pairs of runs that touch there.
inline std::vector<Contact> join_across_seams(const Domain& grid, const Runs& runs,
                                              const CompareLines& compare, std::vector<Index>& up) {
  const auto root_of = [&up](Index run) {
    while (up[run] != run) run = up[run] = up[up[run]];
    return run;
  };
  std::vector<Contact> unlike;
  if (!grid.wraps()) return unlike;
  RecentPairs recent;
  // Most pixels lie in the same run as the one before them, on either side of the seam.
  std::array<Index, 2> latest{0, 0};
  const auto run_at = [&](Index pixel, Index& run) {
    return pixel >= runs.start(run) && pixel < runs.start(run + 1) ? run : run = runs.run_at(pixel);
  };
  grid.for_each_seam_edge([&](Index p, Index q) {
    const Index first = run_at(p, latest[0]), second = run_at(q, latest[1]);
    if (first == second || !recent.is_new(first, second)) return;
    const Index a = root_of(first), b = root_of(second);
    if (a == b) return;
    std::uint64_t alike = 1;
    compare(p, q, 1, &alike);
    if (alike & 1) {
      up[std::max(a, b)] = std::min(a, b);
    } else {
      unlike.push_back({a, b});
    }
  });
  return unlike;
}

inline void drop_invalid_zones(Zones& zones, const std::uint8_t* is_valid) {
  std::vector<Index> number(zones.pixel.size(), kNone), valid;
  for (Index zone = 0; zone < number.size(); ++zone) {
    if (!is_valid[zones.pixel[zone]]) continue;
    number[zone] = static_cast<Index>(valid.size());
    valid.push_back(zone);
  }
  if (valid.size() == number.size()) return;
  for (Index& zone : zones.of_run) zone = number[zone];
  zones.area = pick(zones.area.data(), valid);
  zones.pixel = pick(zones.pixel.data(), valid);
}

inline void require_label_map(const Domain& domain, const AnySamples& image) {
  require(image.channels() == 1, "a label map has one channel");
  require(image.pixels == domain.size(), "the image and its domain differ in size");
}

inline Zones find_zones(const Domain& grid, const AnySamples& image, const Context& context) {
  require(grid.is_grid(), "the labels must lie on a grid");
  require_label_map(grid, image);
  const Flags numbers = image.is_float() ? valid_pixels(image) : Flags();
  const std::uint8_t* is_valid = image.is_float() ? data_or_null(numbers) : image.mask;
  const CompareLines compare = line_comparer(image, is_valid);
  Zones zones{Runs(grid, compare, context.part(0, 0.3)), {}, {}, {}};
  const Runs& runs = zones.runs;
  zones.of_run = join_runs(runs, compare, context.part(0.3, 0.8));
  zones.across_seams = join_across_seams(grid, runs, compare, zones.of_run);
  // Each entry turns from an earlier run into a zone. Speckle would defeat a branch here.
  Index* const entry = zones.of_run.data();
  std::size_t roots = 0;
  for (Index run = 0; run < runs.size(); ++run) roots += entry[run] == run;
  zones.pixel.resize(roots + 1);
  Index count = 0;
  const Context numbering = context.part(0.8, 1);
  zones.area.assign(roots, 0);
  polled_for(numbering, 0, runs.size(), runs.size(), [&](std::size_t run) {
    const bool is_root = entry[run] == run;
    const Index earlier = entry[entry[run]], zone = is_root ? count : earlier;
    zones.pixel[count] = runs.start(run);
    count += is_root;
    entry[run] = zone;
    zones.area[zone] += runs.start(run + 1) - runs.start(run);
  });
  zones.pixel.pop_back();
  if (is_valid) drop_invalid_zones(zones, is_valid);
  return zones;
}

// Writes a line's contacts, given the lines near it and room for them, and returns their number.
using ScanLine =
    std::function<std::size_t(std::size_t line, const std::vector<NearLine>& near_lines,
                              RecentPairs& recent, Contact* pairs)>;

inline std::vector<Contact> scan_lines(const Runs& runs, bool later_lines, const ScanLine& scan,
                                       const Context& context) {
  std::vector<std::vector<Contact>> parts(runs.blocks());
  runs.for_each_block(context, [&](std::size_t block, std::size_t begin, std::size_t end) {
    RecentPairs recent;
    std::vector<NearLine> near_lines;
    std::vector<Contact> pairs;
    for (std::size_t line = begin; line < end; ++line) {
      runs.list_near_lines(line, later_lines, near_lines);
      std::size_t room = 2 * runs.runs_in(line);
      for (const NearLine other : near_lines)
        room += 2 * (runs.runs_in(line) + runs.runs_in(other.line));
      if (pairs.size() < room) pairs.resize(room);
      const std::size_t count = scan(line, near_lines, recent, pairs.data());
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
  const auto scan = [&](std::size_t line, const std::vector<NearLine>& near_lines,
                        RecentPairs& recent, Contact* pairs) {
    const auto zone_of = [zone = zones.of_run.data()](Index run) { return zone[run]; };
    std::size_t count = 0;
    for (const NearLine other : near_lines)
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
  std::vector<Contact> contacts = scan_lines(runs, false, scan, context);
  for (const Contact pair : zones.across_seams) {
    const Index a = zones.of_run[pair.a], b = zones.of_run[pair.b];
    if (a != kNone && b != kNone && wanted(a, b)) contacts.push_back({a, b});
  }
  return contacts;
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

// Which neighbours to list. Nodata is listed as kNone.
enum class Among { unflagged, zones, zones_and_nodata };

// The pairs (flagged zone, neighbour), each at least once. The cost follows the flagged runs.
inline std::vector<Contact> find_neighbors(const Zones& zones, const Flags& flags, Among among,
                                           const Context& context) {
  if (std::find(flags.begin(), flags.end(), 1) == flags.end()) return {};
  Flags listed(flags.size() + 1, 1);  // one place on, so that kNone comes first
  listed[0] = among == Among::zones_and_nodata;
  if (among == Among::unflagged)
    std::transform(flags.begin(), flags.end(), listed.begin() + 1, std::logical_not());
  const Runs& runs = zones.runs;
  const auto scan = [&](std::size_t line, const std::vector<NearLine>& near_lines,
                        RecentPairs& recent, Contact* pairs) {
    std::size_t count = 0;
    run_vectorized([&, zone_of = zones.of_run.data(), is_listed = listed.data()] {
      Contact* next = pairs;
      for_each_flagged_run(zones, flags, runs.first(line), runs.first(line + 1), [&](Index run) {
        const Index zone = zone_of[run];
        Index latest = zone;
        runs.for_each_touching(run, line, near_lines, [&](Index touching) {
          const Index other = zone_of[touching];
          *next = {zone, other};
          const bool is_news = (other != zone) & (other != latest) & is_listed[Index{other + 1}];
          next += is_news;
          latest = is_news ? other : latest;
        });
      });
      count = static_cast<std::size_t>(next - pairs);
    });
    return keep_pairs(pairs, count, [&recent](Index a, Index b) { return recent.is_new(a, b); });
  };
  std::vector<Contact> contacts = scan_lines(runs, true, scan, context);
  for (const Contact pair : zones.across_seams) {
    const Index a = zones.of_run[pair.a], b = zones.of_run[pair.b];
    for (const Contact way : {Contact{a, b}, Contact{b, a}})
      if (way.a != kNone && flags[way.a] && listed[Index{way.b + 1}]) contacts.push_back(way);
  }
  return contacts;
}

}  // namespace compgraph::detail
