// Chooses the likelihood that suits a kernel, a grid and a rank.
#include "gp/likelihoods/cholesky.hpp"
#include "gp/likelihoods/exponential.hpp"
#include "gp/likelihoods/projected.hpp"
#include "gp/likelihoods/spectral.hpp"
#include "gp/likelihoods/state_space.hpp"
#include "gp/likelihoods/waves.hpp"
#include "gp/likelihoods/white.hpp"

namespace eigencal::gp {

std::unique_ptr<Likelihood> make_likelihood(const Kernel& kernel, const Observations& data,
                                            const Truncation& truncation) {
  Grid grid(data.t);
  if (kernel.terms.empty()) return std::make_unique<WhiteLikelihood>(std::move(grid), data);
  if (truncation.rank == data.n) {
    if (grid.is_line() && kernel.is_exponential()) {
      return std::make_unique<ExponentialLikelihood>(kernel, std::move(grid), data);
    }
    if (grid.is_line() && kernel.is_state_space()) {
      return std::make_unique<StateSpaceLikelihood>(kernel, std::move(grid), data);
    }
    return std::make_unique<CholeskyLikelihood>(kernel, std::move(grid), data);
  }
  if (data.error_rows > 0 || truncation.held) {
    return std::make_unique<ProjectedLikelihood>(kernel, std::move(grid), data, truncation);
  }
  if (const auto step = closed_form_step(kernel, grid, truncation)) {
    return std::make_unique<WaveLikelihood>(kernel, std::move(grid), data, truncation.rank, *step);
  }
  return std::make_unique<SpectralLikelihood>(kernel, std::move(grid), data, truncation);
}

}  // namespace eigencal::gp
