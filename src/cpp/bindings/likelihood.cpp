// The likelihood interface, for Python and for Numba.

#include <utility>

#include "bindings/common.hpp"

namespace eigencal {
namespace {

int call_likelihood(Likelihood* likelihood, const double* alpha, const double* prediction,
                    double* log_value) noexcept {
  try {
    return likelihood->evaluate(alpha, prediction, log_value);
  } catch (const std::bad_alloc&) {
    return kOutOfMemory;
  } catch (const std::exception&) {
    likelihood->failure = std::current_exception();
    return kCallbackFailed;
  }
}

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

}  // namespace

void bind_likelihood(py::module_& module) {
  py::class_<Likelihood>(module, "Likelihood", py::module_local())
      .def("evaluate", evaluate, py::arg("alpha"), py::arg("prediction"))
      .def("whiten", whiten, py::arg("alpha"), py::arg("prediction"))
      .def("raise_any_failure", raise_any_failure)
      .def_property_readonly("address", address_of<Likelihood>);
  module.attr("LOG_LIKELIHOOD") = address_of(call_likelihood);
}

}  // namespace eigencal
