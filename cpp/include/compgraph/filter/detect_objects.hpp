#include "compgraph/segment/detect_objects.hpp"  // This header has moved.
