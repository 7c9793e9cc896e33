// By Woodbury's identity, with only the base's own whitening. So it works with every kernel.
#include <cmath>

#include "emulator/emulator.hpp"
#include "linalg/small_cholesky.hpp"

namespace eigencal::emulator {
namespace {

class Widened final : public Likelihood {
 public:
  Widened(Likelihood& base, const double* reference, const double* errors, Size count)
      : base_(base),
        count_(count),
        length_(padded(base.whitened_size())),
        reference_(reference, reference + base.prediction_size()),
        shifted_(errors, errors + count * reference_.size()),
        residuals_(length_, 0.0),
        amounts_(padded(count), 0.0) {
    for (std::size_t i = 0; i < shifted_.size(); ++i)
      shifted_[i] += reference[i % reference_.size()];
    for (int k = 0; k < 2; ++k) {
      memories_.push_back({false, {}, Matrix(length_, count), Matrix(count, count), 0.0});
      memories_[k].alpha.resize(base.hyperparameter_count());
      std::fill_n(memories_[k].errors.data, length_ * count, 0.0);
    }
  }

  Size hyperparameter_count() const override { return base_.hyperparameter_count(); }
  Size prediction_size() const override { return base_.prediction_size(); }
  Size whitened_size() const override { return base_.whitened_size(); }

  Status evaluate(const double* alpha, const double* prediction, double* log_value) override {
    if (const Status status = project(alpha, prediction)) return status;
    if (const Status status = base_.evaluate(alpha, prediction, log_value)) return status;
    *log_value +=
        0.5 * dot(amounts_.data(), amounts_.data(), padded(count_)) - memories_[0].log_width;
    return kOk;
  }

  // What is left once the likeliest error is taken off.
  Status whiten(const double* alpha, const double* prediction, double* whitened) override {
    if (const Status status = project(alpha, prediction)) return status;
    solve_upper(memories_[0].factor, count_, amounts_.data());
    for (Size i = 0; i < whitened_size(); ++i) {
      whitened[i] = residuals_[i];
      for (Size k = 0; k < count_; ++k) whitened[i] -= amounts_[k] * memories_[0].errors[k][i];
    }
    return kOk;
  }

 private:
  struct Memory {
    bool is_set;
    std::vector<double> alpha;
    Matrix errors, factor;  // Whitened, D, and the factor of I + DᵀD.
    double log_width;
  };

  Status recall(const double* alpha) {
    const auto holds = [&](const Memory& each) {
      return each.is_set && std::equal(each.alpha.begin(), each.alpha.end(), alpha);
    };
    if (!holds(memories_[0])) std::swap(memories_[0], memories_[1]);
    Memory& memory = memories_[0];
    if (holds(memory)) return kOk;
    memory.is_set = false;
    if (const Status status = base_.whiten(alpha, reference_.data(), residuals_.data()))
      return status;
    for (Size k = 0; k < count_; ++k) {
      double* const error = memory.errors[k];
      if (const Status status = base_.whiten(alpha, &shifted_[k * reference_.size()], error))
        return status;
      for (Size i = 0; i < length_; ++i) error[i] -= residuals_[i];
      for (Size j = 0; j <= k; ++j)
        memory.factor[k][j] = (j == k) + dot(memory.errors[j], error, length_);
    }
    if (!factorise_upper(memory.factor, count_, 0.5)) return kSingular;
    memory.log_width = 0.0;
    for (Size k = 0; k < count_; ++k) memory.log_width += std::log(memory.factor[k][k]);
    std::copy_n(alpha, memory.alpha.size(), memory.alpha.begin());
    memory.is_set = true;
    return kOk;
  }

  Status project(const double* alpha, const double* prediction) {
    if (const Status status = recall(alpha)) return status;
    if (const Status status = base_.whiten(alpha, prediction, residuals_.data())) return status;
    // With so little noise, the two terms of the likelihood would cancel to rounding error.
    if (!(dot(residuals_.data(), residuals_.data(), length_) < 1e13)) return kSingular;
    for (Size k = 0; k < count_; ++k) {
      amounts_[k] = dot(memories_[0].errors[k], residuals_.data(), length_);
    }
    solve_transposed(memories_[0].factor, count_, amounts_.data());
    return kOk;
  }

  Likelihood& base_;
  const Size count_, length_;
  const std::vector<double> reference_;
  std::vector<double> shifted_;
  Buffer residuals_, amounts_;
  std::vector<Memory> memories_;
};

}  // namespace

std::unique_ptr<Likelihood> widened(Likelihood& base, const double* reference, const double* errors,
                                    Size count) {
  return std::make_unique<Widened>(base, reference, errors, count);
}

}  // namespace eigencal::emulator
