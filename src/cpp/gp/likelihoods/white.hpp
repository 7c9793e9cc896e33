// Independent noise, with no discrepancy.
#pragma once

#include "gp/likelihoods/gaussian.hpp"

namespace eigencal::gp {

class WhiteLikelihood final : public GaussianLikelihood {
 public:
  WhiteLikelihood(Grid grid, const Observations& data)
      : GaussianLikelihood({}, std::move(grid), data, data.n),
        has_errors_(data.error_rows > 0),
        residuals_(padded(n_)) {}

 private:
  Status compute(const double* alpha, const double* prediction, double* log_value,
                 double* whitened) override {
    NormalSum density;
    Pack squares{};
    for (Size s = 0; s < series_; ++s) {
      write_residuals(prediction, s, 0, n_, residuals_.data());
      for (Size i = 0; i < n_; i += kWidth) {
        const Pack residual = load(&residuals_[i]);
        if (has_errors_) {
          const Pack variance = white_variance(alpha[0], s, i);
          density.add(keep_first(variance, n_ - i, 1.0), residual * residual, 1);
        } else {
          squares += residual * residual;
        }
      }
      for (Size i = 0; whitened && i < n_; ++i) {
        const double variance = white_variance(alpha[0], s, i - i % kWidth)[i % kWidth];
        whitened[s * n_ + grid_.source(i)] = residuals_[i] / std::sqrt(variance);
      }
    }
    if (!has_errors_) {
      density.add(broadcast(alpha[0] * alpha[0]), squares, double(series_ * n_) / kWidth);
    }
    return density.finish(series_ * n_, log_value);
  }

  const bool has_errors_;
  Buffer residuals_;
};

}  // namespace eigencal::gp
