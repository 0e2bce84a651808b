// Tables of sums, which are compensated where plain doubles would round.
#pragma once

#include "compgraph/core/detail/buffer.hpp"
#include "compgraph/core/detail/simd.hpp"
#include "compgraph/core/detail/wide.hpp"

namespace compgraph::detail {

// Adds rows of sums. Count is std::size_t, or a constant.
template <bool kCompensated, class Count>
struct RowAdder {
  Count columns;

  std::size_t stride() const { return (kCompensated ? 2 : 1) * columns; }

  void add(double* __restrict to, const double* __restrict from) const {
    for (std::size_t c = 0; c < columns; ++c) {
      const Wide sum = Wide::exact_sum(to[c], from[c]);
      to[c] = sum.high;
      if constexpr (kCompensated) to[columns + c] += sum.low + from[columns + c];
    }
  }
};

// Rows of sums. A compensated row has its columns' high parts, then their low parts.
struct SumTable {
  std::size_t columns = 1;
  bool compensated = false;
  Buffer<double> cells;

  std::size_t stride() const { return compensated ? 2 * columns : columns; }
  SumTable zeros(std::size_t rows) const {
    return {columns, compensated, Buffer<double>(rows * stride(), 0)};
  }
  SumTable unset(std::size_t rows) const {
    return {columns, compensated, Buffer<double>(rows * stride())};
  }

  double* operator[](std::size_t row) { return cells.data() + row * stride(); }
  const double* operator[](std::size_t row) const { return cells.data() + row * stride(); }

  Wide at(std::size_t row, std::size_t column) const {
    const double* cell = (*this)[row] + column;
    return compensated ? normalized(Wide(cell[0], cell[columns])) : Wide(cell[0]);
  }

  void add(std::size_t row, std::size_t column, Wide amount) {
    double* cell = (*this)[row] + column;
    const Wide sum = Wide::exact_sum(cell[0], amount.high);
    cell[0] = sum.high;
    if (compensated) cell[columns] += sum.low + amount.low;
  }

  void add_row(std::size_t row, const double* other) {
    with_adder([&](auto adder) { adder.add((*this)[row], other); });
  }

  void set_row(std::size_t row, const double* other) { std::copy_n(other, stride(), (*this)[row]); }

  // Runs kernel(adder, steps), for a loop that adds many rows like these.
  template <class Kernel>
  void run_with_adder(Kernel kernel) const {
    with_adder([&](auto adder) { run_vectorized([&](auto wide) { kernel(adder, wide); }); });
  }

 private:
  template <class Visit>
  void with_adder(Visit visit) const {
    using One = std::integral_constant<std::size_t, 1>;
    if (columns == 1)
      return compensated ? visit(RowAdder<true, One>{}) : visit(RowAdder<false, One>{});
    if (compensated) return visit(RowAdder<true, std::size_t>{columns});
    visit(RowAdder<false, std::size_t>{columns});
  }
};

}  // namespace compgraph::detail
