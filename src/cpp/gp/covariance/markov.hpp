// The exponential kernel on sorted points, where each value is a damped copy of the one before.
#pragma once

#include <cmath>

#include "gp/covariance/operator.hpp"

namespace eigencal::gp {

class MarkovCovariance final : public Operator {
 public:
  // `t` must outlive it.
  MarkovCovariance(const double* t, Size n) : decay(n), renewal(n), t_(t), n_(n) {}

  // From point i to the next: the correlation ρ, and 1 − ρ².
  Buffer decay, renewal;

  void assemble(const double* values) override {
    variance_ = values[0] * values[0];
    for (Size i = 0; i < n_; ++i) {
      const double lag = i + 1 < n_ ? (t_[i + 1] - t_[i]) / values[1] : HUGE_VAL;
      // The floor is far below rounding, and keeps the recurrences from collapsing to zero.
      decay[i] = std::exp(-0.5 * std::min(lag, 84.0));
      renewal[i] = -std::expm1(-lag);
    }
  }

  void multiply(Columns vectors, Size count, Columns products) override {
    for (Size j = 0; j < count; ++j) {
      const double* x = vectors[j];
      double *y = products[j], from_left = 0.0, from_right = 0.0;
      std::fill_n(y, padded(n_), 0.0);
      for (Size i = 0, k = n_ - 1; i < n_; ++i, --k) {
        y[i] += variance_ * from_left;
        from_left = decay[i] * (from_left + x[i]);
        from_right = decay[k] * from_right + x[k];
        y[k] += variance_ * from_right;
      }
    }
  }

 private:
  const double* t_;
  const Size n_;
  double variance_ = 1.0;
};

}  // namespace eigencal::gp
