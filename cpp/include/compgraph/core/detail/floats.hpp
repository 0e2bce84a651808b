// Eight floats at a time, for loops that compilers do not vectorise well by themselves. Inside
// run_vectorized they fill one register. Each lane is rounded as a plain float would be.
#pragma once

#include <cmath>

#include "compgraph/core/detail/simd.hpp"

namespace compgraph::detail {

struct Floats {
  static constexpr std::size_t kLanes = 8;

#if defined(__GNUC__) && !defined(COMPGRAPH_PORTABLE)
#define COMPGRAPH_EACH_LANE(expression) \
  const auto a = x.lanes, b = y.lanes;  \
  result.lanes = (expression)
  using Register = float __attribute__((vector_size(32)));
#else
#define COMPGRAPH_EACH_LANE(expression)         \
  for (std::size_t k = 0; k < kLanes; ++k) {    \
    const float a = x.lanes[k], b = y.lanes[k]; \
    result.lanes[k] = (expression);             \
  }
  using Register = float[kLanes];
#endif

  Register lanes;

  Floats() = default;
  Floats(float v) : lanes{v, v, v, v, v, v, v, v} {}  // NOLINT(google-explicit-constructor)

  static Floats load(const float* from) {
    Floats loaded;
    std::memcpy(&loaded.lanes, from, sizeof loaded.lanes);
    return loaded;
  }
  void store(float* to) const { std::memcpy(to, &lanes, sizeof lanes); }

#define COMPGRAPH_LANEWISE(name, expression)             \
  friend Floats name(const Floats& x, const Floats& y) { \
    Floats result;                                       \
    COMPGRAPH_EACH_LANE(expression);                     \
    return result;                                       \
  }
  COMPGRAPH_LANEWISE(operator+, a + b)
  COMPGRAPH_LANEWISE(operator-, a - b)
  COMPGRAPH_LANEWISE(operator*, a* b)
  COMPGRAPH_LANEWISE(operator/, a / b)
  COMPGRAPH_LANEWISE(greater, a > b ? a : b)
  COMPGRAPH_LANEWISE(lesser, a < b ? a : b)
#undef COMPGRAPH_LANEWISE
#undef COMPGRAPH_EACH_LANE

  Floats& operator+=(const Floats& other) { return *this = *this + other; }
  friend Floats magnitude(const Floats& x) { return greater(x, 0 - x); }
};

// Replaces values that are not negative by their square roots. Compilers leave a plain loop scalar,
// since std::sqrt may set errno.
inline void square_roots(float* first, const float* last) {
#ifdef COMPGRAPH_SSE2
  for (; last - first >= 4; first += 4) _mm_storeu_ps(first, _mm_sqrt_ps(_mm_loadu_ps(first)));
#endif
  for (; first < last; ++first) *first = std::sqrt(*first);
}

inline Floats square_root(const Floats& x) {
  float values[Floats::kLanes];
  x.store(values);
  square_roots(values, values + Floats::kLanes);
  return Floats::load(values);
}

}  // namespace compgraph::detail
