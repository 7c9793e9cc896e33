// What a sequence's pulses do, as a quadratic about one device. A posterior spans kilohertz, which
// over a pulse are milliradians, so there this replaces the exponentials at a fiftieth of the cost.
#pragma once

#include <vector>

#include "lindblad/dark.hpp"

namespace eigencal::lindblad {

class PulseExpansion {
 public:
  static constexpr double kTolerance = 1e-6;  // Of a population.

  // `play(ladder, dissipator, readout)` is exact, and its pulses last for `duration`.
  template <typename Play>
  void build(const Ladder& ladder, const Dissipator& dissipator, double duration, Play play) {
    terms_.clear();
    centre_ = variables(ladder, dissipator);
    for (int k = 0; k < kCount; ++k) units_[k] = duration * (k < kTransitions ? kTwoPi : 1.0);
    bool is_valid = duration > 0;
    const auto at = [&](const Variables& offsets) {
      Ladder moved = ladder;
      Dissipator::Rates changes{};
      for (int k = 0; k < kCount; ++k) {
        (k < kTransitions ? moved.transitions[k] : changes[k - kTransitions]) +=
            offsets[k] / units_[k];
      }
      Readout readout{};
      is_valid = is_valid && play(moved, dissipator.changed(changes), readout) == kOk;
      return readout;
    };
    const auto along = [&](int j, double length, int k = 0, double other = 0.0) {
      Variables offsets{};
      offsets[j] = length, offsets[k] += other;
      return offsets;
    };
    const Readout middle = at({});
    Readout ahead[kCount];
    for (int j = 0; j < kCount; ++j) ahead[j] = at(along(j, kStep));
    terms_.push_back(middle);
    for (int j = 0; j < kCount; ++j) {
      const Readout behind = at(along(j, -kStep));
      terms_.push_back(combined(0.5 / kStep, ahead[j], behind, middle, middle));
      for (int k = 0; k < j; ++k) {
        terms_.push_back(combined(1 / (kStep * kStep), at(along(j, kStep, k, kStep)), ahead[j],
                                  middle, ahead[k]));
      }
      terms_.push_back(combined(0.5 / (kStep * kStep), ahead[j], middle, behind, middle));
    }
    for (int j = 0; j < kCount; ++j) {
      Readout error = at(along(j, kProbe)), expected;
      sum_terms(along(j, kProbe), expected);
      error = combined(1.0, error, expected, middle, middle);
      double largest = 0.0;
      for (int v = 0; v <= error.series; ++v) {
        for (const double each : vector(error, v).values)
          largest = std::max(largest, std::abs(each));
      }
      costs_[j] = std::max(std::cbrt(largest / kTolerance) / kProbe, 1 / kFarthest);
    }
    if (!is_valid) terms_.clear();
  }

  // False, with nothing written, unless the error is within the tolerance.
  bool evaluate(const Ladder& ladder, const Dissipator& dissipator, Readout& readout) const {
    if (terms_.empty()) return false;
    Variables offsets = variables(ladder, dissipator);
    double cost = 0.0;
    for (int k = 0; k < kCount; ++k) {
      offsets[k] = (offsets[k] - centre_[k]) * units_[k];
      cost += costs_[k] * std::abs(offsets[k]);
    }
    if (cost < 1.0) sum_terms(offsets, readout);
    return cost < 1.0;
  }

 private:
  // The generator is linear in these. Offsets are in radians, or in decays, over the pulses.
  static constexpr int kTransitions = kLevels - 1, kCount = kTransitions + Dissipator::kRates;
  using Variables = std::array<double, kCount>;

  // The error is cubic in the offsets, and is measured along each at kProbe.
  static constexpr double kStep = 2e-4, kProbe = 0.02, kFarthest = 0.2;

  static Variables variables(const Ladder& ladder, const Dissipator& dissipator) {
    Variables found;
    std::copy_n(dissipator.rates.begin(), Dissipator::kRates,
                std::copy_n(ladder.transitions, kTransitions, found.begin()));
    return found;
  }

  static Vector& vector(Readout& of, int index) { return index ? of.rows[index - 1] : of.state; }
  static const Vector& vector(const Readout& of, int index) {
    return index ? of.rows[index - 1] : of.state;
  }

  // factor · (a − b + c − d)
  static Readout combined(double factor, Readout a, const Readout& b, const Readout& c,
                          const Readout& d) {
    for (int v = 0; v <= a.series; ++v) {
      for (int i = 0; i < kDimension; ++i) {
        vector(a, v)[i] =
            factor * ((vector(a, v)[i] - vector(b, v)[i]) + (vector(c, v)[i] - vector(d, v)[i]));
      }
    }
    return a;
  }

  void sum_terms(const Variables& offsets, Readout& readout) const {
    constexpr int kTerms = (kCount + 1) * (kCount + 2) / 2;
    double weights[kTerms + 1];
    const Readout *term = terms_.data(), *used[kTerms + 1];
    int count = 0;
    const auto add = [&](double weight) {
      weights[count] = weight, used[count] = term++;
      count += weight != 0.0;
    };
    add(1.0);
    for (int j = 0; j < kCount; ++j) {
      add(offsets[j]);
      for (int k = 0; k <= j; ++k) add(offsets[j] * offsets[k]);
    }
    readout.series = terms_[0].series;
    for (int v = 0; v <= readout.series; ++v) {
      Pack sums[kRowPacks] = {};
      for (int k = 0; k < count; ++k) {
        for (int p = 0; p < kRowPacks; ++p) sums[p] += weights[k] * vector(*used[k], v).pack(p);
      }
      for (int p = 0; p < kRowPacks; ++p) vector(readout, v).set_pack(p, sums[p]);
    }
  }

  Variables centre_, units_, costs_;
  std::vector<Readout> terms_;  // The constant, and for each variable its own and its products.
};

}  // namespace eigencal::lindblad
