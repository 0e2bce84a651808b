// The tuning that every binding uses. Tests change it, to reach on tiny images the branches that
// large ones take.
#pragma once

#include "compgraph/build/detail/sites.hpp"

namespace compgraph::bindings {

inline detail::Tuning tuning;

}  // namespace compgraph::bindings
