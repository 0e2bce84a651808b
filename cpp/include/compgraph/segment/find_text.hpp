// Picks the characters out of the max-tree of a page: steps 2 and 3 of Section 5.2 of Naegel and
// Passat, "Component-trees and multivalued images".
//
// A branch runs from the root to a leaf that a rough binarisation calls ink. Its candidates are
// the nodes of which a fair share is rough ink. The candidate of best Fisher contrast with its
// surround becomes active. Each branch then keeps, of the active nodes on it, the one whose
// bounding box is nearest in size to the page's typical character.
//
// A pixel is in the surround of the nodes that hold the highest pixel near it but not itself. So
// it adds to one path of the tree, and all surrounds come from one accumulation.
// Time: linear, and for pixels near candidates a climb of a few steps, at most one a level.
#pragma once

#include <cmath>

#include "compgraph/build/max_tree.hpp"
#include "compgraph/core/detail/quantile.hpp"

namespace compgraph {
namespace detail {

inline constexpr std::size_t kSurroundRadius = 2;  // the paper's lambda, in pixels
inline constexpr double kLeastRoughShare = 1.0 / 3;
inline constexpr double kSpeckSize = 1.0 / 8;  // of the typical character

struct LevelMoments {
  std::int64_t count = 0, sum = 0, squares = 0;

  void add(std::int64_t level, int sign) {
    count += sign;
    sum += sign * level;
    squares += sign * level * level;
  }
  void add(const LevelMoments& other) {
    count += other.count;
    sum += other.sum;
    squares += other.squares;
  }
  double mean() const { return static_cast<double>(sum) / static_cast<double>(count); }
  double variance() const {
    return static_cast<double>(squares) / static_cast<double>(count) - mean() * mean();
  }
};

// What is measured on a node that is a candidate or lies inside one.
struct Mark {
  LevelMoments inside, surround;
  Index top = kNone, left = kNone, bottom = 0, right = 0;
  Index parent = 0;            // its slot
  Index first = 0, count = 1;  // the places of itself and its descendants, in preorder

  bool holds(const Mark& other) const { return other.first - first < count; }

  void cover(Index y, Index x) {
    top = std::min(top, y);
    left = std::min(left, x);
    bottom = std::max(bottom, y);
    right = std::max(right, x);
  }
  double size() const { return std::max(bottom - top, right - left) + 1.0; }

  // Levels are rounded, which is worth a variance of 1/12 on each side.
  double fisher_contrast() const {
    if (surround.count == 0) return 0;
    const double step = inside.mean() - surround.mean();
    return step * step / (inside.variance() + surround.variance() + 1.0 / 6);
  }
};

class TextFinder {
 public:
  TextFinder(const Graph& tree, std::size_t width, const Flags& rough)
      : tree_(tree), width_(width), slot_(tree.num_nodes(), 0), candidate_(tree.num_nodes(), 0) {
    const auto nodes = static_cast<Index>(tree.num_nodes());
    std::vector<Index> ink(nodes, 0);
    for (std::size_t p = 0; p < rough.size(); ++p)
      if (rough[p] && tree.node_map[p] != kNone) ++ink[tree.node_map[p]];
    Flags inner(nodes, 0);
    for (Index node = nodes; --node > 0;) {
      if (!inner[node] && ink[node] > 0) leaves_.push_back(node);
      inner[tree.parent(node)] = 1;
      ink[tree.parent(node)] += ink[node];
      candidate_[node] = ink[node] >= kLeastRoughShare * tree.area[node];
    }
    for (Index node = 1; node < nodes; ++node) {
      if (!candidate_[node] && slot_[tree.parent(node)] == 0) continue;
      slot_[node] = static_cast<Index>(node_.size());
      node_.push_back(node);
    }
    marks_.resize(node_.size());
    for (std::size_t slot = marks_.size(); --slot > 0;) {
      Mark& mark = marks_[slot];
      mark.parent = slot_[tree.parent(node_[slot])];
      mark.first = marks_[mark.parent].count;  // from its parent's place, for now
      marks_[mark.parent].count += mark.count;
    }
    for (Mark& mark : marks_) mark.first += marks_[mark.parent].first;
  }

  void measure(const Context& context) {
    if (node_.size() == 1) return;
    const std::size_t height = tree_.node_map.size() / width_;
    std::vector<std::int32_t> highest(width_ + 2 * kSurroundRadius, -1);
    for (std::size_t y = 0; y < height; ++y) {
      if (y % 64 == 0) context.report(static_cast<double>(y) / static_cast<double>(height));
      find_column_maxima(y, height, highest.data() + kSurroundRadius);
      for (std::size_t x = 0; x < width_; ++x) {
        const Index node = tree_.node_map[y * width_ + x];
        if (node == kNone) continue;
        std::int32_t nearby = 0;
        for (std::size_t k = 0; k <= 2 * kSurroundRadius; ++k)
          nearby = std::max(nearby, highest[x + k]);
        if (static_cast<Index>(nearby) < node_[1]) continue;  // spares the paper a cache miss
        if (slot_[nearby] != 0) add_to_surrounds(node, static_cast<Index>(nearby));
        if (slot_[node] == 0) continue;
        marks_[slot_[node]].inside.add(tree_.level[node], 1);
        marks_[slot_[node]].cover(static_cast<Index>(y), static_cast<Index>(x));
      }
    }
    for (std::size_t slot = marks_.size(); --slot > 0;) {
      Mark &mark = marks_[slot], &outer = marks_[mark.parent];
      outer.inside.add(mark.inside);
      outer.surround.add(mark.surround);
      outer.cover(mark.top, mark.left);
      outer.cover(mark.bottom, mark.right);
    }
  }

  // Whether each pixel lies in a node that some branch keeps.
  Flags find_text() const {
    const Flags active =
        best_on_each_branch([&](std::size_t slot) { return candidate_[node_[slot]] != 0; },
                            [](const Mark& mark) { return mark.fisher_contrast(); });
    const double typical = typical_size(active);
    Flags kept = best_on_each_branch(
        [&](std::size_t slot) {
          return active[slot] && marks_[slot].size() >= kSpeckSize * typical;
        },
        [&](const Mark& mark) {
          return std::min(mark.size(), typical) / std::max(mark.size(), typical);
        });
    for (std::size_t slot = 1; slot < kept.size(); ++slot) kept[slot] |= kept[marks_[slot].parent];
    Flags text(tree_.node_map.size(), 0);
    for (std::size_t p = 0; p < text.size(); ++p)
      if (tree_.node_map[p] != kNone) text[p] = kept[slot_[tree_.node_map[p]]];
    return text;
  }

 private:
  // Nodes are numbered by level, so the highest pixel has the greatest node; kNone reads as -1.
  void find_column_maxima(std::size_t y, std::size_t height, std::int32_t* highest) const {
    std::fill_n(highest, width_, -1);
    const std::size_t end = std::min(height, y + kSurroundRadius + 1);
    for (std::size_t row = y - std::min(y, kSurroundRadius); row < end; ++row) {
      const Index* node = &tree_.node_map[row * width_];
      for (std::size_t x = 0; x < width_; ++x)
        highest[x] = std::max(highest[x], static_cast<std::int32_t>(node[x]));
    }
  }

  // Adds a pixel of `node` to `nearby` and its ancestors, up to the first that holds the pixel.
  void add_to_surrounds(Index node, Index nearby) {
    Mark& inner = marks_[slot_[nearby]];
    inner.surround.add(tree_.level[node], 1);
    Index slot = slot_[node];
    while (!marks_[slot].holds(inner)) slot = marks_[slot].parent;
    marks_[slot].surround.add(tree_.level[node], -1);
  }

  // Flags the eligible node of best score on each branch; of equals, the largest.
  template <class Eligible, class Score>
  Flags best_on_each_branch(Eligible eligible, Score score) const {
    std::vector<std::pair<double, Index>> best(marks_.size(), {0, 0});
    for (Index slot = 1; slot < best.size(); ++slot) {
      best[slot] = best[marks_[slot].parent];
      if (eligible(slot) && score(marks_[slot]) > best[slot].first)
        best[slot] = {score(marks_[slot]), slot};
    }
    Flags is_best(marks_.size(), 0);
    for (const Index leaf : leaves_) is_best[best[slot_[leaf]].second] = 1;
    is_best[0] = 0;
    return is_best;
  }

  // The median size of the active nodes, in which a node's weight is its size.
  double typical_size(const Flags& active) const {
    std::vector<std::pair<double, double>> sizes;
    for (std::size_t slot = 1; slot < active.size(); ++slot)
      if (active[slot]) sizes.emplace_back(marks_[slot].size(), marks_[slot].size());
    return sizes.empty() ? 1 : weighted_median(std::move(sizes));
  }

  const Graph& tree_;
  std::size_t width_;
  std::vector<Index> slot_;     // of each node in `marks_`; 0, a spare slot, if it is not measured
  std::vector<Index> node_{0};  // of each slot
  std::vector<Index> leaves_;   // that end a branch
  Flags candidate_;
  std::vector<Mark> marks_;
};

}  // namespace detail

// Flags the pixels of text. `level` says how near each pixel of the 2-D `page` is to the ink, from
// 0 to below `levels`, of which there are at most 65,536, or is kNone where invalid; `rough` flags
// the pixels that look like the ink.
inline Flags find_text(const Domain& page, const std::vector<Index>& level, std::size_t levels,
                       const Flags& rough, const Context& context = Context()) {
  detail::require(page.ndim() == 2, "a page has two dimensions");
  detail::require(!page.wraps(), "the search for text needs a grid that does not wrap");
  detail::require(levels <= 65536, "a page can have at most 65,536 levels");
  detail::require(rough.size() == page.size(), "there must be one flag a pixel");
  if (rough.empty()) return {};
  const Graph tree = max_tree(page, level, levels, context.part(0, 0.7));
  detail::TextFinder finder(tree, page.extent()[2], rough);
  finder.measure(context.part(0.7, 1));
  return finder.find_text();
}

}  // namespace compgraph
