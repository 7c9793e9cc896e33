// Any Lindblad equation, ρ' = −i[H, ρ] + Σ (C ρ C† − ½{C†C, ρ}), and the exponential it needs.
// Matrices are stored row after row. These functions allocate their own workspaces.
#pragma once

#include <complex>

#include "status.hpp"

namespace eigencal::lindblad {

using Complex = std::complex<double>;

// Only the Hermitian part of the Hamiltonian counts.
struct OpenSystem {
  const Complex* hamiltonian;  // (levels, levels)
  const Complex* jumps;        // (jump_count, levels, levels)
  Size jump_count, levels;
};

// Of a real (n, n) matrix.
Status exponential(const double* matrix, Size n, double* result);

// The (levels², levels²) matrix that acts on ρ's columns, stacked.
Status propagator(const OpenSystem& system, double duration, Complex* result);

// The state at each time, (count, levels, levels), from a Hermitian one at time 0.
Status evolve(const OpenSystem& system, const Complex* initial, const double* times, Size count,
              Complex* states);

}  // namespace eigencal::lindblad
