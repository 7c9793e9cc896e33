// Slow noise on two delays about one pulse, where a quadrature needs hundreds of nodes. A pathway,
// one coherence in each delay, gathers the phase kz in the dark. Short pulses make its amplitude
// nearly a parabola in z, and the mean of a parabola times exp(ikz) has a closed form.
#pragma once

#include "lindblad/delays.hpp"

namespace eigencal::lindblad {

class RefocusedDelays final : public SharedDelays {
 public:
  using SharedDelays::SharedDelays;

 private:
  // The pairs of levels. The first stands for all the populations, which gather no phase.
  static constexpr int kPairs = 7;
  static constexpr int kLower[kPairs] = {0, 0, 1, 2, 0, 1, 0};
  static constexpr int kUpper[kPairs] = {0, 1, 2, 3, 2, 3, 3};
  static constexpr double kNode = 1.7320508075688772;  // The parabola goes through 0 and ± this.
  // Within these two limits the error is about 1e-4 at most, against the quadrature.
  static constexpr double kMostPulsePhase = 0.25, kMostFeed = 3e-4;

  Status average(const SlowNoise& noise, const Transmon& device, double dispersion, const double* t,
                 Size n, const double* theta, double* rows) override {
    if (!has_pathways(noise, device))
      return SharedDelays::average(noise, device, dispersion, t, n, theta, rows);
    const Times grid(t, n);
    if (!grid.valid) return kInvalidArgument;
    std::fill_n(rows, series() * n, 0.0);
    const Parities mean(device, dispersion);
    for (int parity = 0; parity < mean.count; ++parity) {
      if (const Status status = expand(mean.ladders[parity], mean.dissipator, grid.latest))
        return status;
      for (int node = -1; node <= 1; ++node) {
        const Parities shifted(noise.shifted(device, node * kNode), dispersion);
        if (const Status status = stage(shifted.ladders[parity], mean.dissipator)) return status;
        for (Size at = 0; at < n; at += kWidth) {
          const Size room = std::min<Size>(n - at, kWidth);
          Pack sums[kLevels] = {};
          add_pathways(noise, node, load_first(t + at, room), sums);
          for (int s = 0; s < series(); ++s) {
            double* const target = rows + s * n + at;
            store_first(target, load_first(target, room) + sums[s] * (1.0 / mean.count), room);
          }
        }
      }
    }
    return kOk;
  }

  bool has_pathways(const SlowNoise& noise, const Transmon& device) const {
    if (last_ != first_ + 2 || sequence_.shares[first_ + 1] != 0.0) return false;
    double pulses = 0.0;
    for (const Segment& segment : sequence_.segments) pulses += segment.duration;
    // Decay feeds one coherence from the next, by its rate over the anharmonicity. That is ignored.
    const double gap = kTwoPi * std::min(std::abs(device.f01 - device.f12_minus),
                                         std::abs(device.f01 - device.f12_plus));
    return noise.phase_rate(0, 1) * pulses < kMostPulsePhase &&
           noise.phase_rate(1, 2) * pulses < kMostPulsePhase &&
           kMostFeed * gap * std::min(device.t1_1, device.t1_2) > 1.0;
  }

  // The mean of exp(ikz) times the parabola that is 1 on this node and 0 on the others.
  static Phasor weight(int node, Pack k) {
    const Pack square = at_most(k * k, 400.0), gaussian = exp(-0.5 * square);
    if (node == 0) return {gaussian * (2.0 + square) * (1.0 / 3), Pack{}};
    return {gaussian * (1.0 - square) * (1.0 / 6), gaussian * k * (node / (2 * kNode))};
  }

  // A phase φ takes the entries (above, below) to cos φ (above, below) + sin φ (below, −above).
  void add_pathways(const SlowNoise& noise, int node, Pack times, Pack* sums) {
    set_times(times);
    States x;
    for (int cell = 0; cell < kDimension; ++cell) x[cell] = broadcast(start_[cell]);
    wait(first_, x);
    const Matrix& pulse = stages_[first_ + 1];
    for (int a = 0; a < kPairs; ++a) {
      States cosine{}, sine{};
      const int above = coordinate(kLower[a], kUpper[a]), below = coordinate(kUpper[a], kLower[a]);
      for (int cell = 0; cell < kDimension; ++cell) {
        if (a == 0) {
          for (int j = 0; j < kDimension; j += kLevels + 1) cosine[cell] += pulse[j][cell] * x[j];
        } else {
          cosine[cell] = pulse[above][cell] * x[above] + pulse[below][cell] * x[below];
          sine[cell] = pulse[above][cell] * x[below] - pulse[below][cell] * x[above];
        }
      }
      wait(last_, cosine);
      wait(last_, sine);
      read_pathways(noise, node, phase(noise, a, first_) * times, times, cosine, sine, sums);
    }
  }

  // `cosine` and `sine` are the final states that multiply those of the `early` phase.
  void read_pathways(const SlowNoise& noise, int node, Pack early, Pack times, const States& cosine,
                     const States& sine, Pack* sums) const {
    const Phasor alone = weight(node, early);
    for (int s = 0; s < series(); ++s) {
      for (int j = 0; j < kDimension; j += kLevels + 1)
        sums[s] += ends_[s][j] * (cosine[j] * alone.real + sine[j] * alone.imag);
    }
    for (int b = 1; b < kPairs; ++b) {
      const int above = coordinate(kLower[b], kUpper[b]), below = coordinate(kUpper[b], kLower[b]);
      const Pack late = phase(noise, b, last_) * times;
      const Phasor sum = weight(node, early + late), difference = weight(node, early - late);
      // Twice the means of cos·cos, cos·sin, sin·cos and sin·sin of the early and the late phase.
      const Pack cc = difference.real + sum.real, cs = sum.imag - difference.imag;
      const Pack sc = sum.imag + difference.imag, ss = difference.real - sum.real;
      const Pack upper =
          cosine[above] * cc + sine[above] * sc + cosine[below] * cs + sine[below] * ss;
      const Pack lower =
          cosine[below] * cc + sine[below] * sc - cosine[above] * cs - sine[above] * ss;
      for (int s = 0; s < series(); ++s)
        sums[s] += 0.5 * (ends_[s][above] * upper + ends_[s][below] * lower);
    }
  }

  // The k that a pair of levels gathers in one delay, for each µs that is swept.
  double phase(const SlowNoise& noise, int pair, Size delay) const {
    return noise.phase_rate(kLower[pair], kUpper[pair]) * sequence_.shares[delay];
  }
};

}  // namespace eigencal::lindblad
