#include "compgraph/label/fill_holes.hpp"  // This header has moved.
