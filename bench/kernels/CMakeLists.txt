add_executable(kernels kernels.cpp)
target_link_libraries(kernels PRIVATE compgraph::compgraph benchmark::benchmark)
target_compile_options(kernels PRIVATE ${COMPGRAPH_WARNINGS})
