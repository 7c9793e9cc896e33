// When an eigenpair is good enough, and when it means nothing.
#pragma once

#include <algorithm>
#include <cfloat>

#include "status.hpp"

namespace eigencal::gp {

// On the angle by which a vector may leave the leading subspace, which is what a likelihood
// feels. The eigenvalues are then far better than the 1e-6 that is promised.
constexpr double kAngleTolerance = 1e-7;

// The share of the largest eigenvalue at which the numerical rank ends. Solvers err by a few ε of
// the largest whatever n is, so the customary n·ε is held within limits.
inline double rank_floor(Size n) { return double(std::clamp<Size>(n, 256, 4096)) * DBL_EPSILON; }

inline bool is_usable(double eigenvalue, double largest, Size n) {
  return eigenvalue > rank_floor(n) * largest;
}

}  // namespace eigencal::gp
