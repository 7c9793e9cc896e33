// The `device` likelihood in O(n): a Gaussian filter over the order of measurement.
#include <algorithm>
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
template <typename Real>
class Process {
 public:
  Process(Real size, Real length)
      : variance_(size * size), rate_(-at_most(1.0 / length, DBL_MAX)) {}

  [[gnu::always_inline]] const Transition<Real>& into(Size i, double gap) {
    if (i > 0 && !(std::abs(gap - gap_) <= 1e-10 * gap)) {
      const Real decay = flushed(exp(rate_ * (gap_ = gap)));
      latest_ = {decay, variance_ * (1.0 - decay * decay)};
    }
    return latest_;
  }

 private:
  const Real variance_, rate_;
  double gap_ = -1.0;
  Transition<Real> latest_{Real{}, variance_};
};

// What the filter knows at one point.
template <typename Real>
struct Step {
  const Transition<Real>&of_drift, &of_discrepancy;
  const Belief<Real>& belief;
  const Real &innovation, &precision;
};

// What two filters know together, if they share the prior and no points. The sds are the prior's.
Belief<double> joined(const Belief<double>& one, const Belief<double>& other, double drift_sd,
                      double discrepancy_sd) {
  // In units of the prior, precisions add, less the prior's own. A process of size zero is idle.
  const double u = drift_sd > 1e-140 ? 1.0 / drift_sd : 0.0;
  const double v = discrepancy_sd > 1e-140 ? 1.0 / discrepancy_sd : 0.0;
  double a = -1.0, b = 0.0, c = -1.0, p = 0.0, q = 0.0;
  for (const Belief<double>& each : {one, other}) {
    const double first = u ? each.drift_variance * u * u : 1.0, shared = each.covariance * u * v;
    const double second = v ? each.discrepancy_variance * v * v : 1.0;
    const double inverse = 1.0 / (first * second - shared * shared);
    a += second * inverse, b -= shared * inverse, c += first * inverse;
    p += (second * each.drift * u - shared * each.discrepancy * v) * inverse;
    q += (first * each.discrepancy * v - shared * each.drift * u) * inverse;
  }
  const double inverse = 1.0 / (a * c - b * b);
  if (!(a > 0 && inverse > 0 && inverse < INFINITY)) return one;
  return {drift_sd * (c * p - b * q) * inverse, discrepancy_sd * (a * q - b * p) * inverse,
          drift_sd * drift_sd * c * inverse, -drift_sd * discrepancy_sd * b * inverse,
          discrepancy_sd * discrepancy_sd * a * inverse};
}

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
    for (Size first = 0; first < count; first += kLanes) {
      const Size lanes = std::min<Size>(kLanes, count - first);
      lanes > kWidth ? run<Wide>(sets + first, lanes, Unseen{})
                     : run(sets + first, lanes, Unseen{});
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
      run(sets + first, lanes, [=](Size i, const Step<Pack>& step) {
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
    run(&set, 1, [&](Size i, const Step<Pack>& step) {
      const auto& [d, delta, belief, innovation, precision] = step;
      kept[i] = {
          {d.decay[0], d.renewal[0]}, {delta.decay[0], delta.renewal[0]}, first_lane(belief)};
    });
    for (Size i = n_ - 1; i >= 0 && set.status == kOk; --i) {
      if (i + 1 < n_) learn_from_next(kept[i].belief, kept[i + 1], states + 2 * (i + 1));
      draw(kept[i].belief, normals + 2 * i, states + 2 * i);
    }
    return set.status;
  }

  // Both processes look the same backwards, so a filter from each end meets at each point.
  Status pointwise(const double* alpha, const double* prediction, double* log_densities) override {
    std::vector<double> mirrored(prediction, prediction + prediction_size());
    for (auto row = mirrored.begin(); row != mirrored.end(); row += n_) std::reverse(row, row + n_);
    const auto before = foresights(alpha, prediction);
    const auto after = reversed().foresights(alpha, mirrored.data());
    const auto keep = [&](Size i, const Step<Pack>& step) {
      const double precision = step.precision[0], innovation = step.innovation[0];
      const double good =
          std::sqrt(precision / kTwoPi) * std::exp(-0.5 * innovation * innovation * precision);
      log_densities[i] = std::log((1 - kBadShare) * good + kBadShare / range_);
    };
    Set set{alpha, prediction, 0.0, kOk};
    run(&set, 1, keep, [&](Size i, Belief<Pack>& belief) {
      const auto both = joined(before[i], after[n_ - 1 - i], drifts_ ? alpha[3] : 0.0, alpha[1]);
      belief = {broadcast(both.drift), broadcast(both.discrepancy), broadcast(both.drift_variance),
                broadcast(both.covariance), broadcast(both.discrepancy_variance)};
    });
    return set.status;
  }

 private:
  static Belief<double> first_lane(const Belief<Pack>& belief) {
    return {belief.drift[0], belief.discrepancy[0], belief.drift_variance[0], belief.covariance[0],
            belief.discrepancy_variance[0]};
  }

  // What is known at each point from those before it.
  std::vector<Belief<double>> foresights(const double* alpha, const double* prediction) const {
    std::vector<Belief<double>> beliefs(n_);
    Set set{alpha, prediction, 0.0, kOk};
    run(&set, 1, Unseen{}, [&](Size i, Belief<Pack>& belief) { beliefs[i] = first_lane(belief); });
    return beliefs;
  }

  Filter reversed() const {
    Filter other = *this;
    for (auto* each : {&other.y_, &other.inverse_shots_, &other.errors_, &other.phase_times_}) {
      std::reverse(each->begin(), each->end());
    }
    for (auto* gaps : {&other.row_gaps_, &other.input_gaps_})
      std::reverse(gaps->begin() + 1, gaps->end());
    return other;
  }

  struct Unseen {
    template <typename Anything>
    void operator()(Size, const Anything&) const {}
  };

  struct Kept {
    Transition<double> of_drift, of_discrepancy;
    Belief<double> belief;
  };

  // `foresee` is given the belief before each point, and `keep` the step after it.
  template <typename Real = Pack, typename Keep, typename Foresee = Unseen>
  void run(Set* sets, Size count, Keep keep, Foresee foresee = {}) const {
    drifts_ ? sweep<Real, true>(sets, count, keep, foresee)
            : sweep<Real, false>(sets, count, keep, foresee);
    for (Set* set = sets; set < sets + count; ++set) {
      for (Size k = 0; k < hyperparameter_count(); ++k) {
        if (!(set->alpha[k] >= 0 && set->alpha[k] < 1e150)) set->status = kInvalidArgument;
      }
    }
  }

  template <typename Real, bool kDrifts, typename Keep, typename Foresee>
  [[gnu::noinline]] void sweep(Set* sets, Size count, Keep keep, Foresee foresee) const {
    const double *alphas[kLanesOf<Real>], *predictions[kLanesOf<Real>];
    for (int lane = 0; lane < kLanesOf<Real>; ++lane) {
      alphas[lane] = sets[lane < count ? lane : 0].alpha;
      predictions[lane] = sets[lane < count ? lane : 0].prediction;
    }
    const auto alpha = [&](Size k, bool is_there = true) {
      return is_there ? gather<Real>(alphas, k) : Real{};
    };
    const Real noise = alpha(0) * alpha(0), one = filled<Real>(1.0);
    const Real share = alpha(hyperparameter_count() - 1, has_shot_share_);
    const Real white = noise * (1.0 - share), unknown_shots = 4.0 * noise * share;
    // The paper's kernel has a 2 in its denominator.
    Process<Real> discrepancy(alpha(1), 2.0 * alpha(2)),
        drift(alpha(3, kDrifts), alpha(4, kDrifts));
    const double height = (1 - kBadShare) * range_ / std::sqrt(kTwoPi);
    // Densities are in units of the range, and are multiplied for as long as that cannot overflow.
    Real log_density = filled<Real>(-double(n_) * std::log(range_)), product = one;
    Real least_variance = one, total_variance{};
    Belief<Real> belief;
    for (Size i = 0; i < n_; ++i) {
      const auto& of_drift = drift.into(kDrifts ? i : 0, row_gaps_[i]);
      const auto& of_discrepancy = discrepancy.into(i, input_gaps_[i]);
      belief.template advance<kDrifts>(of_drift, of_discrepancy);
      foresee(i, belief);
      const Real per_shot = unknown_shots + inverse_shots_[i];
      Real signal = gather<Real>(predictions, i);
      // One count's worth keeps the shot noise above zero at a population of 0 or 1.
      Real variance =
          white + errors_[i] * errors_[i] + per_shot * per_shot + belief.discrepancy_variance;
      Coupling<Real> coupling{belief.covariance, belief.discrepancy_variance};
      if constexpr (kDrifts) {
        const double lever = kTwoPi * phase_times_[i];
        const Real cosine = gather<Real>(predictions, n_ + i);
        const auto fringe =
            fringe_moments(cosine, gather<Real>(predictions, 2 * n_ + i), lever * belief.drift,
                           lever * lever * belief.drift_variance);
        const Real slope = lever * fringe.slope;
        signal = (signal - cosine) + fringe.mean;
        variance += (1.0 - per_shot) * fringe.variance + 2.0 * slope * belief.covariance;
        coupling.drift += slope * belief.drift_variance;
        coupling.discrepancy += slope * belief.covariance;
      }
      variance += per_shot * at_least(signal - signal * signal, 0.0);
      least_variance = at_most(least_variance, variance);
      total_variance += variance;

      const Real innovation = y_[i] - belief.discrepancy - signal, precision = 1.0 / variance;
      const Real surprise = at_most(innovation * innovation * precision, kMostSurprise);
      const Real fall = quick_exp(-0.5 * surprise), density = height * sqrt(precision) * fall;
      if (!any(innovation * innovation > kTrusted * variance)) {
        belief.template learn<kDrifts>(coupling, innovation * precision, precision);
      } else {
        // The one Gaussian with the moments of the two cases: the point is good, or it is bad.
        const Real excess = 1.0 - std::exp(0.5 * kTrusted) * fall;
        const Real good = select(surprise > kTrusted,
                                 density / (density + (kBadShare * (1 - kBadShare)) * excess), one);
        const Real weight = select(surprise < kMostSurprise, good * precision, Real{});
        belief.template learn<kDrifts>(coupling, weight * innovation,
                                       weight * (1.0 - (1.0 - good) * surprise));
      }
      keep(i, Step<Real>{of_drift, of_discrepancy, belief, innovation, precision});
      product *= density + kBadShare;
      if (i % 64 == 63 || i + 1 == n_ || any(product > 1e100)) {
        log_density += log(product);
        product = one;
      }
    }
    for (int lane = 0; lane < count; ++lane) {
      sets[lane].log_value = log_density[lane];
      sets[lane].status =
          least_variance[lane] > 1e-290 && total_variance[lane] < 1e290 ? kOk : kSingular;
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
  std::vector<double> y_, row_gaps_, input_gaps_, inverse_shots_, errors_, phase_times_;
};

}  // namespace

std::unique_ptr<DeviceLikelihood> make_likelihood(const Record& record) {
  return std::make_unique<Filter>(record);
}

}  // namespace eigencal::device
