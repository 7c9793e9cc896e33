// Signals after ideal pulses, for a record that comes with no pulse settings. Each is a
// ModelFunction whose context says where its numbers stand in θ.
#pragma once

#include "status.hpp"

namespace eigencal::device {

// offset + exp(−u/lifetime) · cos(π (high − low) (t + lag)) · (cosine · cos φ + sine · sin φ),
// where u = t − origin and φ = π (low + high) u. One line has low = high.
struct Fringe {
  Size low, high, cosine, sine, offset;
  Size lifetime;  // Negative if it does not decay.
  Size lag;       // Read only if there are two lines.
  double origin;
  bool with_rows;  // The two more that DeviceLikelihood takes.
};

// An exponential from `start` at the origin to `end` after `span`, which may be infinite.
struct Decay {
  Size lifetime, start, end;
  double origin, span;
};

int ideal_fringe(const double* t, Size n, const double* theta, double* rows, void* fringe) noexcept;
int ideal_decay(const double* t, Size n, const double* theta, double* row, void* decay) noexcept;

}  // namespace eigencal::device
