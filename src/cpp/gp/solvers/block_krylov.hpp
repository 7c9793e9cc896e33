// The leading eigenpairs of an operator: block Lanczos from a random start, fully reorthogonalised.
#pragma once

#include <numeric>

#include "gp/covariance/operator.hpp"
#include "gp/solvers/tolerances.hpp"
#include "linalg/dense_solver.hpp"

namespace eigencal::gp {

class BlockKrylov {
 public:
  // Gives up once the basis has `capacity` vectors, which must be n or exceed 2 · rank + 4.
  BlockKrylov(Size n, Size rank, Size capacity)
      : n_(n),
        rank_(rank),
        capacity_(capacity),
        widest_(std::min(n, std::max(Operator::kUsualBlock, rank))),
        basis_(n, capacity + 2 * widest_),
        band_((capacity + widest_) * (widest_ + 1)),
        components_(capacity + 2 * widest_, widest_),
        projected_(capacity + widest_, rank + 1),
        ritz_values_(rank + 1),
        ritz_vectors_(capacity + widest_, rank + 1) {}

  Status solve(Operator& matrix, double* values, Columns vectors) {
    // Narrow blocks need the fewest vectors.
    for (block_ = std::min(matrix.narrowest_block(), n_);; block_ = std::min(2 * block_, widest_)) {
      if (const Status status = iterate(matrix)) return status;
      if (block_ == widest_ || size_ == n_ || !may_hide_copies()) break;
    }
    std::copy_n(ritz_values_.data(), rank_, values);
    write_combinations(basis_, size_, vectors, rank_, n_, ritz_vectors_);
    return kOk;
  }

 private:
  Status iterate(Operator& matrix) {
    starts_ = {};
    size_ = 0;
    largest_ = 0.0;
    for (Size j = 0; j < block_; ++j) draw_vector(j);
    // What a spectrum that falls as a power was found to need, at ranks from 10 to 100.
    for (Size next_check = std::min(2 * rank_ + 4 * block_, 5 * rank_ / 3 + 10 * block_);;) {
      extend(matrix);
      const bool full = size_ >= capacity_;
      if (size_ < next_check && !full) continue;
      project();
      // The last pair is the slowest, so it is tried alone first.
      double excess = worst_excess(rank_ - 1);
      if (excess <= 1) excess = worst_excess(0);
      if (excess <= 1) return kOk;
      if (full) return kNotConverged;
      // A check is dear, and each digit that is missing takes about a 35th more vectors.
      const double digits = std::log10(std::min(excess, 1 / kAngleTolerance));
      next_check = size_ + std::max(2 * block_, Size(digits * double(size_) / 35));
    }
  }

  // Entry (j + below, j) of the operator in the basis, where it is banded.
  double& band(Size j, Size below) const { return band_[j * (block_ + 1) + below]; }

  // Multiplies the newest block, and makes the next one from the products.
  void extend(Operator& matrix) {
    const Size first = size_, count = std::min(block_, n_ - first);
    const Size fresh = first + count, recent = std::max<Size>(0, first - block_);
    const Columns products = basis_.from(fresh);
    matrix.multiply(basis_.from(first), count, products);
    // But for rounding, the products lie along the last two blocks and the next.
    project_out(basis_.from(recent), fresh - recent, products, count, n_, components_);
    for (Size j = 0; j < count; ++j) {
      std::fill_n(&band(first + j, 0), block_ + 1, 0.0);
      std::copy_n(components_[j] + first + j - recent, count - j, &band(first + j, 0));
      largest_ = std::max(largest_, band(first + j, 0));
    }
    project_out(basis_, fresh, products, count, n_, components_);
    for (Size j = 0; j < count; ++j) {
      const double removed = std::sqrt(
          std::inner_product(components_[j], components_[j] + fresh, components_[j], 0.0));
      adopt(fresh, j, removed, &band(first + j, count - j));
    }
    size_ = fresh;
  }

  // Makes basis vector fresh + j from the product that lies there, and writes the product's
  // components along vectors fresh to fresh + j.
  void adopt(Size fresh, Size j, double removed, double* components) {
    const Size index = fresh + j;
    double* vector = basis_[index];
    const double before = removed + norm(vector, n_);
    project_out(basis_.from(fresh), std::min(j, n_ - fresh), basis_.from(index), 1, n_,
                {components, 0});
    if (index >= n_) return;
    double length = norm(vector, n_);
    // After heavy cancellation, what is left is no longer orthogonal to the basis.
    if (length < 0.1 * before) length = orthogonalise(basis_, index, n_, components_);
    if (length > DBL_EPSILON * largest_) {
      components[j] = length;
      scale(vector, n_, 1.0 / length);
    } else {
      draw_vector(index);  // The basis has closed on itself.
    }
  }

  void draw_vector(Size index) {
    starts_.write(basis_[index], n_);
    scale(basis_[index], n_, 1.0 / orthogonalise(basis_, index, n_, components_));
  }

  void project() {
    const Columns matrix = projected_.matrix(size_);
    set_to_zero(matrix, size_, size_);
    for (Size j = 0; j < size_; ++j) {
      for (Size i = j; i < std::min(j + block_ + 1, size_); ++i) {
        matrix[j][i] = matrix[i][j] = band(j, i - j);
      }
    }
    projected_.reduce();
  }

  // Computes the Ritz pairs from `first` on, with one more for the gap. Returns the largest
  // residual in units of its tolerance.
  double worst_excess(Size first) {
    const Size count = std::min(rank_ + 1, size_) - first;
    if (projected_.solve(first, count, &ritz_values_[first], ritz_vectors_.from(first)) != kOk) {
      return HUGE_VAL;
    }
    double worst = 0.0;
    for (Size k = first; k < rank_ && size_ < n_; ++k) {
      const double gap = ritz_values_[k] - ritz_values_[rank_];
      const double miss = residual(ritz_vectors_[k]), allowed = kAngleTolerance * gap + rounding();
      if (std::isnan(miss + allowed)) return HUGE_VAL;
      if (miss > allowed) worst = std::max(worst, miss / std::max(allowed, 0.0));
    }
    return worst;
  }

  // All of it lies along the block that has not been multiplied yet.
  double residual(const double* ritz_vector) const {
    double squares = 0.0;
    for (Size i = size_; i < size_ + block_; ++i) {
      double entry = 0.0;
      for (Size j = i - block_; j < size_; ++j) entry += band(j, i - j) * ritz_vector[j];
      squares += entry * entry;
    }
    return std::sqrt(squares);
  }

  double rounding() const { return 16 * DBL_EPSILON * largest_; }

  // A block finds no more copies of a repeated eigenvalue than it has vectors.
  bool may_hide_copies() const {
    const double cut = ritz_values_[rank_ - 1] * (1 + kAngleTolerance) + rounding();
    for (Size k = 0; k + block_ <= rank_ && ritz_values_[k] > cut; ++k) {
      if (ritz_values_[k + block_ - 1] >= ritz_values_[k] * (1 - 1e-6)) return true;
    }
    return false;
  }

  const Size n_, rank_, capacity_, widest_;
  Matrix basis_;
  Buffer band_;
  Matrix components_;
  DenseSolver projected_;
  Buffer ritz_values_;
  Matrix ritz_vectors_;
  StartVectors starts_;
  Size block_ = 0, size_ = 0;  // Vectors in a block, and those multiplied so far.
  double largest_ = 0.0;       // Stands for the operator's norm.
};

}  // namespace eigencal::gp
