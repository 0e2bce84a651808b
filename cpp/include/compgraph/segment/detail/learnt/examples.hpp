// What the two networks learn from: the nodes of one labelled picture, with their features and how
// well they fit the true objects. The features come from the code that segments.
#pragma once

#include "compgraph/segment/detail/learnt/choose.hpp"

namespace compgraph::detail::learnt {

class Examples {
 public:
  std::vector<Node> nodes;
  std::vector<float> features;  // a row for each node

  // `truth` has a label for each pixel of the picture: 0 for the background, 1, 2, ... for objects,
  // and a negative one where nothing is known.
  Examples(const Picture& picture, const std::int32_t* truth, const std::vector<Range>& ranges,
           double diameter, const Parameters& model, const Context& context)
      : planes_(make_planes(picture, picture.window, ranges, diameter, model, context)),
        sweep_(planes_, context) {
    read_truth(picture.window, truth);
    const auto take = [&](std::size_t, const std::vector<Node>& batch, const Lanes* lanes) {
      nodes.insert(nodes.end(), batch.begin(), batch.end());
      append_rows(lanes, batch.size(), kNodeFeatures, features);
    };
    describe_nodes(planes_, sweep_, take, context.nested());
  }
  Examples(const Examples&) = delete;
  Examples& operator=(const Examples&) = delete;

  // For each chosen node, its intersection over union with the true object that fits it best, or -1
  // if that is unknown. With a network, it is that of the node's outline.
  std::vector<float> overlaps(const std::vector<Index>& chosen, const Network* outline,
                              const Context& context) const {
    std::vector<float> found;
    for_supports(chosen, context, [&](Node node, std::vector<Index>& pixels) {
      if (outline) {
        const Plane inside =
            NodeNeighborhood(planes_, node, pixels, context).outline(*outline, context);
        pixels.clear();
        for (Offset i = 0; i < inside.window.size(); ++i)
          if (inside[i] > 0) pixels.push_back(pixel_of(inside.window, i));
      }
      found.push_back(match(pixels).overlap);
    });
    return found;
  }

  // Appends a row of features for each pixel round the chosen nodes, and whether the pixel is in
  // the true object that fits the node best.
  void describe_pixels(const std::vector<Index>& chosen, std::vector<float>& rows,
                       std::vector<float>& inside, const Context& context) const {
    for_supports(chosen, context, [&](Node node, const std::vector<Index>& support) {
      const std::int32_t label = match(support).label;
      const NodeNeighborhood around(planes_, node, support, context);
      around.describe([&](const std::vector<Offset>& pixels, const Lanes* lanes) {
        append_rows(lanes, pixels.size(), kPixelFeatures, rows);
        for (const Offset i : pixels) {
          const std::int32_t own = truth_[pixel_of(around.box, i)];
          inside.push_back(own < 0 ? -1.0F : static_cast<float>(label > 0 && own == label));
        }
      });
    });
  }

 private:
  struct Match {
    std::int32_t label = 0;
    float overlap = 0;
  };

  static void append_rows(const Lanes* lanes, std::size_t count, std::size_t width,
                          std::vector<float>& rows) {
    rows.resize(rows.size() + count * width);
    float* out = rows.data() + rows.size() - count * width;
    for (std::size_t k = 0; k < count; ++k)
      for (std::size_t column = 0; column < width; ++column) *out++ = lanes[column][k];
  }

  void read_truth(const Window& from, const std::int32_t* truth) {
    const Window& window = planes_.window;
    std::array<std::vector<Offset>, 3> source;
    for (int axis = 0; axis < 3; ++axis)
      for (Offset i = 0; i < window.extent[axis]; ++i)
        source[axis].push_back(
            from.nearest(axis, window.locate(axis, static_cast<double>(i), from)));
    for (const Offset z : source[0])
      for (const Offset y : source[1])
        for (const Offset x : source[2]) truth_.push_back(truth[from.index({z, y, x})]);
    areas_.resize(std::max(*std::max_element(truth_.begin(), truth_.end()), 0) + std::size_t{1});
    for (const std::int32_t label : truth_) ++areas_[std::max(label, 0)];
  }

  Index pixel_of(const Window& box, Offset i) const {
    return static_cast<Index>(planes_.window.start_of(box, i / box.extent[2]) + i % box.extent[2]);
  }

  void for_supports(const std::vector<Index>& chosen, const Context& context,
                    const std::function<void(Node, std::vector<Index>&)>& visit) const {
    Flags flags(truth_.size(), 0);
    std::vector<Index> pixels;
    for (const Index number : chosen) {
      require(number < nodes.size(), "there is no such node");
      context.poll();
      sweep_.flood(nodes[number], flags, pixels);
      visit(nodes[number], pixels);
    }
  }

  Match match(const std::vector<Index>& pixels) const {
    std::vector<std::pair<std::int32_t, Index>> shared;
    std::size_t unknown = 0;
    for (const Index pixel : pixels) {
      const std::int32_t label = truth_[pixel];
      unknown += label < 0;
      if (label <= 0) continue;
      const auto is_own = [&](const auto& entry) { return entry.first == label; };
      const auto entry = std::find_if(shared.begin(), shared.end(), is_own);
      ++(entry == shared.end() ? shared.emplace_back(label, 0) : *entry).second;
    }
    if (unknown * 8 > pixels.size()) return {0, -1};
    Match best;
    for (const auto& [label, count] : shared) {
      const float overlap =
          static_cast<float>(count) / static_cast<float>(pixels.size() + areas_[label] - count);
      if (overlap > best.overlap) best = {label, overlap};
    }
    return best;
  }

  Planes planes_;
  NodeSweep sweep_;
  std::vector<std::int32_t> truth_;  // on the working grid
  std::vector<Index> areas_;         // of each true object there
};

}  // namespace compgraph::detail::learnt
