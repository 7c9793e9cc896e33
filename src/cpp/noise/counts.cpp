#include <cmath>

#include "linalg/buffer.hpp"
#include "noise/noise.hpp"

namespace eigencal::noise {
namespace {

// A prediction outside (0, 1) is merely unlikely, so a chain can find its way back.
constexpr double kLeastProbability = 1e-9, kLeastMean = 1e-30;

class Binomial final : public Likelihood {
 public:
  Binomial(const double* y, const double* trials, Size n)
      : n_(n), successes_(padded(n), 0.0), failures_(padded(n), 0.0) {
    for (Size i = 0; i < n; ++i) {
      successes_[i] = y[i] * trials[i];
      failures_[i] = trials[i] - successes_[i];
      constant_ += std::lgamma(trials[i] + 1) - std::lgamma(successes_[i] + 1) -
                   std::lgamma(failures_[i] + 1);
    }
  }

  Size hyperparameter_count() const override { return 0; }
  Size prediction_size() const override { return n_; }
  Size whitened_size() const override { return n_; }

  Status evaluate(const double*, const double* prediction, double* log_value) override {
    Pack total{};
    for (Size i = 0; i < n_; i += kWidth) {
      const Pack p = probability(prediction, i);
      total += load(&successes_[i]) * log(p) + load(&failures_[i]) * log(1.0 - p);
    }
    *log_value = constant_ + sum(total);
    return kOk;
  }

  Status whiten(const double*, const double* prediction, double* whitened) override {
    for (Size i = 0; i < n_; i += kWidth) {
      const Pack p = probability(prediction, i),
                 trials = load(&successes_[i]) + load(&failures_[i]);
      const Pack excess = load(&successes_[i]) - trials * p;
      store_first(whitened + i, excess / sqrt(trials * p * (1.0 - p)), n_ - i);
    }
    return kOk;
  }

 private:
  Pack probability(const double* prediction, Size i) const {
    const Pack p = load_first(prediction + i, n_ - i, 0.5);
    return -at_most(-at_most(p, 1.0 - kLeastProbability), -kLeastProbability);
  }

  const Size n_;
  const Buffer successes_, failures_;
  double constant_ = 0.0;
};

class Poisson final : public Likelihood {
 public:
  Poisson(const double* y, Size n) : n_(n), y_(padded(n), 0.0) {
    for (Size i = 0; i < n; ++i) constant_ -= std::lgamma((y_[i] = y[i]) + 1);
  }

  Size hyperparameter_count() const override { return 0; }
  Size prediction_size() const override { return n_; }
  Size whitened_size() const override { return n_; }

  Status evaluate(const double*, const double* prediction, double* log_value) override {
    Pack total{};
    for (Size i = 0; i < n_; i += kWidth) {
      const Pack mean = mean_at(prediction, i);
      total += load(&y_[i]) * log(mean) - mean;
    }
    *log_value = constant_ + sum(total);
    return kOk;
  }

  Status whiten(const double*, const double* prediction, double* whitened) override {
    for (Size i = 0; i < n_; i += kWidth) {
      const Pack mean = mean_at(prediction, i);
      store_first(whitened + i, (load(&y_[i]) - mean) / sqrt(mean), n_ - i);
    }
    return kOk;
  }

 private:
  Pack mean_at(const double* prediction, Size i) const {
    return -at_most(-load_first(prediction + i, n_ - i), -kLeastMean);
  }

  const Size n_;
  const Buffer y_;
  double constant_ = 0.0;
};

}  // namespace

std::unique_ptr<Likelihood> make_poisson(const double* y, Size n) {
  return std::make_unique<Poisson>(y, n);
}

std::unique_ptr<Likelihood> make_binomial(const double* y, const double* trials, Size n) {
  return std::make_unique<Binomial>(y, trials, n);
}

}  // namespace eigencal::noise
