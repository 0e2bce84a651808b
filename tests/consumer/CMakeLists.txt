# A project of its own that uses compgraph, found in one of the three ways that a user has.
cmake_minimum_required(VERSION 3.21)
project(consumer LANGUAGES CXX)

add_executable(consumer main.cpp)

if(COMPGRAPH_SOURCE)
  add_subdirectory(${COMPGRAPH_SOURCE} compgraph)
  target_link_libraries(consumer PRIVATE compgraph::compgraph)
elseif(COMPGRAPH_HEADERS)  # the folder that compgraph.get_include() names
  find_package(Threads REQUIRED)
  target_compile_features(consumer PRIVATE cxx_std_17)
  target_include_directories(consumer PRIVATE ${COMPGRAPH_HEADERS})
  target_link_libraries(consumer PRIVATE Threads::Threads)
else()
  find_package(compgraph REQUIRED)
  target_link_libraries(consumer PRIVATE compgraph::compgraph)
endif()
