cmake_minimum_required(VERSION 3.21)
file(STRINGS cpp/include/compgraph/version.hpp version REGEX "^#define COMPGRAPH_VERSION_")
list(TRANSFORM version REPLACE "[^0-9]" "")
list(JOIN version . version)
project(compgraph VERSION ${version} LANGUAGES CXX)

option(COMPGRAPH_OPENMP "Follow OpenMP's number of threads if the compiler has it" ON)
option(COMPGRAPH_PYTHON "Build the Python extension" OFF)
option(COMPGRAPH_TESTS "Build the C++ tests" OFF)
option(COMPGRAPH_SANITIZE "Build the tests and the extension with sanitizers" OFF)
option(COMPGRAPH_BENCHMARKS "Build the C++ benchmarks" OFF)

include(GNUInstallDirs)
include(third_party/dependencies.cmake)

add_library(compgraph INTERFACE)
add_library(compgraph::compgraph ALIAS compgraph)
target_compile_features(compgraph INTERFACE cxx_std_17)
target_include_directories(compgraph INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(compgraph INTERFACE Threads::Threads)
if(COMPGRAPH_OPENMP AND OpenMP_CXX_FOUND)
  target_link_libraries(compgraph INTERFACE $<BUILD_INTERFACE:OpenMP::OpenMP_CXX>)
endif()

# For a project that adds this one as a subdirectory. The installed package sets it too.
set(models_dir ${PROJECT_SOURCE_DIR}/python/compgraph/objects/models)
if(NOT PROJECT_IS_TOP_LEVEL)
  set(compgraph_MODELS_DIR ${models_dir} PARENT_SCOPE)
endif()

set(COMPGRAPH_WARNINGS $<$<CXX_COMPILER_ID:GNU,Clang,AppleClang>:-Wall -Wextra>
  $<$<CXX_COMPILER_ID:Clang,AppleClang>:-Wno-bitwise-instead-of-logical>)

if(COMPGRAPH_PYTHON)
  add_subdirectory(cpp/bindings)
endif()
if(COMPGRAPH_TESTS)
  enable_testing()
  add_subdirectory(tests/cpp)
endif()
if(COMPGRAPH_BENCHMARKS)
  add_subdirectory(bench/kernels)
endif()

if(SKBUILD)
  install(DIRECTORY cpp/include/ DESTINATION compgraph/include COMPONENT headers)
else()
  include(CMakePackageConfigHelpers)
  set(config_dir ${CMAKE_INSTALL_DATADIR}/cmake/compgraph)
  install(DIRECTORY cpp/include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
  install(DIRECTORY ${models_dir}/ DESTINATION ${CMAKE_INSTALL_DATADIR}/compgraph/models
    FILES_MATCHING PATTERN *.cgmodel)
  install(TARGETS compgraph EXPORT compgraph-targets)
  install(EXPORT compgraph-targets NAMESPACE compgraph:: DESTINATION ${config_dir})
  write_basic_package_version_file(compgraph-config-version.cmake
    COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)
  configure_file(cpp/compgraph-config.cmake.in compgraph-config.cmake @ONLY)
  install(FILES
    ${PROJECT_BINARY_DIR}/compgraph-config.cmake
    ${PROJECT_BINARY_DIR}/compgraph-config-version.cmake
    DESTINATION ${config_dir})
endif()
