file(GLOB sources CONFIGURE_DEPENDS *.cpp)
pybind11_add_module(_core MODULE NO_EXTRAS ${sources})
target_link_libraries(_core PRIVATE compgraph::compgraph)
target_compile_options(_core PRIVATE ${COMPGRAPH_WARNINGS} $<$<CXX_COMPILER_ID:MSVC>:/bigobj /utf-8>)

if(SKBUILD)
  install(TARGETS _core DESTINATION compgraph)
else()
  # A plain CMake build serves development, with PYTHONPATH=python.
  set_target_properties(_core PROPERTIES
    LIBRARY_OUTPUT_DIRECTORY $<1:${PROJECT_SOURCE_DIR}/python/compgraph>)
endif()
