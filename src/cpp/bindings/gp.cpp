// Covariance matrices, eigenpairs and likelihoods.
#include "gp/gp.hpp"

#include "bindings/kernel.hpp"
#include "gp/tolerances.hpp"

namespace eigencal {
namespace {

template <typename Enum>
Enum as_enum(int value, Enum last, const std::string& name) {
  require(value >= 0 && value <= int(last), name + ": " + std::to_string(value) + " is unknown.");
  return Enum(value);
}

gp::Solver as_solver(int solver) { return as_enum(solver, gp::Solver::kPower, "solver"); }

void require_rank(Size rank, Size n) {
  require(rank >= 1 && rank <= n, "rank: expected 1 to " + std::to_string(n) + ".");
}

Doubles covariance_matrix(const py::tuple& families, const Doubles& values, const Coordinates& t) {
  const gp::Kernel kernel = as_kernel(families);
  require(!kernel.terms.empty(), "kernel: has no terms.");
  require_size(values, kernel.value_count(), "hyperparameters");
  const gp::Points points = as_points(t, kernel);
  const Size n = points.n;
  Doubles matrix({n, n});
  double* entries = matrix.mutable_data();
  run_without_gil([&] { return gp::covariance_matrix(kernel, values.data(), points, entries); });
  return matrix;
}

// Also returns how many are usable. Unless all are, the arrays mean nothing.
py::tuple eigenpairs(const py::tuple& families, const Doubles& values, const Coordinates& t,
                     Size rank, int solver_code) {
  const gp::Kernel kernel = as_kernel(families);
  const gp::Solver solver = as_solver(solver_code);
  require_size(values, kernel.value_count(), "hyperparameters");
  const gp::Points points = as_points(t, kernel);
  const Size n = points.n;
  require_rank(rank, n);
  Doubles eigenvalues(rank), eigenvectors({rank, n});
  double *leading = eigenvalues.mutable_data(), *rows = eigenvectors.mutable_data();
  Size usable = 0;
  run_without_gil([&] {
    const Status status =
        gp::eigenpairs(kernel, values.data(), points, rank, solver, leading, rows, &usable);
    return status == kSingular ? kOk : status;
  });
  return py::make_tuple(eigenvalues, eigenvectors, usable);
}

double workspace_bytes(const py::tuple& families, const Doubles& values, const Coordinates& t,
                       Size rank, int solver, bool held, bool has_errors) {
  const gp::Kernel kernel = as_kernel(families);
  require_size(values, kernel.value_count(), "hyperparameters");
  const gp::Points points = as_points(t, kernel);
  require_rank(rank, points.n);
  return gp::workspace_bytes(kernel, points, {rank, as_solver(solver), values.data(), held},
                             has_errors);
}

std::unique_ptr<Likelihood> make_likelihood(const py::tuple& families, const Doubles& anchor,
                                            const Coordinates& t, const Doubles& y,
                                            const Doubles& errors, Size rank, int solver,
                                            bool held) {
  const gp::Kernel kernel = as_kernel(families);
  const gp::Points points = as_points(t, kernel);
  const Size n = points.n;
  require_rank(rank, n);
  require(y.ndim() == 2 && y.shape(0) > 0 && y.shape(1) == n, "y: expected shape (series, n).");
  require(errors.ndim() == 2 && errors.shape(1) == n &&
              (errors.shape(0) <= 1 || errors.shape(0) == y.shape(0)),
          "errors: expected shape (0, n), (1, n) or (series, n).");
  require_size(anchor, kernel.value_count(), "anchor");
  if (held && !kernel.accepts(anchor.data())) raise_unless_ok(kInvalidArgument);
  const gp::Observations data{points, y.data(), n, y.shape(0), errors.data(), errors.shape(0)};
  return gp::make_likelihood(kernel, data, {rank, as_solver(solver), anchor.data(), held});
}

}  // namespace

void bind_gp(py::module_& module) {
  module.def("covariance_matrix", covariance_matrix);
  module.def("eigenpairs", eigenpairs);
  module.def("rank_floor", gp::rank_floor);
  module.def("workspace_bytes", workspace_bytes);
  module.def("make_likelihood", make_likelihood);
}

}  // namespace eigencal
