// A pulse sequence with one dark time swept. The state is carried forward to the dark segment and
// the measurement backward to it, so the pulses cost the same for any number of times.
#pragma once

#include "lindblad/dark.hpp"
#include "lindblad/exponential.hpp"

namespace eigencal::lindblad {

class SweptSequence final : public SequenceModel {
 public:
  SweptSequence(Sequence sequence, std::vector<int> levels, Dephasing dephasing,
                Positions positions)
      : sequence_(std::move(sequence)),
        levels_(std::move(levels)),
        dephasing_(dephasing),
        positions_(positions) {}

  Status populations(const double* t, Size n, const double* theta, double* rows) override {
    const auto at = [&](int parameter) { return theta[positions_[parameter]]; };
    const Transmon device{at(0), at(1), at(2), at(3), at(4), at(5), at(6), dephasing_};
    const Status status = simulate(device, Grid(t, n), rows);
    if (status != kOk) std::fill_n(rows, series() * n, std::numeric_limits<double>::quiet_NaN());
    return status;
  }

 private:
  // A squaring pays once it saves half this many products with a vector.
  static constexpr int kVectorsPerSquaring = kWidth == 8 ? 18 : 28;

  int series() const { return int(levels_.size()); }

  Status simulate(const Transmon& device, const Grid& grid, double* rows) {
    if (!is_physical(device) || !grid.valid) return kInvalidArgument;
    const Dissipator dissipator(device);
    const double drive = sequence_.segments[sequence_.swept].drive;
    const int parities = device.f12_minus == device.f12_plus ? 1 : 2;
    modes_.clear(series());
    for (int parity = 0; parity < parities; ++parity) {
      const Ladder ladder(device, parity == 0 ? device.f12_minus : device.f12_plus);
      if (const Status status = play_pulses(ladder, dissipator)) return status;
      for (int order = 0; order < kLevels; ++order) {
        DarkBlock(ladder, dissipator, drive, order, readout_)
            .add_modes(1.0 / parities, grid.latest, modes_);
      }
    }
    return modes_.evaluate(grid, rows);
  }

  Status play_pulses(const Ladder& ladder, const Dissipator& dissipator) {
    readout_.series = series();
    readout_.state = {{1.0}};
    for (int s = 0; s < series(); ++s) {
      readout_.rows[s] = {};
      readout_.rows[s][coordinate(levels_[s], levels_[s])] = 1.0;
    }
    const std::vector<Segment>& segments = sequence_.segments;
    const Size swept = sequence_.swept, last = Size(segments.size()) - 1;
    // A Ramsey sequence ends with the pulse that came before the dark: one exponential serves both.
    const bool shared = swept > 0 && swept < last && same(segments[swept - 1], segments[last]);
    for (Size index = 0; index < swept; ++index) {
      const int vectors = shared && index == swept - 1 ? 1 + series() : 1;
      if (const Status status = prepare(ladder, dissipator, segments[index], vectors))
        return status;
      pulse_.apply(readout_.state);
    }
    for (Size index = last; index > swept; --index) {
      if (!shared || index < last) {
        const Status status = prepare(ladder, dissipator, segments[index], series());
        if (status != kOk) return status;
      }
      pulse_.apply_to_rows(readout_.rows, series());
    }
    return kOk;
  }

  Status prepare(const Ladder& ladder, const Dissipator& dissipator, const Segment& segment,
                 int vectors) {
    fill_generator(ladder, dissipator, segment, generator_);
    const int most_repeats = kVectorsPerSquaring / vectors;
    return segment.quadrature == 0.0 ? pulse_.compute<InPhasePattern>(generator_, most_repeats)
                                     : pulse_.compute(generator_, most_repeats);
  }

  static bool same(const Segment& a, const Segment& b) {
    return a.duration == b.duration && a.in_phase == b.in_phase && a.quadrature == b.quadrature &&
           a.drive == b.drive;
  }

  const Sequence sequence_;
  const std::vector<int> levels_;
  const Dephasing dephasing_;
  const Positions positions_;
  Matrix generator_;
  Exponential pulse_;
  Readout readout_;
  Modes modes_;
};

}  // namespace eigencal::lindblad
