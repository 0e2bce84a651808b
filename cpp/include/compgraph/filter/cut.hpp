#include "compgraph/segment/cut.hpp"  // This header has moved.
