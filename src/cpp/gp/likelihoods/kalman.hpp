// A square-root Kalman filter for any sum of state-space terms, a chunk of points at a time.
//
// The state's covariance is kept as L D Lᵀ, in a basis whose first entry is the whole discrepancy.
// An observation then only scales D's first entry, and a step is a weighted Gram-Schmidt. No
// variance is ever a difference, so the filter holds with no noise on the finest of grids.
#pragma once

#include "gp/covariance/transitions.hpp"

namespace eigencal::gp {

class Kalman {
 public:
  static constexpr Size kChunk = Transitions::kChunk;

  explicit Kalman(const Kernel& kernel);

  // Takes in the next `count` sorted points, from `start` on; a start of zero begins afresh.
  // `white` holds their noise variances, infinite where nothing is observed.
  void advance(const double* values, const double* t, Size start, Size count, const double* white);

  // Turns the chunk's observations into innovations, and moves `mean`, a state, to its end.
  void subtract_means(double* mean, double* observations);

  int size() const { return transitions_.size(); }

  // The innovations' variances. Zero where one is lost in the rounding of the observation.
  const double* totals() const { return totals_.data(); }

  // Their inverses, or zero where a point tells nothing.
  const double* weights() const { return weights_.data(); }

  // Of the state with the discrepancy, given the earlier points: (count, size).
  const double* covariances() const { return covariances_.data(); }

 private:
  // A kSize of zero stands for any size.
  template <int kSize>
  void advance_factors(const double* white, double negligible);
  template <int kSize>
  void advance_mean(double* mean, double* observations);

  const Kernel kernel_;
  Transitions transitions_;
  Buffer factors_, scratch_, totals_, weights_, covariances_;
};

}  // namespace eigencal::gp
