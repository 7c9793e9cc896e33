// The full likelihood of the exponential kernel in O(n): a Kalman filter along the sorted grid.
#pragma once

#include "gp/likelihoods/gaussian.hpp"

namespace eigencal::gp {

class ExponentialLikelihood final : public GaussianLikelihood {
 public:
  ExponentialLikelihood(const Kernel& kernel, Grid grid, const Observations& data)
      : GaussianLikelihood(kernel, std::move(grid), data, data.n), means_(series_) {}

 private:
  // Points go in chunks that stay in cache. Only two short recurrences are not vectorised.
  static constexpr Size kChunk = 128;
  struct alignas(64) Chunk {
    double decay[kChunk];    // Of the discrepancy, from this point to the next.
    double renewal[kChunk];  // The variance that it gains on the way.
    double white[kChunk];    // The noise's variance.
    double unit[kChunk];     // One over σ² + white.
    // Of the discrepancy's variance P, given the earlier points.
    double numerator[kChunk], denominator[kChunk];
    double total[kChunk];  // The innovation's variance.
    double keep[kChunk];   // The next mean is keep · mean + gain · residual.
    double gain[kChunk];
    double innovations[kChunk];
    double squares[kChunk];  // Of the innovations, over the series.
    Size start, count;
  };

  Status compute(const double* alpha, const double* prediction, double* log_value,
                 double* whitened) override {
    NormalSum density;
    Chunk chunk;
    const Size sharing = series_ / covariance_count_;
    std::fill_n(means_.data(), series_, 0.0);
    for (Size first = 0; first < series_; first += sharing) {
      double variance = alpha[1] * alpha[1];
      for (chunk.start = 0; chunk.start < n_; chunk.start += kChunk) {
        chunk.count = std::min(kChunk, n_ - chunk.start);
        set_transitions(alpha, first, chunk);
        variance = predict_variances(variance, chunk);
        set_gains(chunk);
        for (Size s = first; s < first + sharing; ++s) {
          write_residuals(prediction, s, chunk.start, chunk.count, chunk.innovations);
          means_[s] = subtract_means(means_[s], chunk);
          for (Size i = 0; whitened && i < chunk.count; ++i) {
            whitened[s * n_ + grid_.source(chunk.start + i)] =
                chunk.innovations[i] / std::sqrt(chunk.total[i]);
          }
        }
        for (Size i = 0; i < chunk.count; i += kWidth) {
          density.add(load(chunk.total + i), load(chunk.squares + i), double(sharing));
        }
      }
    }
    return density.finish(series_ * n_, log_value);
  }

  void set_transitions(const double* alpha, Size series, Chunk& chunk) const {
    const double variance = alpha[1] * alpha[1], rate = std::min(1.0 / alpha[2], DBL_MAX);
    const double *t = grid_.points(), last = t[n_ - 1];
    for (Size i = 0; i < chunk.count; i += kWidth) {
      const Size at = chunk.start + i;
      const Pack gap =
          load_first(t + at + 1, n_ - at - 1, last) - load_first(t + at, n_ - at, last);
      const Pack x = gap * rate, decay = exp(-0.5 * x);
      const Pack lost = select(x < 0.04, x * polynomial(x, kDecayedShare), 1.0 - decay * decay);
      store(chunk.decay + i, decay);
      store(chunk.renewal + i, variance * lost);
      const Pack white = white_variance(alpha[0], series, at);
      store(chunk.white + i, white);
      store(chunk.unit + i, 1.0 / (variance + white));
    }
  }

  // P' = renewal + decay² · P · white / (P + white), with P kept as a fraction, since waiting for a
  // division at each point would take most of the filter's time.
  static double predict_variances(double variance, Chunk& chunk) {
    // Few enough points between divisions that the denominator does not underflow.
    constexpr Size kRun = std::min(4, kWidth);
    for (Size start = 0; start < padded(chunk.count); start += kRun) {
      double numerator = variance, denominator = 1.0;
      for (Size i = start; i < start + kRun; ++i) {
        chunk.numerator[i] = numerator;
        chunk.denominator[i] = denominator;
        const double white = chunk.white[i] * chunk.unit[i];
        const double carried = chunk.decay[i] * chunk.decay[i] * white;
        denominator = chunk.unit[i] * numerator + white * denominator;
        numerator = chunk.renewal[i] * denominator + carried * numerator;
      }
      variance = numerator / denominator;
    }
    return variance;
  }

  static void set_gains(Chunk& chunk) {
    for (Size i = 0; i < chunk.count; i += kWidth) {
      const Pack predicted = load(chunk.numerator + i) / load(chunk.denominator + i);
      const Pack white = load(chunk.white + i);
      const Pack total = keep_first(predicted + white, chunk.count - i, 1.0);
      const Pack weight = load(chunk.decay + i) / total;
      store(chunk.total + i, total);
      store(chunk.keep + i, weight * white);
      store(chunk.gain + i, weight * predicted);
      store(chunk.squares + i, Pack{});
    }
  }

  // Turns the residuals into innovations.
  static double subtract_means(double mean, Chunk& chunk) {
    for (Size i = 0; i < chunk.count; ++i) {
      const double residual = chunk.innovations[i];
      chunk.innovations[i] = residual - mean;
      mean = chunk.keep[i] * mean + chunk.gain[i] * residual;
    }
    for (Size i = 0; i < chunk.count; ++i) {
      chunk.squares[i] += chunk.innovations[i] * chunk.innovations[i];
    }
    return mean;
  }

  Buffer means_;
};

}  // namespace eigencal::gp
