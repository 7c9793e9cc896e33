// The likelihood interface, for Python.

#include <utility>

#include "bindings/common.hpp"
#include "noise/counts.hpp"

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

}  // namespace

void bind_likelihood(py::module_& module) {
  py::class_<Likelihood>(module, "Likelihood", py::module_local())
      .def("evaluate", evaluate, py::arg("alpha"), py::arg("prediction"))
      .def("whiten", whiten, py::arg("alpha"), py::arg("prediction"))
      .def("raise_any_failure", raise_any_failure);
  module.def("binomial_likelihood", binomial);
}

}  // namespace eigencal
