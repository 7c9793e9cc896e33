// The likelihood interface, for Python.

#include <utility>

#include "bindings/common.hpp"
#include "noise/noise.hpp"

namespace eigencal {
namespace {

double evaluate(Likelihood& likelihood, const Doubles& alpha, const Doubles& prediction) {
  check_arguments(likelihood, alpha, prediction);
  double log_value = 0.0;
  raise_unless_ok(likelihood.evaluate(alpha.data(), prediction.data(), &log_value));
  return log_value;
}

Doubles whiten(Likelihood& likelihood, const Doubles& alpha, const Doubles& prediction) {
  check_arguments(likelihood, alpha, prediction);
  Doubles whitened(likelihood.whitened_size());
  raise_unless_ok(likelihood.whiten(alpha.data(), prediction.data(), whitened.mutable_data()));
  return whitened;
}

void raise_any_failure(Likelihood& likelihood) {
  if (likelihood.failure) std::rethrow_exception(std::exchange(likelihood.failure, nullptr));
}

std::unique_ptr<Likelihood> binomial(const Doubles& y, const Doubles& trials) {
  require_size(trials, y.size(), "trials");
  return noise::make_binomial(y.data(), trials.data(), y.size());
}

std::unique_ptr<Likelihood> poisson(const Doubles& y) {
  return noise::make_poisson(y.data(), y.size());
}

std::unique_ptr<Likelihood> student(const Doubles& y, const Doubles& errors) {
  if (errors.size()) require_size(errors, y.size(), "errors");
  return noise::make_student(y.data(), errors.size() ? errors.data() : nullptr, y.size());
}

std::unique_ptr<Likelihood> correlated(const Doubles& y, const Doubles& lower) {
  require(y.ndim() == 2 && y.size(), "y: expected (series, n).");
  require_size(lower, y.shape(1) * y.shape(1), "The covariance's factor");
  return noise::make_correlated(y.data(), y.shape(0), lower.data(), y.shape(1));
}

}  // namespace

void bind_likelihood(py::module_& module) {
  py::class_<Likelihood>(module, "Likelihood", py::module_local())
      .def("evaluate", evaluate, py::arg("alpha"), py::arg("prediction"))
      .def("whiten", whiten, py::arg("alpha"), py::arg("prediction"))
      .def("raise_any_failure", raise_any_failure);
  module.def("binomial_likelihood", binomial);
  module.def("poisson_likelihood", poisson);
  module.def("student_likelihood", student);
  module.def("correlated_likelihood", correlated);
}

}  // namespace eigencal
