// Runs a kernel with the widest registers at hand. simd/ has all that depends on the instruction
// set.
//
// SSE2 is part of x86-64, and NEON of 64-bit ARM, so they are chosen when compiling. AVX2 is chosen
// at run time, by compiling a kernel twice. Define COMPGRAPH_PORTABLE to use none of them.
#pragma once

#include <atomic>

#include "compgraph/core/detail/simd/avx2.hpp"
#include "compgraph/core/detail/simd/neon.hpp"

namespace compgraph::detail {

// Tests clear this to run the kernels as a CPU without AVX2 would.
inline std::atomic<bool> avx2_allowed{true};

// The steps that need no check of the CPU.
#ifdef COMPGRAPH_NEON
using BaselineSteps = NeonSteps;
#else
using BaselineSteps = PlainSteps;
#endif

// Runs kernel() or kernel(steps). Its plain loops use the wide registers too.
template <class Kernel>
void run_vectorized(Kernel kernel) {
#ifdef COMPGRAPH_AVX2
  if (avx2_allowed && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
      __builtin_cpu_supports("bmi2"))
    return run_with_avx2(kernel);
#endif
  if constexpr (std::is_invocable_v<Kernel>) {
    kernel();
  } else {
    kernel(BaselineSteps{});
  }
}

}  // namespace compgraph::detail
