// A pulse sequence with one dark time swept. The state is carried forward to the dark segment and
// the measurement backward to it, so the pulses cost the same for any number of times.
#pragma once

#include "lindblad/expansion.hpp"
#include "lindblad/readout.hpp"

namespace eigencal::lindblad {

class SweptDelay final : public MeasuredSequence {
 public:
  SweptDelay(Sequence sequence, Reading reading, Size swept)
      : MeasuredSequence(std::move(sequence), std::move(reading)), swept_(swept) {}

 private:
  Status simulate(const Parities& device, const double* t, Size n, const double*,
                  double* rows) override {
    const Times grid(t, n);
    if (!grid.valid) return kInvalidArgument;
    const Dissipator& dissipator = device.dissipator;
    const Ladder* const ladders = device.ladders;
    const int parities = device.count;
    bool is_expanded = false;
    for (int parity = 0; parity < parities; ++parity) {
      Readout& readout = readouts_[parity];
      if (expansions_[parity].evaluate(ladders[parity], dissipator, readout)) {
        is_expanded = true;
        for (double& each : readout.rows[0].values) each *= gain_;
        for (int level = 0; level < kLevels; ++level)
          readout.rows[0][coordinate(level, level)] += base_;
      } else if (const Status status = play_pulses(ladders[parity], dissipator, readout)) {
        return status;
      }
    }
    const double drive = sequence_.segments[swept_].drive;
    const auto add_order = [&](auto order) {
      modes_.begin_group();
      for (int parity = 0; parity < parities; ++parity) {
        DarkBlock<decltype(order)::value>(ladders[parity], dissipator, drive, readouts_[parity])
            .add_modes(1.0 / parities, grid.latest, modes_);
      }
      if (is_expanded) modes_.drop_below(PulseExpansion::kTolerance / 20);
    };
    modes_.clear(row_count());
    add_order(std::integral_constant<int, 0>{});
    add_order(std::integral_constant<int, 1>{});
    if (row_count() > series()) modes_.single_out_group();
    add_order(std::integral_constant<int, 2>{});
    add_order(std::integral_constant<int, 3>{});
    return modes_.evaluate(grid, rows);
  }

  void expand_about(const Parities& device) override {
    double duration = 0.0;
    for (Size index = 0; index < Size(sequence_.segments.size()); ++index) {
      duration += index == swept_ ? 0.0 : sequence_.segments[index].duration;
    }
    for (int parity = 0; parity < device.count; ++parity) {
      expansions_[parity].build(device.ladders[parity], device.dissipator, duration,
                                [&](auto&&... arguments) { return play_pulses(arguments...); });
    }
  }

  Status play_pulses(const Ladder& ladder, const Dissipator& dissipator, Readout& readout) {
    readout.series = series();
    readout.state = {{1.0}};
    std::copy_n(measured_, series(), readout.rows);
    const std::vector<Segment>& segments = sequence_.segments;
    const Size swept = swept_, last = Size(segments.size()) - 1;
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
        if (const Status status = prepare(ladder, dissipator, segments[index], series()))
          return status;
      }
      pulse_.apply_to_rows(readout.rows, series());
    }
    return kOk;
  }

  static bool same(const Segment& a, const Segment& b) {
    return a.duration == b.duration && a.in_phase == b.in_phase && a.quadrature == b.quadrature &&
           a.drive == b.drive;
  }

  const Size swept_;
  Readout readouts_[2];
  PulseExpansion expansions_[2];
  Modes modes_;
};

}  // namespace eigencal::lindblad
