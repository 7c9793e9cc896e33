// A covariance function, described apart from the values of its hyperparameters.
#pragma once

#include <cmath>
#include <vector>

#include "status.hpp"

namespace eigencal::gp {

// Mirrored by Family in gp/_kernels.py.
enum class Family : int {
  kExponential = 0,         // σ, τ, and a γ that is always 1, which makes the process Markov.
  kPoweredExponential = 1,  // σ, τ, γ.
};

struct Term {
  Family family;
  Size offset;  // Of its amplitude σ among the kernel's values. Those of its shape follow.

  Size value_count() const { return 3; }

  bool accepts(const double* values) const {
    const double sigma = values[offset], tau = values[offset + 1], gamma = values[offset + 2];
    if (!(sigma >= 0 && std::isfinite(sigma * sigma) && tau > 0 && std::isfinite(tau)))
      return false;
    return family == Family::kExponential ? gamma == 1 : gamma > 0 && gamma <= 2;
  }
};

// The sum of its terms. With none, there is no discrepancy.
struct Kernel {
  std::vector<Term> terms;

  void add(Family family) { terms.push_back({family, value_count()}); }

  Size value_count() const {
    return terms.empty() ? 0 : terms.back().offset + terms.back().value_count();
  }

  bool accepts(const double* values) const {
    for (const Term& term : terms) {
      if (!term.accepts(values)) return false;
    }
    return true;
  }

  bool is_exponential() const {
    return terms.size() == 1 && terms[0].family == Family::kExponential;
  }

  // Splits K into the returned factor and the kernel with values `shape`, which alone decides the
  // eigenvectors.
  double split_scale(const double* values, double* shape) const {
    for (Size i = 0; i < value_count(); ++i) shape[i] = values[i];
    if (terms.size() != 1) return 1.0;
    shape[0] = 1.0;
    return values[0] * values[0];
  }
};

}  // namespace eigencal::gp
