// The ordinary Gaussian likelihood, which keeps every direction.
#pragma once

#include <memory>

#include "gp/gp.hpp"
#include "gp/grid.hpp"

namespace eigencal::gp {

// O(n) for white noise and for state-space kernels on a line, and otherwise dense.
std::unique_ptr<Likelihood> make_full_likelihood(const Kernel& kernel, Grid grid,
                                                 const Observations& data);

}  // namespace eigencal::gp
