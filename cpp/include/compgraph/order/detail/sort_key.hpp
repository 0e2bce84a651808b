// Unsigned integers that sort as samples do, so that radix sorts and tables serve every type.
#pragma once

#include <limits>

#include "compgraph/core/detail/any_samples.hpp"

namespace compgraph::detail {

// The key of an unsigned integer, a float or a double. The two zeros get the same one. The key of a
// signed integer is its bits with AnySamples::sign_bit() flipped.
template <class T>
auto sort_key(T value) {
  static_assert(std::is_unsigned_v<T> || std::is_floating_point_v<T>);
  using Key = std::conditional_t<sizeof(T) <= 4, std::uint32_t, std::uint64_t>;
  if constexpr (std::is_floating_point_v<T>) {
    constexpr Key kSign = Key{1} << (8 * sizeof(T) - 1);
    const auto bits = load<Key>(&value, 0);
    return value == 0 ? kSign : static_cast<Key>(bits & kSign ? ~bits : bits | kSign);
  } else {
    return static_cast<Key>(value);
  }
}

// The inverse of sort_key, for a float or a double.
template <class T, class Key>
T from_sort_key(Key key) {
  constexpr Key kSign = Key{1} << (8 * sizeof(T) - 1);
  const Key bits = key & kSign ? key ^ kSign : ~key;
  return load<T>(&bits, 0);
}

}  // namespace compgraph::detail
