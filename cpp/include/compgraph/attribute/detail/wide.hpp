// Tables of sums, which are compensated where plain doubles would round.
#pragma once

#include "compgraph/core/detail/wide.hpp"

namespace compgraph::detail {

// Rows of sums. A compensated row has its columns' high parts, then their low parts.
struct SumTable {
  std::size_t columns = 1;
  bool compensated = false;
  std::vector<double> cells;

  std::size_t stride() const { return compensated ? 2 * columns : columns; }
  SumTable zeros(std::size_t rows) const {
    return {columns, compensated, std::vector<double>(rows * stride(), 0)};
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
    double* cell = (*this)[row];
    if (compensated) {
      for (std::size_t c = 0; c < columns; ++c) add(row, c, {other[c], other[columns + c]});
    } else {
      for (std::size_t c = 0; c < columns; ++c) cell[c] += other[c];
    }
  }
};

}  // namespace compgraph::detail
