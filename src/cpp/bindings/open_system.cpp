// The general Lindblad kernels, for Python and for users' jitted code.
#include "bindings/c_calls.hpp"
#include "lindblad/general.hpp"

namespace eigencal {
namespace {

using namespace lindblad;

using Complexes = py::array_t<Complex, py::array::c_style | kConverted>;

constexpr Size kMostLevels = 32;  // As in quantum/lindblad.py.

int call_exponential(const double* matrix, Size n, double* result) {
  return without_throwing([&] { return exponential(matrix, n, result); });
}

int call_propagator(const Complex* hamiltonian, const Complex* jumps, Size jump_count, Size levels,
                    double duration, Complex* result) {
  const OpenSystem system{hamiltonian, jumps, jump_count, levels};
  return without_throwing([&] { return propagator(system, duration, result); });
}

int call_evolve(const Complex* hamiltonian, const Complex* jumps, Size jump_count, Size levels,
                const Complex* initial, const double* times, Size count, Complex* states) {
  const OpenSystem system{hamiltonian, jumps, jump_count, levels};
  return without_throwing([&] { return evolve(system, initial, times, count, states); });
}

OpenSystem as_system(const Complexes& hamiltonian, const Complexes& jumps) {
  require(hamiltonian.ndim() == 2 && hamiltonian.size() > 0 && jumps.ndim() == 3,
          "Expected a matrix H and a stack of jumps.");
  const Size levels = hamiltonian.shape(0), jump_count = jumps.shape(0);
  require(levels <= kMostLevels && hamiltonian.shape(1) == levels,
          "H: expected a square matrix of up to " + std::to_string(kMostLevels) + " levels.");
  require(jumps.shape(1) == levels && jumps.shape(2) == levels, "jumps: expected H's shape.");
  return {hamiltonian.data(), jumps.data(), jump_count, levels};
}

void require_accuracy(Status status) {
  require(status == kOk,
          "The fastest rate times the duration is over 1e8, where rounding would take over. "
          "Check the units, or work in a rotating frame.");
}

Complexes checked_propagator(const Complexes& hamiltonian, const Complexes& jumps,
                             double duration) {
  const OpenSystem system = as_system(hamiltonian, jumps);
  Complexes result({hamiltonian.size(), hamiltonian.size()});
  Complex* entries = result.mutable_data();
  require_accuracy(without_gil([&] { return propagator(system, duration, entries); }));
  return result;
}

Complexes checked_evolve(const Complexes& hamiltonian, const Complexes& jumps,
                         const Complexes& initial, const Doubles& times) {
  const OpenSystem system = as_system(hamiltonian, jumps);
  require_size(initial, hamiltonian.size(), "rho0");
  const Size count = times.size();
  Complexes states({count, system.levels, system.levels});
  Complex* entries = states.mutable_data();
  require_accuracy(
      without_gil([&] { return evolve(system, initial.data(), times.data(), count, entries); }));
  return states;
}

}  // namespace

void bind_open_system(py::module_& module) {
  module.def("propagator", checked_propagator);
  module.def("evolve", checked_evolve);
  EIGENCAL_OFFER(module, "JIT_EXPONENTIAL_1", call_exponential);
  EIGENCAL_OFFER(module, "JIT_PROPAGATOR_1", call_propagator);
  EIGENCAL_OFFER(module, "JIT_EVOLVE_1", call_evolve);
}

}  // namespace eigencal
