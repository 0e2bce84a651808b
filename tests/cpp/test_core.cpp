// Packed values against plain loops, and the pool of threads. CMake builds this twice, once with
// COMPGRAPH_PORTABLE and without OpenMP.
#include <random>

#include "check.hpp"
#include "compgraph/core/detail/parallel.hpp"
#include "compgraph/core/detail/simd.hpp"

namespace core_tests {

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

    const compgraph::Index at[] = {0, 1, 2, 3, 4, 5, 6, 7}, tops[] = {8, 7};
    const std::size_t size = 1 + round % 8, top_count = 1 + round % 3 / 2;
    compgraph::Index listed[8], *end = listed;
    avx2_allowed = round % 5 > 0;
    run_vectorized([&](auto wide) {
      end = wide.list_undominated(values, at, size, {tops, tops + top_count}, listed);
    });
    const compgraph::Index* next = listed;
    for (std::size_t i = 0; i < 8; ++i) {
      const V &a = values[i], &b = values[8];
      bool below = true;
      for (std::size_t c = 0; c < N; ++c) {
        CHECK(meet(a, b).lane[c] == std::min(a.lane[c], b.lane[c]));
        CHECK(join(a, b).lane[c] == std::max(a.lane[c], b.lane[c]));
        below = below && a.lane[c] <= b.lane[c];
      }
      CHECK(leq(a, b) == below);
      if (i < size && !below && (top_count == 1 || !leq(a, values[7]))) CHECK(*next++ == i);
    }
    CHECK(next == end);
  }
  avx2_allowed = true;
}

template <class Lane, std::size_t N>
void test_windows(std::uint32_t top) {
  std::mt19937 random(top + N);
  const std::uint32_t ranks[] = {0, 1, top / 2, top / 2 + 1, top - 1, top};
  for (int round = 0; round < 200; ++round) {
    Packed<Lane, N> values[33];
    compgraph::Index first_lanes[33], listed[40];
    for (std::size_t i = 0; i < 33; ++i) {
      const std::uint32_t usual = ranks[random() % 6];
      for (Lane& lane : values[i].lane)
        lane = static_cast<Lane>(random() % N ? usual : ranks[random() % 6]);
      first_lanes[i] = values[i].lane[0];
    }
    avx2_allowed = round % 2 == 0;
    std::uint32_t rises = 0, above = 0, equal = 0;
    compgraph::Index* end = listed;
    std::uint64_t words[8];
    for (std::uint64_t& word : words) word = std::uint64_t{random() % 2} << random() % 64;
    run_vectorized([&](auto wide) {
      CHECK(wide.nonzero(words) == PlainSteps::nonzero(words));
      rises = wide.leq32(values + 0, values + 1);
      above = wide.leq32(values[32], values + 0);
      equal = wide.equal32(first_lanes, first_lanes + 1);
      end = wide.list_bits(rises, 100, listed);
    });
    const compgraph::Index* next = listed;
    for (unsigned i = 0; i < 32; ++i) {
      CHECK((rises >> i & 1) == leq(values[i], values[i + 1]));
      CHECK((above >> i & 1) == leq(values[32], values[i]));
      CHECK((equal >> i & 1) == (first_lanes[i] == first_lanes[i + 1]));
      if (rises >> i & 1) CHECK(*next++ == 100 + i);
    }
    CHECK(next == end);
  }
  avx2_allowed = true;
}

// Each task waits for the others, so three threads must come. Two callers ask at once.
void test_threads_come() {
  const auto meet_on_three_threads = [] {
    std::atomic<int> arrived{0};
    parallel_for(compgraph::Context(3), 3, [&](std::size_t) {
      const auto end = std::chrono::steady_clock::now() + std::chrono::minutes(1);
      for (++arrived; arrived < 3; std::this_thread::yield())
        CHECK(std::chrono::steady_clock::now() < end);
    });
  };
  for (int round = 0; round < 20; ++round) {
    std::thread other(meet_on_three_threads);
    meet_on_three_threads();
    other.join();
  }
}

void run() {
  test_threads_come();
  test_windows<std::uint8_t, 4>(255);
  test_windows<std::uint16_t, 4>(65535);
  test_windows<std::uint16_t, 8>(65535);
  test_windows<std::uint32_t, 4>(0x7FFFFFFF);
  test_packed<std::uint8_t, 4>(255);
  test_packed<std::uint16_t, 4>(65535);
  test_packed<std::uint32_t, 4>(0x7FFFFFFF);
  test_packed<std::uint16_t, 16>(65535);
  test_packed<std::uint32_t, 12>(0x7FFFFFFF);
  for (unsigned bit = 0; bit < 64; ++bit) CHECK(lowest_bit(~std::uint64_t{0} << bit) == bit);
}

const Topic topic("core", run);

}  // namespace core_tests
