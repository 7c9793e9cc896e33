// The full likelihood of any kernel on any grid, from the Cholesky factor of Σ.
#pragma once

#include <Eigen/Cholesky>

#include "gp/covariance/assembly.hpp"
#include "gp/likelihoods/gaussian.hpp"
#include "gp/likelihoods/recent.hpp"

namespace eigencal::gp {

class CholeskyLikelihood final : public GaussianLikelihood {
 public:
  CholeskyLikelihood(const Kernel& kernel, Grid grid, const Observations& data)
      : GaussianLikelihood(kernel, std::move(grid), data, data.n),
        factors_(hyperparameter_count(), n_, n_ * covariance_count_),
        residuals_(padded(n_)) {}

 private:
  using View = Eigen::Map<Eigen::MatrixXd, Eigen::Unaligned, Eigen::OuterStride<>>;

  View view(Columns matrix) const { return {matrix.data, n_, n_, {matrix.stride}}; }

  Status compute(const double* alpha, const double* prediction, double* log_value,
                 double* whitened) override {
    const Status status = factors_.select(alpha, [&](Matrix& factors) {
      for (Size s = 0; s < covariance_count_; ++s) {
        const Status outcome = factorise(alpha, s, factors.from(s * n_));
        if (outcome != kOk) return outcome;
      }
      return kOk;
    });
    if (status != kOk) return status;

    double total = 0.0;
    Eigen::Map<Eigen::VectorXd> residuals(residuals_.data(), n_);
    for (Size s = 0; s < series_; ++s) {
      const View factor = view(factors_.latest().from(s % covariance_count_ * n_));
      write_residuals(prediction, s, 0, n_, residuals.data());
      factor.triangularView<Eigen::Lower>().solveInPlace(residuals);
      total += residuals.squaredNorm() + 2 * factor.diagonal().array().log().sum();
      for (Size i = 0; whitened && i < n_; ++i) whitened[s * n_ + grid_.source(i)] = residuals[i];
    }
    *log_value = -0.5 * (total + double(series_ * n_) * kLogTwoPi);
    return kOk;
  }

  Status factorise(const double* alpha, Size series, Columns matrix) {
    assemble(kernel_, alpha + 1, grid_.view(), matrix);
    const double discrepancy = view(matrix).diagonal().maxCoeff();
    // Entries far below rounding go, since their products could be subnormal and very slow.
    const double negligible = 1e-40 * discrepancy;
    for (Size j = 0; j < n_; ++j) {
      double* column = matrix[j];
      for (Size i = j; i < n_; ++i) column[i] = std::abs(column[i]) < negligible ? 0.0 : column[i];
      column[j] += white_variance(alpha[0], series, j - j % kWidth)[j % kWidth];
      if (!std::isfinite(column[j])) return kInvalidArgument;
    }
    View factor = view(matrix);
    if (Eigen::LLT<Eigen::Ref<Eigen::MatrixXd>>(factor).info() != Eigen::Success) return kSingular;
    const double pivot = factor.diagonal().minCoeff();
    return is_lost_in_rounding(pivot * pivot, discrepancy, n_) ? kSingular : kOk;
  }

  RecentTwo<Matrix> factors_;
  Buffer residuals_;
};

}  // namespace eigencal::gp
