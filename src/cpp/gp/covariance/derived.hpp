// Kernels that are made from others, and are no longer functions of the distance alone. Each owns
// a workspace, so it serves one thread.
#pragma once

#include "gp/kernel.hpp"

namespace eigencal::gp {

// A built-in term with a length for each axis. Its values are σ, the lengths, and then any third.
std::shared_ptr<const CovarianceFunction> with_axis_lengths(Family family, Size dimensions);

// What is known to be zero: weighted sums of δ over some places and, on a line, some slopes.
struct Zeros {
  Points places;
  const double* weights;  // (sums, places.n).
  Size sums;
  std::vector<double> flat_places;
  // The sums after the first `exact_sums` leave out the part of δ that cannot be told from white
  // noise. Its variance is that of δ at the last place, given δ at the `neighbours` before it.
  Size exact_sums, neighbours;
};

// Whether every term is built in and differentiable. A powered exponential's γ must then be 2.
bool may_have_slope(const Kernel& kernel);

// The covariance of δ given those zeros, which are copied. Its values are the kernel's.
std::shared_ptr<const CovarianceFunction> conditioned(Kernel kernel, const Zeros& zeros);

}  // namespace eigencal::gp
