// What the `device` noise model offers to the bindings.
#pragma once

#include <memory>

#include "interfaces.hpp"

namespace eigencal::device {

// One series in the order of measurement, borrowed for the length of a call. Arrays are (n,).
struct Record {
  Size n;
  const double* y;
  const double* row_gaps;       // Rows from the point before.
  const double* input_gaps;     // Distance in t from the point before.
  const double* inverse_shots;  // Zero where the shots are not known.
  const double* errors;         // Known standard deviations.
  const double* phase_times;    // How long the phase runs, in µs. Null if there is no fringe.
  double range;                 // Of the values that a bad point can take.
  bool has_shot_share;          // Whether α ends with the share of σ_ε² that is shot noise.
};

// α is σ_ε, σ_δ and τ, and with a fringe also the drift's size (MHz) and length (rows).
// A prediction is the signal, and with a fringe also two more rows: the part of the signal that
// oscillates, and the same a quarter turn further on.
class DeviceLikelihood : public Likelihood {
 public:
  // A draw of (drift, discrepancy) at each point given all of them. Both arrays are (n, 2), and
  // normals of zero give the mean.
  virtual Status smooth(const double* alpha, const double* prediction, const double* normals,
                        double* states) = 0;
  // Of each point given all the others, (n,).
  virtual Status pointwise(const double* alpha, const double* prediction,
                           double* log_densities) = 0;
};

std::unique_ptr<DeviceLikelihood> make_likelihood(const Record& record);

}  // namespace eigencal::device
