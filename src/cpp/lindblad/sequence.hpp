// A pulse sequence with one dark time swept. The state is carried forward to the dark segment and
// the measurement backward to it, so the pulses cost the same for any number of times.
#pragma once

#include "lindblad/dark.hpp"
#include "lindblad/exponential.hpp"

namespace eigencal::lindblad {

class SweptSequence final : public SequenceModel {
 public:
  SweptSequence(Sequence sequence, std::vector<int> levels, Dephasing dephasing,
                Positions positions, std::optional<Signal> signal)
      : sequence_(std::move(sequence)),
        levels_(std::move(levels)),
        dephasing_(dephasing),
        positions_(positions),
        signal_(signal) {
    for (int s = 0; s < int(levels_.size()); ++s)
      measured_[s][coordinate(levels_[s], levels_[s])] = 1.0;
  }

  Status populations(const double* t, Size n, const double* theta, double* rows) override {
    const auto at = [&](int parameter) { return theta[positions_[parameter]]; };
    const Transmon device{at(0), at(1), at(2), at(3), at(4), at(5), at(6), dephasing_};
    if (signal_) measure_signal(theta[signal_->contrast], theta[signal_->offset]);
    const Status status = simulate(device, Grid(t, n), rows);
    if (status != kOk) std::fill_n(rows, row_count() * n, std::numeric_limits<double>::quiet_NaN());
    return status;
  }

 private:
  // A squaring pays once it saves half this many products with a vector.
  static constexpr int kVectorsPerSquaring = kWidth == 8 ? 18 : 28;

  int series() const { return signal_ ? 1 : int(levels_.size()); }
  int row_count() const { return signal_ && signal_->with_fringe ? 3 : series(); }

  // The populations sum to one, so a constant is a weight on all of them.
  void measure_signal(double contrast, double offset) {
    for (int level = 0; level < kLevels; ++level) {
      const double other = levels_.size() == 1 || level == levels_.front() ? -0.5 : 0.0;
      measured_[0][coordinate(level, level)] =
          0.5 + offset + contrast * (level == levels_.back() ? 0.5 : other);
    }
  }

  Status simulate(const Transmon& device, const Grid& grid, double* rows) {
    if (!is_physical(device) || !grid.valid) return kInvalidArgument;
    const Dissipator dissipator(device);
    const Ladder ladders[] = {{device, device.f12_minus}, {device, device.f12_plus}};
    const int parities = device.f12_minus == device.f12_plus ? 1 : 2;
    for (int parity = 0; parity < parities; ++parity) {
      if (const Status status = play_pulses(ladders[parity], dissipator, readouts_[parity]))
        return status;
    }
    const double drive = sequence_.segments[sequence_.swept].drive;
    const auto add_order = [&](auto order) {
      modes_.begin_group();
      for (int parity = 0; parity < parities; ++parity) {
        DarkBlock<decltype(order)::value>(ladders[parity], dissipator, drive, readouts_[parity])
            .add_modes(1.0 / parities, grid.latest, modes_);
      }
    };
    modes_.clear(row_count());
    add_order(std::integral_constant<int, 0>{});
    add_order(std::integral_constant<int, 1>{});
    if (row_count() > series()) modes_.single_out_group();
    add_order(std::integral_constant<int, 2>{});
    add_order(std::integral_constant<int, 3>{});
    return modes_.evaluate(grid, rows);
  }

  Status play_pulses(const Ladder& ladder, const Dissipator& dissipator, Readout& readout) {
    readout.series = series();
    readout.state = {{1.0}};
    std::copy_n(measured_, series(), readout.rows);
    const std::vector<Segment>& segments = sequence_.segments;
    const Size swept = sequence_.swept, last = Size(segments.size()) - 1;
    // A Ramsey sequence ends with the pulse that came before the dark: one exponential serves both.
    const bool shared = swept > 0 && swept < last && same(segments[swept - 1], segments[last]);
    for (Size index = 0; index < swept; ++index) {
      const int vectors = shared && index == swept - 1 ? 1 + series() : 1;
      if (const Status status = prepare(ladder, dissipator, segments[index], vectors))
        return status;
      pulse_.apply(readout.state);
    }
    for (Size index = last; index > swept; --index) {
      if (!shared || index < last) {
        const Status status = prepare(ladder, dissipator, segments[index], series());
        if (status != kOk) return status;
      }
      pulse_.apply_to_rows(readout.rows, series());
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
  const std::optional<Signal> signal_;
  Vector measured_[kLevels] = {};
  Matrix generator_;
  Exponential pulse_;
  Readout readouts_[2];
  Modes modes_;
};

}  // namespace eigencal::lindblad
