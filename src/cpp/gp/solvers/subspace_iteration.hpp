// The leading eigenpairs of an operator from a random block that is multiplied again and again.
//
// The randomized SVD and the power method are this one scheme. The first pays for accuracy with a
// wider block, and the second with more products.
#pragma once

#include "gp/covariance/operator.hpp"
#include "gp/solvers/tolerances.hpp"
#include "linalg/dense_solver.hpp"

namespace eigencal::gp {

class SubspaceIteration {
 public:
  struct Strategy {
    double oversampling;  // Spare vectors at the start, as a share of the rank.
    double patience;      // The block is doubled rather than multiplied more often than this.
  };
  static constexpr Strategy kRandomizedSvd{1.0, 12}, kPower{0.5, 60};

  SubspaceIteration(Size n, Size rank, Size capacity, Strategy strategy)
      : n_(n),
        rank_(rank),
        capacity_(capacity),
        strategy_(strategy),
        basis_(n, capacity),
        products_(n, capacity),
        rotated_(n, capacity),
        ritz_values_(capacity),
        ritz_vectors_(capacity, capacity),
        projected_(capacity, capacity),
        orthonormalise_(capacity) {}

  Status solve(Operator& matrix, double* values, Columns vectors) {
    StartVectors starts;
    Size width = std::min(capacity_, rank_ + Size(strategy_.oversampling * double(rank_)) + 10);
    Columns basis = basis_, rotated = rotated_;
    bool was_near = false;
    for (Size kept = 0, round = 0, age = 0; round < kMostRounds; ++round, ++age) {
      for (Size j = kept; j < width; ++j) starts.write(basis[j], n_);
      orthonormalise_(basis, 0, width, n_, starts);
      matrix.multiply(basis, width, products_);
      extend_symmetric(basis, products_, 0, width, n_, projected_.matrix(width));
      projected_.reduce();
      if (projected_.solve(0, width, ritz_values_.data(), ritz_vectors_) != kOk) break;
      std::copy_n(ritz_values_.data(), rank_, values);
      write_combinations(basis, width, vectors, rank_, n_, ritz_vectors_);
      if (width == n_) return kOk;
      write_combinations(products_, width, rotated, width, n_, ritz_vectors_);

      // The products' own rounding may keep a residual from falling any further.
      const Excess excess = measure(vectors, rotated);
      if (excess.strict <= 1 || (was_near && excess.lenient <= 1)) return kOk;
      was_near = excess.lenient <= 1;
      std::swap(basis, rotated);
      kept = width;
      if (age < 1 || was_near) continue;
      const double gain = std::log(ritz_values_[rank_ - 1] / std::abs(ritz_values_[width - 1]));
      const double rounds_left = gain > 0 ? std::log(excess.strict) / gain : HUGE_VAL;
      if (width == capacity_ && rounds_left > double(kMostRounds - round)) break;
      if (rounds_left > strategy_.patience || double(age) > 2 * strategy_.patience) {
        width = std::min(capacity_, 2 * width);
        age = -1;
      }
    }
    return kNotConverged;
  }

 private:
  static constexpr Size kMostRounds = 500;

  // The worst residual in units of its tolerance, with two allowances for rounding.
  struct Excess {
    double strict, lenient;
  };

  Excess measure(Columns vectors, Columns products) const {
    const double rounding = DBL_EPSILON * ritz_values_[0] + DBL_MIN;
    Excess worst{};
    for (Size k = 0; k < rank_; ++k) {
      Pack squares{};
      for (Size i = 0; i < n_; i += kWidth) {
        const Pack miss = load(products[k] + i) - ritz_values_[k] * load(vectors[k] + i);
        squares += miss * miss;
      }
      const double residual = std::sqrt(sum(squares));
      const double allowed = kAngleTolerance * (ritz_values_[k] - ritz_values_[rank_]);
      worst.strict = std::max(residual / (allowed + 8 * rounding), worst.strict);
      worst.lenient = std::max(residual / (allowed + 128 * rounding), worst.lenient);
    }
    return worst;
  }

  const Size n_, rank_, capacity_;
  const Strategy strategy_;
  Matrix basis_, products_, rotated_;
  Buffer ritz_values_;
  Matrix ritz_vectors_;
  DenseSolver projected_;
  Orthonormaliser orthonormalise_;
};

}  // namespace eigencal::gp
