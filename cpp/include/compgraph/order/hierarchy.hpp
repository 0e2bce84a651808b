// A hierarchy of classes as an order, and the legend that ties an image's labels to its classes.
//
// Classes are the levels of this order: class 0 is the root, and parents are numbered before their
// children, so the least class of a path is its most general. A meet climbs along heavy paths, in
// O(log classes) steps however deep the hierarchy is.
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
    std::vector<Index> descendants(size(), 0), heaviest(size(), kNone);
    for (auto c = static_cast<Index>(size() - 1); c > 0; --c) {
      const Index up = parent_[c];
      detail::require(up < c, "a class must be numbered after its parent");
      descendants[up] += descendants[c] + 1;
      if (heaviest[up] == kNone || descendants[c] > descendants[heaviest[up]]) heaviest[up] = c;
    }
    head_.assign(size(), 0);
    for (Index c = 1; c < size(); ++c) head_[c] = heaviest[parent_[c]] == c ? head_[parent_[c]] : c;
  }

  std::size_t size() const { return parent_.size(); }
  Index parent(Index level) const { return parent_[level]; }

  // The most specific class that includes both.
  Index meet(Index a, Index b) const {
    while (head_[a] != head_[b]) {
      if (head_[a] < head_[b]) std::swap(a, b);
      a = parent_[head_[a]];
    }
    return std::min(a, b);
  }

  // Whether a is b or a class above it.
  bool leq(Index a, Index b) const { return meet(a, b) == a; }

 private:
  std::vector<Index> parent_;
  std::vector<Index> head_;  // the most general class of each class's heavy path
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
  bool takes_any_label() const { return others_ != kNone; }

  Index level_of(T label) const {
    const auto found = levels_.find(label);
    if (found != levels_.end()) return found->second;
    if (takes_any_label()) return others_;
    std::ostringstream message;
    message.precision(std::numeric_limits<T>::max_digits10);
    message << "label " << +label << " is not in the hierarchy: add it, or mask it if it is nodata";
    throw std::invalid_argument(message.str());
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
