#include <cmath>

#include "linalg/small_cholesky.hpp"
#include "noise/noise.hpp"

namespace eigencal::noise {
namespace {

class Correlated final : public Likelihood {
 public:
  Correlated(const double* y, Size series, const double* lower, Size n)
      : n_(n), y_(y, y + series * n), factor_(n, n), residuals_(padded(n), 0.0) {
    for (Size j = 0; j < n; ++j) {
      std::copy_n(lower + j * n, j + 1, factor_[j]);
      constant_ -= series * (std::log(factor_[j][j]) + 0.5 * std::log(kTwoPi));
    }
  }

  Size hyperparameter_count() const override { return 0; }
  Size prediction_size() const override { return y_.size(); }
  Size whitened_size() const override { return y_.size(); }

  Status evaluate(const double*, const double* prediction, double* log_value) override {
    *log_value = constant_;
    for (Size first = 0; first < prediction_size(); first += n_) {
      solve(first, prediction);
      *log_value -= 0.5 * dot(residuals_.data(), residuals_.data(), padded(n_));
    }
    return kOk;
  }

  Status whiten(const double*, const double* prediction, double* whitened) override {
    for (Size first = 0; first < prediction_size(); first += n_) {
      solve(first, prediction);
      std::copy_n(residuals_.data(), n_, whitened + first);
    }
    return kOk;
  }

 private:
  void solve(Size first, const double* prediction) {
    for (Size i = 0; i < n_; ++i) residuals_[i] = y_[first + i] - prediction[first + i];
    solve_transposed(factor_, n_, residuals_.data());
  }

  const Size n_;
  const std::vector<double> y_;
  Matrix factor_;
  Buffer residuals_;
  double constant_ = 0.0;
};

}  // namespace

std::unique_ptr<Likelihood> make_correlated(const double* y, Size series, const double* lower,
                                            Size n) {
  return std::make_unique<Correlated>(y, series, lower, n);
}

}  // namespace eigencal::noise
