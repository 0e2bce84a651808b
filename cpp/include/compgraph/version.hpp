// The version. CMake, the wheel and `compgraph.__version__` all read it from here.
#pragma once

#define COMPGRAPH_VERSION_MAJOR 0
#define COMPGRAPH_VERSION_MINOR 3
#define COMPGRAPH_VERSION_PATCH 0

// One number to compare: 1.2.3 is 10203.
#define COMPGRAPH_VERSION \
  (COMPGRAPH_VERSION_MAJOR * 10000 + COMPGRAPH_VERSION_MINOR * 100 + COMPGRAPH_VERSION_PATCH)
