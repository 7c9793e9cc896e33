// The two interfaces through which a sampler reaches any model and any likelihood.
#pragma once

#include <exception>

#include "status.hpp"

namespace eigencal {

// Writes f(t; θ) to `prediction`, row after row of n values, and returns zero on success.
// A prediction that is not finite rejects θ; any other status stops the fit.
using ModelFunction = int (*)(const double* t, Size n, const double* theta, double* prediction,
                              void* context);

// What a model may offer beside that: the same numbers for `count` sets, in one call. If it returns
// kDeclined, the sets go to the ModelFunction one by one.
using BatchFunction = int (*)(const double* t, Size count, const double* const* thetas,
                              double* const* predictions, void* context);
constexpr int kDeclined = -1;

constexpr Size kMostSets = 16;     // That a likelihood is given at once.
constexpr Size kMostTrials = 128;  // That a posterior holds, and gives to a model at once.

// The likelihood of one experiment's observations. An instance owns its workspace, so it serves
// one thread and allocates nothing once built. It may remember factorisations of the two latest
// α, but its results depend on the arguments alone, to the last bit: a resumed chain relies on it.
class Likelihood {
 public:
  virtual ~Likelihood() = default;

  virtual Size hyperparameter_count() const = 0;
  virtual Size prediction_size() const = 0;
  virtual Size whitened_size() const = 0;

  virtual Status evaluate(const double* alpha, const double* prediction, double* log_value) = 0;

  struct Set {
    const double *alpha, *prediction;
    double log_value;
    Status status;
  };

  // A likelihood that is a chain of dependent steps can put one set in each vector lane. Its
  // rounding may depend on how many there are, but not on their order or on each other.
  virtual void evaluate_each(Set* sets, Size count) {
    for (Set* set = sets; set < sets + count; ++set) {
      set->status = evaluate(set->alpha, set->prediction, &set->log_value);
    }
  }

  // Residuals that are independent standard normals if the noise model holds.
  virtual Status whiten(const double* alpha, const double* prediction, double* whitened) = 0;

  // Both at once, for each set. `whitened` is (count, whitened_size).
  virtual void whiten_each(Set* sets, Size count, double* whitened) {
    evaluate_each(sets, count);
    for (Size k = 0; k < count; ++k) {
      whiten(sets[k].alpha, sets[k].prediction, whitened + k * whitened_size());
    }
  }

  // What a user's function threw during a call from C, which could only return kCallbackFailed.
  std::exception_ptr failure;
};

}  // namespace eigencal
