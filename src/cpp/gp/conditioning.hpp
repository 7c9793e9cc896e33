// What the bindings need to draw the discrepancy. The kernel must accept the values.
#pragma once

#include "gp/kernel.hpp"

namespace eigencal::gp {

// For state-space kernels at n sorted points, in O(n) a row.

// Turns standard normals, (rows, n, state size), into prior draws, (rows, n).
void draw_chain(const Kernel& kernel, const double* values, const double* t, Size n,
                const double* normals, Size rows, double* draws);

// Replaces each row of observations, (rows, n), by the discrepancy's mean given that row. `white`
// holds the noise variances, (n,), infinite where nothing is observed.
void smooth_chain(const Kernel& kernel, const double* values, const double* t, Size n,
                  const double* white, Size rows, double* observations);

// For any kernel: n entries of K.
void copy_column(const Kernel& kernel, const double* values, Points t, Size column, double* target);
void copy_diagonal(const Kernel& kernel, const double* values, Points t, double* target);

}  // namespace eigencal::gp
