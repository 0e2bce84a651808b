// The tree of shapes of an image of levels: Géraud, Carlinet, Crozet and Najman, "A quasi-linear
// algorithm to compute the tree of shapes of nD images", without its subdivided grid.
//
// A front moves in from the outside. It floods all that it can reach at its level, and then moves
// to the nearest level that it has sighted. Between pixels the image takes every level from the
// least to the greatest round about, so the front also runs along the cracks between a higher and
// a lower pixel. Such a crack ends in two corners, and is never the first to open at a new level:
// a pixel is. So only pixels queue, and only corners are walked: two cells a pixel, where the
// subdivided grid has four or eight.
//
// A pixel that had to wait is a seed. It is on the rim of its shape, and so are all pixels that
// wait with it there. Rims are connected, so joining each seed to its neighbours on the far side of
// its level, from the last seed to the first, nests the shapes.
//
// Time: linear in pixels and levels, but for a union-find on the seeds.
#pragma once

#include "compgraph/core/detail/buffer.hpp"
#include "compgraph/core/detail/bulk.hpp"
#include "compgraph/core/detail/simd.hpp"
#include "compgraph/core/detail/union_find.hpp"
#include "compgraph/core/domain.hpp"
#include "compgraph/core/graph.hpp"

namespace compgraph::detail {

// A set of integers that gives up its least: words of bits, under words that say which are in use.
class LevelSet {
 public:
  explicit LevelSet(std::size_t bound) {
    std::size_t words = 0;
    do {
      start_[tiers_++] = words;
      bound = (bound + 63) / 64;
      words += bound;
    } while (bound > 1);
    words_.resize(words);
  }

  bool empty() const { return words_.back() == 0; }

  void insert(Index member) {
    for (int tier = 0; tier < tiers_; ++tier, member /= 64)
      words_[start_[tier] + member / 64] |= std::uint64_t{1} << member % 64;
  }

  Index take_least() {
    Index least = 0;
    for (int tier = tiers_; tier-- > 0;)
      least = 64 * least + lowest_bit(words_[start_[tier] + least]);
    std::uint64_t emptied = 1;
    for (Index tier = 0, at = least / 64; tier < static_cast<Index>(tiers_); ++tier, at /= 64) {
      std::uint64_t& word = words_[start_[tier] + at];
      word &= word - emptied;
      emptied = word == 0 ? 1 : 0;
    }
    return least;
  }

 private:
  std::vector<std::uint64_t> words_;
  std::array<std::size_t, 6> start_{};
  int tiers_ = 0;
};

template <int kAxes>
class Front {
 public:
  Front(const Domain& domain, const std::vector<Index>& level, std::size_t levels, Index outside)
      : extent_(domain.extent()),
        top_(static_cast<Index>(levels - 1)),
        higher_(levels),
        lower_(levels) {
    queues_.reserve(levels);
    advise_huge_pages(queues_.data(), levels);
    queues_.resize(levels);
    lay_out(level, outside);
    for (auto* list : {&corners_, &sighted_}) list->resize(cells_.size() + kAround);
    for (auto* list : {&waiting_, &seeds_, &above_}) list->resize(level.size() + 1);
    rounds_.reserve(std::min(level.size(), 8 * levels) + 2);
    rounds_.push_back({0, outside});
  }

  // Nodes have their levels, and invalid pixels the smallest shape round them.
  Graph run(const Context& context) {
    propagate(context.part(0, 0.6));
    nest(context.part(0.6, 0.9));
    return number_shapes(context.part(0.9, 1));
  }

 private:
  static constexpr int kAround = 1 << kAxes;  // pixels round a corner, and corners of a pixel
  static constexpr Index kSighted = 1, kWalked = 2, kFlagBits = 2;
  static constexpr Index kLookahead = 12;  // seeds, as they lie all over the image
  static constexpr Index kBatch = 128;     // corners or links that go together, and stay in cache
  static constexpr Index kInvalid = kNone >> kFlagBits;

  // A pixel, and its corner that is last along every axis.
  struct Cell {
    Index state;  // its level, then the flags
    Index seed;   // whose flood sighted it, and later, took it
  };
  struct Visit {
    Index cell, seed;
  };
  struct Link {
    Index seed, other;
  };
  struct Queue {
    Index begin, end;  // in waiting_
  };
  // All the floods of one stay at a level.
  struct Round {
    Index first_seed, level;
  };

  // A frame of outside pixels surrounds the image, and the corners beyond it count as walked.
  void lay_out(const std::vector<Index>& level, Index outside) {
    std::size_t size = 1;
    for (int axis = 0; axis < kAxes; ++axis) {
      stride_[axis] = static_cast<Index>(size);
      size *= extent_[2 - axis] + (axis + 1 == kAxes ? 3 : 2);
      if (size >= kInvalid)
        throw LimitError("a tree of shapes can have at most 1,000 million cells: use patches");
    }
    for (int i = 0; i < kAround; ++i)
      for (int axis = 0; axis < kAxes; ++axis) around_[i] += i >> axis & 1 ? stride_[axis] : 0;
    const Cell frame{outside << kFlagBits | kSighted | kWalked, 0};
    cells_.assign(size, frame);
    for_each_line([&](std::size_t pixel, Cell* line) {
      for (std::size_t x = 0; x < extent_[2]; ++x) {
        const Index own = level[pixel + x];
        line[x].state = own << kFlagBits;
        if (own != kNone) ++queues_[own].end;
      }
    });
    Index begin = 0;
    for (Queue& queue : queues_) {
      const Index count = queue.end;
      queue = {begin, begin};
      begin += count;
    }
    for (std::size_t z = 0; z < extent_[0] + (kAxes - 2); ++z) {
      for (std::size_t y = 0; y <= extent_[1]; ++y) {
        Cell* line = &cells_[first_corner() + z * stride_[kAxes - 1] + y * stride_[1]];
        const bool in_frame = y == 0 || (kAxes == 3 && z == 0);
        for (std::size_t x = 0; x <= (in_frame ? extent_[2] : 0); ++x) line[x].state &= ~kWalked;
      }
    }
  }

  Index first_corner() const { return stride_[kAxes - 1]; }

  template <class Act>
  void for_each_line(Act act) {
    Cell* first = &cells_[first_corner() + around_[kAround - 1]];
    for (std::size_t z = 0, pixel = 0; z < extent_[0]; ++z)
      for (std::size_t y = 0; y < extent_[1]; ++y, pixel += extent_[2])
        act(pixel, first + z * stride_[kAxes - 1] + y * stride_[1]);
  }

  void propagate(const Context& context) {
    cells_[first_corner()].state |= kWalked;
    corners_[0] = {first_corner(), 0};
    above_[0] = 0;
    Index seeds = 1;  // seed 0 is the outside
    flood(1, rounds_[0].level, context);
    for (bool rising = true; !higher_.empty() || !lower_.empty();) {
      rising = rising ? !higher_.empty() : lower_.empty();
      const Index level = rising ? higher_.take_least() : top_ - lower_.take_least();
      rounds_.push_back({seeds, level});
      Queue& queue = queues_[level];
      Visit* corners = corners_.data();
      for (Index i = queue.begin; i < queue.end; ++i, ++seeds) {
        if (i + kLookahead < queue.end) fetch_neighbors(waiting_[i + kLookahead]);
        const Index pixel = seeds_[seeds] = waiting_[i];
        above_[seeds] = std::exchange(cells_[pixel].seed, seeds);
        corners = open_corners({pixel, seeds}, corners);
        if (corners - corners_.data() < kBatch && i + 1 < queue.end) continue;
        flood(corners - corners_.data(), level, context);
        corners = corners_.data();
      }
      queue.end = queue.begin;
    }
    rounds_.push_back({seeds, 0});
  }

  // The lists are written first and kept or not after, as a branch could not be predicted.
  Visit* open_corners(Visit pixel, Visit* out) {
    Cell* const cells = cells_.data();
#pragma GCC unroll 8
    for (int i = 0; i < kAround; ++i) {
      const Index corner = pixel.cell - around_[i], state = cells[corner].state;
      cells[corner].state = state | kWalked;
      *out = {corner, pixel.seed};
      out += state & kWalked ? 0 : 1;
    }
    return out;
  }

  // Floods from the first `count` of corners_.
  void flood(std::size_t count, Index level, const Context& context) {
    while (count > 0) {
      const Visit* const last = walk_cracks(count, level, context);
      Visit* corners = corners_.data();
      for (const Visit* pixel = sighted_.data(); pixel != last; ++pixel) {
        Cell& cell = cells_[pixel->cell];
        const Index own = cell.state >> kFlagBits;
        cell.seed = pixel->seed;
        if (own == level || own == kInvalid) {
          cell.state = level << kFlagBits | (cell.state & (kSighted | kWalked));
          corners = open_corners(*pixel, corners);
          continue;
        }
        Queue& queue = queues_[own];
        if (queue.begin == queue.end)
          (own > level ? higher_ : lower_).insert(own > level ? own : top_ - own);
        waiting_[queue.end++] = pixel->cell;
      }
      count = corners - corners_.data();
    }
  }

  // Returns the end of the pixels that it put in sighted_.
  const Visit* walk_cracks(std::size_t count, Index level, const Context& context) {
    Cell* const cells = cells_.data();
    const auto around = around_;
    const auto stride = stride_;
    Visit *sighted = sighted_.data(), *end = corners_.data() + count;
    for (const Visit* next = corners_.data(); next != end; ++next) {
      const auto [corner, seed] = *next;
      context.tick(walked_++, cells_.size());
      Index own[kAround];
#pragma GCC unroll 8
      for (int i = 0; i < kAround; ++i) {
        const Index state = cells[corner + around[i]].state;
        cells[corner + around[i]].state = state | kSighted;
        *sighted = {corner + around[i], seed};
        sighted += state & kSighted ? 0 : 1;
        own[i] = state >> kFlagBits;
      }
#pragma GCC unroll 8
      for (int way = 0; way < 2 * kAxes; ++way) {
        const int axis = way / 2, forwards = way % 2;
        Index all_higher = kNone, all_lower = kNone;  // in the sign bit
#pragma GCC unroll 8
        for (int i = 0; i < kAround; ++i) {
          if ((i >> axis & 1) != forwards) continue;
          all_higher &= level - own[i];
          all_lower &= own[i] - level;
        }
        const Index other = forwards ? corner + stride[axis] : corner - stride[axis];
        const Index state = cells[other].state;
        const Index fresh = ~((all_higher | all_lower) >> 30 | state) & kWalked;
        cells[other].state = state | fresh;
        *end = {other, seed};
        end += fresh / kWalked;
      }
    }
    return sighted;
  }

  // Makes `above_` a seed of the same shape or of its parent. A shape whose rim meets no seed of
  // its parent keeps the seed that sighted it.
  void nest(const Context& context) {
    const Cell* const cells = cells_.data();
    const Index seeds = rounds_.back().first_seed;
    std::array<Link, kBatch + 2 * kAxes> links;
    std::size_t count = 0, round = rounds_.size() - 2;
    for (Index seed = seeds; --seed > 0;) {
      context.tick(seeds - seed, seeds);
      if (seed > kLookahead) fetch_neighbors(seeds_[seed - kLookahead]);
      round -= seed < rounds_[round].first_seed ? 1 : 0;
      const Index level = rounds_[round].level, pixel = seeds_[seed];
      const Index flip = level > rounds_[round - 1].level ? 0 : kNone;
#pragma GCC unroll 8
      for (int way = 0; way < 2 * kAxes; ++way) {
        const Cell other = cells[way % 2 ? pixel + stride_[way / 2] : pixel - stride_[way / 2]];
        links[count] = {seed, other.seed};
        count += (other.seed > seed) & ((other.state >> kFlagBits ^ flip) >= (level ^ flip));
      }
      waiting_[seed] = seeds_[seed] = seed;
      if (count >= kBatch || seed == 1) join(links.data(), std::exchange(count, 0));
    }
  }

  // A set is named by its last seed, so that it seldom changes its name. The union-find takes over
  // waiting_, and seeds_ gives the first seed of the set of each name.
  void join(Link* links, std::size_t count) {
    Index *const set = waiting_.data(), *const first = seeds_.data(), *const above = above_.data();
    for (int step = 0; step < 2; ++step)  // all at once, as these loads miss the cache
      for (std::size_t i = 0; i < count; ++i) links[i].other = set[links[i].other];
    for (std::size_t i = 0; i < count; ++i) prefetch(first + links[i].other);
    for (std::size_t i = 0; i < count; ++i) {
      const Index seed = links[i].seed, own = set[seed];
      const Index other = find_root(set, set[links[i].other]);
      const Index name = std::max(own, other);
      above[own == other ? 0 : first[other]] = seed;
      first[name] = seed;
      set[own] = set[other] = set[seed] = set[links[i].other] = name;
    }
    above[0] = 0;
  }

  void fetch_neighbors(Index pixel) const {
    prefetch(&cells_[pixel]);
    for (int axis = 1; axis < kAxes; ++axis) {
      prefetch(&cells_[pixel - stride_[axis]]);
      prefetch(&cells_[pixel + stride_[axis]]);
    }
  }

  Graph number_shapes(const Context& context) {
    Index* const node_of = above_.data();  // each seed's entry is replaced in turn
    std::vector<Index> parent{0}, level{rounds_[0].level};
    for (std::size_t round = 1; round + 1 < rounds_.size(); ++round) {
      const Index first = rounds_[round].first_seed;
      for (Index seed = first; seed < rounds_[round + 1].first_seed; ++seed) {
        context.tick(seed, kNone);
        const Index above = above_[seed];
        node_of[seed] = above < first ? static_cast<Index>(parent.size()) : node_of[above];
        if (above >= first) continue;
        parent.push_back(node_of[above]);
        level.push_back(rounds_[round].level);
      }
    }
    for (auto* list : {&corners_, &sighted_}) release(*list);
    for (auto* list : {&waiting_, &seeds_}) release(*list);
    std::vector<Index> node_map(extent_[0] * extent_[1] * extent_[2]);
    for_each_line([&](std::size_t pixel, const Cell* line) {
      for (std::size_t x = 0; x < extent_[2]; ++x) node_map[pixel + x] = node_of[line[x].seed];
    });
    return make_tree(std::move(parent), std::move(level), std::move(node_map), top_ + 1);
  }

  std::array<std::size_t, 3> extent_;
  std::array<Index, kAxes> stride_{};    // the last axis first
  std::array<Index, kAround> around_{};  // from a corner's cell to its pixels'
  Index top_;
  std::size_t walked_ = 0;
  Buffer<Cell> cells_;
  LevelSet higher_, lower_;  // the levels that have a queue; the lower ones count from the top
  std::vector<Queue> queues_;
  Buffer<Index> waiting_, seeds_, above_;
  Buffer<Visit> corners_, sighted_;
  std::vector<Round> rounds_;
};

// `level` is below `levels`, or kNone where a pixel is invalid. The front passes through those.
inline Graph nested_shapes(const Domain& domain, const std::vector<Index>& level,
                           std::size_t levels, Index outside, const Context& context) {
  if (level.empty()) return make_tree({0}, {0}, {}, 1);
  levels = std::max<std::size_t>(levels, 1);
  if (domain.ndim() == 2) return Front<2>(domain, level, levels, outside).run(context);
  return Front<3>(domain, level, levels, outside).run(context);
}

}  // namespace compgraph::detail
