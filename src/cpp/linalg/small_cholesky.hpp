// A = Rᵀ R for the small matrices of a subspace, with no allocation. Column j holds R's first
// j + 1 entries.
#pragma once

#include "linalg/products.hpp"

namespace eigencal {

// x ← R⁻ᵀ x
inline void solve_transposed(Columns factor, Size size, double* x) {
  for (Size j = 0; j < size; ++j) {
    const Size whole = j - j % kWidth;
    double known = dot(factor[j], x, whole);
    for (Size i = whole; i < j; ++i) known += factor[j][i] * x[i];
    x[j] = (x[j] - known) / factor[j][j];
  }
}

// x ← R⁻¹ x
inline void solve_upper(Columns factor, Size size, double* x) {
  for (Size j = size - 1; j >= 0; --j) {
    const double entry = x[j] /= factor[j][j];
    for (Size i = 0; i < j; ++i) x[i] -= entry * factor[j][i];
  }
}

// Overwrites the upper triangle. Fails unless every pivot's square is above `floor`.
inline bool factorise_upper(Columns matrix, Size size, double floor) {
  for (Size j = 0; j < size; ++j) {
    double* column = matrix[j];
    solve_transposed(matrix, j, column);
    double pivot = column[j];
    for (Size i = 0; i < j; ++i) pivot -= column[i] * column[i];
    if (!(pivot > floor)) return false;
    column[j] = std::sqrt(pivot);
  }
  return true;
}

}  // namespace eigencal
