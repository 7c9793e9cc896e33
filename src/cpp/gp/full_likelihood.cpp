#include "gp/full_likelihood.hpp"

#include "gp/cholesky.hpp"
#include "gp/filter.hpp"
#include "gp/state_space_likelihood.hpp"
#include "gp/white.hpp"

namespace eigencal::gp {

std::unique_ptr<Likelihood> make_full_likelihood(const Kernel& kernel, Grid grid,
                                                 const Observations& data) {
  if (kernel.terms.empty()) return std::make_unique<WhiteLikelihood>(std::move(grid), data);
  if (grid.is_line() && kernel.is_exponential()) {
    return std::make_unique<FilterLikelihood>(kernel, std::move(grid), data);
  }
  if (grid.is_line() && kernel.is_state_space()) {
    return std::make_unique<StateSpaceLikelihood>(kernel, std::move(grid), data);
  }
  return std::make_unique<CholeskyLikelihood>(kernel, std::move(grid), data);
}

}  // namespace eigencal::gp
