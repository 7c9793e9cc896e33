// The leading-r likelihood when Σ is not diagonal on the kept vectors E, and Eᵀ Σ E is factorised:
// with known errors, or with E held at the anchor's eigenvectors.
#pragma once

#include "gp/likelihoods/gaussian.hpp"
#include "gp/likelihoods/recent.hpp"
#include "gp/solvers/eigensolver.hpp"
#include "gp/solvers/tolerances.hpp"
#include "linalg/small_cholesky.hpp"

namespace eigencal::gp {

class ProjectedLikelihood final : public GaussianLikelihood {
 public:
  ProjectedLikelihood(const Kernel& kernel, Grid grid, const Observations& data,
                      const Truncation& truncation)
      : GaussianLikelihood(kernel, std::move(grid), data, truncation.rank),
        solver_(make_eigensolver(kernel, grid_, truncation)),
        subspaces_(kernel.value_count(), n_, rank_, covariance_count_),
        compressions_(kernel.value_count(), rank_, rank_),
        factors_(hyperparameter_count(), rank_, rank_ * covariance_count_),
        shape_(kernel.value_count()),
        work_(n_, std::max(kPanel, series_)),
        components_(rank_, series_) {
    if (!truncation.held) return;
    kernel_.split_scale(truncation.anchor, shape_.data());
    anchor_status_ = kernel_.accepts(truncation.anchor) ? select_subspace() : kInvalidArgument;
    solver_.reset();
    covariance_ = make_operator(kernel, grid_);
  }

 private:
  static constexpr Size kPanel = 16;

  struct Subspace {
    Subspace(Size n, Size rank, Size count)
        : values(rank), vectors(n, rank), errors(rank, rank * count) {}
    Buffer values;
    Matrix vectors;
    Matrix errors;  // Eᵀ D E, for each row of known errors.
  };

  bool is_held() const { return covariance_ != nullptr; }

  Status compute(const double* alpha, const double* prediction, double* log_value,
                 double* whitened) override {
    const double scale = kernel_.split_scale(alpha + 1, shape_.data());
    Status status = is_held() ? anchor_status_ : select_subspace();
    if (status != kOk) return status;
    status = factors_.select(
        alpha, [&](Matrix& factors) { return factorise(scale, alpha[0] * alpha[0], factors); });
    if (status != kOk) return status;

    for (Size s = 0; s < series_; ++s) write_residuals(prediction, s, 0, n_, work_[s]);
    dot_products(subspaces_.latest().vectors, rank_, work_, series_, n_, components_);
    double total = double(series_ * rank_) * kLogTwoPi;
    for (Size s = 0; s < series_; ++s) {
      const Columns factor = factors_.latest().from(s % covariance_count_ * rank_);
      double* x = components_[s];
      solve_transposed(factor, rank_, x);
      for (Size k = 0; k < rank_; ++k) total += x[k] * x[k] + 2 * std::log(factor[k][k]);
      if (whitened) std::copy_n(x, rank_, whitened + s * rank_);
    }
    *log_value = -0.5 * total;
    return kOk;
  }

  Status select_subspace() {
    return subspaces_.select(shape_.data(), [&](Subspace& subspace) {
      if (const Status status =
              solver_->solve(shape_.data(), subspace.values.data(), subspace.vectors))
        return status;
      if (!is_usable(subspace.values[rank_ - 1], subspace.values[0], n_)) return kSingular;
      for (Size s = 0; s < covariance_count_; ++s) {
        compress(subspace.vectors, subspace.errors.from(s * rank_), [&](Columns panel, Size count) {
          for (Size j = 0; j < count; ++j) {
            for (Size i = 0; i < n_; i += kWidth)
              store(work_[j] + i, white_variance(0.0, s, i) * load(panel[j] + i));
          }
        });
      }
      return kOk;
    });
  }

  // Writes Eᵀ A E, where `multiply` leaves A times some vectors in work_.
  template <typename Multiply>
  void compress(Columns vectors, Columns target, Multiply multiply) {
    for (Size left = 0; left < rank_; left += kPanel) {
      const Size count = std::min(kPanel, rank_ - left);
      multiply(vectors.from(left), count);
      extend_symmetric(vectors, work_, left, left + count, n_, target);
    }
  }

  Status factorise(double scale, double noise, Columns factors) {
    const Subspace& subspace = subspaces_.latest();
    if (is_held()) {
      compressions_.select(shape_.data(), [&](Matrix& compression) {
        covariance_->assemble(shape_.data());
        compress(subspace.vectors, compression,
                 [&](Columns panel, Size count) { covariance_->multiply(panel, count, work_); });
        return kOk;
      });
    }
    for (Size s = 0; s < covariance_count_; ++s) {
      const Columns matrix = factors.from(s * rank_), errors = subspace.errors.from(s * rank_);
      double largest = 0.0;
      for (Size j = 0; j < rank_; ++j) {
        for (Size i = 0; i <= j; ++i) {
          const double own = is_held() ? compressions_.latest()[j][i]
                             : i == j  ? subspace.values[j]
                                       : 0.0;
          matrix[j][i] = scale * own + errors[j][i];
        }
        matrix[j][j] += noise;
        if (!std::isfinite(matrix[j][j])) return kInvalidArgument;
        largest = std::max(largest, matrix[j][j]);
      }
      if (!factorise_upper(matrix, rank_, 0.5 * rank_floor(n_) * largest)) return kSingular;
    }
    return kOk;
  }

  std::unique_ptr<Eigensolver> solver_;
  std::unique_ptr<Operator> covariance_;
  RecentTwo<Subspace> subspaces_;
  RecentTwo<Matrix> compressions_, factors_;
  Buffer shape_;
  Matrix work_, components_;
  Status anchor_status_ = kOk;
};

}  // namespace eigencal::gp
