// Chooses the likelihood that suits a kernel, a grid and a rank.
#include "gp/full_likelihood.hpp"
#include "gp/gp.hpp"
#include "gp/projected.hpp"
#include "gp/spectral.hpp"
#include "gp/wave_likelihood.hpp"

namespace eigencal::gp {

std::unique_ptr<Likelihood> make_likelihood(const Kernel& kernel, const Observations& data,
                                            const Truncation& truncation) {
  Grid grid(data.t);
  if (kernel.terms.empty() || truncation.rank == data.n) {
    return make_full_likelihood(kernel, std::move(grid), data);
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
