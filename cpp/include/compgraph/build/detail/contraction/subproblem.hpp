// A problem with the type of its values erased, so that the solver is compiled once.
#pragma once

#include <memory>

#include "compgraph/build/detail/contraction/cuts.hpp"
#include "compgraph/build/detail/contraction/leaf.hpp"
#include "compgraph/build/detail/contraction/reduce.hpp"

namespace compgraph::detail {

// What one thread reuses from reduction to reduction.
struct Workspace {
  std::shared_ptr<void> reducer;
  Moves moves;
};

class Subproblem {
 public:
  virtual ~Subproblem() = default;
  virtual std::size_t size() const = 0;
  virtual std::size_t entries() const = 0;
  virtual IndexRange query_tags() const = 0;
  virtual std::size_t parts() const = 0;  // none in a leaf
  virtual double share_of(std::size_t part) const = 0;

  // Null if the part has nothing to find.
  virtual std::unique_ptr<Subproblem> reduce(std::size_t part, Workspace& workspace,
                                             const Context& context) const = 0;
  virtual void load_into(Leaf& leaf) const = 0;
};

template <class V>
class PackedSubproblem final : public Subproblem {
 public:
  // The whole problem is never a leaf, as its bits are not counted.
  static std::unique_ptr<Subproblem> whole(Problem<V> problem, const Offers* offers,
                                           const Tuning& tuning) {
    const std::size_t leaf_bits = std::min(tuning.leaf_queries, QueryMask::kBits);
    problem.bits = problem.low == problem.high ? 1 : problem.queries;
    problem.parts = Cutter<V>::run(problem, leaf_bits, offers != nullptr);
    return std::make_unique<PackedSubproblem>(std::move(problem), offers, leaf_bits);
  }

  PackedSubproblem(Problem<V> problem, const Offers* offers, std::size_t leaf_bits)
      : problem_(std::move(problem)), offers_(offers), leaf_bits_(leaf_bits) {}

  std::size_t size() const override { return problem_.entries() + problem_.edges.size(); }
  std::size_t entries() const override { return problem_.entries(); }
  IndexRange query_tags() const override {
    return {problem_.tag.data(), problem_.tag.data() + problem_.queries};
  }
  std::size_t parts() const override { return problem_.parts.size(); }
  double share_of(std::size_t part) const override { return problem_.parts[part].share; }

  std::unique_ptr<Subproblem> reduce(std::size_t part, Workspace& workspace,
                                     const Context& context) const override {
    if (!workspace.reducer) workspace.reducer = std::make_shared<Reducer<V>>();
    auto& reducer = *static_cast<Reducer<V>*>(workspace.reducer.get());
    Problem<V> to;
    if (!reducer.run(problem_, problem_.parts[part], offers_, to, workspace.moves, context))
      return nullptr;
    if (to.bits > leaf_bits_) to.parts = Cutter<V>::run(to, leaf_bits_, offers_ != nullptr);
    return std::make_unique<PackedSubproblem>(std::move(to), offers_, leaf_bits_);
  }

  void load_into(Leaf& leaf) const override { leaf.load(problem_); }

 private:
  Problem<V> problem_;
  const Offers* offers_;
  std::size_t leaf_bits_;
};

}  // namespace compgraph::detail
