// A label image whose integer type is forgotten, read as runs of one id, and a table that numbers
// ids densely. So the code that measures is compiled once, and its memory follows the number of
// objects, not the size of their ids.
#pragma once

#include <cstring>

#include "compgraph/core/types.hpp"

namespace compgraph::detail::measuring {

// A label converted to 64 bits, so a negative one is sign-extended.
using Id = std::uint64_t;

// The first position in (begin, limit] whose label is not that at `begin`, or `limit`.
template <class L>
std::size_t end_of_run(const L* labels, std::size_t begin, std::size_t limit) {
  constexpr std::size_t kStride = 16 / sizeof(L);
  std::size_t end = begin + 1;
  // Within a run, the labels equal themselves shifted by one, which compares 16 bytes at a time.
  while (end + kStride <= limit && std::memcmp(labels + end, labels + end - 1, 16) == 0)
    end += kStride;
  while (end < limit && labels[end] == labels[begin]) ++end;
  return end;
}

class LabelImage {
 public:
  template <class L>
  LabelImage(const L* labels, std::size_t size)
      : LabelImage(labels, size, sizeof(L), std::is_signed_v<L>) {
    static_assert(std::is_integral_v<L>, "labels must be integers");
  }

  LabelImage(const void* labels, std::size_t size, std::size_t bytes, bool is_signed)
      : labels_(labels),
        size_(size),
        bytes_(bytes),
        sign_bit_(is_signed ? Id{1} << (8 * bytes - 1) : 0) {}

  // Returns visit(the labels as unsigned integers of their own width).
  template <class Visit>
  auto as_unsigned(Visit visit) const {
    if (bytes_ == 1) return visit(static_cast<const std::uint8_t*>(labels_));
    if (bytes_ == 2) return visit(static_cast<const std::uint16_t*>(labels_));
    if (bytes_ == 4) return visit(static_cast<const std::uint32_t*>(labels_));
    return visit(static_cast<const std::uint64_t*>(labels_));
  }

  std::size_t size() const { return size_; }
  std::size_t bytes() const { return bytes_; }
  bool is_signed() const { return sign_bit_ != 0; }
  Id id_of(Id bits) const { return (bits ^ sign_bit_) - sign_bit_; }

  Id at(std::size_t pixel) const {
    return id_of(as_unsigned([&](const auto* labels) -> Id { return labels[pixel]; }));
  }

  std::size_t run_end(std::size_t begin, std::size_t limit) const {
    return as_unsigned([&](const auto* labels) { return end_of_run(labels, begin, limit); });
  }

  // Calls visit(id, first pixel, one past the last) for each run in [begin, limit), those of 0 too.
  template <class Visit>
  void for_each_run(std::size_t begin, std::size_t limit, Visit visit) const {
    while (begin < limit) {
      const std::size_t end = run_end(begin, limit);
      visit(at(begin), begin, end);
      begin = end;
    }
  }

 private:
  const void* labels_;
  std::size_t size_, bytes_;
  Id sign_bit_;
};

inline bool id_less(Id a, Id b, bool is_signed) {
  const Id flip = is_signed ? Id{1} << 63 : 0;
  return (a ^ flip) < (b ^ flip);
}

// Numbers the ids other than 0 in the order in which they come, by open addressing.
class IdNumbers {
 public:
  // The id's number. A new id gets the count of those before it.
  std::size_t add(Id id) {
    if (2 * count_ >= cells_.size()) grow();
    Cell& cell = cells_[place(id)];
    if (cell.id == 0) cell = {id, count_++};
    return cell.number;
  }

  bool has(Id id) const { return id != 0 && count_ > 0 && cells_[place(id)].id == id; }

 private:
  struct Cell {
    Id id = 0;
    std::size_t number = 0;
  };

  std::size_t place(Id id) const {
    constexpr Id kGoldenRatio = 0x9E3779B97F4A7C15;
    auto at = static_cast<std::size_t>((id ^ (id >> 32)) * kGoldenRatio >> (64 - bits_));
    while (cells_[at].id != id && cells_[at].id != 0) at = (at + 1) & (cells_.size() - 1);
    return at;
  }

  void grow() {
    std::vector<Cell> old(std::size_t{1} << ++bits_);
    old.swap(cells_);
    for (const Cell& cell : old)
      if (cell.id != 0) cells_[place(cell.id)] = cell;
  }

  std::vector<Cell> cells_;
  std::size_t count_ = 0;
  int bits_ = 6;
};

}  // namespace compgraph::detail::measuring
