// The `device` likelihood in O(n): a Gaussian filter over the order of measurement.
#include <cfloat>
#include <vector>

#include "device/belief.hpp"
#include "device/device.hpp"

namespace eigencal::device {
namespace {

constexpr double kBadShare = 0.01;  // The prior probability that a point is bad.
constexpr double kTrusted = 6.0;    // Under this z², a point is taken in full.
constexpr double kMostSurprise = 200.0;

std::vector<double> copy_of(const double* source, Size n) {
  return source ? std::vector<double>(source, source + n) : std::vector<double>();
}

// The transitions of one process into each point in turn.
class Process {
 public:
  Process(Pack size, Pack length)
      : variance_(size * size), rate_(-at_most(1.0 / length, DBL_MAX)) {}

  [[gnu::always_inline]] Transition<Pack> into(Size i, double gap) {
    if (i == 0) return {Pack{}, variance_};
    if (!(std::abs(gap - gap_) <= 1e-10 * gap)) {
      const Pack decay = flushed(exp(rate_ * (gap_ = gap)));
      latest_ = {decay, variance_ * (1.0 - decay * decay)};
    }
    return latest_;
  }

 private:
  const Pack variance_, rate_;
  double gap_ = -1.0;
  Transition<Pack> latest_{};
};

// What the filter knows at one point.
struct Step {
  Transition<Pack> of_drift, of_discrepancy;
  Belief<Pack> belief;
  Pack innovation, precision;
};

// Its steps depend on each other, so it fills the vector lanes with parameter sets.
class Filter final : public DeviceLikelihood {
 public:
  explicit Filter(const Record& record)
      : n_(record.n),
        drifts_(record.phase_times != nullptr),
        has_shot_share_(record.has_shot_share),
        range_(record.range),
        y_(copy_of(record.y, n_)),
        row_gaps_(copy_of(record.row_gaps, n_)),
        input_gaps_(copy_of(record.input_gaps, n_)),
        inverse_shots_(copy_of(record.inverse_shots, n_)),
        errors_(copy_of(record.errors, n_)),
        phase_times_(copy_of(record.phase_times, n_)) {}

  Size hyperparameter_count() const override { return (drifts_ ? 5 : 3) + has_shot_share_; }
  Size prediction_size() const override { return (drifts_ ? 3 : 1) * n_; }
  Size whitened_size() const override { return n_; }

  void evaluate_each(Set* sets, Size count) override {
    for (Size first = 0; first < count; first += kWidth) {
      run(sets + first, std::min<Size>(kWidth, count - first), [](Size, const Step&) {});
    }
  }

  Status evaluate(const double* alpha, const double* prediction, double* log_value) override {
    Set set{alpha, prediction, 0.0, kOk};
    evaluate_each(&set, 1);
    *log_value = set.log_value;
    return set.status;
  }

  void whiten_each(Set* sets, Size count, double* whitened) override {
    for (Size first = 0; first < count; first += kWidth) {
      const Size lanes = std::min<Size>(kWidth, count - first), n = n_;
      run(sets + first, lanes, [=](Size i, const Step& step) {
        const Pack scores = step.innovation * sqrt(step.precision);
        for (Size lane = 0; lane < lanes; ++lane) whitened[(first + lane) * n + i] = scores[lane];
      });
    }
  }

  Status whiten(const double* alpha, const double* prediction, double* whitened) override {
    Set set{alpha, prediction, 0.0, kOk};
    whiten_each(&set, 1, whitened);
    return set.status;
  }

  Status smooth(const double* alpha, const double* prediction, const double* normals,
                double* states) override {
    std::vector<Kept> kept(n_);
    Set set{alpha, prediction, 0.0, kOk};
    run(&set, 1, [&](Size i, const Step& step) {
      const auto& [d, delta, belief, innovation, precision] = step;
      kept[i] = {{d.decay[0], d.renewal[0]},
                 {delta.decay[0], delta.renewal[0]},
                 {belief.drift[0], belief.discrepancy[0], belief.drift_variance[0],
                  belief.covariance[0], belief.discrepancy_variance[0]}};
    });
    for (Size i = n_ - 1; i >= 0 && set.status == kOk; --i) {
      if (i + 1 < n_) learn_from_next(kept[i].belief, kept[i + 1], states + 2 * (i + 1));
      draw(kept[i].belief, normals + 2 * i, states + 2 * i);
    }
    return set.status;
  }

 private:
  struct Kept {
    Transition<double> of_drift, of_discrepancy;
    Belief<double> belief;
  };

  template <typename Keep>
  void run(Set* sets, Size count, Keep keep) const {
    drifts_ ? sweep<true>(sets, count, keep) : sweep<false>(sets, count, keep);
    for (Set* set = sets; set < sets + count; ++set) {
      for (Size k = 0; k < hyperparameter_count(); ++k) {
        if (!(set->alpha[k] >= 0 && set->alpha[k] < 1e150)) set->status = kInvalidArgument;
      }
    }
  }

  template <bool kDrifts, typename Keep>
  void sweep(Set* sets, Size count, Keep keep) const {
    const double *alphas[kWidth], *predictions[kWidth];
    for (int lane = 0; lane < kWidth; ++lane) {
      alphas[lane] = sets[lane < count ? lane : 0].alpha;
      predictions[lane] = sets[lane < count ? lane : 0].prediction;
    }
    const Pack noise = gather(alphas, 0) * gather(alphas, 0);
    const Pack share = has_shot_share_ ? gather(alphas, hyperparameter_count() - 1) : Pack{};
    const Pack white = noise * (1.0 - share), unknown_shots = 4.0 * noise * share;
    // The paper's kernel has a 2 in its denominator.
    Process discrepancy(gather(alphas, 1), 2.0 * gather(alphas, 2));
    Process drift(kDrifts ? gather(alphas, 3) : Pack{}, kDrifts ? gather(alphas, 4) : Pack{});
    const double height = (1 - kBadShare) * range_ / std::sqrt(kTwoPi);
    // Densities are in units of the range, and are multiplied for as long as that cannot overflow.
    Pack log_density = broadcast(-double(n_) * std::log(range_)), product = broadcast(1.0),
         singular{};
    Step step{};
    Belief<Pack>& belief = step.belief;
    for (Size i = 0; i < n_; ++i) {
      if constexpr (kDrifts) step.of_drift = drift.into(i, row_gaps_[i]);
      step.of_discrepancy = discrepancy.into(i, input_gaps_[i]);
      belief.advance(step.of_drift, step.of_discrepancy);
      const Pack per_shot = unknown_shots + inverse_shots_[i];
      Pack signal = gather(predictions, i);
      // One count's worth keeps the shot noise above zero at a population of 0 or 1.
      Pack variance =
          white + errors_[i] * errors_[i] + per_shot * per_shot + belief.discrepancy_variance;
      Coupling<Pack> coupling{belief.covariance, belief.discrepancy_variance};
      if constexpr (kDrifts) {
        const double lever = kTwoPi * phase_times_[i];
        const Pack cosine = gather(predictions, n_ + i);
        const FringeMoments fringe =
            fringe_moments(cosine, gather(predictions, 2 * n_ + i), lever * belief.drift,
                           lever * lever * belief.drift_variance);
        const Pack slope = lever * fringe.slope;
        signal = (signal - cosine) + fringe.mean;
        variance += (1.0 - per_shot) * fringe.variance + 2.0 * slope * belief.covariance;
        coupling.drift += slope * belief.drift_variance;
        coupling.discrepancy += slope * belief.covariance;
      }
      const Pack binomial = signal * (1.0 - signal);
      variance += per_shot * select(binomial > 0.0, binomial, Pack{});
      singular = select(variance > 1e-290, singular, broadcast(1.0));
      singular = select(variance < 1e290, singular, broadcast(1.0));

      const Pack innovation = step.innovation = y_[i] - belief.discrepancy - signal;
      const Pack precision = step.precision = 1.0 / variance;
      const Pack surprise = at_most(innovation * innovation * precision, kMostSurprise);
      const Pack peak = height * sqrt(precision), fall = exp(-0.5 * surprise);
      if (!any(innovation * innovation > kTrusted * variance)) {
        belief.learn(coupling, innovation * precision, precision);
      } else {
        // The one Gaussian with the moments of the two cases: the point is good, or it is bad.
        const Pack odds =
            (kBadShare * (1 - kBadShare)) / peak * (1.0 / fall - std::exp(0.5 * kTrusted));
        const Pack good = select(surprise > kTrusted, 1.0 / (1.0 + odds), broadcast(1.0));
        const Pack weight = select(surprise < kMostSurprise, good * precision, Pack{});
        belief.learn(coupling, weight * innovation, weight * (1.0 - (1.0 - good) * surprise));
      }
      keep(i, step);
      product *= peak * fall + kBadShare;
      if (i % 64 == 63 || i + 1 == n_ || any(product > 1e100)) {
        log_density += log(product);
        product = broadcast(1.0);
      }
    }
    for (int lane = 0; lane < count; ++lane) {
      sets[lane].log_value = log_density[lane];
      sets[lane].status = singular[lane] ? kSingular : kOk;
    }
  }

  // The next point's state is a noisy observation of this one's.
  void learn_from_next(Belief<double>& belief, const Kept& next, const double* state) const {
    const auto observe = [&](Transition<double> step, double value, double mean,
                             Coupling<double> with, double variance) {
      const double total = step.decay * step.decay * variance + step.renewal;
      if (!(total > 1e-290)) return;
      belief.learn(with, step.decay * (value - step.decay * mean) / total,
                   step.decay * step.decay / total);
    };
    if (drifts_) {
      observe(next.of_drift, state[0], belief.drift, {belief.drift_variance, belief.covariance},
              belief.drift_variance);
    }
    observe(next.of_discrepancy, state[1], belief.discrepancy,
            {belief.covariance, belief.discrepancy_variance}, belief.discrepancy_variance);
  }

  static void draw(const Belief<double>& belief, const double* normals, double* state) {
    const double first = std::sqrt(std::max(belief.drift_variance, 0.0));
    const double shared = first > 0.0 ? belief.covariance / first : 0.0;
    const double second = std::sqrt(std::max(belief.discrepancy_variance - shared * shared, 0.0));
    state[0] = belief.drift + first * normals[0];
    state[1] = belief.discrepancy + shared * normals[0] + second * normals[1];
  }

  const Size n_;
  const bool drifts_, has_shot_share_;
  const double range_;
  const std::vector<double> y_, row_gaps_, input_gaps_, inverse_shots_, errors_, phase_times_;
};

}  // namespace

std::unique_ptr<DeviceLikelihood> make_likelihood(const Record& record) {
  return std::make_unique<Filter>(record);
}

}  // namespace eigencal::device
