// A Gaussian belief about the drift d and the discrepancy δ, and what it expects of a fringe.
#pragma once

#include <algorithm>
#include <cmath>

#include "simd.hpp"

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

// A Real is one number, or a Pack with one parameter set in each lane.
template <typename Real>
struct Belief {
  Real drift{}, discrepancy{}, drift_variance{}, covariance{}, discrepancy_variance{};

  void advance(Transition<Real> of_drift, Transition<Real> of_discrepancy) {
    drift *= of_drift.decay;
    discrepancy *= of_discrepancy.decay;
    drift_variance = of_drift.decay * of_drift.decay * drift_variance + of_drift.renewal;
    covariance *= of_drift.decay * of_discrepancy.decay;
    discrepancy_variance =
        of_discrepancy.decay * of_discrepancy.decay * discrepancy_variance + of_discrepancy.renewal;
  }

  // For an innovation e of variance S, `shift` is e/S and `narrowing` 1/S.
  void learn(Coupling<Real> with, Real shift, Real narrowing) {
    drift += with.drift * shift;
    discrepancy += with.discrepancy * shift;
    drift_variance -= with.drift * with.drift * narrowing;
    covariance -= with.drift * with.discrepancy * narrowing;
    discrepancy_variance -= with.discrepancy * with.discrepancy * narrowing;
  }
};

// Each point of the filter waits for these, so they go by Estrin's scheme. They are good to 1e-9.
[[gnu::always_inline]] inline Pack estrin(Pack x, const double (&c)[8]) {
  const Pack square = x * x;
  return ((c[0] + c[1] * x) + (c[2] + c[3] * x) * square) +
         ((c[4] + c[5] * x) + (c[6] + c[7] * x) * square) * (square * square);
}

// 1 − exp(−x)
[[gnu::always_inline]] inline Pack decayed_share(Pack x) {
  const Pack series = x * estrin(x, kDecayedShare);
  return any(x > 0.35) ? select(x > 0.35, 1.0 - exp(-x), series) : series;
}

struct FringeMoments {
  Pack mean, variance;
  Pack slope;  // The expected derivative by the phase.
};

// Of cosine · cos φ + sine · sin φ for a Gaussian φ, exactly. A tangent at the mean phase would
// call a turning point certain, and would read the scatter of the phase as dephasing.
[[gnu::always_inline]] inline FringeMoments fringe_moments(Pack cosine, Pack sine, Pack phase,
                                                           Pack phase_variance) {
  constexpr double kCosine[] = {1.0,         -1.0 / 2,       1.0 / 24,        -1.0 / 720,
                                1.0 / 40320, -1.0 / 3628800, 1.0 / 479001600, -1.0 / 87178291200};
  constexpr double kSine[] = {
      1.0,          -1.0 / 6,        1.0 / 120,        -1.0 / 5040,
      1.0 / 362880, -1.0 / 39916800, 1.0 / 6227020800, -1.0 / 1307674368000};
  if (any(abs(phase) > kPi / 2)) {
    const Pack rounded = phase * (1 / kPi) + kRounder, half_turns = rounded - kRounder;
    const Pack sign = Pack(Bits(broadcast(1.0)) | (Bits(rounded) << 63));
    phase -= half_turns * kPi;
    cosine *= sign;
    sine *= sign;
  }
  const Pack even = estrin(phase * phase, kCosine), odd = estrin(phase * phase, kSine);
  const Pack value = cosine * even + sine * phase * odd;
  const Pack slope = sine * even - cosine * phase * odd;
  const Pack blurred = decayed_share(0.5 * phase_variance), kept = 1.0 - blurred;
  const Pack lost = blurred * (2.0 - blurred);
  const Pack variance = 0.5 * lost * (value * value * lost + slope * slope * (2.0 - lost));
  return {kept * value, variance, kept * slope};
}

}  // namespace eigencal::device
