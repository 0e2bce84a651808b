#include "compgraph/label/sieve.hpp"  // This header has moved.
