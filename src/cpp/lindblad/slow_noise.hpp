// A detuning that is constant within a shot and Gaussian between shots. One standard normal z moves
// both transitions, as one jump operator dephases both. It acts during the pulses too.
#pragma once

#include <algorithm>
#include <cmath>

#include "lindblad/lindblad.hpp"
#include "simd.hpp"

namespace eigencal::lindblad {

// Evenly spaced values of z, with weights that average any sequence to about 1e-6.
class SlowNoise {
 public:
  SlowNoise(double t2_slow_1, double t2_slow_2) : sd_01_(sd(t2_slow_1)), sd_12_(sd(t2_slow_2)) {}

  bool is_absent() const { return sd_01_ == 0.0 && sd_12_ == 0.0; }

  // The sd of the phase between two levels, in rad/µs. The guard level moves by 3 sd_12.
  double phase_rate(int lower, int upper) const {
    const double levels[] = {0.0, sd_01_, sd_01_ + sd_12_, 3 * sd_12_};
    return kTwoPi * (levels[upper] - levels[lower]);
  }

  Transmon shifted(Transmon device, double z) const {
    device.f01 += z * sd_01_;
    device.f12_minus += z * sd_12_;
    device.f12_plus += z * sd_12_;
    return device;
  }

  // Calls visit(shifted device, weight), for a sequence that holds a coherence for so long.
  template <typename Visit>
  Status average(const Transmon& device, double coherent_time, Visit visit) const {
    // A population is a sum of exp(ikz), with k up to this.
    const double phase = std::max(phase_rate(0, 2), phase_rate(0, 3)) * coherent_time;
    if (!(sd_01_ >= 0.0 && sd_12_ >= 0.0 && phase <= kMostPhase)) return kInvalidArgument;
    // The trapezoid rule takes k for k − 2π/step, so that must lie in the Gaussian's tail.
    const bool is_small = phase < kSmallPhase;
    const double step = is_small ? std::sqrt(3.0) : kTwoPi / (phase + kTail);
    const int last = is_small ? 1 : int(kTail / step);
    const auto weight = [&](int node) {
      return is_small ? (node == 0 ? 4.0 : 1.0) : std::exp(-0.5 * (node * step) * (node * step));
    };
    double total = 0.0;
    for (int node = -last; node <= last; ++node) total += weight(node);
    for (int node = -last; node <= last; ++node) {
      if (const Status status = visit(shifted(device, node * step), weight(node) / total))
        return status;
    }
    return kOk;
  }

 private:
  static constexpr double kTail = 5.4;        // exp(−kTail²/2) is 5e-7.
  static constexpr double kSmallPhase = 0.2;  // Three Gauss–Hermite nodes err by phase⁶/120.
  static constexpr double kMostPhase = 1e4;   // The nodes number 1.7 times the phase.

  // In MHz. Not a number unless the time is positive.
  static double sd(double time) { return time > 0.0 ? std::sqrt(2.0) / (kTwoPi * time) : NAN; }

  double sd_01_, sd_12_;
};

}  // namespace eigencal::lindblad
