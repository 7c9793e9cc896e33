// A sequence with the amplitude of some pulses swept. The populations turn no faster than the
// pulses' area allows, so their values at a few Chebyshev nodes give all others to rounding.
#pragma once

#include "lindblad/readout.hpp"

namespace eigencal::lindblad {

class SweptAmplitude final : public StagedSequence {
 public:
  using StagedSequence::StagedSequence;

 private:
  static constexpr int kMostNodes = 256;
  static constexpr double kCouplingSpread = 4.67;  // Of the eigenvalues of a + a†.

  Status simulate(const Parities& parities, const double* x, Size n, const double* theta,
                  double* rows) override {
    const double unit = reading_.amplitude_unit ? theta[*reading_.amplitude_unit] : 1.0;
    const auto is_finite = [](double value) { return std::isfinite(value); };
    if (n < 1 || !(unit > 0.0) || !std::all_of(x, x + n, is_finite)) return kInvalidArgument;
    const auto [low, high] = std::minmax_element(x, x + n);
    const double centre = 0.5 * (*high + *low), radius = 0.5 * (*high - *low);
    // Chebyshev coefficients fall as the Bessel functions J_k(phase), under 1e-14 by this order.
    const double phase = kCouplingSpread * area() * radius / unit;
    const double needed = phase + 9 * std::cbrt(phase) + 7;
    const bool nodes_differ = radius > 1e-9 * std::abs(centre) + 1e-100;
    if (!(nodes_differ && needed < std::min<Size>(n, kMostNodes)))
      return play(parities, x, n, unit, rows);
    const int count = int(needed);
    for (int k = 0; k < count; ++k) {
      nodes_[k] = centre + radius * std::cos(kPi * k / (count - 1));
    }
    if (const Status status = play(parities, nodes_, count, unit, values_)) return status;
    for (Size i = 0; i < n; ++i) interpolate(x[i], count, rows + i, n);
    return kOk;
  }

  double area() const {
    double total = 0.0;
    for (Size index = first_; index <= last_; ++index) {
      const Segment& segment = sequence_.segments[index];
      if (sequence_.shares[index] != 0.0)
        total += segment.duration * std::hypot(segment.in_phase, segment.quadrature);
    }
    return total;
  }

  Status play(const Parities& parities, const double* x, Size n, double unit, double* rows) {
    std::fill_n(rows, series() * n, 0.0);
    for (int parity = 0; parity < parities.count; ++parity) {
      const Ladder& ladder = parities.ladders[parity];
      if (const Status status = stage(ladder, parities.dissipator)) return status;
      for (Size i = 0; i < n; ++i) {
        Vector state = start_;
        if (const Status status = advance(ladder, parities.dissipator, x[i] / unit, state))
          return status;
        for (int s = 0; s < series(); ++s) {
          double sum = 0.0;
          for (int cell = 0; cell < kDimension; ++cell) sum += ends_[s][cell] * state[cell];
          rows[s * n + i] += sum / parities.count;
        }
      }
    }
    return kOk;
  }

  Status advance(const Ladder& ladder, const Dissipator& dissipator, double scale, Vector& state) {
    for (Size index = first_; index <= last_; ++index) {
      if (sequence_.shares[index] == 0.0) {
        multiply_rows<1>(&state, stages_[index], 1);
        continue;
      }
      Segment segment = sequence_.segments[index];
      segment.in_phase *= scale;
      segment.quadrature *= scale;
      if (const Status status = prepare(ladder, dissipator, segment, 1)) return status;
      pulse_.apply(state);
    }
    return kOk;
  }

  // The barycentric formula. On a node, a tiny gap gives that node all the weight.
  void interpolate(double x, int count, double* column, Size stride) const {
    double sums[kLevels] = {}, total = 0.0;
    for (int k = 0; k < count; ++k) {
      const double gap = x - nodes_[k], size = k == 0 || k == count - 1 ? 0.5 : 1.0;
      const double weight = std::abs(gap) < 1e-200 ? 1e200 : (k % 2 ? -size : size) / gap;
      total += weight;
      for (int s = 0; s < series(); ++s) sums[s] += weight * values_[s * count + k];
    }
    for (int s = 0; s < series(); ++s) column[s * stride] = sums[s] / total;
  }

  double nodes_[kMostNodes], values_[kLevels * kMostNodes];
};

}  // namespace eigencal::lindblad
