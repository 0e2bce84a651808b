// A problem with the type of its values forgotten, so that the solver is compiled once.
#pragma once

#include <memory>

#include "compgraph/build/contraction/leaf.hpp"
#include "compgraph/build/contraction/reduce.hpp"

namespace compgraph::detail {

// The most channels that a packed value holds.
inline constexpr std::size_t kMaxPackedWidth = 32;

// Calls visit(V{}) with the smallest packed type that holds the palette's ranks.
template <class Visit>
void with_packed_type(const Palette& palette, Visit visit) {
  const std::vector<Index> top = top_ranks(palette);
  const unsigned bits = bit_width(*std::max_element(top.begin(), top.end()));
  if (palette.width <= 4) {
    if (bits <= 8) return visit(Packed<std::uint8_t, 4>{});
    if (bits <= 16) return visit(Packed<std::uint16_t, 4>{});
    return visit(Packed<std::uint32_t, 4>{});
  }
  if (palette.width <= 8 && bits <= 16) return visit(Packed<std::uint16_t, 8>{});
  if (palette.width <= 16 && bits <= 16) return visit(Packed<std::uint16_t, 16>{});
  if (palette.width <= 12) return visit(Packed<std::uint32_t, 12>{});
  return visit(Packed<std::uint32_t, kMaxPackedWidth>{});
}

class Subproblem {
 public:
  virtual ~Subproblem() = default;
  virtual std::size_t items() const = 0;
  virtual const Buffer<Query>& queries() const = 0;
  virtual bool has_unequal_queries() const = 0;
  virtual std::unique_ptr<Subproblem> reduce(Side side, Trace& trace, SiteNodes& nodes,
                                             const Context& context) const = 0;
  virtual void load_into(Leaf& leaf, const Sites& sites, const Context& context) const = 0;
};

template <class V>
class PackedSubproblem final : public Subproblem {
 public:
  explicit PackedSubproblem(Problem<V> problem) : problem_(std::move(problem)) {}

  std::size_t items() const override { return problem_.items.size(); }
  const Buffer<Query>& queries() const override { return problem_.queries; }
  bool has_unequal_queries() const override { return !(problem_.low == problem_.high); }

  std::unique_ptr<Subproblem> reduce(Side side, Trace& trace, SiteNodes& nodes,
                                     const Context& context) const override {
    return std::make_unique<PackedSubproblem>(
        Reduction<V>::run(problem_, side, trace, nodes, context));
  }

  void load_into(Leaf& leaf, const Sites& sites, const Context& context) const override {
    leaf.load(problem_, sites, context);
  }

 private:
  Problem<V> problem_;
};

inline std::unique_ptr<Subproblem> whole_subproblem(const Sites& sites, const Flags& asked,
                                                    const std::vector<Pair>& pairs,
                                                    const Context& context) {
  std::unique_ptr<Subproblem> whole;
  with_packed_type(sites.palette, [&](auto zero) {
    using V = decltype(zero);
    whole = std::make_unique<PackedSubproblem<V>>(whole_problem<V>(sites, asked, pairs, context));
  });
  return whole;
}

}  // namespace compgraph::detail
