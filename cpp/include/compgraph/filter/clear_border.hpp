#include "compgraph/label/clear_border.hpp"  // This header has moved.
