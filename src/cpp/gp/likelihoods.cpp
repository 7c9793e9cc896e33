// Chooses the likelihood that suits a kernel, a grid and a rank.
#include "gp/cholesky.hpp"
#include "gp/filter.hpp"
#include "gp/gp.hpp"
#include "gp/spectral.hpp"
#include "gp/wave_likelihood.hpp"
#include "gp/white.hpp"

namespace eigencal::gp {

std::unique_ptr<Likelihood> make_likelihood(const Kernel& kernel, const Observations& data,
                                            Size rank, Solver solver) {
  Grid grid(data.t, data.n);
  if (kernel.terms.empty()) return std::make_unique<WhiteLikelihood>(std::move(grid), data);
  if (kernel.is_exponential()) {
    if (rank == data.n) return std::make_unique<FilterLikelihood>(kernel, std::move(grid), data);
    if (const auto step = grid.uniform_step(); step && solver == Solver::kAuto) {
      return std::make_unique<WaveLikelihood>(kernel, std::move(grid), data, rank, *step);
    }
  }
  if (rank == data.n) return std::make_unique<CholeskyLikelihood>(kernel, std::move(grid), data);
  return std::make_unique<SpectralLikelihood>(kernel, std::move(grid), data, rank, solver);
}

}  // namespace eigencal::gp
