// What the Gaussian-process kernels offer to the bindings. Any of these may throw std::bad_alloc,
// or what a user's covariance function throws.
#pragma once

#include <memory>

#include "doors.hpp"
#include "gp/kernel.hpp"

namespace eigencal::gp {

// Mirrored by SOLVERS in gp/_eigenpairs.py.
enum class Solver : int { kAuto = 0, kDense = 1, kBlockKrylov = 2 };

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

// Writes the largest eigenvalues of K, (rank,), and their eigenvectors as rows, (rank, n).
Status eigenpairs(const Kernel& kernel, const double* values, Points t, Size rank, Solver solver,
                  double* eigenvalues, double* eigenvectors);

// The fastest likelihood that fits. Its α is σ_ε followed by the kernel's values. Known errors
// need rank = n.
std::unique_ptr<Likelihood> make_likelihood(const Kernel& kernel, const Observations& observations,
                                            Size rank, Solver solver);

}  // namespace eigencal::gp
