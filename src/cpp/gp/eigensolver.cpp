// Chooses the general eigensolver.
#include "gp/eigensolver.hpp"

#include <optional>

#include "gp/block_krylov.hpp"
#include "gp/packed_covariance.hpp"

namespace eigencal::gp {
namespace {

// Tries block Krylov, the dense solver, or one after the other.
class GeneralSolver final : public Eigensolver {
 public:
  GeneralSolver(const Kernel& kernel, Points t, Size rank, Solver solver)
      : kernel_(kernel), t_(t), n_(t.n), rank_(rank) {
    const Size n = t.n;
    // Krylov takes about 2.5 vectors a pair. Past half of n, the dense solver is faster.
    const bool krylov_pays = 5 * rank + 64 <= n;
    if (solver == Solver::kBlockKrylov || (solver == Solver::kAuto && krylov_pays)) {
      const Size capacity = solver == Solver::kAuto ? 3 * n / 5 : std::min(n, 8 * rank + 2000);
      covariance_.emplace(n);
      krylov_.emplace(n, rank, capacity);
    }
    if (solver != Solver::kBlockKrylov) dense_.emplace(n, rank);
  }

  Status solve(const double* values, double* eigenvalues, Columns eigenvectors) override {
    Status status = kNotConverged;
    if (krylov_) {
      covariance_->assemble(kernel_, values, t_);
      status = krylov_->solve(*covariance_, eigenvalues, eigenvectors);
    }
    if (status != kOk && dense_) {
      assemble(kernel_, values, t_, dense_->matrix(n_));
      dense_->reduce();
      status = dense_->solve(0, rank_, eigenvalues, eigenvectors);
    }
    if (status != kOk) return status;
    for (Size k = 0; k < rank_; ++k) eigenvalues[k] = std::max(eigenvalues[k], 0.0);
    return kOk;
  }

 private:
  const Kernel kernel_;
  const Points t_;
  const Size n_, rank_;
  std::optional<PackedCovariance> covariance_;
  std::optional<BlockKrylov> krylov_;
  std::optional<DenseSolver> dense_;
};

}  // namespace

std::unique_ptr<Eigensolver> make_eigensolver(const Kernel& kernel, Points t, Size rank,
                                              Solver solver) {
  return std::make_unique<GeneralSolver>(kernel, t, rank, solver);
}

}  // namespace eigencal::gp
