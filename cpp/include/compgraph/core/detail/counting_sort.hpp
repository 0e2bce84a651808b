// A stable counting sort on all threads. Each counts and places its own stretch of the items, so
// the order does not depend on the threads. Time: linear in the items and the buckets.
#pragma once

#include "compgraph/core/detail/bulk.hpp"

namespace compgraph::detail {

class CountingSort {
 public:
  // Counts the items below `count` in each bucket_of(item).
  template <class BucketOf>
  CountingSort(std::size_t count, std::size_t buckets, BucketOf bucket_of, const Context& context)
      : count_(count), first_(with_at_most(count / (buckets / 4 + kBlockSize), context).threads()) {
    parallel_for(context, first_.size(), [&](std::size_t stretch) {
      first_[stretch].assign(buckets + 1, 0);
      for_each_in(stretch, context,
                  [=, counts = first_[stretch].data()](std::size_t i) { ++counts[bucket_of(i)]; });
    });
    Index total = 0;
    if (first_.size() == 1) {
      for (Index& first : first_[0]) total += std::exchange(first, total);
      return;
    }
    for (std::size_t bucket = 0; bucket <= buckets; ++bucket)
      for (Buffer<Index>& first : first_) total += std::exchange(first[bucket], total);
  }

  // The position of a bucket's first item. After the last bucket, the count.
  Index start(std::size_t bucket) const { return first_[0][bucket]; }

  // Calls visit(item, its position) on every item.
  template <class BucketOf, class Visit>
  void place(BucketOf bucket_of, Visit visit, const Context& context) const {
    parallel_for(context, first_.size(), [&](std::size_t stretch) {
      Buffer<Index> places = first_[stretch];
      for_each_in(stretch, context,
                  [=, next = places.data()](std::size_t i) { visit(i, next[bucket_of(i)]++); });
    });
  }

 private:
  template <class Step>
  void for_each_in(std::size_t stretch, const Context& context, Step step) const {
    const std::size_t stretches = first_.size();
    polled_for(context, stretch * count_ / stretches, (stretch + 1) * count_ / stretches,
               stretches == 1 ? count_ : kNone, step);
  }

  std::size_t count_;
  std::vector<Buffer<Index>> first_;  // for each stretch, where its items start in each bucket
};

}  // namespace compgraph::detail
