// A Gaussian belief about the drift d and the discrepancy δ, and what it expects of a fringe.
#pragma once

#include <algorithm>
#include <cmath>

#include "wide.hpp"

namespace eigencal::device {

// Of one Ornstein-Uhlenbeck process from a point to the next: x' = decay · x + N(0, renewal).
template <typename Real>
struct Transition {
  Real decay, renewal;
};

// The covariances of an observation with d and with δ.
template <typename Real>
struct Coupling {
  Real drift, discrepancy;
};

// A Real is one number, or a Pack or a Wide with one parameter set in each lane.
template <typename Real>
struct Belief {
  Real drift{}, discrepancy{}, drift_variance{}, covariance{}, discrepancy_variance{};

  template <bool kDrifts>
  [[gnu::always_inline]] void advance(const Transition<Real>& of_drift,
                                      const Transition<Real>& of_discrepancy) {
    discrepancy *= of_discrepancy.decay;
    discrepancy_variance =
        of_discrepancy.decay * of_discrepancy.decay * discrepancy_variance + of_discrepancy.renewal;
    if constexpr (!kDrifts) return;
    drift *= of_drift.decay;
    drift_variance = of_drift.decay * of_drift.decay * drift_variance + of_drift.renewal;
    covariance *= of_drift.decay * of_discrepancy.decay;
  }

  // For an innovation e of variance S, `shift` is e/S and `narrowing` 1/S.
  template <bool kDrifts = true>
  [[gnu::always_inline]] void learn(const Coupling<Real>& with, const Real& shift,
                                    const Real& narrowing) {
    discrepancy += with.discrepancy * shift;
    discrepancy_variance -= with.discrepancy * with.discrepancy * narrowing;
    if constexpr (!kDrifts) return;
    drift += with.drift * shift;
    drift_variance -= with.drift * with.drift * narrowing;
    covariance -= with.drift * with.discrepancy * narrowing;
  }
};

template <typename Real>
struct FringeMoments {
  Real mean, variance;
  Real slope;  // The expected derivative by the phase.
};

// Of cosine · cos φ + sine · sin φ for a Gaussian φ, exactly. A tangent at the mean phase would
// call a turning point certain, and would read the scatter of the phase as dephasing. Each point of
// the filter waits for these, so they are series that are good to 1e-9.
template <typename Real>
[[gnu::always_inline]] inline FringeMoments<Real> fringe_moments(Real cosine, Real sine, Real phase,
                                                                 const Real& phase_variance) {
  constexpr double kCosine[] = {1.0,         -1.0 / 2,       1.0 / 24,        -1.0 / 720,
                                1.0 / 40320, -1.0 / 3628800, 1.0 / 479001600, -1.0 / 87178291200};
  constexpr double kSine[] = {
      1.0,          -1.0 / 6,        1.0 / 120,        -1.0 / 5040,
      1.0 / 362880, -1.0 / 39916800, 1.0 / 6227020800, -1.0 / 1307674368000};
  if (any(abs(phase) > kPi / 2)) {
    const Real rounded = phase * (1 / kPi) + kRounder, half_turns = rounded - kRounder;
    const Real sign = alternating_sign(rounded);
    phase -= half_turns * kPi;
    cosine *= sign;
    sine *= sign;
  }
  const Real even = estrin(phase * phase, kCosine), odd = estrin(phase * phase, kSine);
  const Real value = cosine * even + sine * phase * odd;
  const Real slope = sine * even - cosine * phase * odd;
  const Real half = 0.5 * phase_variance;
  Real blurred = half * estrin(half, kDecayedShare);
  if (any(half > 0.35))
    blurred = select(half > 0.35, 1.0 - quick_exp(-at_most(half, 100.0)), blurred);
  const Real kept = 1.0 - blurred;
  const Real lost = blurred * (2.0 - blurred);
  const Real variance = 0.5 * lost * (value * value * lost + slope * slope * (2.0 - lost));
  return {kept * value, variance, kept * slope};
}

}  // namespace eigencal::device
