// What all sweeps share: the device that θ describes, and the rows that read a state.
#pragma once

#include <limits>

#include "lindblad/exponential.hpp"
#include "lindblad/generator.hpp"
#include "lindblad/slow_noise.hpp"

namespace eigencal::lindblad {

// A device in its one or two charge parities.
struct Parities {
  Dissipator dissipator;
  Ladder ladders[2];
  int count;

  // Parity moves the two transitions opposite ways.
  Parities(const Transmon& device, double dispersion_01)
      : dissipator(device),
        ladders{{device, device.f12_minus}, {device, device.f12_plus}},
        count(device.f12_minus == device.f12_plus && dispersion_01 == 0.0 ? 1 : 2) {
    const double shift = device.f12_minus <= device.f12_plus ? dispersion_01 : -dispersion_01;
    ladders[0].transitions[0] += shift;
    ladders[1].transitions[0] -= shift;
  }
};

class MeasuredSequence : public SequenceModel {
 public:
  MeasuredSequence(Sequence sequence, Reading reading)
      : sequence_(std::move(sequence)), reading_(std::move(reading)) {
    const std::vector<int>& levels = reading_.levels;
    for (int s = 0; s < int(levels.size()); ++s)
      measured_[s][coordinate(levels[s], levels[s])] = 1.0;
  }

  Status populations(const double* t, Size n, const double* theta, double* rows) final {
    const auto [device, dispersion] = device_at(theta);
    if (const auto& signal = reading_.signal) {
      const double contrast = theta[signal->contrast];
      measure_signal(contrast, signal->pivot * (1 - contrast) + theta[signal->offset]);
    }
    const auto slow_time = [&](int transition) {
      const std::optional<Size>& position = reading_.slow[transition];
      return position ? theta[*position] : std::numeric_limits<double>::infinity();
    };
    const SlowNoise noise(slow_time(0), slow_time(1));
    Status status = kInvalidArgument;
    if (is_physical(device)) {
      status = noise.is_absent() ? simulate(Parities(device, dispersion), t, n, theta, rows)
                                 : average(noise, device, dispersion, t, n, theta, rows);
    }
    if (status != kOk) std::fill_n(rows, row_count() * n, std::numeric_limits<double>::quiet_NaN());
    return status;
  }

  void focus(const double* theta) final {
    const auto [device, dispersion] = device_at(theta);
    if (reading_.signal) measure_signal(1.0, 0.0);
    if (is_physical(device)) expand_about(Parities(device, dispersion));
  }

 protected:
  virtual void expand_about(const Parities&) {}

  virtual Status simulate(const Parities& parities, const double* t, Size n, const double* theta,
                          double* rows) = 0;

  // Over slow noise, by quadrature. It takes a batch of points at a time, so that nothing is
  // allocated.
  virtual Status average(const SlowNoise& noise, const Transmon& device, double dispersion,
                         const double* t, Size n, const double* theta, double* rows) {
    constexpr Size kBatch = 512;
    double shot[kLevels * kBatch];
    const int count = row_count();
    std::fill_n(rows, count * n, 0.0);
    for (Size first = 0; first < n; first += kBatch) {
      const Size size = std::min(kBatch, n - first);
      const auto add = [&](const Transmon& shifted, double weight) {
        const Status status = simulate(Parities(shifted, dispersion), t + first, size, theta, shot);
        for (int row = 0; row < count && status == kOk; ++row) {
          for (Size i = 0; i < size; ++i)
            rows[row * n + first + i] += weight * shot[row * size + i];
        }
        return status;
      };
      const double latest = std::max(0.0, *std::max_element(t + first, t + first + size));
      if (const Status status = noise.average(device, coherent_time(latest), add)) return status;
    }
    return kOk;
  }

  int series() const { return reading_.signal ? 1 : int(reading_.levels.size()); }
  int row_count() const { return reading_.signal && reading_.signal->with_fringe ? 3 : series(); }

  // Readies `pulse_` to act on this many vectors, or with none, as a whole matrix.
  Status prepare(const Ladder& ladder, const Dissipator& dissipator, const Segment& segment,
                 int vectors) {
    fill_generator(ladder, dissipator, segment, generator_);
    const int most_repeats = vectors > 0 ? kVectorsPerSquaring / vectors : 1;
    return segment.quadrature == 0.0 ? pulse_.compute<InPhasePattern>(generator_, most_repeats)
                                     : pulse_.compute(generator_, most_repeats);
  }

  const Sequence sequence_;
  const Reading reading_;
  Vector measured_[kLevels] = {};
  double gain_ = 1.0, base_ = 0.0;  // Of the reading, against the ideal one.
  Exponential pulse_;

 private:
  // A squaring pays once it saves half this many products with a vector.
  static constexpr int kVectorsPerSquaring = 28;

  // Until the last pulse ends. After that, no phase reaches a population.
  double coherent_time(double swept_time) const {
    double elapsed = 0.0, coherent = 0.0;
    for (std::size_t index = 0; index < sequence_.segments.size(); ++index) {
      const Segment& segment = sequence_.segments[index];
      const double share = is_dark(segment) ? sequence_.shares[index] : 0.0;
      elapsed += share > 0.0 ? share * swept_time : segment.duration;
      if (!is_dark(segment)) coherent = elapsed;
    }
    return coherent;
  }

  // The populations sum to one, so a constant is a weight on all of them.
  void measure_signal(double gain, double base) {
    const std::vector<int>& levels = reading_.levels;
    gain_ = gain, base_ = base;
    for (int level = 0; level < kLevels; ++level) {
      const double other = levels.size() == 1 || level == levels.front() ? 0.0 : 0.5;
      measured_[0][coordinate(level, level)] = base + gain * (level == levels.back() ? 1.0 : other);
    }
  }

  // With the dispersion of 0↔1.
  std::pair<Transmon, double> device_at(const double* theta) const {
    const auto at = [&](int parameter) { return theta[reading_.positions[parameter]]; };
    return {{at(0), at(1), at(2), at(3), at(4), at(5), at(6), reading_.dephasing},
            reading_.dispersion_01 ? theta[*reading_.dispersion_01] : 0.0};
  }

  Matrix generator_;
};

// Holds the exponential of every segment that is not swept.
class StagedSequence : public MeasuredSequence {
 public:
  StagedSequence(Sequence sequence, Reading reading)
      : MeasuredSequence(std::move(sequence), std::move(reading)),
        stages_(sequence_.segments.size()) {
    while (sequence_.shares[first_] == 0.0) ++first_;
    for (last_ = Size(stages_.size()) - 1; sequence_.shares[last_] == 0.0;) --last_;
  }

 protected:
  // The state is carried forward to the first swept segment, and the rows back to the last.
  Status stage(const Ladder& ladder, const Dissipator& dissipator) {
    start_ = {{1.0}};
    std::copy_n(measured_, series(), ends_);
    for (Size index = 0; index < first_; ++index) {
      if (const Status status = prepare(ladder, dissipator, sequence_.segments[index], 1))
        return status;
      pulse_.apply(start_);
    }
    for (Size index = Size(stages_.size()) - 1; index > first_; --index) {
      if (sequence_.shares[index] != 0.0) continue;
      const int vectors = index > last_ ? series() : 0;
      if (const Status status = prepare(ladder, dissipator, sequence_.segments[index], vectors))
        return status;
      if (vectors > 0) {
        pulse_.apply_to_rows(ends_, vectors);
      } else {
        transpose(pulse_.root(), stages_[index]);
      }
    }
    return kOk;
  }

  std::vector<Matrix> stages_;  // Transposed.
  Size first_ = 0, last_ = 0;
  Vector start_, ends_[kLevels];
};

}  // namespace eigencal::lindblad
