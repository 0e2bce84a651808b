#include "compgraph/segment/binarize.hpp"  // This header has moved.
