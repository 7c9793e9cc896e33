// What the Gaussian-process kernels offer to the bindings. Any of these may throw std::bad_alloc,
// or what a user's covariance function throws.
#pragma once

#include <memory>

#include "gp/kernel.hpp"
#include "interfaces.hpp"

namespace eigencal::gp {

// Mirrored by SOLVERS in gp/eigenpairs.py.
enum class Solver : int { kAuto = 0, kDense = 1, kBlockKrylov = 2, kRandomizedSvd = 3, kPower = 4 };

// Which directions a likelihood keeps, and how they are found.
struct Truncation {
  Size rank;
  Solver solver;
  const double* anchor;  // Typical values of the kernel, borrowed for the length of a call.
  bool held = false;     // Whether the directions stay those of the anchor.
};

// One experiment's data, borrowed for the length of a call.
struct Observations {
  Points t;         // n of them, finite.
  const double* y;  // (series, n).
  Size n, series;
  const double* errors;  // Known standard deviations, (error_rows, n).
  Size error_rows;       // 0, 1 or series.
};

// Writes K, (n, n).
Status covariance_matrix(const Kernel& kernel, const double* values, Points t, double* matrix);

// Writes the largest eigenvalues of K, (rank,), and their eigenvectors as rows, (rank, n). Returns
// kSingular if that is past the numerical rank, which `usable` receives, up to `rank`.
Status eigenpairs(const Kernel& kernel, const double* values, Points t, Size rank, Solver solver,
                  double* eigenvalues, double* eigenvectors, Size* usable = nullptr);

// The fastest likelihood that fits. Its α is σ_ε followed by the kernel's values.
std::unique_ptr<Likelihood> make_likelihood(const Kernel& kernel, const Observations& observations,
                                            const Truncation& truncation);

// About the most that eigenpairs, or a likelihood of a rank below n, can take.
double workspace_bytes(const Kernel& kernel, Points t, const Truncation& truncation,
                       bool has_errors);

// The rest draw the discrepancy, and the kernel must accept the values. The chains are for
// state-space kernels at n sorted points, in O(n) a row.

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
