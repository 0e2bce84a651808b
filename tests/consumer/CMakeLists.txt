# A project of its own that uses compgraph, from a checkout or installed.
cmake_minimum_required(VERSION 3.21)
project(consumer LANGUAGES CXX)

add_executable(consumer main.cpp)

if(COMPGRAPH_SOURCE)
  add_subdirectory(${COMPGRAPH_SOURCE} compgraph)
else()
  find_package(compgraph REQUIRED)
endif()
target_link_libraries(consumer PRIVATE compgraph::compgraph)

if(NOT EXISTS "${compgraph_MODELS_DIR}/nuclei.cgmodel")
  message(FATAL_ERROR "compgraph's models are not in '${compgraph_MODELS_DIR}'")
endif()
