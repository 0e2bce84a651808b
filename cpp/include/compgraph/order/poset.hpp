// Any finite order on integer labels that has one minimum, given as (lower, upper) pairs.
//
// The order's levels are the labels sorted by depth, the longest path from the minimum, then by id.
//
// Memory: the labels times the chains that cover them (detail/embedding.hpp).
#pragma once

#include <utility>

#include "compgraph/core/lists.hpp"
#include "compgraph/order/detail/embedding.hpp"

namespace compgraph {

class Poset {
 public:
  using Label = std::int64_t;

  // Pairs that the others imply are allowed. Throws std::invalid_argument, naming the labels, for
  // a cycle or several minima.
  explicit Poset(const std::vector<std::pair<Label, Label>>& pairs) {
    detail::require(!pairs.empty(), "a poset needs at least one (lower, upper) pair");
    for (const auto& [lower, upper] : pairs) ids_.insert(ids_.end(), {lower, upper});
    std::sort(ids_.begin(), ids_.end());
    ids_.erase(std::unique(ids_.begin(), ids_.end()), ids_.end());
    const Lists below = detail::gather_lists(ids_.size(), [&](auto add) {
      for (const auto& [lower, upper] : pairs) add(position(upper), position(lower));
    });

    const std::vector<Index> order = detail::positions_by_key(depths(below), ids_.size()).entries;
    level_.resize(ids_.size());
    for (Index level = 0; level < order.size(); ++level) {
      level_[order[level]] = level;
      labels_.push_back(ids_[order[level]]);
    }
    if (below[order[1]].empty())
      throw std::invalid_argument("the order has no single minimum: nothing is below label " +
                                  std::to_string(labels_[0]) + " or label " +
                                  std::to_string(labels_[1]));

    palette_ = detail::embed_in_chains(order.size(), [&](Index level, auto& rows, auto& chains) {
      detail::RankRow row(chains.size(), 0);
      for (const Index lower : below[order[level]])
        detail::join_into(row.data(), rows[level_[lower]].data(), rows[level_[lower]].size());
      return row;
    });
    for (const Index upper : order) list_covers(below[upper]);
  }

  const std::vector<Label>& labels() const { return labels_; }  // of each level
  const Palette& palette() const { return palette_; }
  const Lists& lower_covers() const { return lower_covers_; }  // of each level, ascending

  // The level of each pixel. Throws std::invalid_argument for a label that is not declared.
  template <class T>
  std::vector<Index> levels_of(ImageView<T> image) const {
    static_assert(std::is_integral_v<T>, "labels are integers");
    detail::require(image.channels == 1, "a label image has one channel");
    std::vector<Index> levels(image.pixels, kNone);
    for (std::size_t p = 0; p < image.pixels; ++p) {
      if (!image.valid(p)) continue;
      const auto label = static_cast<Label>(+*image[p]);
      const Index at = position(label);
      if (at == ids_.size() || ids_[at] != label || (std::is_unsigned_v<T> && label < 0))
        throw std::invalid_argument("label " + std::to_string(*image[p]) +
                                    " is in the image but not in the order");
      levels[p] = level_[at];
    }
    return levels;
  }

 private:
  Index position(Label label) const {
    return static_cast<Index>(std::lower_bound(ids_.begin(), ids_.end(), label) - ids_.begin());
  }

  // A depth-first search with a stack of its own: a chain can be long.
  std::vector<Index> depths(const Lists& below) const {
    constexpr Index kOnPath = kNone - 1;
    std::vector<Index> depth(ids_.size(), kNone);
    std::vector<std::pair<Index, std::size_t>> path;
    for (Index start = 0; start < ids_.size(); ++start) {
      if (depth[start] == kNone) path.emplace_back(start, 0);
      while (!path.empty()) {
        const Index at = path.back().first;
        depth[at] = kOnPath;
        if (path.back().second < below[at].size()) {
          const Index lower = below[at][path.back().second++];
          if (depth[lower] == kOnPath) refuse_cycle(path, lower);
          if (depth[lower] == kNone) path.emplace_back(lower, 0);
          continue;
        }
        depth[at] = 0;
        for (const Index lower : below[at]) depth[at] = std::max(depth[at], depth[lower] + 1);
        path.pop_back();
      }
    }
    return depth;
  }

  [[noreturn]] void refuse_cycle(const std::vector<std::pair<Index, std::size_t>>& path,
                                 Index repeated) const {
    std::string message = "the order has a cycle: " + std::to_string(ids_[repeated]);
    for (auto step = path.rbegin();; ++step) {
      message += " < " + std::to_string(ids_[step->first]);
      if (step->first == repeated) throw std::invalid_argument(message);
    }
  }

  void list_covers(IndexRange declared) {
    std::vector<Index> lower, covers;
    for (const Index at : declared) lower.push_back(level_[at]);
    std::sort(lower.rbegin(), lower.rend());
    for (const Index level : lower) {
      const auto above = [&](Index cover) { return palette_.leq(level, cover); };
      if (std::none_of(covers.begin(), covers.end(), above)) covers.push_back(level);
    }
    lower_covers_.entries.insert(lower_covers_.entries.end(), covers.rbegin(), covers.rend());
    lower_covers_.close_list();
  }

  std::vector<Label> ids_;    // ascending
  std::vector<Index> level_;  // of each of ids_
  std::vector<Label> labels_;
  Palette palette_;
  Lists lower_covers_;
};

}  // namespace compgraph
