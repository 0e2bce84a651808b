// compgraph: connected filtering for colour, multispectral and label images.
//
// This header brings in the whole library. Names in compgraph::detail are not part of its
// interface.
#pragma once

// The kernels join conditions by & and | on purpose, so as not to branch.
#ifdef __clang__
#pragma clang diagnostic push
#pragma clang diagnostic ignored "-Wunknown-warning-option"
#pragma clang diagnostic ignored "-Wbitwise-instead-of-logical"
#endif

// Without NOMINMAX, <windows.h> defines these two, and would break every std::min and std::max.
#pragma push_macro("min")
#pragma push_macro("max")
#undef min
#undef max

#include "compgraph/attribute/contour.hpp"
#include "compgraph/attribute/distances.hpp"
#include "compgraph/attribute/extinction.hpp"
#include "compgraph/attribute/shape.hpp"
#include "compgraph/attribute/statistics.hpp"
#include "compgraph/attribute/volume.hpp"
#include "compgraph/build/component_graph.hpp"
#include "compgraph/build/hierarchy_tree.hpp"
#include "compgraph/build/max_tree.hpp"
#include "compgraph/build/multivariate.hpp"
#include "compgraph/build/node_colors.hpp"
#include "compgraph/build/tree_of_shapes.hpp"
#include "compgraph/core/validate.hpp"
#include "compgraph/filter/area_opening.hpp"
#include "compgraph/filter/extrema.hpp"
#include "compgraph/filter/geodesic.hpp"
#include "compgraph/filter/grey_opening.hpp"
#include "compgraph/filter/nearest_color.hpp"
#include "compgraph/filter/patches.hpp"
#include "compgraph/filter/reconstruct.hpp"
#include "compgraph/filter/select.hpp"
#include "compgraph/filter/shape_colors.hpp"
#include "compgraph/filter/subgraph.hpp"
#include "compgraph/filter/subtractive.hpp"
#include "compgraph/label/clear_border.hpp"
#include "compgraph/label/fill_holes.hpp"
#include "compgraph/label/keep_largest.hpp"
#include "compgraph/label/measure.hpp"
#include "compgraph/label/sieve.hpp"
#include "compgraph/restore/despeckle.hpp"
#include "compgraph/segment/binarize.hpp"
#include "compgraph/segment/cut.hpp"
#include "compgraph/segment/detect_objects.hpp"
#include "compgraph/segment/segment.hpp"
#include "compgraph/version.hpp"

#pragma pop_macro("max")
#pragma pop_macro("min")

#ifdef __clang__
#pragma clang diagnostic pop
#endif
