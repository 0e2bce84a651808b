// What a sweep over the basins of a grey image needs, from the highest level down: the pixels and
// the passes by level, and the sets of basins that have joined.
#pragma once

#include "compgraph/build/detail/basins.hpp"
#include "compgraph/core/detail/counting_sort.hpp"
#include "compgraph/core/detail/union_find.hpp"

namespace compgraph::detail {

// Disjoint sets of basins, with the pixels counted in each so far.
class BasinSets {
 public:
  explicit BasinSets(std::size_t count) : area(count), up_(count) {
    std::iota(up_.begin(), up_.end(), Index{0});
  }

  // Two steps nearly always arrive, and cost less than a mispredicted loop.
  Index find(Index basin) {
    const Index set = up_[up_[basin]];
    return up_[set] == set ? set : up_[basin] = find_root(up_.data(), set);
  }

  // As find(), for several threads at once.
  Index look_up(Index basin) const {
    Index set = up_[up_[basin]];
    while (up_[set] != set) set = up_[set];
    return set;
  }

  // The one of two sets that has fewer pixels. A branch on that could not be predicted.
  Index smaller(Index a, Index b) const { return b ^ ((a ^ b) & (0 - Index{area[a] < area[b]})); }

  void attach(Index set, Index target) { up_[set] = target; }

  std::vector<Index> area;

 private:
  std::vector<Index> up_;
};

// Items in buckets: bucket k is items[start(k)] to items[start(k + 1) - 1].
template <class Item>
struct Buckets : CountingSort {
  Buffer<Item> items;

  template <class BucketOf, class ItemOf>
  Buckets(std::size_t buckets, std::size_t count, BucketOf bucket_of, ItemOf item_of,
          const Context& context)
      : CountingSort(count, buckets, bucket_of, context.part(0, 0.3)), items(count) {
    if (count > kNone) throw LimitError("the image has too many saddles: filter it in patches");
    place(
        bucket_of, [=, out = items.data()](std::size_t i, Index at) { out[at] = item_of(i); },
        context.part(0.3, 1));
  }

  // Calls visit(item) on the buckets from `begin` to `end`.
  template <class Visit>
  void for_each(std::size_t begin, std::size_t end, const Context& context, Visit visit) {
    polled_for(context, start(begin), start(end), items.size(),
               [&, all = items.data()](std::size_t i) { visit(all[i]); });
  }
};

// The basins of some passes, each in the bucket that bucket_of gives for its lower pixel.
template <class BucketOf>
Buckets<Pass> passes_by_level(const Pass* pass, std::size_t count, BasinMap basin,
                              std::size_t buckets, BucketOf bucket_of, const Context& context) {
  return {buckets, count, [=](std::size_t i) { return bucket_of(pass[i].a); },
          [=](std::size_t i) { return Pass{basin(pass[i].a), basin(pass[i].b)}; }, context};
}

}  // namespace compgraph::detail
