// What all likelihoods share: each turns the residuals into independent normal components.
#pragma once

#include <cfloat>
#include <cmath>
#include <utility>

#include "gp/gp.hpp"
#include "gp/grid.hpp"
#include "linalg/buffer.hpp"

namespace eigencal::gp {

constexpr double kLogTwoPi = 1.8378770664093454836;

// Whether a variance that came out of a dense factorisation of size n could as well be zero.
inline bool is_lost_in_rounding(double variance, double largest, Size n) {
  return variance <= double(n) * DBL_EPSILON * largest;
}

// Adds up the log density of independent normal components, a register at a time.
class NormalSum {
 public:
  // Lanes with no component take a variance of one and squares of zero.
  void add(Pack variance, Pack squares, double repeats) {
    total_ += squares / variance + repeats * log(variance);
    overflow_ += 0.0 * variance;
    zeros_ += select(variance >= DBL_MIN, Pack{}, broadcast(1.0));
  }

  // The same in two parts, with one logarithm for up to a thousand registers.
  void add_standard_squares(Pack squares) { total_ += squares; }
  void add_variances(const Pack* variances, Size count, double repeats) {
    constexpr std::uint64_t kMantissa = (std::uint64_t{1} << 52) - 1;
    Pack product = broadcast(1.0), zeros{}, overflow{};
    Bits twos{};
    for (Size i = 0; i < count; ++i) {
      product *= Pack((Bits(variances[i]) & kMantissa) | Bits(broadcast(1.0)));
      twos += Bits(variances[i]) >> 52;
      overflow += 0.0 * variances[i];
      zeros += select(variances[i] >= DBL_MIN, Pack{}, broadcast(1.0));
    }
    const Pack power = Pack(twos | Bits(broadcast(0x1p52))) - (0x1p52 + 1023 * double(count));
    total_ += repeats * (log(product) + power * (kLog2High + kLog2Low));
    overflow_ += overflow;
    zeros_ += zeros;
  }

  Status finish(Size components, double* log_value) const {
    if (sum(zeros_) > 0) return kSingular;
    if (sum(overflow_) != 0) return kInvalidArgument;
    *log_value = -0.5 * (sum(total_) + double(components) * kLogTwoPi);
    return kOk;
  }

 private:
  Pack total_{}, zeros_{}, overflow_{};
};

// Holds the observations in the order of the sorted grid, and checks α.
class GaussianLikelihood : public Likelihood {
 public:
  Size hyperparameter_count() const final { return 1 + kernel_.value_count(); }
  Size prediction_size() const final { return series_ * n_; }
  Size whitened_size() const final { return series_ * rank_; }

  Status evaluate(const double* alpha, const double* prediction, double* log_value) final {
    return accepts(alpha) ? compute(alpha, prediction, log_value, nullptr) : kInvalidArgument;
  }

  Status whiten(const double* alpha, const double* prediction, double* whitened) final {
    double log_value = 0.0;
    return accepts(alpha) ? compute(alpha, prediction, &log_value, whitened) : kInvalidArgument;
  }

 protected:
  GaussianLikelihood(const Kernel& kernel, Grid grid, const Observations& data, Size rank)
      : kernel_(kernel),
        grid_(std::move(grid)),
        n_(data.n),
        series_(data.series),
        rank_(rank),
        covariance_count_(data.error_rows > 1 ? series_ : 1),
        error_rows_(data.error_rows),
        observed_(n_, series_),
        errors_(n_, error_rows_) {
    for (Size s = 0; s < series_; ++s) copy_sorted(data.y + s * n_, observed_[s]);
    for (Size s = 0; s < error_rows_; ++s) copy_sorted(data.errors + s * n_, errors_[s]);
  }

  // `whitened` may be null. At full rank its entries follow the caller's order of points.
  virtual Status compute(const double* alpha, const double* prediction, double* log_value,
                         double* whitened) = 0;

  // Of `count` sorted points from `start` on, with zeros up to a whole register.
  void write_residuals(const double* prediction, Size series, Size start, Size count,
                       double* __restrict residuals) const {
    const double *observed = observed_[series] + start, *predicted = prediction + series * n_;
    Size i = 0;
    if (grid_.came_sorted()) {
      for (; i + kWidth <= count; i += kWidth) {
        store(residuals + i, load(observed + i) - load(predicted + start + i));
      }
    }
    if (i == count) return;
    store(residuals + padded(count) - kWidth, Pack{});
    for (; i < count; ++i) residuals[i] = observed[i] - predicted[grid_.source(start + i)];
  }

  bool has_errors() const { return error_rows_ > 0; }

  // σ_ε² plus the known error's square, for the register of sorted points at `start`.
  Pack white_variance(double noise, Size series, Size start) const {
    if (error_rows_ == 0) return broadcast(noise * noise);
    const Pack errors = load(errors_[error_rows_ > 1 ? series : 0] + start);
    return errors * errors + noise * noise;
  }

  const Kernel kernel_;
  const Grid grid_;
  const Size n_, series_, rank_;
  const Size covariance_count_;  // One for all series, unless their known errors differ.

 private:
  bool accepts(const double* alpha) const {
    return alpha[0] >= 0 && std::isfinite(alpha[0] * alpha[0]) && kernel_.accepts(alpha + 1);
  }

  void copy_sorted(const double* source, double* target) const {
    for (Size i = 0; i < n_; ++i) target[i] = source[grid_.source(i)];
    std::fill(target + n_, target + padded(n_), 0.0);
  }

  const Size error_rows_;
  Matrix observed_, errors_;
};

}  // namespace eigencal::gp
