// The dark marks of a grey page, as a best cut of its max-tree. docs/documents.md has the method.
//
// Each face of a node's contour adds its slope to the score, less a fixed cost. A face joins the
// contours with its deeper pixel and leaves them with the other, so one accumulation measures all
// nodes. The time is linear.
#pragma once

#include "compgraph/build/max_tree.hpp"
#include "compgraph/segment/cut.hpp"
#include "compgraph/segment/detail/page/relief.hpp"
#include "compgraph/segment/detail/page/strokes.hpp"

namespace compgraph::detail::page {

// What one search for marks works on.
struct Search {
  const Domain& domain;
  const Flags& valid;
  const std::vector<Index>& sample;  // valid pixels that stand for all
  float deepest = 1;                 // deeper marks count as this deep
  bool bold = true;                  // whether a stroke takes in the pixels on its edge
};

// Depths count against the peak nearby, so one node can follow a stroke that fades on its way.
inline Graph tree_of(const Relief& relief, const Typical& typical, const Search& search,
                     const Context& context) {
  Buffer<std::int32_t> levels(search.valid.size());
  fill(levels, context.part(0, 0),
       [depth = relief.depth[0], peak = relief.peak[0], valid = search.valid.data(),
        paper = typical.paper, slack = kPage.peak_slack * typical.ink](std::ptrdiff_t p) {
         const float share = (depth[p] - paper) / (kLarger(peak[p] - paper, 0) + slack);
         const float level =
             kSmaller(kLarger(share * kPage.levels - kPage.paper_levels, 0), kPage.levels - 1);
         return valid[p] * static_cast<std::int32_t>(level);
       });
  return build_max_tree(search.domain, levels.data(), kPage.levels, context);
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

// A contour's score, in slopes of a typical edge.
inline double score_of(const Contour& contour, bool on_border, const Typical& typical,
                       double face_cost, Scales scales) {
  const double slope = contour.slope / typical.edge;
  const double depth = (contour.peak - contour.faces * typical.paper) / typical.ink;
  if (depth <= 0) return 0;
  // Faded ink is faint but as sharp as the rest, while ink from the back is blurred by the paper.
  const double reduction = std::clamp(
      kPage.reduction_rate * (slope / depth - kPage.usual_sharpness), 0.0, kPage.most_reduction);
  // Nothing near the grain scores, and only what stands well out of it costs less.
  const double grain = typical.grain / typical.edge;
  const double least =
      std::max(kPage.least_cost * grain, std::min(face_cost, kPage.reduced_cost * grain));
  // What runs off the image is often the edge of a leaf.
  const double cost =
      std::max((1 - reduction) * face_cost, least) + (on_border ? kPage.border_cost : 0);
  return slope - cost * contour.faces - kPage.node_cost * scales.blur();
}

// The pixels of the best cut.
inline Flags cut_marks(const Relief& relief, const Typical& typical, double face_cost,
                       Scales scales, const Search& search, const Context& context) {
  const Graph tree = tree_of(relief, typical, search, context.part(0, 0.7));
  const std::vector<Contour> contours = contours_of(tree, relief, context.part(0.7, 1));
  const Flags on_border = reaches_border(tree, relief.depth.width);
  std::vector<double> score(contours.size(), 0);
  for (std::size_t node = 1; node < score.size(); ++node)
    score[node] = score_of(contours[node], on_border[node], typical, face_cost, scales);
  return segment(tree, best_cut(tree, score));
}

// Adds the chosen marks to `text`. A node has one level all round, so its edge is drawn again, at
// half the depth nearby. Blur makes a thin stroke shallow, so the strokes round it count too. A
// bold stroke takes half a pixel more all round, unless that would be much of its width.
inline void draw_edges(const Flags& chosen, const Relief& relief, const Typical& typical,
                       Scales scales, const Search& search, Flags& text, const Context& context) {
  Plane region(relief.depth.height, relief.depth.width);
  fill(region, context, [in = chosen.data()](std::ptrdiff_t p) { return in[p]; });
  region = dilation(region, std::lround(std::max(scales.blur(), 1.0)), context);
  const Plane around =
      dilation(relief.depth, std::lround(kPage.edge_surround * scales.stroke), context);
  const Plane blurred = gaussian(relief.depth, kPage.edge_sharpening, context);
  const float bold =
      search.bold ? std::clamp(static_cast<float>(scales.stroke) - kPage.bold_from, 0.0F, 1.0F) : 0;
  fill(text, context,
       [=, in = region[0], depth = relief.depth[0], soft = blurred[0], peak = relief.peak[0],
        deepest = around[0], slope = relief.slope[0], known = text.data(),
        valid = search.valid.data(), paper = typical.paper](std::ptrdiff_t p) {
         const float sharpened = 2 * depth[p] - soft[p] - paper, top = peak[p] - paper;
         const float thin_level =
             kPage.edge_level * kSmaller(deepest[p] - paper, kPage.most_depth_nearby * top);
         const float bold_level = kPage.bold_level * top - kPage.bold_growth * slope[p];
         return known[p] | (valid[p] & (in[p] > 0) &
                            (sharpened > thin_level + bold * (bold_level - thin_level)));
       });
}

struct Marks {
  Flags pixels;
  double stroke;  // their width
};

// `tone` is low in ink, and not negative.
inline Marks find_marks(const Plane& tone, const Search& search, const Context& context) {
  const Context quiet = context.part(0, 0);
  const Scales scales{stroke_width(tone, quiet)};
  const Plane paper = paper_of(tone, scales, quiet);
  const float white = std::max(quantile(paper, search.sample, kPage.white_quantile), 1e-30F);
  Relief relief = relief_of(tone, paper, white, search.deepest, scales, quiet);
  const Typical typical = typical_of(relief, search.sample, scales);
  Flags text(search.valid.size(), 0);
  const auto add_marks = [&](double face_cost, const Context& step) {
    const Flags chosen = cut_marks(relief, typical, face_cost, scales, search, step);
    draw_edges(chosen, relief, typical, scales, search, text, quiet);
  };
  add_marks(kPage.face_cost, context.part(0.3, 0.7));

  // Strokes too wide for the closing, as in a heading, were taken for paper. So were stains, which
  // have softer edges, and the scanner's border, which no closing fills.
  const Plane wide = closing(paper, kPage.wide_radius * scales.paper_radius(), quiet);
  const auto is_deep = [&](Index p) {
    return depth_below(wide.pixels[p], paper.pixels[p], white) > kPage.wide_depth * typical.ink;
  };
  if (std::any_of(search.sample.begin(), search.sample.end(), is_deep)) {
    relief = relief_of(tone, wide, white, search.deepest, scales, quiet);
    add_marks(kPage.wide_face_cost, context.part(0.8, 1));
  }
  return {std::move(text), scales.stroke};
}

}  // namespace compgraph::detail::page
