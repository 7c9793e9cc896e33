// Chosen eigenpairs of a dense symmetric matrix. Householder reflections make it tridiagonal, and
// only the vectors that are wanted are computed and carried back.
#pragma once

#include "linalg/tridiagonal.hpp"

namespace eigencal {

class DenseSolver {
 public:
  DenseSolver(Size capacity, Size most_pairs)
      : entries_(padded(capacity) * capacity),
        work_(capacity, 3),
        tridiagonal_(capacity, most_pairs),
        components_(most_pairs) {}

  // Where to write all n × n entries, before reduce().
  Columns matrix(Size n) {
    n_ = n;
    return matrix_ = {entries_.data(), padded(n)};
  }

  // Works from the last column to the first, so that what is left always starts on a register.
  // Each reflection is applied during the pass that multiplies by the next one's vector.
  void reduce() {
    normalise();
    double *update = work_[0], *product = work_[1];
    const double* previous = work_[2];
    std::fill_n(work_.data, 3 * work_.stride, 0.0);
    for (Size k = n_ - 1; k >= 0; --k) {
      double* reflector = matrix_[k];
      for (Size i = 0; i <= k; ++i)
        reflector[i] -= previous[i] * update[k] + update[i] * previous[k];
      tridiagonal_.diagonal[k] = reflector[k];
      if (k == 0) break;
      tridiagonal_.coupling[k - 1] = make_reflector(reflector, k);
      update_and_multiply(k, previous, update, reflector, product);
      const double half = 0.5 * dot(reflector, product, k);
      for (Size i = 0; i < k; ++i) update[i] = product[i] - half * reflector[i];
      update[k] = 0.0;
      previous = reflector;
    }
    normalise_tridiagonal();
  }

  // Pairs `first` to `first + count − 1`, counted from the largest.
  Status solve(Size first, Size count, double* values, Columns vectors) {
    if (const Status status = tridiagonal_.solve(n_, first, count, values, vectors)) return status;
    scale(values, count, scale_);
    constexpr Size kInCache = 16;
    for (Size start = 0; start < count; start += kInCache) {
      for (Size k = 1; k < n_; ++k) {
        project_out(matrix_.from(k), 1, vectors.from(start), std::min(kInCache, count - start), k,
                    {components_.data(), 1});
      }
    }
    return kOk;
  }

  // The leading pairs of a matrix that is kept elsewhere.
  Status solve(Columns source, Size n, Size count, double* values, Columns vectors) {
    const Columns copy = matrix(n);
    for (Size j = 0; j < n; ++j) std::copy_n(source[j], n, copy[j]);
    reduce();
    return solve(0, count, values, vectors);
  }

 private:
  // Far below rounding, yet no product of such entries is subnormal, which would be very slow.
  static constexpr double kNegligible = 1e-40;

  // The matrix is positive semi-definite, so its largest entry is on the diagonal.
  void normalise() {
    scale_ = DBL_MIN;
    for (Size k = 0; k < n_; ++k) scale_ = std::max(scale_, matrix_[k][k]);
    const double factor = 1.0 / scale_;
    for (Size k = 0; k < n_; ++k) {
      std::fill(matrix_[k] + n_, matrix_[k + 1], 0.0);
      for (Size i = 0; i < n_; i += kWidth) {
        store(matrix_[k] + i, flushed(factor * load(matrix_[k] + i), kNegligible));
      }
    }
  }

  // By Gershgorin's bound.
  void normalise_tridiagonal() {
    double *diagonal = tridiagonal_.diagonal.data(), *coupling = tridiagonal_.coupling.data();
    double bound = kNegligible;
    coupling[n_ - 1] = 0.0;
    for (Size i = 0; i < n_; ++i) {
      const double radius = std::abs(coupling[i]) + (i ? std::abs(coupling[i - 1]) : 0.0);
      bound = std::max(bound, std::abs(diagonal[i]) + radius);
    }
    scale(diagonal, n_, 1.0 / bound);
    scale(coupling, n_, 1.0 / bound);
    scale_ *= bound;
  }

  // Overwrites x with the v for which I − v vᵀ leaves only x's last entry, and returns that entry.
  static double make_reflector(double* x, Size size) {
    std::fill(x + size, x + padded(size + 1), 0.0);
    const double length = norm(x, size), last = x[size - 1];
    if (length < kNegligible) {
      std::fill_n(x, size, 0.0);
      return 0.0;
    }
    x[size - 1] += std::copysign(length, last);
    scale(x, size, 1.0 / std::sqrt(length * (length + std::abs(last))));
    return -std::copysign(length, last);
  }

  // On the leading block: A −= v wᵀ + w vᵀ, and then product = A x.
  void update_and_multiply(Size size, const double* v, const double* w, const double* x,
                           double* product) const {
    std::fill_n(product, padded(size), 0.0);
    for_groups<4>(size, [=, matrix = matrix_](Size j, auto width) {
      Pack v_at[width], w_at[width], x_at[width];
      for (int q = 0; q < width; ++q) {
        v_at[q] = broadcast(v[j + q]), w_at[q] = broadcast(w[j + q]), x_at[q] = broadcast(x[j + q]);
      }
      for (Size i = 0; i < size; i += kWidth) {
        const Pack v_rows = load(v + i), w_rows = load(w + i);
        Pack total = load(product + i);
        for (int q = 0; q < width; ++q) {
          const Pack entries = load(matrix[j + q] + i) - v_rows * w_at[q] - w_rows * v_at[q];
          store(matrix[j + q] + i, entries);
          total += entries * x_at[q];
        }
        store(product + i, total);
      }
    });
  }

  Buffer entries_;
  Matrix work_;
  Tridiagonal tridiagonal_;
  Buffer components_;
  Columns matrix_{};  // After reduce(), column k holds the reflector of length k.
  Size n_ = 0;
  double scale_ = 1.0;
};

}  // namespace eigencal
