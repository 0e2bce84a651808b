// The dark marks of a grey page, as a best cut of its max-tree. docs/documents.md has the method.
//
// Each face of a node's contour earns its slope and costs a price. A face joins the contours with
// its deeper pixel and leaves them with the other, so one accumulation measures all nodes. The
// time is linear.
#pragma once

#include "compgraph/build/max_tree.hpp"
#include "compgraph/segment/cut.hpp"
#include "compgraph/segment/detail/page/relief.hpp"
#include "compgraph/segment/detail/page/strokes.hpp"

namespace compgraph::detail::page {

// How a page is to be read.
struct Reading {
  const Domain& domain;
  const Flags& valid;
  const std::vector<Index>& sample;  // valid pixels that stand for all
  float deepest = 1;                 // deeper marks count as this deep
  bool bold = true;                  // whether a stroke takes in the pixels on its edge
};

// Depths count against the peak nearby, so one node can follow a stroke that fades on its way.
inline Graph tree_of(const Relief& relief, const Typical& typical, const Reading& reading,
                     const Context& context) {
  constexpr std::size_t kLevels = 40;
  constexpr float kOnPaper = 3;  // levels that are all one: they would hold most of the nodes
  Buffer<std::int32_t> levels(reading.valid.size());
  fill(levels, context.part(0, 0),
       [depth = relief.depth[0], peak = relief.peak[0], valid = reading.valid.data(),
        paper = typical.paper, slack = 0.3F * typical.ink](std::ptrdiff_t p) {
         const float share = (depth[p] - paper) / (kLarger(peak[p] - paper, 0) + slack);
         const float level = kSmaller(kLarger(share * kLevels - kOnPaper, 0), kLevels - 1);
         return valid[p] * static_cast<std::int32_t>(level);
       });
  return build_max_tree(reading.domain, levels.data(), kLevels, context);
}

// Sums over the faces of a contour.
struct Contour {
  double faces = 0, slope = 0, peak = 0;

  void add(const Contour& other, double sign) {
    faces += sign * other.faces;
    slope += sign * other.slope;
    peak += sign * other.peak;
  }
};

inline std::vector<Contour> contours_of(const Graph& tree, const Relief& relief,
                                        const Context& context) {
  std::vector<Contour> contours(tree.num_nodes());
  const float *slope = relief.slope[0], *peak = relief.peak[0];
  const Index* node = tree.node_map.data();
  const auto add_face = [&](std::ptrdiff_t p, std::ptrdiff_t q) {
    if (node[p] == node[q]) return;
    const Contour face{1, std::max(slope[p], slope[q]), peak[p]};
    contours[std::max(node[p], node[q])].add(face, 1);
    contours[std::min(node[p], node[q])].add(face, -1);
  };
  const std::ptrdiff_t height = relief.slope.height, width = relief.slope.width;
  for (std::ptrdiff_t y = 0; y < height; ++y) {
    if (y % kBandRows == 0) context.report(static_cast<double>(y) / static_cast<double>(height));
    const std::ptrdiff_t first = y * width, end = first + width;
    for (std::ptrdiff_t p = first + 1; p < end; ++p) add_face(p - 1, p);
    for (std::ptrdiff_t p = first; y > 0 && p < end; ++p) add_face(p - width, p);
  }
  for (auto inner = static_cast<Index>(contours.size()); inner-- > 1;)
    contours[tree.parent(inner)].add(contours[inner], 1);
  return contours;
}

inline Flags reaches_border(const Graph& tree, std::size_t width) {
  const std::vector<Index>& node = tree.node_map;
  Flags nodes(tree.num_nodes(), 0);
  for (std::size_t x = 0; x < width; ++x) nodes[node[x]] = nodes[node[node.size() - 1 - x]] = 1;
  for (std::size_t p = 0; p < node.size(); p += width)
    nodes[node[p]] = nodes[node[p + width - 1]] = 1;
  return with_ancestors(tree, std::move(nodes));
}

// The pixels of the best cut, where the typical edge earns 1 a face.
inline Flags cut_marks(const Relief& relief, const Typical& typical, double price, Scales scales,
                       const Reading& reading, const Context& context) {
  const Graph tree = tree_of(relief, typical, reading, context.part(0, 0.7));
  const std::vector<Contour> contours = contours_of(tree, relief, context.part(0.7, 1));
  const double fee = 6 * scales.blur();  // for each node, against specks
  // Nothing is bought near the grain, and only what stands well out of it gets a discount.
  const double grain = typical.grain / typical.edge;
  const double least = std::max(3 * grain, std::min(price, 7 * grain));
  const Flags on_border = reaches_border(tree, relief.depth.width);
  std::vector<double> score(contours.size(), 0);
  for (std::size_t node = 1; node < score.size(); ++node) {
    const auto [faces, slopes, peaks] = contours[node];
    const double earned = slopes / typical.edge,
                 depth = (peaks - faces * typical.paper) / typical.ink;
    if (depth <= 0) continue;
    // Faded ink is faint but as sharp as the rest, while ink from the back is blurred by the paper.
    const double discount = std::clamp(3 * (earned / depth - 0.9), 0.0, 0.6);
    // What runs off the image is often the edge of a leaf.
    const double extra = on_border[node] ? 0.15 : 0;
    score[node] = earned - (std::max((1 - discount) * price, least) + extra) * faces - fee;
  }
  return segment(tree, best_cut(tree, score));
}

// Adds the chosen marks to `text`. A node has one level all round, so its edge is drawn again, at
// half the depth nearby. Blur makes a thin stroke shallow, so the strokes round it have a say. A
// bold stroke takes half a pixel more all round, unless that would be much of its width.
inline void draw_edges(const Flags& chosen, const Relief& relief, const Typical& typical,
                       Scales scales, const Reading& reading, Flags& text, const Context& context) {
  Plane near(relief.depth.height, relief.depth.width);
  fill(near, context, [in = chosen.data()](std::ptrdiff_t p) { return in[p]; });
  near = dilation(near, std::lround(std::max(scales.blur(), 1.0)), context);
  const Plane around = dilation(relief.depth, std::lround(2 * scales.stroke), context);
  const Plane blurred = gaussian(relief.depth, 0.75, context);
  const float bold =
      reading.bold ? std::clamp(static_cast<float>(scales.stroke) - 2.5F, 0.0F, 1.0F) : 0;
  fill(text, context,
       [=, in = near[0], depth = relief.depth[0], soft = blurred[0], peak = relief.peak[0],
        deepest = around[0], slope = relief.slope[0], known = text.data(),
        valid = reading.valid.data(), paper = typical.paper](std::ptrdiff_t p) {
         const float sharpened = 2 * depth[p] - soft[p] - paper, top = peak[p] - paper;
         const float lean = 0.525F * kSmaller(deepest[p] - paper, 1.5F * top);
         const float full = 0.55F * top - 0.7F * slope[p];
         return known[p] | (valid[p] & (in[p] > 0) & (sharpened > lean + bold * (full - lean)));
       });
}

struct Marks {
  Flags pixels;
  double stroke;  // their width
};

// `tone` is low in ink, and not negative.
inline Marks find_marks(const Plane& tone, const Reading& reading, const Context& context) {
  constexpr double kPrice = 0.5, kPriceIfWide = 0.75;
  const Context quiet = context.part(0, 0);
  const Scales scales{stroke_width(tone, quiet)};
  const Plane paper = paper_of(tone, scales, quiet);
  const float white = std::max(quantile(paper, reading.sample, 0.9), 1e-30F);
  Relief relief = relief_of(tone, paper, white, reading.deepest, scales, quiet);
  const Typical typical = typical_of(relief, reading.sample, scales);
  Flags text(reading.valid.size(), 0);
  const auto add_marks = [&](double price, const Context& step) {
    const Flags chosen = cut_marks(relief, typical, price, scales, reading, step);
    draw_edges(chosen, relief, typical, scales, reading, text, quiet);
  };
  add_marks(kPrice, context.part(0.3, 0.7));

  // Strokes too wide for the closing, as in a heading, were taken for paper. So were stains, which
  // have softer edges, and the scanner's border, which no closing fills.
  const Plane wide = closing(paper, 5 * scales.paper_radius(), quiet);
  const auto is_deep = [&](Index p) {
    return depth_below(wide.pixels[p], paper.pixels[p], white) > 0.8F * typical.ink;
  };
  if (std::any_of(reading.sample.begin(), reading.sample.end(), is_deep)) {
    relief = relief_of(tone, wide, white, reading.deepest, scales, quiet);
    add_marks(kPriceIfWide, context.part(0.8, 1));
  }
  return {std::move(text), scales.stroke};
}

}  // namespace compgraph::detail::page
