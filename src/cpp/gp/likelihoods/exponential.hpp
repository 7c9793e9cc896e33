// The full likelihood of the exponential kernel in O(n): a Kalman filter along the sorted grid.
//
// Each step would wait for the one before. So a chunk of points is cut into a stretch for each
// lane, which is filtered as a function of its unknown start. Then the stretches are joined.
#pragma once

#include "gp/likelihoods/gaussian.hpp"

namespace eigencal::gp {

class ExponentialLikelihood final : public GaussianLikelihood {
 public:
  ExponentialLikelihood(const Kernel& kernel, Grid grid, const Observations& data)
      : GaussianLikelihood(kernel, std::move(grid), data, data.n), means_(series_) {}

 private:
  static constexpr Size kSteps = 32, kChunk = kSteps * kWidth;  // It stays in cache.

  // The discrepancy's variance P, given the earlier points, is (a P₀ + b) / (c P₀ + d), where P₀ is
  // that at the start of the stretch. No coefficient is negative, so nothing cancels.
  struct Fraction {
    Pack a, b, c, d;
  };

  struct Chunk {
    Pack decay[kSteps];    // Of the discrepancy, from this point to the next.
    Pack renewal[kSteps];  // The variance that it gains on the way.
    Pack white[kSteps];    // The noise's variance.
    Fraction predicted[kSteps];
    Pack total[kSteps], precision[kSteps];  // The innovation's variance, and one over it.
    Pack keep[kSteps], gain[kSteps];        // The next mean is keep · mean + gain · residual.
    Pack memory[kSteps];                    // What is left of the stretch's first mean.
    Pack innovations[kSteps];
    double in_order[kChunk];
    Size start, count, steps;

    // Lane k of step i is point k · steps + i. Points past `count` affect only each other.
    Pack across(Size step) const {
      Pack pack{};
      for (int lane = 0; lane < kWidth; ++lane) pack[lane] = in_order[lane * steps + step];
      return pack;
    }
    Pack real_or(Pack pack, Size step, double fill) const {
      if (count == kChunk) return pack;
      return select(lanes() * double(steps) < double(count - step), pack, broadcast(fill));
    }
  };

  Status compute(const double* alpha, const double* prediction, double* log_value,
                 double* whitened) override {
    NormalSum density;
    Chunk chunk;
    const Size sharing = series_ / covariance_count_;
    const double prior = alpha[1] * alpha[1];
    std::fill_n(means_.data(), series_, 0.0);
    for (Size first = 0; first < series_; first += sharing) {
      double variance = prior;
      for (chunk.start = 0; chunk.start < n_; chunk.start += kChunk) {
        chunk.count = std::min(kChunk, n_ - chunk.start);
        chunk.steps = padded(chunk.count) / kWidth;
        set_transitions(prior, alpha[2], chunk);
        set_white(alpha[0], first, chunk);
        set_gains(predict_variances(prior, variance, chunk), chunk);
        density.add_variances(chunk.total, chunk.steps, double(sharing));
        for (Size s = first; s < first + sharing; ++s) {
          write_residuals(prediction, s, chunk.start, chunk.count, chunk.in_order);
          density.add_standard_squares(subtract_means(means_[s], chunk));
          for (Size i = 0; whitened && i < chunk.count; ++i) {
            const Size step = i % chunk.steps, lane = i / chunk.steps;
            whitened[s * n_ + grid_.source(chunk.start + i)] =
                chunk.innovations[step][lane] / std::sqrt(chunk.total[step][lane]);
          }
        }
      }
    }
    return density.finish(series_ * n_, log_value);
  }

  void set_transitions(double prior, double length, Chunk& chunk) const {
    const double rate = 0.5 * std::min(1.0 / length, DBL_MAX);
    const double *t = grid_.points() + chunk.start, last = grid_.points()[n_ - 1];
    const Size left = n_ - chunk.start, count = chunk.count, steps = chunk.steps;
    for (Size i = 0; i < count; i += kWidth) {
      store(chunk.in_order + i,
            load_first(t + i + 1, left - i - 1, last) - load_first(t + i, left - i, last));
    }
    for (Size i = 0; i < steps; ++i) {
      const Pack x = chunk.across(i) * rate;
      Pack lost = x * polynomial(x, kDecayedShare), decay = 1.0 - lost;
      if (any(x >= 0.04)) {  // Where the series is no longer exact.
        decay = select(x < 0.04, decay, exp(-x));
        lost = select(x < 0.04, lost, 1.0 - decay);
      }
      chunk.decay[i] = decay;
      chunk.renewal[i] = prior * lost * (1.0 + decay);
    }
  }

  void set_white(double noise, Size series, Chunk& chunk) const {
    if (!has_errors()) {
      std::fill_n(chunk.white, chunk.start ? 0 : chunk.steps, broadcast(noise * noise));
      return;
    }
    for (Size i = 0; i < chunk.count; i += kWidth) {
      store(chunk.in_order + i, white_variance(noise, series, chunk.start + i));
    }
    for (Size i = 0; i < chunk.steps; ++i) chunk.white[i] = chunk.across(i);
  }

  // P' = renewal + decay² · P · white / (P + white). Returns each P₀, and moves `variance` on.
  static Pack predict_variances(double prior, double& variance, Chunk& chunk) {
    Pack a = broadcast(1.0), b{}, c{}, d = a;
    for (Size i = 0; i < chunk.steps; ++i) {
      chunk.predicted[i] = {a, b, c, d};
      const Pack unit = 1.0 / (prior + chunk.white[i]), white = chunk.white[i] * unit;
      const Pack carried = chunk.decay[i] * chunk.decay[i] * white;
      c = unit * a + white * c;
      d = unit * b + white * d;
      a = chunk.renewal[i] * c + carried * a;
      b = chunk.renewal[i] * d + carried * b;
      if (i % 4 == 3) {  // Often enough that the denominator does not underflow.
        const Pack scale = 1.0 / (c * prior + d);
        a *= scale, b *= scale, c *= scale, d *= scale;
      }
    }
    Pack starts{};
    for (int lane = 0; lane < kWidth; ++lane) {
      starts[lane] = variance;
      variance = (a[lane] * variance + b[lane]) / (c[lane] * variance + d[lane]);
    }
    return starts;
  }

  static void set_gains(Pack starts, Chunk& chunk) {
    for (Size i = 0; i < chunk.steps; ++i) {
      const auto& [a, b, c, d] = chunk.predicted[i];
      const Pack predicted = (a * starts + b) / (c * starts + d);
      const Pack total = chunk.real_or(predicted + chunk.white[i], i, 1.0), precision = 1.0 / total;
      chunk.total[i] = total;
      chunk.precision[i] = precision;
      chunk.keep[i] = chunk.decay[i] * (precision * chunk.white[i]);
      chunk.gain[i] = chunk.decay[i] * (precision * predicted);
    }
  }

  // Turns the residuals into innovations, and moves `mean` on. Returns their standardised squares.
  static Pack subtract_means(double& mean, Chunk& chunk) {
    Pack own{}, memory = broadcast(1.0), starts{}, squares{};
    for (Size i = 0; i < chunk.steps; ++i) {
      const Pack residual = chunk.across(i);
      chunk.innovations[i] = residual - own;
      chunk.memory[i] = memory;
      own = chunk.keep[i] * own + chunk.gain[i] * residual;
      memory *= chunk.keep[i];
      if (i % 4 == 3) memory = flushed(memory);
    }
    for (int lane = 0; lane < kWidth; ++lane) {
      starts[lane] = mean;
      mean = memory[lane] * mean + own[lane];
    }
    for (Size i = 0; i < chunk.steps; ++i) {
      const Pack innovation = chunk.real_or(chunk.innovations[i] - chunk.memory[i] * starts, i, 0);
      chunk.innovations[i] = innovation;
      squares += innovation * innovation * chunk.precision[i];
    }
    return squares;
  }

  Buffer means_;
};

}  // namespace eigencal::gp
