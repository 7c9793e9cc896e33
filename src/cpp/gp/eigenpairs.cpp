// The covariance matrix and its leading eigenpairs.
#include "gp/covariance/assembly.hpp"
#include "gp/gp.hpp"
#include "gp/grid.hpp"
#include "gp/solvers/eigensolver.hpp"
#include "gp/solvers/tolerances.hpp"
#include "gp/solvers/waves.hpp"

namespace eigencal::gp {

Status covariance_matrix(const Kernel& kernel, const double* values, Points t, double* matrix) {
  if (!kernel.accepts(values)) return kInvalidArgument;
  assemble(kernel, values, t, {matrix, t.n});
  return kOk;
}

Status eigenpairs(const Kernel& kernel, const double* values, Points t, Size rank, Solver solver,
                  double* eigenvalues, double* eigenvectors, Size* usable) {
  if (kernel.terms.empty() || !kernel.accepts(values)) return kInvalidArgument;
  const Grid grid(t);
  const Size n = t.n;
  const Buffer shape(kernel.value_count());
  const double scale = kernel.split_scale(values, shape.data());
  const auto unsort = [&](Size k, const double* sorted) {
    for (Size i = 0; i < n; ++i) eigenvectors[k * n + grid.source(i)] = sorted[i];
  };

  const auto is_within_rank = [&] {
    Size count = 0;
    while (count < rank && is_usable(eigenvalues[count], eigenvalues[0], n)) ++count;
    if (usable) *usable = count;
    return count == rank;
  };

  const Truncation truncation{rank, solver, values};
  if (const auto step = closed_form_step(kernel, grid, truncation)) {
    Waves waves(n, rank);
    if (const Status status = waves.solve(*step, values[1])) return status;
    for (Size k = 0; k < rank; ++k) eigenvalues[k] = waves.eigenvalue(k);
    if (!is_within_rank()) return kSingular;
    const Buffer sorted(n);
    for (Size k = 0; k < rank; ++k) {
      waves.write_vector(k, grid.came_sorted() ? eigenvectors + k * n : sorted.data());
      if (!grid.came_sorted()) unsort(k, sorted.data());
    }
  } else {
    // glibc keeps twice the largest block that it has freed. Without this one, it would hand the
    // solver's many blocks back after each call, and faulting them in again takes a quarter longer.
    constexpr double kMostKept = 3e7;
    const double bytes = workspace_bytes(kernel, grid.view(), truncation, false);
    if (bytes < kMostKept) Buffer{Size(bytes) / 8};
    const Matrix sorted(n, rank);
    if (const Status status =
            make_eigensolver(kernel, grid, truncation)->solve(shape.data(), eigenvalues, sorted))
      return status;
    if (!std::isfinite(eigenvalues[0])) return kInvalidArgument;
    if (!is_within_rank()) return kSingular;
    for (Size k = 0; k < rank; ++k) unsort(k, sorted[k]);
  }
  // Rounding can swap eigenvalues that are all but equal.
  for (Size k = 1; k < rank; ++k) eigenvalues[k] = std::min(eigenvalues[k], eigenvalues[k - 1]);
  for (Size k = 0; k < rank; ++k) eigenvalues[k] *= scale;
  return std::isfinite(eigenvalues[0]) ? kOk : kInvalidArgument;
}

}  // namespace eigencal::gp
