// The `device` likelihood in O(n): a Gaussian filter over the order of measurement.
#include <cfloat>
#include <vector>

#include "device/belief.hpp"
#include "device/device.hpp"
#include "linalg/buffer.hpp"

namespace eigencal::device {
namespace {

constexpr double kBadShare = 0.01;  // The prior probability that a point is bad.
constexpr double kTrusted = 6.0;    // Under this z², a point is taken in full.

Buffer padded_copy(const double* source, Size n) {
  Buffer copy(padded(n), 0.0);
  if (source) std::copy_n(source, n, copy.data());
  return copy;
}

// The transitions of one process into each point.
class Process {
 public:
  Process(const double* gaps, Size n)
      : n_(n),
        gaps_(padded_copy(gaps, n)),
        decays_(padded(n)),
        renewals_(padded(n)),
        usual_gap_(gaps[n / 2]) {
    for (Size i = 0; i < n; i += kWidth) {
      is_usual_.push_back(std::all_of(gaps + i, gaps + std::min(n, i + kWidth), [this](double gap) {
        return std::abs(gap - usual_gap_) <= 1e-10 * usual_gap_;
      }));
    }
  }

  void set(double size, double length) {
    const double rate = -std::min(1.0 / length, DBL_MAX);
    if (size == size_ && length == length_) return;
    size_ = size;
    length_ = length;
    const Pack usual = exp(broadcast(rate * usual_gap_));
    for (Size i = 0; i < n_; i += kWidth) {
      const Pack decay = is_usual_[i / kWidth] ? usual : exp(rate * load(&gaps_[i]));
      store(&decays_[i], decay);
      store(&renewals_[i], size * size * (1.0 - decay * decay));
    }
    decays_[0] = 0.0;
    renewals_[0] = size * size;
  }

  Transition operator[](Size i) const { return {decays_[i], renewals_[i]}; }

 private:
  const Size n_;
  Buffer gaps_, decays_, renewals_;
  const double usual_gap_;
  std::vector<char> is_usual_;  // For each register of gaps.
  double size_ = -1.0, length_ = -1.0;
};

class Filter final : public DeviceLikelihood {
 public:
  explicit Filter(const Record& record)
      : n_(record.n),
        drifts_(record.phase_times != nullptr),
        bad_density_(kBadShare / record.range),
        y_(padded_copy(record.y, n_)),
        inverse_shots_(padded_copy(record.inverse_shots, n_)),
        errors_(padded_copy(record.errors, n_)),
        phase_times_(padded_copy(record.phase_times, n_)),
        innovations_(padded(n_), 0.0),
        precisions_(padded(n_), 1.0),
        drift_(record.row_gaps, n_),
        discrepancy_(record.input_gaps, n_) {}

  Size hyperparameter_count() const override { return drifts_ ? 5 : 3; }
  Size prediction_size() const override { return (drifts_ ? 3 : 1) * n_; }
  Size whitened_size() const override { return n_; }

  Status evaluate(const double* alpha, const double* prediction, double* log_value) override {
    if (const Status status = run(alpha, prediction, [](Size, const Belief&) {})) return status;
    *log_value = log_density();
    return kOk;
  }

  Status whiten(const double* alpha, const double* prediction, double* whitened) override {
    const Status status = run(alpha, prediction, [](Size, const Belief&) {});
    for (Size i = 0; i < n_; ++i) whitened[i] = innovations_[i] * std::sqrt(precisions_[i]);
    return status;
  }

  Status smooth(const double* alpha, const double* prediction, const double* normals,
                double* states) override {
    const auto beliefs = std::make_unique<Belief[]>(n_);
    const auto keep = [&](Size i, const Belief& belief) { beliefs[i] = belief; };
    if (const Status status = run(alpha, prediction, keep)) return status;
    for (Size i = n_ - 1; i >= 0; --i) {
      if (i + 1 < n_) learn_from_next(beliefs[i], i + 1, states + 2 * (i + 1));
      draw(beliefs[i], normals + 2 * i, states + 2 * i);
    }
    return kOk;
  }

 private:
  template <typename Keep>
  Status run(const double* alpha, const double* prediction, Keep keep) {
    for (Size k = 0; k < hyperparameter_count(); ++k) {
      if (!(alpha[k] >= 0 && alpha[k] < 1e150)) return kInvalidArgument;
    }
    // The paper's kernel has a 2 in its denominator.
    discrepancy_.set(alpha[1], 2 * alpha[2]);
    if (drifts_) drift_.set(alpha[3], alpha[4]);
    const bool regular = drifts_ ? sweep<true>(alpha[0], prediction, keep)
                                 : sweep<false>(alpha[0], prediction, keep);
    return regular ? kOk : kSingular;
  }

  template <bool kDrifts, typename Keep>
  bool sweep(double noise, const double* prediction, Keep keep) {
    Belief belief;
    for (Size i = 0; i < n_; ++i) {
      belief.advance(kDrifts ? drift_[i] : Transition{}, discrepancy_[i]);
      double signal = prediction[i];
      double variance = noise * noise + errors_[i] * errors_[i] + belief.discrepancy_variance;
      Coupling coupling{belief.covariance, belief.discrepancy_variance};
      if constexpr (kDrifts) {
        const double lever = kTwoPi * phase_times_[i], cosine = prediction[n_ + i];
        const FringeMoments fringe =
            fringe_moments(cosine, prediction[2 * n_ + i], lever * belief.drift,
                           lever * lever * belief.drift_variance);
        const double slope = lever * fringe.slope;
        signal = (signal - cosine) + fringe.mean;
        variance += (1.0 - inverse_shots_[i]) * fringe.variance + 2 * slope * belief.covariance;
        coupling.drift += slope * belief.drift_variance;
        coupling.discrepancy += slope * belief.covariance;
      }
      // One count's worth keeps the shot noise above zero at a population of 0 or 1.
      variance += inverse_shots_[i] * (std::max(signal * (1.0 - signal), 0.0) + inverse_shots_[i]);
      if (!(variance > 1e-290 && variance < 1e290)) return false;

      const double innovation = y_[i] - belief.discrepancy - signal, precision = 1.0 / variance;
      innovations_[i] = innovation;
      precisions_[i] = precision;
      if (innovation * innovation < kTrusted * variance) {
        belief.learn(coupling, innovation * precision, precision);
      } else {
        learn_with_doubt(belief, coupling, innovation, precision);
      }
      keep(i, belief);
    }
    return true;
  }

  // The one Gaussian with the moments of the two cases: the point is good, or it is bad.
  [[gnu::always_inline]] void learn_with_doubt(Belief& belief, Coupling coupling, double innovation,
                                               double precision) const {
    const double surprise = std::min(innovation * innovation * precision, 200.0);
    const double odds = bad_density_ * std::sqrt(kTwoPi / precision) *
                        (std::exp(0.5 * surprise) - std::exp(0.5 * kTrusted));
    const double good = 1.0 / (1.0 + odds), weight = surprise < 200.0 ? good * precision : 0.0;
    belief.learn(coupling, weight * innovation, weight * (1.0 - (1.0 - good) * surprise));
  }

  double log_density() const {
    Pack total{};
    for (Size i = 0; i < n_; i += kWidth) {
      const Pack innovation = load(&innovations_[i]), precision = load(&precisions_[i]);
      const Pack good = sqrt(precision * ((1 - kBadShare) * (1 - kBadShare) / kTwoPi)) *
                        exp(-0.5 * innovation * innovation * precision);
      total += keep_first(log(good + bad_density_), n_ - i);
    }
    return sum(total);
  }

  // The next point's state is a noisy observation of this one's.
  void learn_from_next(Belief& belief, Size next, const double* state) const {
    const auto observe = [&](Transition step, double value, double mean, Coupling with,
                             double variance) {
      const double total = step.decay * step.decay * variance + step.renewal;
      if (!(total > 1e-290)) return;
      belief.learn(with, step.decay * (value - step.decay * mean) / total,
                   step.decay * step.decay / total);
    };
    if (drifts_) {
      observe(drift_[next], state[0], belief.drift, {belief.drift_variance, belief.covariance},
              belief.drift_variance);
    }
    observe(discrepancy_[next], state[1], belief.discrepancy,
            {belief.covariance, belief.discrepancy_variance}, belief.discrepancy_variance);
  }

  static void draw(const Belief& belief, const double* normals, double* state) {
    const double first = std::sqrt(std::max(belief.drift_variance, 0.0));
    const double shared = first > 0.0 ? belief.covariance / first : 0.0;
    const double second = std::sqrt(std::max(belief.discrepancy_variance - shared * shared, 0.0));
    state[0] = belief.drift + first * normals[0];
    state[1] = belief.discrepancy + shared * normals[0] + second * normals[1];
  }

  const Size n_;
  const bool drifts_;
  const double bad_density_;
  const Buffer y_, inverse_shots_, errors_, phase_times_;
  Buffer innovations_, precisions_;
  Process drift_, discrepancy_;
};

}  // namespace

std::unique_ptr<DeviceLikelihood> make_likelihood(const Record& record) {
  return std::make_unique<Filter>(record);
}

}  // namespace eigencal::device
