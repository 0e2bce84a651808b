// The constants of document binarisation.
//
// They were tuned on the 46 pages of the DIBCO contests of 2009 and 2011 and the H-DIBCO contests
// of 2016 and 2018, and are checked on the generated pages of tests/python/pages.py. After a
// change, run bench/real_pages.py and bench/binarization.py.
#pragma once

#include <cstddef>

namespace compgraph::detail::page {

struct Linear {
  double slope, offset;

  constexpr double operator()(double x) const { return slope * x + offset; }
};

// A "blur" is Scales::blur(), a "grain" is the slope on bare paper, and tones run from 0 to 1.
struct Constants {
  // The width of strokes (strokes.hpp)
  double stroke_blur = 0.7;            // before the width is measured
  std::ptrdiff_t stroke_lines = 128;   // along which it is measured, each way, at least
  std::ptrdiff_t widest_stroke = 128;  // in pixels
  double thinnest_stroke = 2;          // in pixels
  double least_edge_ratio = 0.4;       // of a stroke's lesser edge to its greater
  float next_fall = 0.3F;              // of its lesser edge: such a fall ends a stroke
  double grain_step = 0.02;            // most steps are below it, and not worth following

  // Long straight edges (rules.hpp)
  int rule_steps = 4;                  // for which an edge is followed
  Linear rule_step = {3, 4};           // a step's length, from the stroke's width
  Linear writing_share = {-2.5, 1.5};  // from the share of its slope that an edge keeps
  double least_writing_share = 0.01;   // for a page of nothing but rules

  // The depths below the paper (relief.hpp)
  double stroke_per_blur = 5;      // the width of a stroke that is blurred by 1
  Linear paper_radius = {2, 5};    // of the closing, from the stroke's width
  Linear peak_radius = {0.5, 1};   // within which a depth is compared, likewise
  double paper_blur = 1.2;         // in blurs
  double depth_blur = 0.85;        // in blurs
  double most_depth_blur = 0.8;    // in pixels
  float border_tone = 0.35F;       // of white: darker paper is taken for the scanner's border
  float most_above_paper = 0.05F;  // so that bright things have hardly any edges
  double white_quantile = 0.9;     // of the paper

  // The typical values of a page (relief.hpp)
  std::ptrdiff_t tile_side = 6;  // in paper radii: about a word
  std::size_t most_tiles = 256;  // or so, to keep them well filled
  double grain_quantile = 0.25;  // of slopes: dense text moves it less than the median
  float grain_gain = 1.55F;      // from that to the median, in Gaussian noise
  float edge_floor = 3;          // in grains: a lesser slope is no edge
  double steep_tile = 1.5;       // times the median: a steeper tile weighs less
  double steep_tile_power = 4;   // how quickly its weight then falls
  float faintest_ink = 0.04F;    // so that a blank page's blemishes are not its ink

  // The cut (marks.hpp). Scores and costs are in slopes of a typical edge.
  std::size_t levels = 40;         // of the max-tree
  float paper_levels = 3;          // that are made one: they would hold most of the nodes
  float peak_slack = 0.3F;         // of the typical ink, added to the peak nearby
  double face_cost = 0.5;          // of each face of a contour
  double wide_face_cost = 0.75;    // the same, in the search for wide strokes
  double border_cost = 0.15;       // more for each face, if a node reaches the border
  double node_cost = 6;            // in blurs: it keeps specks out
  double least_cost = 3;           // of a face, in grains
  double reduced_cost = 7;         // in grains: a cost is not reduced below this
  double usual_sharpness = 0.9;    // slope over depth: a sharper node costs less
  double reduction_rate = 3;       // for each unit of sharpness above that
  double most_reduction = 0.6;     // as a share of the cost
  std::ptrdiff_t wide_radius = 5;  // of the closing for wide strokes, in paper radii
  float wide_depth = 0.8F;         // of the typical ink: so deep a stain starts that search

  // The edges of marks (marks.hpp)
  double edge_surround = 2;        // in strokes: deeper strokes so near move an edge
  double edge_sharpening = 0.75;   // the blur of the unsharp mask, in pixels
  float edge_level = 0.525F;       // of the depth nearby
  float most_depth_nearby = 1.5F;  // times the stroke's own
  float bold_from = 2.5F;          // the width from which strokes are made bold
  float bold_level = 0.55F;        // of the stroke's depth
  float bold_growth = 0.7F;        // times the slope: about half a pixel

  // Inks (inks.hpp). Angles are in degrees, between what two colours absorb.
  float black_paper = 0.1F;              // added to the paper, which may be black
  std::ptrdiff_t paper_blocks = 32;      // along the page's longer side
  std::ptrdiff_t least_block_side = 24;  // in pixels
  std::ptrdiff_t block_samples = 5;      // along a block's side
  std::size_t lit_percentile = 90;       // of the blocks: the paper in good light
  double stroke_per_radius = 4;          // a mark's colour is the mean within that radius
  long most_color_radius = 3;            // in pixels
  std::size_t mark_samples = 8000;       // for the k-means
  std::size_t most_inks = 8;             // its clusters
  std::size_t marks_per_outlier = 200;   // a seed passes over so many outliers
  int rounds = 8;                        // of the k-means
  double same_ink = 8;                   // two clusters so close are one
  double main_ink_share = 0.125;         // of the marks, for one of the page's main inks
  float sepia = 0.4F;                    // the most brown, over grey, of faded iron-gall ink
  float least_chroma = 0.07F;            // of a strongly coloured mark
  double colored_angle = 9;              // of a strongly coloured mark, from black and sepia
  double own_ink_angle = 7;              // more, times the ink's share of the marks
  double most_own_share = 0.5;           // that counts for that
  double grey_angle = 8;                 // nearer to black, a colour has no hue
  double named_angle = 10;               // from a named ink, for a cluster that is surely meant
  double split_angle = 12;               // between clusters that the k-means may have split
  double same_hue = 35;                  // between the hues of inks of one kind
  float faintest_named = 0.06F;          // of a named ink's strength

  // Reading (scan.hpp)
  double wild_share = 1e-4;         // of the samples at each end, that may be wild
  double least_clear_share = 1e-3;  // of the pixels: so many of alpha 0 prove an alpha channel
  float shows = 0.25F;              // so far below white, a pixel shows on it

  // Light text (polarity.hpp)
  std::ptrdiff_t polarity_lines = 64;         // each way, at most
  std::ptrdiff_t near_windows = 24;           // lengths of the two means, along the longer side
  std::ptrdiff_t far_windows = 8;             // likewise
  std::ptrdiff_t least_polarity_radius = 16;  // in pixels
  double least_polarity_squares = 1e-9;       // less is only rounding
  double light_skew = 0.04;                   // so that noise alone is not light text

  // Highlighters (highlights.hpp). Set on generated pages, and so that real stains are none.
  std::size_t tint_samples = 20'000;  // at most, that are looked at first
  std::size_t tinted_samples = 2;     // of those, that start the search
  Linear ground_radius = {1, 1};      // of the narrow closing, from the stroke's width
  std::ptrdiff_t tint_radius = 16;    // of the wide closing, in those radii, at least
  std::ptrdiff_t tint_parts = 5;      // or the page's longer side over this
  float tint_floor = 0.02F;           // added to a colour and its paper, which may be black
  float least_passed = 0.6F;          // of the paper's light, in a highlighter's clearest channel
  float clear = 0.9F;                 // of the light: what passes so much absorbs nothing
  float least_saturation = 0.2F;      // of a highlighter
  float brown_saturation = 0.5F;      // of one that has the hue of a stain
  float dark_under_tint = 0.6F;       // of the ground: a darker pixel is ink
  double mean_passed = 0.83;          // as least_passed, over a whole highlight
  double mean_saturation = 0.27;      // as least_saturation, likewise
  double least_highlight = 36;        // in squares of the narrow closing's radius
  double least_dark_share = 0.035;    // of a highlight's pixels
  double least_bare_share = 0.3;      // likewise
  float tint_doubt = 0.1F;            // a channel with this share of the squared light counts half

  // Whole pages (binarize.hpp)
  std::size_t pixel_samples = 100'000;  // or so, that stand for the page
  float two_tone_ratio = 0.9F;          // the darker of two tones is ink if it is below this
  float least_ink_contrast = 1e-3F;     // between a named ink and the paper
  float deepest_named = 2;              // times a named ink's depth: deeper marks count as that
};

inline constexpr Constants kPage;

}  // namespace compgraph::detail::page
