#include "noise/counts.hpp"

#include <cmath>

#include "linalg/buffer.hpp"

namespace eigencal::noise {
namespace {

// A prediction outside (0, 1) is merely unlikely, so a chain can find its way back.
constexpr double kLeastProbability = 1e-9;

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

}  // namespace

std::unique_ptr<Likelihood> make_binomial(const double* y, const double* trials, Size n) {
  return std::make_unique<Binomial>(y, trials, n);
}

}  // namespace eigencal::noise
