// The vocabulary that every header shares: indices, borrowed images, limits and errors.
#pragma once

#include <cstddef>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <vector>

namespace compgraph {

// Numbers a pixel, a node or a level.
using Index = std::uint32_t;
inline constexpr Index kNone = ~Index{0};

// Indices also fit a signed 32-bit integer, in which kNone reads as -1.
inline constexpr std::size_t kMaxIndex = 0x7FFFFFFF;

// One byte an entry, zero or one: std::vector<bool> is slow and cannot be shared by threads.
using Flags = std::vector<std::uint8_t>;

// A caller's buffer: pixels in row-major order, the channels of a pixel side by side.
template <class T>
struct ImageView {
  const T* data = nullptr;
  std::size_t pixels = 0;
  std::size_t channels = 1;
  const std::uint8_t* mask = nullptr;  // non-zero where valid; null if all are

  const T* operator[](std::size_t pixel) const { return data + pixel * channels; }

  bool valid(std::size_t pixel) const {
    if (mask && !mask[pixel]) return false;
    if constexpr (std::is_floating_point_v<T>) {
      for (std::size_t c = 0; c < channels; ++c)
        if ((*this)[pixel][c] != (*this)[pixel][c]) return false;
    }
    return true;
  }
};

// Budgets for the structures that can outgrow their image.
struct Limits {
  std::size_t pixels = 64'000'000;  // of an image under a partial order
  std::size_t nodes = 10'000'000;   // of the maximal and full variants
  std::size_t edges = 200'000'000;  // of any graph
};

// Thrown for work past a limit. The message says what to do instead.
class LimitError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

namespace detail {

inline void require(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

// Gives the memory back, which clear() does not.
template <class Container>
void release(Container& container) {
  Container().swap(container);
}

}  // namespace detail
}  // namespace compgraph
