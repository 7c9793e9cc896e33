// Which eigensolvers are tried on a problem, in which order, and the memory that they may take.
#pragma once

#include "gp/covariance/assembly.hpp"
#include "gp/gp.hpp"
#include "gp/grid.hpp"
#include "gp/solvers/davidson.hpp"

namespace eigencal::gp {

enum class Structure { kMarkov, kToeplitz, kHierarchical, kNone };

inline Structure structure_of(const Kernel& kernel, const Grid& grid) {
  constexpr Size kWorthTransforming = 64;
  if (kernel.is_stationary() && grid.size() >= kWorthTransforming && grid.uniform_step()) {
    return Structure::kToeplitz;
  }
  if (!grid.is_line() || !kernel.is_stationary() || kernel.has(Family::kDampedCosine)) {
    return Structure::kNone;
  }
  return kernel.is_exponential() ? Structure::kMarkov : Structure::kHierarchical;
}

// Whether every entry is computed, and may have to be kept.
inline bool is_quadratic(Structure structure) {
  return structure == Structure::kHierarchical || structure == Structure::kNone;
}

inline double operator_doubles(Structure structure, double n) {
  return is_quadratic(structure) ? n * (n / 2 + 80) : 24 * n;
}

// Whether the eigenvalues fall faster than any power. Those of a user's function might.
inline bool may_be_smooth(const Kernel& kernel, const double* values) {
  return std::all_of(kernel.terms.begin(), kernel.terms.end(), [=](const Term& term) {
    return term.family == Family::kSquaredExponential || term.family == Family::kCustom ||
           (term.family == Family::kPoweredExponential && values[term.offset + 2] == 2);
  });
}

// Whether points still correlate across half of one of `parts` equal parts of a line.
inline bool correlates_across(const Kernel& kernel, const double* values, const Grid& grid,
                              Size parts) {
  const double span = grid.points()[grid.size() - 1] - grid.points()[0];
  const double lags[kWidth] = {0.0, span / double(2 * parts)};
  double covariances[kWidth];
  covariance_at_lags(kernel, values, lags, 2, covariances);
  return covariances[1] > 0.2 * covariances[0];
}

struct SolverPlan {
  Size n, pairs;    // With spare pairs in several dimensions, to see a tie at the rank.
  Size length = n;  // Of the iterative solvers' vectors. Less than n on panels.
  Structure structure;
  // In the order in which they are tried. A number is the most vectors that one may hold.
  bool markov = false;
  Size low_rank = 0;
  bool davidson = false;
  Size krylov = 0, subspace = 0;
  bool dense = false;

  SolverPlan(const Kernel& kernel, const Grid& grid, const Truncation& truncation)
      : n(grid.size()),
        pairs(std::min(n, truncation.rank + spare_pairs(grid.view().dimensions))),
        structure(structure_of(kernel, grid)) {
    const Size room = std::clamp<Size>(30'000'000 / n, 200, 2000);
    switch (truncation.solver) {
      case Solver::kAuto:
        choose(kernel, grid, truncation.anchor, room);
        break;
      case Solver::kDense:
        dense = true;
        break;
      case Solver::kBlockKrylov:
        krylov = std::min(n, 8 * pairs + room);
        break;
      default:
        // Wider, and one round would take seconds.
        subspace = std::min(n, 3 * pairs + std::max<Size>(10, Size(std::sqrt(1e9 / double(n)))));
    }
  }

  bool needs_operator() const { return davidson || krylov || subspace; }

  double doubles() const {
    const auto block = [&](Size count, double tall, double square) {
      return double(count) * (tall * double(length) + square * double(count));
    };
    return (needs_operator() ? operator_doubles(structure, double(n)) : 0.0) +
           double(n) * double(40 * markov + low_rank + n * dense) + block(low_rank, 0, 3) +
           block(davidson ? Davidson::capacity(n, pairs) : 0, 2, 3) +
           block(krylov ? krylov + 2 * pairs : 0, 1, 2) + block(subspace, 3, 2);
  }

 private:
  // Up to here the dense solver is the last resort, at up to a minute and 290 MB.
  static constexpr Size kSmall = 6000;
  // Past here a stored K is no help to a smooth kernel: it would take minutes and gigabytes.
  static constexpr Size kLarge = 20'000;

  // A square's symmetry repeats an eigenvalue twice, and a cube's up to six times.
  static Size spare_pairs(Size dimensions) { return dimensions == 1 ? 0 : dimensions == 2 ? 1 : 5; }

  void choose(const Kernel& kernel, const Grid& grid, const double* anchor, Size room) {
    markov = kernel.is_exponential() && grid.is_line();
    if (may_be_smooth(kernel, anchor)) {
      // As many columns as cost about what the next solver would.
      const bool rival_is_dear = is_quadratic(structure);
      const Size spare = rival_is_dear ? std::min<Size>(1000, Size(6 * std::sqrt(double(n)))) : 64;
      low_rank = std::min(n, 2 * pairs + spare);
      if (rival_is_dear && n > kLarge && kernel.is_stationary()) return;
    }
    // Krylov takes about 2.5 vectors a pair, or 2 in narrow blocks on a spectrum that falls. Past
    // half of n, the dense solver is faster.
    const bool is_quick =
        structure == Structure::kHierarchical && correlates_across(kernel, anchor, grid, pairs);
    const bool krylov_pays = (is_quick ? 4 : 5) * pairs + 64 <= n;
    davidson = krylov_pays && structure == Structure::kToeplitz;
    if (davidson && !kernel.has(Family::kDampedCosine) && Panels::pay(n, pairs)) {
      length = Panels::dimension(n, pairs);
      krylov = length;
      return;
    }
    dense = n <= kSmall || !krylov_pays;
    if (krylov_pays) krylov = std::min(dense ? 3 * n / 5 : n, 4 * pairs + room);
  }
};

}  // namespace eigencal::gp
