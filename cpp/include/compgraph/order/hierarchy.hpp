// A hierarchy of classes as an order, and the legend that ties an image's labels to its classes.
//
// Classes are the levels of this order: class 0 is the root, and parents are numbered before their
// children, so the least class of a path is its most general. A meet takes constant time and no
// loop: it is the least parent in a stretch of the depth-first order, which a sparse table gives.
#pragma once

#include <algorithm>
#include <limits>
#include <optional>
#include <sstream>
#include <unordered_map>
#include <utility>

#include "compgraph/core/types.hpp"

namespace compgraph {

class Hierarchy {
 public:
  // `parent` holds the parent of each class; the root's entry is ignored.
  explicit Hierarchy(std::vector<Index> parent) : parent_(std::move(parent)) {
    detail::require(!parent_.empty(), "a hierarchy needs a root");
    parent_[0] = 0;
    std::vector<Index> span(size(), 1);  // the class and those under it
    for (auto c = static_cast<Index>(size() - 1); c > 0; --c) {
      detail::require(parent_[c] < c, "a class must be numbered after its parent");
      span[parent_[c]] += span[c];
    }
    depth_.assign(size(), 0);
    place_.assign(size(), 0);
    std::vector<Index> next_place(size(), 1);
    for (Index c = 1; c < size(); ++c) {
      depth_[c] = depth_[parent_[c]] + 1;
      place_[c] = next_place[parent_[c]];
      next_place[parent_[c]] += span[c];
      next_place[c] = place_[c] + 1;
    }
    tabulate();
  }

  std::size_t size() const { return parent_.size(); }
  Index parent(Index level) const { return parent_[level]; }
  Index depth(Index level) const { return depth_[level]; }
  Index height() const { return *std::max_element(depth_.begin(), depth_.end()); }

  // The most specific class that includes both.
  Index meet(Index a, Index b) const {
    const Index first = std::min(place_[a], place_[b]), last = place_[a] ^ place_[b] ^ first;
    const std::size_t power = log2_[last - first];
    const Index* row = &least_parent_[power * size()];
    const Index found = std::min(row[first], row[last - ((last - first > 0) << power)]);
    return a == b ? a : found;
  }

  // Whether a is b or a class above it.
  bool leq(Index a, Index b) const { return meet(a, b) == a; }

 private:
  void tabulate() {
    log2_.assign(size(), 0);
    for (std::size_t n = 2; n < size(); ++n) log2_[n] = log2_[n / 2] + 1;
    least_parent_.assign((log2_.back() + 1) * size(), 0);
    for (Index c = 1; c < size(); ++c) least_parent_[place_[c] - 1] = parent_[c];
    for (std::size_t power = 0; power < log2_.back(); ++power) {
      Index* row = &least_parent_[power * size()];
      const std::size_t half = std::size_t{1} << power;
      for (std::size_t i = 0; i + half < size(); ++i)
        row[size() + i] = std::min(row[i], row[i + half]);
    }
  }

  std::vector<Index> parent_, depth_;
  std::vector<Index> place_;         // of each class in the depth-first order
  std::vector<Index> least_parent_;  // in row k, of the 2^k classes after each place
  std::vector<std::uint8_t> log2_;
};

// Thrown when a result needs a class to which the legend gives no label.
class MissingLabel : public std::invalid_argument {
 public:
  explicit MissingLabel(Index level)
      : std::invalid_argument("class " + std::to_string(level) + " has no label"), level_(level) {}
  Index level() const { return level_; }

 private:
  Index level_;
};

namespace detail {

template <class Number>
[[noreturn]] void throw_unknown_label(Number label) {
  std::ostringstream message;
  message.precision(std::numeric_limits<Number>::max_digits10);
  message << "label " << label << " is not in the hierarchy: add it, or mask it if it is nodata";
  throw std::invalid_argument(message.str());
}

}  // namespace detail

// Ties the labels of an image, of type T, to the classes of a hierarchy.
template <class T>
class Legend {
 public:
  // `labels` holds the label of each class, if T can hold it. Any other label is an error, unless
  // `others` names a class for them all.
  explicit Legend(std::vector<std::optional<T>> labels, Index others = kNone)
      : labels_(std::move(labels)), others_(others) {
    detail::require(others == kNone || others < size(), "`others` is not a class");
    levels_.reserve(size());
    for (Index level = 0; level < size(); ++level)
      if (const auto& label = labels_[level])
        detail::require(levels_.emplace(*label, level).second, "two classes have the same label");
  }

  std::size_t size() const { return labels_.size(); }
  const std::vector<std::optional<T>>& labels() const { return labels_; }
  Index others() const { return others_; }
  bool takes_any_label() const { return others_ != kNone; }

  Index level_of(T label) const {
    const auto found = levels_.find(label);
    if (found != levels_.end()) return found->second;
    if (takes_any_label()) return others_;
    detail::throw_unknown_label(+label);
  }

  T label_of(Index level) const {
    if (const auto& label = labels_[level]) return *label;
    throw MissingLabel(level);
  }

 private:
  std::vector<std::optional<T>> labels_;
  std::unordered_map<T, Index> levels_;
  Index others_;
};

}  // namespace compgraph
