#include "compgraph/label/keep_largest.hpp"  // This header has moved.
