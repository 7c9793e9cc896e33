// Likelihoods with no Gaussian process in them, other than white noise's.
#pragma once

#include <memory>
#include <utility>
#include <vector>

#include "interfaces.hpp"

namespace eigencal::noise {

// The prediction is a probability, and `y` the share of `trials` that succeeded. Both are (n,).
std::unique_ptr<Likelihood> make_binomial(const double* y, const double* trials, Size n);

// The prediction is each count's mean.
std::unique_ptr<Likelihood> make_poisson(const double* y, Size n);

// α is the scale, to which any `errors` add in quadrature, and the degrees of freedom.
std::unique_ptr<Likelihood> make_student(const double* y, const double* errors, Size n);

// `y` is (series, n), and `lower` the Cholesky factor of each one's covariance, (n, n).
std::unique_ptr<Likelihood> make_correlated(const double* y, Size series, const double* lower,
                                            Size n);

}  // namespace eigencal::noise
