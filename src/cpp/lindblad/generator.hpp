// The transmon's Lindblad generator, acting on X = Re ρ + Im ρ.
#pragma once

#include <cmath>

#include "lindblad/matrix.hpp"

namespace eigencal::lindblad {

constexpr int coordinate(int row, int column) { return kLevels * row + column; }

inline bool is_physical(const Transmon& device) {
  constexpr double kShortest = 1e-90;  // Products of three rates must not overflow.
  return std::isfinite(device.f01 + device.f12_minus + device.f12_plus) &&
         device.t1_1 > kShortest && device.t1_2 > kShortest && device.t2_1 > kShortest &&
         device.t2_2 > kShortest;
}

// What the two jump operators do to each entry: ρ_jk' = −loss_jk ρ_jk + feed_jk ρ_{j+1,k+1}.
struct Dissipator {
  double loss[kLevels][kLevels], feed[kLevels - 1][kLevels - 1];
  // Both are linear in these: the products of the first two entries of one jump operator, and
  // those of the first two steps along the other's diagonal.
  static constexpr int kRates = 6;
  using Rates = std::array<double, kRates>;
  Rates rates;

  explicit Dissipator(const Transmon& device) {
    // Products of rates must not underflow, and no record could tell 1e100 µs from for ever.
    const auto rate = [](double time) { return time < 1e100 ? 1.0 / time : 0.0; };
    const double decay[] = {0.0, rate(device.t1_1), rate(device.t1_2), 1.5 * rate(device.t1_2)};
    const bool pure = device.dephasing == Dephasing::kPure;
    const double first = std::sqrt((pure ? 2.0 : 1.0) * rate(device.t2_1));
    const double second = std::sqrt((pure ? 2.0 : 1.0) * rate(device.t2_2));
    const double step = pure ? second : second - first;
    const double dephasing[] = {0.0, first, first + step, first + 2 * step};
    const double jump[] = {std::sqrt(decay[1]), std::sqrt(decay[2]), std::sqrt(decay[3])};
    for (int j = 0; j < kLevels; ++j) {
      for (int k = 0; k < kLevels; ++k) {
        const double difference = dephasing[j] - dephasing[k];
        loss[j][k] = 0.5 * (decay[j] + decay[k] + difference * difference);
        if (j + 1 < kLevels && k + 1 < kLevels) feed[j][k] = jump[j] * jump[k];
      }
    }
    rates = {decay[1], jump[0] * jump[1], decay[2], first * first, first * step, step * step};
  }

  Dissipator changed(const Rates& by) const {
    const double decay[] = {0.0, by[0], by[2], 1.5 * by[2]}, jump[] = {1.0, 1.0, std::sqrt(1.5)};
    Dissipator other = *this;
    for (int j = 0; j < kLevels; ++j) {
      for (int k = 0; k < kLevels; ++k) {
        const int firsts = (j > 0) - (k > 0), steps = j - k - firsts;
        const double dephasing =
            firsts * firsts * by[3] + 2 * firsts * steps * by[4] + steps * steps * by[5];
        other.loss[j][k] += 0.5 * (decay[j] + decay[k] + dephasing);
        if (j + 1 < kLevels && k + 1 < kLevels)
          other.feed[j][k] += jump[j] * jump[k] * by[(j > 0) + (k > 0)];
      }
    }
    return other;
  }
};

// The transition frequencies in one charge parity.
struct Ladder {
  double transitions[kLevels - 1];

  Ladder(const Transmon& device, double f12)
      : transitions{device.f01, f12, device.f12_minus + device.f12_plus - device.f01} {}

  // (E_upper − E_lower)/2π in a drive's frame. Summed by transition, so that a splitting without
  // f12 is the same to the last bit in both parities.
  double splitting(int lower, int upper, double drive) const {
    double total = 0.0;
    for (int level = lower; level < upper; ++level) total += transitions[level] - drive;
    return total;
  }
};

// The entries that a generator has when Q = 0: a third of them.
struct InPhasePattern {
  static constexpr bool has(int target, int source) {
    const int j = target / kLevels, k = target % kLevels;
    const int l = source / kLevels, m = source % kLevels;
    const bool dissipates = (l == j && m == k) || (l == j + 1 && m == k + 1);
    return dissipates || (l - k) * (l - k) + (m - j) * (m - j) <= 1;
  }
};

// With H = S + iA and real jump operators, X' = [Xᵀ, S] + [A, X] + dissipator(X).
inline void fill_generator(const Ladder& ladder, const Dissipator& dissipator,
                           const Segment& segment, Matrix& generator) {
  constexpr double kLowering[] = {1.0, 1.4142135623730951, 1.7320508075688772};
  const double duration = segment.duration;
  const double in_phase = segment.in_phase * duration, quadrature = segment.quadrature * duration;
  double phases[kLevels];
  for (int level = 0; level < kLevels; ++level) {
    phases[level] = kTwoPi * duration * ladder.splitting(0, level, segment.drive);
  }
#pragma GCC unroll 16
  for (int target = 0; target < kDimension; ++target) {
    const int j = target / kLevels, k = target % kLevels;
    Vector& row = generator[target];
    for (int p = 0; p < kRowPacks; ++p) row.set_pack(p, Pack{});
    row[coordinate(k, j)] = phases[k] - phases[j];
    row[target] = -duration * dissipator.loss[j][k];
    if (j + 1 < kLevels && k + 1 < kLevels) {
      row[coordinate(j + 1, k + 1)] = duration * dissipator.feed[j][k];
    }
  }
#pragma GCC unroll 3
  for (int low = 0; low + 1 < kLevels; ++low) {
    const int high = low + 1;
    const double coupling = in_phase * kLowering[low];
#pragma GCC unroll 4
    for (int other = 0; other < kLevels; ++other) {
      generator[coordinate(other, low)][coordinate(high, other)] = coupling;
      generator[coordinate(other, high)][coordinate(low, other)] = coupling;
      generator[coordinate(low, other)][coordinate(other, high)] = -coupling;
      generator[coordinate(high, other)][coordinate(other, low)] = -coupling;
    }
  }
  if (quadrature == 0.0) return;
  for (int low = 0; low + 1 < kLevels; ++low) {
    const int high = low + 1;
    const double coupling = quadrature * kLowering[low];
    for (int other = 0; other < kLevels; ++other) {
      generator[coordinate(high, other)][coordinate(low, other)] += coupling;
      generator[coordinate(low, other)][coordinate(high, other)] -= coupling;
      generator[coordinate(other, high)][coordinate(other, low)] += coupling;
      generator[coordinate(other, low)][coordinate(other, high)] -= coupling;
    }
  }
}

}  // namespace eigencal::lindblad
