// Packed values against plain loops. CMake builds this twice, once with COMPGRAPH_PORTABLE.
#include <random>

#include "check.hpp"
#include "compgraph/core/simd.hpp"

namespace simd_tests {

using namespace compgraph::detail;

template <class Lane, std::size_t N>
void test_packed(std::uint32_t top) {
  using V = Packed<Lane, N>;
  std::mt19937 random(top + N);
  const std::uint32_t ranks[] = {0, 1, top / 2, top / 2 + 1, top - 1, top};
  for (int round = 0; round < 300; ++round) {
    V values[9];
    for (V& value : values)
      for (Lane& lane : value.lane) lane = static_cast<Lane>(ranks[random() % 6]);
    for (std::size_t c = 0; c < N; ++c)  // so that wide values are comparable too
      if (random() % N > 0) values[8].lane[c] = static_cast<Lane>(top);

    const compgraph::Index at[] = {0, 1, 2, 3, 4, 5, 6, 7};
    const std::size_t size = 1 + round % 8;
    ValueBlock<V> block(values, at, size);
    block.strike_at_or_below(values[8]);
    for (std::size_t i = 0; i < 8; ++i) {
      const V &a = values[i], &b = values[8];
      bool below = true;
      for (std::size_t c = 0; c < N; ++c) {
        CHECK(meet(a, b).lane[c] == std::min(a.lane[c], b.lane[c]));
        CHECK(join(a, b).lane[c] == std::max(a.lane[c], b.lane[c]));
        below = below && a.lane[c] <= b.lane[c];
      }
      CHECK(leq(a, b) == below);
      CHECK((block.left() >> i & 1) == (i < size && !below));
    }
  }
}

void run() {
  test_packed<std::uint8_t, 4>(255);
  test_packed<std::uint16_t, 4>(65535);
  test_packed<std::uint16_t, 16>(65535);
  test_packed<std::uint32_t, 12>(0x7FFFFFFF);
  for (unsigned bit = 0; bit < 64; ++bit) CHECK(lowest_bit(~std::uint64_t{0} << bit) == bit);
}

const Topic topic("simd", run);

}  // namespace simd_tests
