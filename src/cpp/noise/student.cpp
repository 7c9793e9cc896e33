#include <cmath>

#include "linalg/buffer.hpp"
#include "noise/noise.hpp"

namespace eigencal::noise {
namespace {

// A sum of logarithms, as the logarithm of a product for as long as that is in range.
class LogSum {
 public:
  void add(Pack factor) {
    if (any(factor > 1e30) || any(factor < 1e-30)) {
      total_ += log(at_most(select(factor > 1e-300, factor, broadcast(1e-300)), 1e300));
      return;
    }
    product_ *= factor;
    if (++count_ % 8 == 0) total_ += log(std::exchange(product_, broadcast(1.0)));
  }
  double value() const { return sum(total_ + log(product_)); }

 private:
  Pack total_{}, product_ = broadcast(1.0);
  int count_ = 0;
};

class Student final : public Likelihood {
 public:
  Student(const double* y, const double* errors, Size n)
      : n_(n), y_(y, y + n), errors_(errors, errors ? errors + n : errors) {}

  Size hyperparameter_count() const override { return 2; }
  Size prediction_size() const override { return n_; }
  Size whitened_size() const override { return n_; }

  Status evaluate(const double* alpha, const double* prediction, double* log_value) override {
    const double nu = alpha[1], unit = 1 / (nu * alpha[0] * alpha[0]);
    if (!(alpha[0] >= 0 && nu > 0 && nu < 300)) return kInvalidArgument;
    if (errors_.empty() && !(unit < INFINITY)) return kSingular;
    LogSum misfits, units;
    for (Size i = 0; i < n_; i += kWidth) {
      const Pack residual = load_first(&y_[i], n_ - i) - load_first(prediction + i, n_ - i);
      Pack own = broadcast(unit);
      if (!errors_.empty()) {
        const Pack error = load_first(&errors_[i], n_ - i, 1.0);
        units.add(own =
                      keep_first(1.0 / (nu * (alpha[0] * alpha[0] + error * error)), n_ - i, 1.0));
      }
      misfits.add(1.0 + own * residual * residual);
    }
    const double height = std::tgamma(0.5 * (nu + 1)) / (std::tgamma(0.5 * nu) * std::sqrt(kPi));
    *log_value = n_ * std::log(height) - 0.5 * (nu + 1) * misfits.value() +
                 0.5 * (errors_.empty() ? n_ * std::log(unit) : units.value());
    return kOk;
  }

  Status whiten(const double* alpha, const double* prediction, double* whitened) override {
    for (Size i = 0; i < n_; ++i) {
      whitened[i] =
          (y_[i] - prediction[i]) / std::hypot(alpha[0], errors_.empty() ? 0 : errors_[i]);
    }
    return kOk;
  }

 private:
  const Size n_;
  const std::vector<double> y_, errors_;
};

}  // namespace

std::unique_ptr<Likelihood> make_student(const double* y, const double* errors, Size n) {
  return std::make_unique<Student>(y, errors, n);
}

}  // namespace eigencal::noise
