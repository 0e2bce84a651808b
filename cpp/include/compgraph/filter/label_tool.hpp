#include "compgraph/label/tool.hpp"  // This header has moved.
