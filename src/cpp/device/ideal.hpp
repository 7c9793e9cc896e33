// Signals after ideal pulses, for a record that comes with no pulse settings. The formulas stand in
// Python in quantum/analyses, with their numbers in the same order, and tests hold these to them.
#pragma once

#include <vector>

#include "status.hpp"

namespace eigencal::device {

// One number of a formula: constant + Σ weight · θ[slot]. A weight of zero reads nothing.
struct Argument {
  double constant;
  Size slots[2];
  double weights[2];
};

// The envelope falls to 1/e at `lifetime`. A share of it may fall `fast_ratio` times as fast.
struct Envelope {
  double lifetime, stretch, fast_share, fast_ratio;
};

// From `start` at the origin to `end` after `span`, which may be infinite.
struct Decay {
  Envelope envelope;
  double origin, span, start, end;
};

// Two lines lie `dispersion` either side of the frequency, and the lower has `weight`. Three lie
// `splitting` apart, and the middle one has the share `middle`.
struct Fringe {
  Envelope envelope;
  double origin, frequency, cosine, sine, offset;
  double dispersion, weight, splitting, middle, lag, baseline, baseline_time;
  double stray_share, stray_line;  // Of a weaker line that is no part of the transition.
  // With a finite span, the signal at the origin and that much later set `offset` and `cosine`.
  double span, start, end;
};

// It first turns at `peak`, where it reads `level`. The sweep ends at `reach`, which has its sign.
// Unless `floor` is negative, the signal is the magnitude of that and this other quadrature.
struct Rabi {
  Envelope envelope;
  double reach, peak, phase, cubic, quintic, level, amplitude, floor;
  // Unless this is 0, `level` is the reading at `reach`, and `amplitude` half the rise up to it.
  double is_anchored;
  double onset, saturation;  // Of the drive: where it begins to act, and how soon it levels off.
};

// The context of the ModelFunction `ideal_signal`.
struct Ideal {
  enum Form { kDecay, kFringe, kRabi } form;
  std::vector<Argument> arguments;  // The form's numbers, in order.
  Size n;
  std::vector<double> inputs, log_inputs;  // That it will be called with, padded to whole blocks.
  double step;     // Between those, if they rise evenly from 0 or more, or else 0.
  bool with_rows;  // The two more that DeviceLikelihood takes of a fringe.
};

Ideal make_ideal(Ideal::Form form, std::vector<Argument> arguments, const double* t, Size n,
                 bool with_rows);

int ideal_signal(const double* t, Size n, const double* theta, double* rows, void* ideal) noexcept;

}  // namespace eigencal::device
