// The leading eigenpairs of a smooth kernel, whose K is L Lᵀ to rounding with few columns in L.
//
// Pivoted Cholesky finds L from that many columns of K. With L = Q R, the eigenvectors are Q times
// those of the small R Rᵀ, and stay orthogonal however small their eigenvalues are.
#pragma once

#include <numeric>

#include "gp/covariance/assembly.hpp"
#include "gp/solvers/eigensolver.hpp"
#include "linalg/dense_solver.hpp"
#include "linalg/small_cholesky.hpp"

namespace eigencal::gp {

class LowRankSolver final : public Eigensolver {
 public:
  // Gives up if L needs more than `capacity` columns.
  LowRankSolver(const Kernel& kernel, Points t, Size rank, Size capacity)
      : kernel_(kernel),
        t_(t),
        n_(t.n),
        rank_(rank),
        capacity_(capacity),
        columns_(n_, capacity),
        triangle_(capacity, capacity),
        weights_(capacity, rank),
        unexplained_(padded(n_)),
        row_(capacity),
        small_(capacity, rank) {}

  Status solve(const double* values, double* eigenvalues, Columns eigenvectors) override {
    if (!factorise(values)) return kNotConverged;
    const Size found = std::min(rank_, size_);
    extend_symmetric(columns_, columns_, 0, size_, n_, triangle_);
    if (!factorise_upper(triangle_, size_, 0.0)) return kNotConverged;
    if (found > 0 && solve_small(found, eigenvalues) != kOk) return kNotConverged;
    write_combinations(columns_, size_, eigenvectors, found, n_, weights_);
    std::fill(eigenvalues + found, eigenvalues + rank_, 0.0);
    return kOk;
  }

 private:
  bool factorise(const double* values) {
    double* unexplained = unexplained_.data();
    write_diagonal(kernel_, values, t_, unexplained);
    const double largest = *std::max_element(unexplained, unexplained + n_);
    for (size_ = 0;; ++size_) {
      const Size pivot = std::max_element(unexplained, unexplained + n_) - unexplained;
      if (!(unexplained[pivot] > 8 * DBL_EPSILON * largest)) break;
      if (size_ == capacity_) return false;
      double* column = columns_[size_];
      write_column(kernel_, values, t_, pivot, column);
      for (Size j = 0; j < size_; ++j) row_[j] = columns_[j][pivot];
      add_combinations(columns_, size_, columns_.from(size_), 1, n_, {row_.data(), 0}, -1.0);
      const double root = std::sqrt(unexplained[pivot]), inverse = 1 / root;
      column[pivot] = unexplained[pivot];
      for (Size i = 0; i < n_; i += kWidth) {
        // Only rounding can pass the pivot, and it must not grow.
        Pack entries = inverse * load(column + i);
        entries = select(entries < -root, broadcast(-root), entries);
        entries = flushed(select(entries > root, broadcast(root), entries), 1e-40 * root);
        store(column + i, entries);
        store(unexplained + i, load(unexplained + i) - entries * entries);
      }
      unexplained[pivot] = 0.0;
    }
    return *std::min_element(unexplained, unexplained + n_) >= -1e-13 * largest;
  }

  // Leaves in weights_ how to combine L's columns.
  Status solve_small(Size count, double* eigenvalues) {
    // Backwards, since the reduction keeps small eigenvalues best if it starts at the large end.
    const Columns matrix = small_.matrix(size_);
    const Size last = size_ - 1;
    set_to_zero(matrix, size_, size_);
    for (Size k = last; k >= 0; --k) {
      const double* column = triangle_[k];
      for (Size j = 0; j <= k; ++j) {
        const double factor = column[j];
        for (Size i = 0; i <= k; ++i) matrix[last - j][last - i] += factor * column[i];
      }
    }
    small_.reduce();
    const Status status = small_.solve(0, count, eigenvalues, weights_);
    for (Size k = 0; k < count && status == kOk; ++k) {
      double* vector = weights_[k];
      std::reverse(vector, vector + size_);
      // The Rayleigh quotient as a sum of squares, in which nothing cancels.
      eigenvalues[k] = 0.0;
      for (Size j = 0; j < size_; ++j) {
        const double entry = std::inner_product(vector, vector + j + 1, triangle_[j], 0.0);
        eigenvalues[k] += entry * entry;
      }
      solve_upper(triangle_, size_, vector);
    }
    return status;
  }

  const Kernel kernel_;
  const Points t_;
  const Size n_, rank_, capacity_;
  Matrix columns_, triangle_, weights_;
  Buffer unexplained_, row_;
  DenseSolver small_;
  Size size_ = 0;
};

}  // namespace eigencal::gp
