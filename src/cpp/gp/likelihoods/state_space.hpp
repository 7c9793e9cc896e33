// The full likelihood of any sum of state-space terms on a line, in O(n).
#pragma once

#include "gp/likelihoods/gaussian.hpp"
#include "gp/likelihoods/kalman.hpp"

namespace eigencal::gp {

class StateSpaceLikelihood final : public GaussianLikelihood {
 public:
  StateSpaceLikelihood(const Kernel& kernel, Grid grid, const Observations& data)
      : GaussianLikelihood(kernel, std::move(grid), data, data.n),
        filter_(kernel),
        means_(series_ * filter_.size()) {}

 private:
  static constexpr Size kChunk = Kalman::kChunk;

  Status compute(const double* alpha, const double* prediction, double* log_value,
                 double* whitened) override {
    NormalSum density;
    const Size sharing = series_ / covariance_count_;
    std::fill_n(means_.data(), series_ * filter_.size(), 0.0);
    for (Size first = 0; first < series_; first += sharing) {
      for (Size start = 0; start < n_; start += kChunk) {
        const Size count = std::min(kChunk, n_ - start);
        alignas(64) double white[kChunk], innovations[kChunk], squares[kChunk] = {};
        for (Size i = 0; i < count; i += kWidth) {
          store(white + i, white_variance(alpha[0], first, start + i));
        }
        filter_.advance(alpha + 1, grid_.points(), start, count, white);
        const double* totals = filter_.totals();
        for (Size s = first; s < first + sharing; ++s) {
          write_residuals(prediction, s, start, count, innovations);
          filter_.subtract_means(&means_[s * filter_.size()], innovations);
          for (Size i = 0; i < count; ++i) squares[i] += innovations[i] * innovations[i];
          for (Size i = 0; whitened && i < count; ++i) {
            whitened[s * n_ + grid_.source(start + i)] = innovations[i] / std::sqrt(totals[i]);
          }
        }
        for (Size i = 0; i < count; i += kWidth) {
          density.add(load_first(totals + i, count - i, 1.0), load(squares + i), double(sharing));
        }
      }
    }
    return density.finish(series_ * n_, log_value);
  }

  Kalman filter_;
  Buffer means_;
};

}  // namespace eigencal::gp
