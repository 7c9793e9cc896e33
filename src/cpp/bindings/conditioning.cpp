// Draws of the discrepancy, and the parts of K that a low-rank factor needs.
#include "gp/conditioning.hpp"

#include <algorithm>

#include "bindings/kernel.hpp"

namespace eigencal {
namespace {

// A kernel with its values and its inputs, all checked.
struct Process {
  Process(const py::tuple& families, const Doubles& hyperparameters, const Coordinates& t)
      : kernel(as_kernel(families)), points(as_points(t, kernel)), values(hyperparameters.data()) {
    require_size(hyperparameters, kernel.value_count(), "hyperparameters");
    if (kernel.terms.empty() || !kernel.accepts(values)) raise_unless_ok(kInvalidArgument);
  }

  void require_chain() const {
    require(kernel.is_state_space(), "kernel: has no state-space form.");
    require(points.dimensions == 1 && std::is_sorted(points.data, points.data + points.n),
            "t: expected sorted points on a line.");
  }

  const gp::Kernel kernel;
  const gp::Points points;
  const double* values;
};

Doubles draw_chain(const py::tuple& families, const Doubles& values, const Coordinates& t,
                   const Doubles& normals) {
  const Process process(families, values, t);
  process.require_chain();
  const Size n = process.points.n;
  require(normals.ndim() == 3 && normals.shape(1) == n &&
              normals.shape(2) == process.kernel.state_size(),
          "normals: expected shape (rows, n, state size).");
  const Size rows = normals.shape(0);
  Doubles draws({rows, n});
  double* target = draws.mutable_data();
  run_without_gil([&] {
    gp::draw_chain(process.kernel, process.values, t.data(), n, normals.data(), rows, target);
    return kOk;
  });
  return draws;
}

Doubles smooth_chain(const py::tuple& families, const Doubles& values, const Coordinates& t,
                     const Doubles& white, const Doubles& observations) {
  const Process process(families, values, t);
  process.require_chain();
  const Size n = process.points.n;
  require_size(white, n, "white");
  require(observations.ndim() == 2 && observations.shape(1) == n,
          "observations: expected shape (rows, n).");
  const Size rows = observations.shape(0);
  Doubles means({rows, n}, observations.data());
  double* target = means.mutable_data();
  run_without_gil([&] {
    gp::smooth_chain(process.kernel, process.values, t.data(), n, white.data(), rows, target);
    return kOk;
  });
  return means;
}

Doubles covariance_column(const py::tuple& families, const Doubles& values, const Coordinates& t,
                          Size column) {
  const Process process(families, values, t);
  require(column >= 0 && column < process.points.n, "column: is out of range.");
  Doubles entries(process.points.n);
  gp::copy_column(process.kernel, process.values, process.points, column, entries.mutable_data());
  return entries;
}

Doubles covariance_diagonal(const py::tuple& families, const Doubles& values,
                            const Coordinates& t) {
  const Process process(families, values, t);
  Doubles entries(process.points.n);
  gp::copy_diagonal(process.kernel, process.values, process.points, entries.mutable_data());
  return entries;
}

int state_size(const py::tuple& families) { return as_kernel(families).state_size(); }

}  // namespace

void bind_conditioning(py::module_& module) {
  module.def("state_size", state_size);
  module.def("draw_chain", draw_chain);
  module.def("smooth_chain", smooth_chain);
  module.def("covariance_column", covariance_column);
  module.def("covariance_diagonal", covariance_diagonal);
}

}  // namespace eigencal
