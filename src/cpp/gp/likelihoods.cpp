// Chooses the likelihood that suits a kernel, a grid and a rank.
#include "gp/full_likelihood.hpp"
#include "gp/gp.hpp"
#include "gp/spectral.hpp"
#include "gp/wave_likelihood.hpp"

namespace eigencal::gp {

std::unique_ptr<Likelihood> make_likelihood(const Kernel& kernel, const Observations& data,
                                            Size rank, Solver solver) {
  Grid grid(data.t);
  if (kernel.terms.empty() || rank == data.n)
    return make_full_likelihood(kernel, std::move(grid), data);
  if (kernel.is_exponential()) {
    if (const auto step = grid.uniform_step(); step && solver == Solver::kAuto) {
      return std::make_unique<WaveLikelihood>(kernel, std::move(grid), data, rank, *step);
    }
  }
  return std::make_unique<SpectralLikelihood>(kernel, std::move(grid), data, rank, solver);
}

}  // namespace eigencal::gp
