// A covariance function, described apart from the values of its hyperparameters.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <vector>

#include "status.hpp"

namespace eigencal::gp {

// A view of inputs in any number of dimensions.
// Axis after axis, so that a register holds one coordinate of several points.
struct Points {
  Points(const double* coordinates, Size count, Size axes = 1)
      : data(coordinates), n(count), dimensions(axes), stride(count) {}

  const double* axis(Size k) const { return data + k * stride; }

  Points slice(Size start, Size count) const {
    Points part = *this;
    part.data += start;
    part.n = count;
    return part;
  }

  const double* data;
  Size n, dimensions, stride;
};

// Mirrored by Family in gp/kernels.py.
enum class Family : int {
  kExponential = 0,         // σ, τ, and a γ that is always 1, which makes the process Markov.
  kPoweredExponential = 1,  // σ, τ, γ.
  kSquaredExponential = 2,  // σ, τ.
  kMatern32 = 3,            // σ, τ.
  kMatern52 = 4,            // σ, τ.
  kDampedCosine = 5,        // σ, τ, frequency. In one dimension only.
  kCustom = 6,              // Whatever its function takes.
};

// A user's covariance function, or one of derived.hpp. What it throws passes through every kernel
// to the caller.
class CovarianceFunction {
 public:
  virtual ~CovarianceFunction() = default;

  virtual Size value_count() const = 0;
  virtual Size dimensions() const { return 0; }  // Of its inputs, or zero for any.
  virtual bool accepts(const double*) const { return true; }

  // target[i · stride + j] += κ(left i, right j).
  virtual void add(const double* values, Points left, Points right, double* target,
                   Size stride) const = 0;
};

struct Term {
  Family family;
  Size offset;  // Of its values among the kernel's. Built-in terms start with their amplitude σ.
  std::shared_ptr<const CovarianceFunction> function;  // For kCustom only.

  Size value_count() const {
    if (function) return function->value_count();
    const bool has_third = family == Family::kExponential ||
                           family == Family::kPoweredExponential || family == Family::kDampedCosine;
    return has_third ? 3 : 2;
  }

  // How many numbers make the process Markov on a line. Zero if no number does.
  int state_size() const {
    if (family == Family::kMatern52) return 3;
    if (family == Family::kMatern32 || family == Family::kDampedCosine) return 2;
    return family == Family::kExponential ? 1 : 0;
  }

  bool accepts(const double* values) const {
    const double* own = values + offset;
    if (!std::all_of(own, own + value_count(), [](double x) { return std::isfinite(x); })) {
      return false;
    }
    if (function) return function->accepts(own);
    if (!(own[0] >= 0 && std::isfinite(own[0] * own[0]) && own[1] > 0)) return false;
    if (family == Family::kExponential) return own[2] == 1;
    if (family == Family::kPoweredExponential) return own[2] > 0 && own[2] <= 2;
    return family != Family::kDampedCosine || own[2] >= 0;
  }
};

// The sum of its terms. With none, there is no discrepancy.
struct Kernel {
  std::vector<Term> terms;

  void add(Family family) { terms.push_back({family, value_count(), nullptr}); }

  void add(std::shared_ptr<const CovarianceFunction> function) {
    terms.push_back({Family::kCustom, value_count(), std::move(function)});
  }

  Size value_count() const {
    return terms.empty() ? 0 : terms.back().offset + terms.back().value_count();
  }

  bool accepts(const double* values) const {
    return all_terms([=](const Term& term) { return term.accepts(values); });
  }

  bool has(Family family) const {
    return !all_terms([=](const Term& term) { return term.family != family; });
  }

  bool is_exponential() const { return terms.size() == 1 && has(Family::kExponential); }

  // Whether κ is known to depend on the distance alone.
  bool is_stationary() const { return !has(Family::kCustom); }

  bool is_state_space() const {
    return all_terms([](const Term& term) { return term.state_size() > 0; });
  }

  int state_size() const {
    int size = 0;
    for (const Term& term : terms) size += term.state_size();
    return size;
  }

  // Splits K into the returned factor and the kernel with values `shape`, which alone decides the
  // eigenvectors.
  double split_scale(const double* values, double* shape) const {
    for (Size i = 0; i < value_count(); ++i) shape[i] = values[i];
    if (terms.size() != 1 || !is_stationary()) return 1.0;
    shape[0] = 1.0;
    return values[0] * values[0];
  }

 private:
  template <typename Test>
  bool all_terms(Test test) const {
    return std::all_of(terms.begin(), terms.end(), test);
  }
};

}  // namespace eigencal::gp
