file(GLOB sources CONFIGURE_DEPENDS *.cpp)
pybind11_add_module(_core MODULE NO_EXTRAS ${sources})
target_link_libraries(_core PRIVATE compgraph::compgraph)
target_compile_options(_core PRIVATE ${COMPGRAPH_WARNINGS} $<$<CXX_COMPILER_ID:MSVC>:/bigobj /utf-8>)

# The files share most of their templates, so two batches compile far sooner than separate files.
# The first batch has the files that use the contraction. Any other file falls into the second.
set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
set_source_files_properties(${sources} PROPERTIES UNITY_GROUP rest)
set_source_files_properties(attribute.cpp build.cpp filter_openings.cpp segment_objects.cpp
  PROPERTIES UNITY_GROUP contraction)
# Of -O3, only the vectorised loops pay: they take a third off the grey filters.
target_compile_options(_core PRIVATE
  "$<$<AND:$<CONFIG:Release>,$<CXX_COMPILER_ID:GNU>>:-O2;-fvect-cost-model=dynamic>")

if(COMPGRAPH_SANITIZE)
  target_compile_options(_core PRIVATE -Og -g1 -fsanitize=address -D_GLIBCXX_ASSERTIONS)
  target_link_options(_core PRIVATE -fsanitize=address)
endif()

if(SKBUILD)
  install(TARGETS _core DESTINATION compgraph)
else()
  # A plain CMake build serves development, with PYTHONPATH=python.
  set_target_properties(_core PROPERTIES
    LIBRARY_OUTPUT_DIRECTORY $<1:${PROJECT_SOURCE_DIR}/python/compgraph>)
endif()
