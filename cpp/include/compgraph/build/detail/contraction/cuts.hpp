// Cuts a problem's queries into boxes, the upper ones first, judging by a sample of them.
// Any such cut gives the same answers: the sample decides only how evenly the work is shared.
#pragma once

#include "compgraph/build/detail/contraction/problem.hpp"

namespace compgraph::detail {

template <class V>
class Cutter {
 public:
  static std::vector<Part<V>> run(const Problem<V>& problem, std::size_t leaf_bits,
                                  bool has_targets) {
    const Part<V> all{problem.low, problem.high, 0, problem.queries, 1};
    if (problem.bits <= leaf_bits) return {all};
    if (problem.low == problem.high) {
      const Index middle = problem.queries / 2;
      return {{all.low, all.high, 0, middle, 0.5}, {all.low, all.high, middle, all.end, 0.5}};
    }
    // A smaller upper half casts less on the lower. That counts most where its queries become items
    // there, and in three channels or more, where those have many maximal holders.
    std::size_t channels = 0;
    for (std::size_t c = 0; c < V::kLanes; ++c) channels += all.low.lane[c] != all.high.lane[c];
    Cutter cutter(static_cast<double>(leaf_bits) / static_cast<double>(problem.bits),
                  has_targets || channels < 3 ? 60 : 75);
    for (std::size_t i = 0; i < kSample; ++i)
      cutter.sample_[i] = problem.value[i * problem.queries / kSample];
    cutter.cut(all, all.low, all.high, 0, kSample, kCuts);
    return std::move(cutter.parts_);
  }

 private:
  using Lane = typename V::Lane;
  static constexpr std::size_t kSample = 127;
  static constexpr int kCuts = 2;  // reducing after each would cost more than it saves

  Cutter(double leaf_share, std::size_t percent_below)
      : leaf_share_(leaf_share), percent_below_(percent_below) {}

  // Takes the box of some of the sample, and bounds that queries of it are known to reach.
  //
  // A cut takes the channel that reaches furthest above its median. That lowers the top of the
  // lower half the most, and it is at the top that edges contract and items merge.
  void cut(Part<V> box, const V& low, const V& high, std::size_t begin, std::size_t end, int cuts) {
    box.share = static_cast<double>(end - begin) / kSample;
    if (cuts == 0 || box.share <= leaf_share_ || low == high) return parts_.push_back(box);
    const std::size_t percent = box.share < 2 * leaf_share_ ? 50 : percent_below_;  // two leaves
    std::size_t channel = 0;
    Lane rank = 0, longest = 0;
    for (std::size_t c = 0; c < V::kLanes; ++c) {
      if (high.lane[c] == low.lane[c]) continue;
      std::array<Lane, kSample> ranks;
      for (std::size_t i = begin; i < end; ++i) ranks[i - begin] = sample_[i].lane[c];
      const auto middle = ranks.begin() + (end - begin) * percent / 100;
      std::nth_element(ranks.begin(), middle, ranks.begin() + (end - begin));
      const Lane median = std::min<Lane>(*middle, high.lane[c] - 1);
      if (high.lane[c] - median <= longest) continue;
      channel = c;
      rank = median;
      longest = high.lane[c] - median;
    }
    const auto is_upper = [&](const V& value) { return value.lane[channel] > rank; };
    const std::size_t middle =
        std::partition(sample_.data() + begin, sample_.data() + end, is_upper) - sample_.data();
    Part<V> upper = box, lower = box;
    upper.low.lane[channel] = rank + 1;
    lower.high.lane[channel] = rank;
    cut_by_sample(upper, begin, middle, cuts - 1);
    cut_by_sample(lower, middle, end, cuts - 1);
  }

  void cut_by_sample(const Part<V>& box, std::size_t begin, std::size_t end, int cuts) {
    V low = box.high, high = box.low;
    for (std::size_t i = begin; i < end; ++i) {
      low = meet(low, sample_[i]);
      high = join(high, sample_[i]);
    }
    cut(box, low, high, begin, end, cuts);
  }

  double leaf_share_;
  std::size_t percent_below_;
  std::array<V, kSample> sample_;
  std::vector<Part<V>> parts_;
};

}  // namespace compgraph::detail
