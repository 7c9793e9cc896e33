// Covariance matrices, eigenpairs, likelihoods, and draws of the discrepancy.
#include "gp/gp.hpp"

#include "bindings/kernel.hpp"
#include "gp/solvers/tolerances.hpp"

namespace eigencal {
namespace {

// A kernel with its values and its inputs, whose sizes agree.
struct Process {
  Process(const py::tuple& families, const Doubles& hyperparameters, const Coordinates& t)
      : kernel(as_kernel(families)),
        points(as_points(t, kernel)),
        n(points.n),
        values(hyperparameters.data()) {
    require_size(hyperparameters, kernel.value_count(), "hyperparameters");
  }

  void require_valid() const {
    if (kernel.terms.empty() || !kernel.accepts(values)) raise_unless_ok(kInvalidArgument);
  }

  void require_chain() const {
    require_valid();
    require(kernel.is_state_space(), "kernel: has no state-space form.");
    require(points.dimensions == 1 && std::is_sorted(points.data, points.data + n),
            "t: expected sorted points on a line.");
  }

  gp::Truncation truncation(Size rank, int solver, bool held = false) const {
    require(rank >= 1 && rank <= n, "rank: expected 1 to " + std::to_string(n) + ".");
    require(solver >= 0 && solver <= int(gp::Solver::kPower),
            "solver: " + std::to_string(solver) + " is unknown.");
    return {rank, gp::Solver(solver), values, held};
  }

  const gp::Kernel kernel;
  const gp::Points points;
  const Size n;
  const double* values;
};

Doubles covariance_matrix(const py::tuple& families, const Doubles& values, const Coordinates& t) {
  const Process process(families, values, t);
  require(!process.kernel.terms.empty(), "kernel: has no terms.");
  Doubles matrix({process.n, process.n});
  double* entries = matrix.mutable_data();
  raise_unless_ok(without_gil([&] {
    return gp::covariance_matrix(process.kernel, process.values, process.points, entries);
  }));
  return matrix;
}

Doubles covariance_column(const py::tuple& families, const Doubles& values, const Coordinates& t,
                          Size column) {
  const Process process(families, values, t);
  process.require_valid();
  require(column >= 0 && column < process.n, "column: is out of range.");
  Doubles entries(process.n);
  gp::copy_column(process.kernel, process.values, process.points, column, entries.mutable_data());
  return entries;
}

Doubles covariance_diagonal(const py::tuple& families, const Doubles& values,
                            const Coordinates& t) {
  const Process process(families, values, t);
  process.require_valid();
  Doubles entries(process.n);
  gp::copy_diagonal(process.kernel, process.values, process.points, entries.mutable_data());
  return entries;
}

// Also returns how many are usable. Unless all are, the arrays mean nothing.
py::tuple eigenpairs(const py::tuple& families, const Doubles& values, const Coordinates& t,
                     Size rank, int solver_code) {
  const Process process(families, values, t);
  const gp::Solver solver = process.truncation(rank, solver_code).solver;
  Doubles eigenvalues(rank), eigenvectors({rank, process.n});
  double *leading = eigenvalues.mutable_data(), *rows = eigenvectors.mutable_data();
  Size usable = 0;
  const Status status = without_gil([&] {
    return gp::eigenpairs(process.kernel, process.values, process.points, rank, solver, leading,
                          rows, &usable);
  });
  if (status != kSingular) raise_unless_ok(status);
  return py::make_tuple(eigenvalues, eigenvectors, usable);
}

double workspace_bytes(const py::tuple& families, const Doubles& values, const Coordinates& t,
                       Size rank, int solver, bool held, bool has_errors) {
  const Process process(families, values, t);
  return gp::workspace_bytes(process.kernel, process.points, process.truncation(rank, solver, held),
                             has_errors);
}

std::unique_ptr<Likelihood> make_likelihood(const py::tuple& families, const Doubles& anchor,
                                            const Coordinates& t, const Doubles& y,
                                            const Doubles& errors, Size rank, int solver,
                                            bool held) {
  const Process process(families, anchor, t);
  const Size n = process.n;
  require(y.ndim() == 2 && y.shape(0) > 0 && y.shape(1) == n, "y: expected shape (series, n).");
  require(errors.ndim() == 2 && errors.shape(1) == n &&
              (errors.shape(0) <= 1 || errors.shape(0) == y.shape(0)),
          "errors: expected shape (0, n), (1, n) or (series, n).");
  if (held && !process.kernel.accepts(process.values)) raise_unless_ok(kInvalidArgument);
  const gp::Observations data{process.points, y.data(),      n,
                              y.shape(0),     errors.data(), errors.shape(0)};
  return gp::make_likelihood(process.kernel, data, process.truncation(rank, solver, held));
}

Doubles draw_chain(const py::tuple& families, const Doubles& values, const Coordinates& t,
                   const Doubles& normals) {
  const Process process(families, values, t);
  process.require_chain();
  require(normals.ndim() == 3 && normals.shape(1) == process.n &&
              normals.shape(2) == process.kernel.state_size(),
          "normals: expected shape (rows, n, state size).");
  const Size rows = normals.shape(0), n = process.n;
  Doubles draws({rows, n});
  double* target = draws.mutable_data();
  without_gil([&] {
    gp::draw_chain(process.kernel, process.values, t.data(), n, normals.data(), rows, target);
  });
  return draws;
}

Doubles smooth_chain(const py::tuple& families, const Doubles& values, const Coordinates& t,
                     const Doubles& white, const Doubles& observations) {
  const Process process(families, values, t);
  process.require_chain();
  require_size(white, process.n, "white");
  require(observations.ndim() == 2 && observations.shape(1) == process.n,
          "observations: expected shape (rows, n).");
  const Size rows = observations.shape(0), n = process.n;
  Doubles means({rows, n}, observations.data());
  double* target = means.mutable_data();
  without_gil([&] {
    gp::smooth_chain(process.kernel, process.values, t.data(), n, white.data(), rows, target);
  });
  return means;
}

}  // namespace

void bind_gp(py::module_& module) {
  module.def("covariance_matrix", covariance_matrix);
  module.def("covariance_column", covariance_column);
  module.def("covariance_diagonal", covariance_diagonal);
  module.def("eigenpairs", eigenpairs);
  module.def("rank_floor", gp::rank_floor);
  module.def("workspace_bytes", workspace_bytes);
  module.def("make_likelihood", make_likelihood);
  module.def("state_size",
             [](const py::tuple& families) { return as_kernel(families).state_size(); });
  module.def("draw_chain", draw_chain);
  module.def("smooth_chain", smooth_chain);
}

}  // namespace eigencal
