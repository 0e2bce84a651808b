#include "compgraph/segment/find_text.hpp"  // This header has moved.
