// Many short lists of indices in two flat arrays (compressed sparse rows).
#pragma once

#include <numeric>

#include "compgraph/core/types.hpp"

namespace compgraph {

struct IndexRange {
  const Index* first;
  const Index* last;

  const Index* begin() const { return first; }
  const Index* end() const { return last; }
  std::size_t size() const { return static_cast<std::size_t>(last - first); }
  bool empty() const { return first == last; }
  Index operator[](std::size_t i) const { return first[i]; }
};

struct Lists {
  std::vector<Index> start{0};  // list i is entries[start[i]] to entries[start[i + 1] - 1]
  std::vector<Index> entries;

  std::size_t size() const { return start.size() - 1; }
  IndexRange operator[](std::size_t i) const {
    return {entries.data() + start[i], entries.data() + start[i + 1]};
  }

  // Makes a list of the entries pushed since the last call.
  void close_list() { start.push_back(static_cast<Index>(entries.size())); }
};

namespace detail {

// Groups what `produce(add)` gives as add(list, entry), keeping its order. It is called twice.
template <class Produce>
Lists gather_lists(std::size_t count, Produce produce) {
  Lists lists;
  lists.start.assign(count + 2, 0);
  produce([&](Index list, Index) { ++lists.start[list + 2]; });
  std::partial_sum(lists.start.begin(), lists.start.end(), lists.start.begin());
  lists.entries.resize(lists.start.back());
  produce([&](Index list, Index entry) { lists.entries[lists.start[list + 1]++] = entry; });
  lists.start.pop_back();
  return lists;
}

// For each key below `count`, the positions that hold it, ascending. kNone is left out.
inline Lists positions_by_key(const std::vector<Index>& keys, std::size_t count) {
  return gather_lists(count, [&](auto add) {
    for (Index i = 0; i < keys.size(); ++i)
      if (keys[i] != kNone) add(keys[i], i);
  });
}

}  // namespace detail
}  // namespace compgraph
