// A problem (problem.hpp) whose values have too many channels to be packed.
//
// A value is a pair of levels, and stands for their meet, so no value is copied or lowered. The
// reduction is that of reduce.hpp without the caps: it drops what no query can use, and contracts
// the edges that every query crosses. Time: linear in the entries, the edges, and the ranks of the
// levels.
#pragma once

#include "compgraph/build/detail/contraction/subproblem.hpp"

namespace compgraph::detail {

class WideSubproblem final : public Subproblem {
 public:
  // The values of `problem` are places in `levels`.
  WideSubproblem(Problem<LevelPair> problem, std::vector<Index> levels, const Palette& palette,
                 std::size_t leaf_bits, bool is_reduced)
      : problem_(std::move(problem)),
        levels_(std::move(levels)),
        palette_(palette),
        leaf_bits_(leaf_bits) {
    problem_.bits = problem_.queries;
    std::vector<Index> all(problem_.queries);
    std::iota(all.begin(), all.end(), Index{0});
    box_ = box_of(std::move(all));
    if (!is_reduced || box_.queries.size() > leaf_bits) cut(box_, 2);
    if (!is_reduced || parts_.size() != 1) return;
    // Equal queries are on different vertices by now, and no edge is left.
    parts_.push_back(box_);
    parts_[0].queries.resize(problem_.queries / 2);
    parts_[1].queries.assign(box_.queries.begin() + problem_.queries / 2, box_.queries.end());
  }

  std::size_t size() const override { return problem_.entries() + problem_.edges.size(); }
  std::size_t entries() const override { return problem_.entries(); }
  IndexRange query_tags() const override {
    return {problem_.tag.data(), problem_.tag.data() + problem_.queries};
  }
  std::size_t parts() const override { return parts_.size(); }
  double share_of(std::size_t part) const override {
    return static_cast<double>(parts_[part].queries.size()) / problem_.queries;
  }

  std::unique_ptr<Subproblem> reduce(std::size_t part, Workspace& workspace,
                                     const Context& context) const override {
    const Box& box = parts_[part];
    Places places(*this, box);
    for (const Index query : box.queries) places.of(problem_.value[query]);
    Problem<LevelPair> to;
    const std::vector<Index> label = contract_edges(box, places, to, context);
    workspace.moves = {};
    move_queries(box, places, label, to, workspace.moves);
    move_items(box, places, label, to, workspace.moves, context);
    return std::make_unique<WideSubproblem>(std::move(to), std::move(places.levels), palette_,
                                            leaf_bits_, true);
  }

  void load_into(Leaf& leaf) const override {
    leaf.load_wide(problem_, levels_.size(), box_.low, box_.high,
                   [&](std::size_t place) { return palette_[levels_[place]]; });
  }

 private:
  // Some queries, ascending, with their meet and their join.
  struct Box {
    std::vector<Index> queries, low, high;
  };

  // Numbers the levels that are of use to a box. All those at or above its join share one place,
  // whose level is the first to be asked for. So the queries must ask first.
  class Places {
   public:
    Places(const WideSubproblem& from, const Box& box)
        : from_(from), box_(box), place_(from.levels_.size(), kUnseen) {}

    // The second lane is kNone if no query is at or below the value.
    LevelPair of(LevelPair value) {
      Index a = of_level(value.lane[0]), b = a == kNone ? a : of_level(value.lane[1]);
      if (a == top_) a = b;
      if (b == top_) b = a;
      return {{std::min(a, b), std::max(a, b)}};
    }

    bool is_top(LevelPair value) const { return value.lane[0] == top_; }

    std::vector<Index> levels;

   private:
    static constexpr Index kUnseen = kNone - 1;

    Index of_level(Index old) {
      Index& place = place_[old];
      if (place != kUnseen) return place;
      const Index* ranks = from_.palette_[from_.levels_[old]];
      if (!rows_leq(box_.low.data(), ranks, box_.low.size())) return place = kNone;
      const bool on_top = rows_leq(box_.high.data(), ranks, box_.high.size());
      if (on_top && top_ != kUnseen) return place = top_;
      place = static_cast<Index>(levels.size());
      levels.push_back(from_.levels_[old]);
      if (on_top) top_ = place;
      return place;
    }

    const WideSubproblem& from_;
    const Box& box_;
    std::vector<Index> place_;
    Index top_ = kUnseen;
  };

  // An edge, or an item with its vertex twice.
  struct Piece {
    Pair ends;
    LevelPair value;
  };

  struct Seen {
    Piece piece;
    Index number;
  };

  const Index* ranks_of(Index query) const {
    return palette_[levels_[problem_.value[query].lane[0]]];
  }

  Box box_of(std::vector<Index> queries) const {
    const std::size_t width = palette_.width;
    Box box{std::move(queries), std::vector<Index>(width, kNone), std::vector<Index>(width, 0)};
    for (const Index query : box.queries) {
      meet_into(box.low.data(), ranks_of(query), width);
      join_into(box.high.data(), ranks_of(query), width);
    }
    return box;
  }

  // As in cuts.hpp, by the channel that reaches furthest above its median.
  void cut(const Box& box, int cuts) {
    if (cuts == 0 || box.queries.size() <= leaf_bits_ || box.low == box.high)
      return parts_.push_back(box);
    std::size_t channel = 0;
    Index rank = 0, longest = 0;
    for (std::size_t c = 0; c < palette_.width; ++c) {
      if (box.low[c] == box.high[c]) continue;
      std::array<Index, 31> sample;
      for (std::size_t i = 0; i < sample.size(); ++i)
        sample[i] = ranks_of(box.queries[i * box.queries.size() / sample.size()])[c];
      const auto middle = sample.begin() + sample.size() / 2;
      std::nth_element(sample.begin(), middle, sample.end());
      const Index median = std::min(*middle, box.high[c] - 1);
      if (box.high[c] - median <= longest) continue;
      channel = c;
      rank = median;
      longest = box.high[c] - median;
    }
    std::vector<Index> upper, lower;
    for (const Index query : box.queries)
      (ranks_of(query)[channel] > rank ? upper : lower).push_back(query);
    cut(box_of(std::move(upper)), cuts - 1);
    cut(box_of(std::move(lower)), cuts - 1);
  }

  // Drops most repeats, and returns where each piece went, counting from `first`.
  static EntryNumbers drop_repeats(std::vector<Piece>& pieces, Index first) {
    EntryNumbers went(pieces.size());
    const Index end = Recent<Seen>().number(
        pieces.size(), first, went.data(), [&](std::size_t k) { return hash_of(pieces[k]); },
        [&](std::size_t k, Seen& seen) {
          return same_words(std::exchange(seen.piece, pieces[k]), pieces[k]);
        });
    for (std::size_t k = 0; k < went.size(); ++k) pieces[went[k] - first] = pieces[k];
    pieces.resize(end - first);
    return went;
  }

  // Returns each vertex's new number, or kNone if no query can reach it.
  std::vector<Index> contract_edges(const Box& box, Places& places, Problem<LevelPair>& to,
                                    const Context& context) const {
    UnionFind merged(problem_.vertices), connected(problem_.vertices);
    std::vector<Piece> edges;
    for (std::size_t e = 0; e < problem_.edges.size(); ++e) {
      context.tick(e, kNone);
      const Piece edge{problem_.edges.ends[e], places.of(problem_.edges.weight[e])};
      if (edge.value.lane[1] == kNone) continue;
      connected.unite(edge.ends.first, edge.ends.second);
      if (places.is_top(edge.value)) {
        merged.unite(edge.ends.first, edge.ends.second);
      } else {
        edges.push_back(edge);
      }
    }
    Flags queried(problem_.vertices, 0);
    for (const Index query : box.queries) queried[connected.find(problem_.vertex[query])] = 1;
    std::vector<Index> label =
        merged.take_numbers([&](Index u) { return queried[connected.find(u)]; }, to.vertices);

    for (Piece& edge : edges) {
      const auto [a, b] = std::minmax(label[edge.ends.first], label[edge.ends.second]);
      edge.ends = {a, b};
    }
    const auto is_loop = [](const Piece& edge) { return edge.ends.first == edge.ends.second; };
    edges.erase(std::remove_if(edges.begin(), edges.end(), is_loop), edges.end());
    drop_repeats(edges, 0);
    for (const Piece& edge : edges) {
      to.edges.ends.push_back(edge.ends);
      to.edges.weight.push_back(edge.value);
    }
    return label;
  }

  // Equal queries on one vertex are one node.
  void move_queries(const Box& box, Places& places, const std::vector<Index>& label,
                    Problem<LevelPair>& to, Moves& moves) const {
    std::vector<Index> last(to.vertices, kNone);  // query at each vertex
    for (const Index query : box.queries) {
      const Index vertex = label[problem_.vertex[query]];
      const LevelPair value = places.of(problem_.value[query]);
      if (last[vertex] != kNone && to.value[last[vertex]] == value) {
        moves.twins.push_back({problem_.tag[query], to.tag[last[vertex]]});
      } else {
        last[vertex] = to.queries++;
        to.vertex.push_back(vertex);
        to.value.push_back(value);
        to.tag.push_back(problem_.tag[query]);
      }
      moves.from.push_back(query);
      moves.to.push_back(last[vertex]);
    }
  }

  // The queries of the other boxes are items too.
  void move_items(const Box& box, Places& places, const std::vector<Index>& label,
                  Problem<LevelPair>& to, Moves& moves, const Context& context) const {
    std::vector<Piece> items;
    auto own = box.queries.begin();
    for (Index entry = 0; entry < problem_.entries(); ++entry) {
      context.tick(entry, kNone);
      if (own != box.queries.end() && *own == entry) {
        ++own;
        continue;
      }
      const Index vertex = label[problem_.vertex[entry]];
      if (vertex == kNone) continue;
      const LevelPair value = places.of(problem_.value[entry]);
      if (value.lane[1] == kNone) continue;
      items.push_back({{vertex, vertex}, value});
      moves.from.push_back(entry);
    }
    const EntryNumbers went = drop_repeats(items, to.queries);
    moves.to.insert(moves.to.end(), went.begin(), went.end());
    for (const Piece& item : items) {
      to.vertex.push_back(item.ends.first);
      to.value.push_back(item.value);
    }
  }

  Problem<LevelPair> problem_;
  std::vector<Index> levels_;
  const Palette& palette_;
  std::size_t leaf_bits_;
  Box box_;
  std::vector<Box> parts_;  // no value is below one of a later part; none in a leaf
};

}  // namespace compgraph::detail
