// Likelihoods of counts, whose points are independent.
#pragma once

#include <memory>

#include "interfaces.hpp"

namespace eigencal::noise {

// The prediction is a probability, and `y` the share of `trials` that succeeded. Both are (n,).
std::unique_ptr<Likelihood> make_binomial(const double* y, const double* trials, Size n);

}  // namespace eigencal::noise
