// Covariance matrices, eigenpairs and likelihoods.
#include "gp/gp.hpp"

#include "bindings/kernel.hpp"

namespace eigencal {
namespace {

template <typename Enum>
Enum as_enum(int value, Enum last, const std::string& name) {
  require(value >= 0 && value <= int(last), name + ": " + std::to_string(value) + " is unknown.");
  return Enum(value);
}

gp::Solver as_solver(int solver) { return as_enum(solver, gp::Solver::kBlockKrylov, "solver"); }

void require_rank(Size rank, Size n) {
  require(rank >= 1 && rank <= n, "rank: expected 1 to " + std::to_string(n) + ".");
}

Doubles covariance_matrix(const py::tuple& families, const Doubles& values, const Coordinates& t) {
  const gp::Kernel kernel = as_kernel(families);
  require_size(values, kernel.value_count(), "hyperparameters");
  const gp::Points points = as_points(t, kernel);
  const Size n = points.n;
  Doubles matrix({n, n});
  double* entries = matrix.mutable_data();
  run_without_gil([&] { return gp::covariance_matrix(kernel, values.data(), points, entries); });
  return matrix;
}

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
  run_without_gil(
      [&] { return gp::eigenpairs(kernel, values.data(), points, rank, solver, leading, rows); });
  return py::make_tuple(eigenvalues, eigenvectors);
}

std::unique_ptr<Likelihood> make_likelihood(const py::tuple& families, const Coordinates& t,
                                            const Doubles& y, const Doubles& errors, Size rank,
                                            int solver) {
  const gp::Kernel kernel = as_kernel(families);
  const gp::Points points = as_points(t, kernel);
  const Size n = points.n;
  require_rank(rank, n);
  require(y.ndim() == 2 && y.shape(0) > 0 && y.shape(1) == n, "y: expected shape (series, n).");
  require(errors.ndim() == 2 && errors.shape(1) == n &&
              (errors.shape(0) <= 1 || errors.shape(0) == y.shape(0)),
          "errors: expected shape (0, n), (1, n) or (series, n).");
  require(errors.size() == 0 || rank == n, "errors: need the full rank.");
  const gp::Observations data{points, y.data(), n, y.shape(0), errors.data(), errors.shape(0)};
  return gp::make_likelihood(kernel, data, rank, as_solver(solver));
}

}  // namespace

void bind_gp(py::module_& module) {
  module.def("covariance_matrix", covariance_matrix);
  module.def("eigenpairs", eigenpairs);
  module.def("make_likelihood", make_likelihood);
}

}  // namespace eigencal
