#include "compgraph/restore/despeckle.hpp"  // This header has moved.
