// Builds the eigensolvers of a plan, and tries them in turn.
#include "gp/solvers/eigensolver.hpp"

#include "gp/covariance/hierarchical.hpp"
#include "gp/covariance/packed.hpp"
#include "gp/solvers/block_krylov.hpp"
#include "gp/solvers/low_rank.hpp"
#include "gp/solvers/markov.hpp"
#include "gp/solvers/plan.hpp"
#include "gp/solvers/subspace_iteration.hpp"
#include "gp/solvers/tie_break.hpp"

namespace eigencal::gp {
namespace {

class PlannedSolver final : public Eigensolver {
 public:
  PlannedSolver(const Kernel& kernel, const Grid& grid, const SolverPlan& plan, Solver solver)
      : kernel_(kernel), t_(grid.view()), rank_(plan.pairs) {
    const Size n = t_.n;
    if (plan.markov) markov_.emplace(grid.points(), n, rank_);
    if (plan.low_rank) low_rank_.emplace(kernel, t_, rank_, plan.low_rank);
    if (plan.length < n) {
      covariance_ =
          std::make_unique<ToeplitzCovariance>(kernel, n, *grid.uniform_step(), Panels(n, rank_));
      coefficients_.emplace(plan.length, rank_);
    } else if (plan.needs_operator()) {
      covariance_ = make_operator(kernel, grid);
    }
    if (plan.davidson) davidson_.emplace(n, plan.length, rank_);
    if (plan.krylov) krylov_.emplace(plan.length, rank_, plan.krylov);
    if (plan.subspace) {
      subspace_.emplace(
          n, rank_, plan.subspace,
          solver == Solver::kPower ? SubspaceIteration::kPower : SubspaceIteration::kRandomizedSvd);
    }
    if (plan.dense) dense_.emplace(n, rank_);
  }

  Status solve(const double* values, double* eigenvalues, Columns vectors) override {
    if (markov_ && markov_->solve(values, eigenvalues, vectors) == kOk) return kOk;
    if (low_rank_ && may_be_smooth(kernel_, values) &&
        low_rank_->solve(values, eigenvalues, vectors) == kOk) {
      return kOk;
    }
    if (covariance_ && iterate(values, eigenvalues, coefficients_ ? *coefficients_ : vectors)) {
      if (coefficients_) toeplitz().to_points(*coefficients_, rank_, vectors);
      return kOk;
    }
    if (!dense_) return kNotConverged;
    assemble(kernel_, values, t_, dense_->matrix(t_.n));
    dense_->reduce();
    return dense_->solve(0, rank_, eigenvalues, vectors);
  }

 private:
  bool iterate(const double* values, double* eigenvalues, Columns vectors) {
    covariance_->assemble(values);
    return (davidson_ && davidson_->solve(toeplitz(), eigenvalues, vectors) == kOk) ||
           (krylov_ && krylov_->solve(*covariance_, eigenvalues, vectors) == kOk) ||
           (subspace_ && subspace_->solve(*covariance_, eigenvalues, vectors) == kOk);
  }

  ToeplitzCovariance& toeplitz() { return static_cast<ToeplitzCovariance&>(*covariance_); }

  const Kernel kernel_;
  const Points t_;
  const Size rank_;
  std::unique_ptr<Operator> covariance_;
  std::optional<Matrix> coefficients_;  // Of the eigenvectors, if they are found on panels.
  std::optional<MarkovSolver> markov_;
  std::optional<LowRankSolver> low_rank_;
  std::optional<Davidson> davidson_;
  std::optional<BlockKrylov> krylov_;
  std::optional<SubspaceIteration> subspace_;
  std::optional<DenseSolver> dense_;
};

}  // namespace

std::optional<double> closed_form_step(const Kernel& kernel, const Grid& grid,
                                       const Truncation& truncation) {
  if (!kernel.is_exponential() || truncation.solver != Solver::kAuto) return std::nullopt;
  return grid.uniform_step();
}

std::unique_ptr<Eigensolver> make_eigensolver(const Kernel& kernel, const Grid& grid,
                                              const Truncation& truncation) {
  const SolverPlan plan(kernel, grid, truncation);
  auto solver = std::make_unique<PlannedSolver>(kernel, grid, plan, truncation.solver);
  if (plan.pairs == truncation.rank) return solver;
  return std::make_unique<TieBreak>(std::move(solver), plan.n, truncation.rank, plan.pairs);
}

std::unique_ptr<Operator> make_operator(const Kernel& kernel, const Grid& grid) {
  switch (structure_of(kernel, grid)) {
    case Structure::kMarkov:
      return std::make_unique<MarkovCovariance>(grid.points(), grid.size());
    case Structure::kToeplitz:
      return std::make_unique<ToeplitzCovariance>(kernel, grid.size(), *grid.uniform_step());
    case Structure::kHierarchical:
      return std::make_unique<HierarchicalCovariance>(kernel, grid.view());
    default:
      return std::make_unique<PackedCovariance>(kernel, grid.view());
  }
}

double workspace_bytes(const Kernel& kernel, Points t, const Truncation& truncation,
                       bool has_errors) {
  const Grid grid(t);
  const double n = double(t.n), rank = double(truncation.rank);
  const bool projected = has_errors || truncation.held;
  if (!projected && closed_form_step(kernel, grid, truncation)) return 8 * (4 * n + 100 * rank);
  const SolverPlan plan(kernel, grid, truncation);
  double doubles = plan.doubles() + (plan.pairs > truncation.rank ? 3 : 2) * n * rank;
  if (projected) doubles += 16 * n + 6 * rank * rank;
  if (truncation.held) doubles = std::max(doubles, operator_doubles(plan.structure, n) + n * rank);
  return 8 * doubles;
}

}  // namespace eigencal::gp
